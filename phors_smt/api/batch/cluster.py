"""Runs jobs on a Dask cluster. The scheduler and its workers need phors-smt installed."""

from __future__ import annotations

import logging
import uuid
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import partial
from itertools import islice
from typing import Any

from distributed import Client, Reschedule, WorkerPlugin, as_completed, get_worker

from phors_smt.api.batch.codes import Code
from phors_smt.api.batch.jobs import Job, Row
from phors_smt.api.batch.log import describe_fault, is_verbose, warn
from phors_smt.api.batch.pool import Pool
from phors_smt.base.diagnostics import printable, quote
from phors_smt.base.errors import InputError

_CONNECT_SECONDS = 10

_SPARE_JOBS = 64
"""Jobs in flight beyond two for each thread. The scheduler holds the model's text for each."""


class _Runners(WorkerPlugin):
    """The processes in which one worker runs a batch's jobs.

    Dask cannot stop a thread, and a job that crashed in one would take the worker along.
    """

    def __init__(self) -> None:
        self._idle: list[Pool] = []
        self._ended = False

    def setup(self, worker: Any) -> None:
        self._tasks = worker.state.tasks

    def run(self, job: Job, key: str) -> Row:
        try:
            pool = self._idle.pop()
        except IndexError:
            pool = Pool(1)
        try:
            rows = [row for _, row in pool.run([job], lambda: self._is_cancelled(key))]
        finally:
            self._idle.append(pool)
            if self._ended:
                self.teardown(None)
        if not rows:
            raise Reschedule  # Dask forgets the job, unless it has come to be wanted again.
        return rows[0]

    def teardown(self, worker: object) -> None:
        self._ended = True
        with suppress(IndexError):
            while True:
                self._idle.pop().close()

    def _is_cancelled(self, key: str) -> bool:
        """Also when the client was killed, and so could not end the batch."""
        task = self._tasks.get(key)
        return task is None or task.state == "cancelled"


def run_on_cluster(jobs: Iterable[Job], address: str) -> Generator[tuple[Job, Row], None, None]:
    """Each job once with its row, as they finish. Dask runs a lost worker's jobs again."""
    with connected(address) as (run, _):
        yield from run(jobs)


@contextmanager
def connected(
    address: str,
) -> Iterator[tuple[Callable[[Iterable[Job]], Iterable[tuple[Job, Row]]], int]]:
    """What runs jobs of distinct numbers there, and how many it runs at once."""
    if not is_verbose():
        for name in ("distributed", "distributed.client"):
            logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        cause = printable(str(error))
        raise InputError(f"cannot reach a Dask scheduler at {quote(address)}: {cause}") from None
    batch = f"phors-smt-{uuid.uuid4().hex}"
    with client:
        if not client.nthreads():
            warn("note: the cluster has no workers yet; waiting for one")
        try:
            client.register_plugin(_Runners(), name=batch)
        except ImportError as error:
            raise InputError(f"a worker lacks phors-smt with its `dask` extra: {error}") from None
        try:
            yield partial(_rows, client, batch=batch), max(1, sum(client.nthreads().values()))
        finally:
            if client.status == "running":
                with suppress(Exception):  # The rows are out, and a lost worker keeps nothing.
                    client.unregister_worker_plugin(batch)


def _rows(
    client: Client, jobs: Iterable[Job], batch: str
) -> Generator[tuple[Job, Row], None, None]:
    waiting = iter(jobs)
    running: dict[Any, Job] = {}
    finished = as_completed(loop=client.loop)

    def submit(count: int) -> None:
        for job in islice(waiting, count):
            key = _key(batch, job)
            future = client.submit(_run, _Parcel(job), batch, key=key, priority=-job.number)
            running[future] = job
            finished.add(future)

    submit(2 * sum(client.nthreads().values()) + _SPARE_JOBS)
    for future in finished:
        try:
            row = future.result()
        except (CancelledError, OSError):
            raise InputError("the connection to the Dask scheduler was lost") from None
        except Exception as error:
            row = Row(Code.INTERNAL_ERROR, message=describe_fault(error))
        future.release()
        submit(1)
        yield running.pop(future), row


class _Parcel:
    """Keeps Dask from taking a dataclass apart in search of futures."""

    def __init__(self, job: Job) -> None:
        self.job = job


def _run(parcel: _Parcel, batch: str) -> Row:
    runners = get_worker().plugins[batch]
    assert isinstance(runners, _Runners)
    return runners.run(parcel.job, _key(batch, parcel.job))


def _key(batch: str, job: Job) -> str:
    return f"{batch}-{job.number}"
