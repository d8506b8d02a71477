"""One question about one model, in a form that another process or machine can answer."""

from __future__ import annotations

import time
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING

from phors_smt.api import models
from phors_smt.api.answering import Probers, answer
from phors_smt.api.batch.codes import Code
from phors_smt.api.batch.deaths import memory_hint
from phors_smt.api.batch.limit import limit
from phors_smt.api.batch.log import LOG, describe_fault
from phors_smt.api.decimals import width
from phors_smt.api.interruption import Interrupted
from phors_smt.api.questions import PLAIN
from phors_smt.api.results import Bounds, Verification, public_bound
from phors_smt.base.budget import OutOfTime
from phors_smt.base.errors import ImpossibleCondition, InputError
from phors_smt.base.reading import Reading
from phors_smt.exact.boxes import Ranges
from phors_smt.exact.numbers import Bound
from phors_smt.formats.load import parse_model
from phors_smt.formats.model import Model
from phors_smt.questions.query import Query, confirm_all
from phors_smt.search.goal import Goal, Options, Progress
from phors_smt.smt.worker import Z3

if TYPE_CHECKING:
    from phors_smt.proof.systems import Systems
    from phors_smt.search.ranges.survey import Probe, Probed

_WARM_UP_SECONDS = 5
"""The least time for the imports before a comparison, however short its timeout."""

_VERDICT_CODES = {"proved": Code.SUCCESS, "refuted": Code.REFUTED, "unknown": Code.UNKNOWN}


@dataclass(frozen=True)
class Job:
    number: int
    name: str
    data: bytes | InputError = field(repr=False)
    """The file's content, since a worker may not see the file; or why it could not be read."""
    reading: Reading
    goal: Goal
    options: Options
    certify: bool = False
    comparing: bool = False
    """Keep the widths over time, leave start-up out of it, and take a refusal for an answer."""
    query: Query = PLAIN
    hull: Ranges = field(default_factory=dict)
    """Of the values that a sweep gives each parameter that it varies."""
    probe: Probe | None = None
    """If the job is only this cell of the model's ranges."""


@dataclass(frozen=True)
class Row:
    """What came of a job: a result, or a message in its place."""

    code: Code
    result: Bounds | Verification | None = None
    message: str | None = None
    trace: tuple[tuple[float, Fraction | float], ...] = ()
    """Seconds, and the certified width at that time."""
    probed: Probed | None = None

    @property
    def failure(self) -> str | None:
        """What to say on standard error, if the job failed."""
        if self.code == Code.BAD_INPUT:
            return f"error: {self.message}"
        return self.message if self.code == Code.INTERNAL_ERROR else None


def run_job(
    job: Job,
    z3: Z3,
    progress: Progress | None = None,
    started: float | None = None,
    probers: Probers | None = None,
) -> Row:
    """Whatever goes wrong is in the row. The timeout counts from `started`, or from now."""
    try:
        if job.comparing:
            with limit(max(job.options.timeout, _WARM_UP_SECONDS)):
                _warm_up(job, z3)
        started = time.monotonic() if started is None else started
        with limit(started + job.options.timeout - time.monotonic()):
            if job.probe is not None:
                from phors_smt.api.batch.sharing import Task, prospector

                assert isinstance(job.data, bytes)
                task = Task(job.name, job.data, job.reading, job.query, job.options)
                return Row(Code.SUCCESS, probed=prospector(task, z3).probe(job.probe))
            return _solve(job, z3, progress, started, probers)
    except OutOfTime:
        return Row(Code.UNKNOWN, message="the time limit was reached")
    except InputError as error:
        return Row(Code.BAD_INPUT, message=str(error))
    except Exception as error:
        return Row(Code.INTERNAL_ERROR, message=describe_fault(error) + memory_hint())


def _solve(
    job: Job, z3: Z3, progress: Progress | None, started: float, probers: Probers | None
) -> Row:
    data = job.data
    if isinstance(data, InputError):
        raise data
    if job.options.engine in ("auto", "smt"):
        z3.start()  # Its imports overlap with the reading, and with those of the search.
    try:
        model, systems = _read(job, data, z3, started + job.options.timeout)
    except OutOfTime:
        return Row(Code.UNKNOWN, message=models.UNREAD)
    LOG.info("read %s: order %d, %d rules", job.name, model.order, len(model.program.rules))
    if job.comparing and job.query != PLAIN:
        confirm_all([job.query], model.subject)  # A count that it lacks is no engine's refusal.
    trace = []

    def report(lower: Fraction, upper: Bound) -> None:
        if job.comparing:
            trace.append((time.monotonic() - started, width(lower, public_bound(upper))))
        if progress:
            progress(lower, upper)

    watch = report if job.comparing or progress else None
    try:
        result = answer(
            model,
            job.goal,
            job.options,
            started,
            query=job.query,
            certify=job.certify,
            progress=watch,
            z3=z3,
            probers=probers,
            systems=systems,
        )
    except Interrupted as stop:
        assert isinstance(stop.result, Bounds | Verification)
        return Row(Code.INTERRUPTED, stop.result)
    except InputError as refusal:
        if not job.comparing or isinstance(refusal, ImpossibleCondition):
            raise
        return Row(Code.UNKNOWN, message=str(refusal))
    if isinstance(result, Verification):
        return Row(_VERDICT_CODES[result.verdict], result)
    return Row(Code.SUCCESS if result.reached else Code.UNKNOWN, result, trace=tuple(trace))


def _read(job: Job, data: bytes, z3: Z3, deadline: float) -> tuple[Model, Systems | None]:
    # A certificate holds the equations for its own values, so a job that writes one reads anew.
    if job.hull and not (job.certify or job.comparing):
        from phors_smt.api.batch.sharing import Task, sweep_point

        task = Task(job.name, data, job.reading, job.query, job.options)
        if shared := sweep_point(task, job.hull, z3, max(0, deadline - time.monotonic())):
            return shared
    read = partial(parse_model, data, job.reading, job.name, job.query)
    return models.in_time(deadline, data, read), None


def _warm_up(job: Job, z3: Z3) -> None:
    """Or the first engine would pay for the imports of all."""
    if job.options.engine == "smt":
        z3.start()
    for module in ("inquiry", "discrete.engine"):
        import_module(f"phors_smt.search.{module}")
    if job.options.engine == "smt":
        z3.ready(job.options.timeout)
