"""Spreads the cells of one model's ranges over processes or a cluster, as jobs."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from itertools import count
from typing import TYPE_CHECKING, NamedTuple

from phors_smt.api import arguments
from phors_smt.api.batch.codes import Code
from phors_smt.api.batch.jobs import Job, Row
from phors_smt.api.extras import require_extra
from phors_smt.base.budget import OutOfTime
from phors_smt.base.errors import InputError
from phors_smt.base.limits import MAX_PROCESSES
from phors_smt.formats.model import Model
from phors_smt.questions.query import Query
from phors_smt.search.goal import Options

if TYPE_CHECKING:
    from phors_smt.search.ranges.survey import Probe, Probed, Prober

    _Run = Callable[[Iterable[Job]], Iterable[tuple[Job, Row]]]


class Spreading(NamedTuple):
    processes: int = 1
    scheduler: str | None = None

    @staticmethod
    def of(processes: object, scheduler: object) -> Spreading:
        number = arguments.count(processes, "`jobs`") or 1
        if number > MAX_PROCESSES:
            raise InputError(f"`jobs` must be at most {MAX_PROCESSES:,}")
        if not isinstance(scheduler, str | None):
            raise arguments.wrong_type(scheduler, "`scheduler`", "an address")
        return Spreading(number, scheduler)

    def confirm(self, options: Options) -> None:
        if self.scheduler is None:
            return
        if self.processes > 1:
            raise InputError("choose one of --jobs and --scheduler")
        if options.log_smt is not None:
            raise InputError("--log-smt writes on this machine, so it does not go with --scheduler")
        require_extra("dask", "distributed", "--scheduler")

    @contextmanager
    def prober(
        self, model: Model, query: Query, options: Options, deadline: float
    ) -> Iterator[Prober | None]:
        """None if the cells are for this process. Each worker reads the model once."""
        self.confirm(options)
        if self == Spreading() or model.origin is None:
            yield None
            return
        from phors_smt.search.ranges.survey import Prober

        numbers, (text, reading) = count(1), model.origin
        shared = model.name, text if isinstance(text, bytes) else text.encode(), reading

        def search(probes: Sequence[Probe]) -> list[Probed]:
            left = replace(options, timeout=max(0, deadline - time.monotonic()))
            jobs = [
                Job(next(numbers), *shared, probe.goal, left, query=query, probe=probe)
                for probe in probes
            ]
            rows = {job.number: row for job, row in run(jobs)}
            return [_probed(rows[job.number]) for job in jobs]

        with ExitStack() as stack:
            run, workers = self._started(stack)
            yield Prober(search, workers)

    def _started(self, stack: ExitStack) -> tuple[_Run, int]:
        if self.scheduler is not None:
            from phors_smt.api.batch.cluster import connected

            return stack.enter_context(connected(self.scheduler))
        from phors_smt.api.batch.pool import Pool

        return stack.enter_context(closing(Pool(self.processes))).run, self.processes


def _probed(row: Row) -> Probed:
    if row.probed is not None:
        return row.probed
    if row.code == Code.UNKNOWN:
        raise OutOfTime
    if row.code == Code.BAD_INPUT:
        raise InputError(row.message)
    raise RuntimeError(row.message)
