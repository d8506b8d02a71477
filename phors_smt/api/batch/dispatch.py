"""Makes the jobs of a batch, and hands them to whatever is to run them."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack
from dataclasses import replace
from itertools import chain, count, islice

from phors_smt.api.batch.jobs import Job, Row, run_job
from phors_smt.api.batch.limit import limit
from phors_smt.api.batch.spreading import Spreading
from phors_smt.api.batch.sweep import Sweep
from phors_smt.api.models import NO_RANGES
from phors_smt.base.errors import InputError
from phors_smt.base.limits import MAX_FILE_BYTES
from phors_smt.base.reading import Reading
from phors_smt.formats.load import STANDARD_INPUT, file_name, read_bytes
from phors_smt.questions.query import Query
from phors_smt.search.goal import Goal, Options, Progress
from phors_smt.smt.worker import Z3

LIBRARY_SECONDS = 60
"""The least time for importing Dask or drawing a plot, however short the timeout."""


def make_jobs(
    paths: Sequence[str],
    reading: Reading,
    sweep: Sweep,
    query: Query,
    goal: Goal,
    engines: Sequence[Options],
    certify: bool,
) -> Iterator[Job]:
    """One for each file, point and engine. Several engines are compared."""
    numbers, comparing = count(1), len(engines) > 1
    if comparing and sweep.spans:
        raise InputError(NO_RANGES)
    hull = {} if sweep.spans else sweep.hull()
    for path in paths:
        data: bytes | InputError
        try:
            data = read_bytes(path, MAX_FILE_BYTES)
        except InputError as error:
            data = error
        for point in sweep.points():
            model = file_name(path), data, replace(reading, parameters=point, ranges=sweep.spans)
            for options in engines:
                yield Job(next(numbers), *model, goal, options, certify, comparing, query, hull)


def require_runnable(paths: Sequence[str], options: Options, spreading: Spreading) -> None:
    if paths.count(STANDARD_INPUT) > 1:
        raise InputError("standard input can be read only once")
    spreading.confirm(options)


def run_jobs(
    jobs: Iterable[Job],
    total: int,
    timeout: float,
    spreading: Spreading,
    solver: Callable[[], AbstractContextManager[Z3]] = Z3,
    progress: Progress | None = None,
    started: float | None = None,
) -> Generator[tuple[Job, Row], None, None]:
    """Each job with its row, as they finish. The last three are for jobs in this process.

    A lone job with ranges stays here, and its cells are spread instead.
    """
    first = [*islice(jobs := iter(jobs), 1)]
    jobs, has_cells = chain(first, jobs), total == 1 and bool(first[0].reading.ranges)
    if spreading.scheduler is not None and not has_cells:
        with limit(max(timeout, LIBRARY_SECONDS)):
            from phors_smt.api.batch.cluster import run_on_cluster

        yield from run_on_cluster(jobs, spreading.scheduler)
    elif min(spreading.processes, total) > 1:
        from phors_smt.api.batch.pool import run_on_processes

        yield from run_on_processes(jobs, spreading.processes)
    else:
        with solver() as z3, ExitStack() as stack:
            if first[0].hull:
                from phors_smt.api.batch.sharing import forget

                stack.callback(forget)
            for job in jobs:
                yield (
                    job,
                    run_job(job, z3, progress, started, spreading.prober if has_cells else None),
                )
