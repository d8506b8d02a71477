"""Runs jobs on local processes, which are killed if they hang and replaced if they die.

`ProcessPoolExecutor` would not do: one dead process fails every job, and none can be stopped. Nor
would `multiprocessing`, which a Dask worker may not use.
"""

from __future__ import annotations

import pickle
import threading
from collections.abc import Callable, Generator, Iterable
from contextlib import closing, suppress
from dataclasses import dataclass
from itertools import islice
from queue import Empty, SimpleQueue
from typing import IO, TypeAlias

from phors_smt.api.batch.codes import Code
from phors_smt.api.batch.deaths import OVERDUE, ending, memory_hint
from phors_smt.api.batch.jobs import Job, Row
from phors_smt.api.batch.limit import POLL_SECONDS, Countdown
from phors_smt.api.batch.log import LOG
from phors_smt.smt.worker import start_module

_ATTEMPTS = 2
"""A job whose process dies gets a new one, unless that happens again."""

_START_SECONDS = 60
"""For a process to start and take its job. Then the job's own limit holds."""

_Events: TypeAlias = "SimpleQueue[tuple[_Process, Row | float | None]]"
"""From each process: a row, the seconds until it is overdue, or None when it has ended."""


def run_on_processes(jobs: Iterable[Job], count: int) -> Generator[tuple[Job, Row], None, None]:
    """Each job once with its row, as they finish."""
    with closing(Pool(count)) as pool:
        yield from pool.run(jobs)


@dataclass
class _Attempt:
    job: Job
    number: int
    countdown: Countdown


class Pool:
    """Up to `count` processes, kept from one `run` to the next. For one thread at a time."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._idle: list[_Process] = []
        self._busy: dict[_Process, _Attempt] = {}
        self._events: _Events = SimpleQueue()

    def run(
        self, jobs: Iterable[Job], is_cancelled: Callable[[], bool] = lambda: False
    ) -> Generator[tuple[Job, Row], None, None]:
        """Each job once with its row, as they finish. Cancelling kills the jobs that run."""
        waiting = iter(jobs)
        try:
            for job in islice(waiting, self._count):
                self._begin(job, 1)
            while self._busy and not is_cancelled():
                if finished := self._next_finished():
                    if following := next(waiting, None):
                        self._begin(following, 1)
                    yield finished
        finally:
            while self._busy:
                self._busy.popitem()[0].kill()

    def close(self) -> None:
        while self._idle:
            self._idle.pop().kill()

    def _begin(self, job: Job, attempt: int) -> None:
        process = self._idle.pop() if self._idle else _Process(self._events)
        self._busy[process] = _Attempt(job, attempt, Countdown(_START_SECONDS))
        process.send(job)

    def _next_finished(self) -> tuple[Job, Row] | None:
        late = [process for process, attempt in self._busy.items() if attempt.countdown.is_over()]
        if late and self._events.empty():
            late[0].kill()
            return self._busy.pop(late[0]).job, _failure(OVERDUE)
        try:
            process, event = self._events.get(timeout=POLL_SECONDS)
        except Empty:
            return None
        if process not in self._busy:
            return None
        if isinstance(event, float):
            self._busy[process].countdown = Countdown(event)
            return None
        attempt = self._busy.pop(process)
        if event is not None:
            self._idle.append(process)
            return attempt.job, event
        status = process.kill()
        if attempt.number == _ATTEMPTS:
            return attempt.job, _failure(f"died twice, and last {ending(status)}")
        self._begin(attempt.job, attempt.number + 1)
        return None


def _failure(cause: str) -> Row:
    message = f"internal error: the job's process {cause}{memory_hint()}"
    return Row(Code.INTERNAL_ERROR, message=message)


class _Process:
    """A `runner`, and a thread that works its pipes so that the pool never blocks on them."""

    def __init__(self, events: _Events) -> None:
        self._child = start_module("phors_smt.api.batch.runner", str(LOG.level))
        self._jobs: SimpleQueue[bytes] = SimpleQueue()
        arguments = self._child.stdin, self._child.stdout, events
        try:
            threading.Thread(target=self._relay, args=arguments, daemon=True).start()
        except BaseException:
            self.kill()
            raise

    def send(self, job: Job) -> None:
        self._jobs.put(pickle.dumps(job))

    def kill(self) -> int:
        """Its exit status."""
        self._child.kill()
        self._jobs.put(b"")
        return self._child.wait()

    def _relay(self, jobs: IO[bytes], replies: IO[bytes], events: _Events) -> None:
        with suppress(Exception), jobs, replies:
            while True:
                jobs.write(self._jobs.get())
                jobs.flush()
                reply = None
                while not isinstance(reply, Row):
                    reply = pickle.load(replies)
                    events.put((self, reply))
        events.put((self, None))
