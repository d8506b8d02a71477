"""Runs jobs on local processes, each of which keeps one z3 for all its jobs.

`ProcessPoolExecutor` would not do: one dead process fails every job, and none can be stopped.
"""

from __future__ import annotations

import multiprocessing
import os
import signal
from collections.abc import Generator, Iterable
from contextlib import suppress
from itertools import islice
from multiprocessing.connection import Connection, wait

from phors_smt.cli.codes import Code
from phors_smt.cli.jobs import Job, Row, run_job
from phors_smt.cli.main import tune_process
from phors_smt.cli.streams import LOG, start_log
from phors_smt.smt.worker import Z3

_ATTEMPTS = 2
"""A job whose process dies gets a new one, unless that happens again."""


def run_on_processes(jobs: Iterable[Job], count: int) -> Generator[tuple[Job, Row], None, None]:
    """Each job once with its row, as they finish."""
    waiting = iter(jobs)
    workers: list[_Worker] = []
    try:
        for first in islice(waiting, count):
            workers.append(_Worker(first))
        for worker in workers:
            worker.send()
        while workers:
            ready = wait([worker.pipe for worker in workers])
            for worker in [worker for worker in workers if worker.pipe in ready]:
                row = worker.receive()
                if row is None:
                    continue
                done = worker.job
                if following := next(waiting, None):
                    worker.job, worker.deaths = following, 0
                    worker.send()
                else:
                    worker.kill()
                    workers.remove(worker)
                yield done, row
    finally:
        for worker in workers:
            worker.kill()


class _Worker:
    def __init__(self, job: Job) -> None:
        self.job, self.deaths = job, 0
        self._start()

    def send(self) -> None:
        with suppress(OSError):  # `receive` finds out.
            self.pipe.send(self.job)

    def receive(self) -> Row | None:
        """The job's row, or None if the job has been started again."""
        try:
            row: Row = self.pipe.recv()
        except (EOFError, OSError):
            self.kill()
            self._start()
            self.deaths += 1
            if self.deaths == _ATTEMPTS:
                message = "internal error: the job's process died twice, perhaps out of memory"
                return Row(Code.INTERNAL_ERROR, message=message)
            self.send()
            return None
        return row

    def kill(self) -> None:
        self._process.kill()
        self._process.join()
        self.pipe.close()

    def _start(self) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, far_end = context.Pipe()
        self._process = context.Process(target=_serve, args=(far_end, LOG.level), daemon=True)
        earlier = signal.signal(signal.SIGINT, signal.SIG_IGN)  # The child inherits this.
        try:
            self._process.start()
        finally:
            signal.signal(signal.SIGINT, earlier)
        far_end.close()


def _serve(pipe: Connection, log_level: int) -> None:
    tune_process()
    os.environ.setdefault("OMP_NUM_THREADS", "1")  # The cores are for the other jobs.
    if log_level:
        start_log(log_level)
    with Z3() as z3, suppress(EOFError, OSError):
        while True:
            pipe.send(run_job(pipe.recv(), z3))
