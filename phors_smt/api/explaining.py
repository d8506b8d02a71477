"""`explain`: which rules keep a model from terminating, or make it slow."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass
from fractions import Fraction

from phors_smt.api import arguments
from phors_smt.api.arguments import Path
from phors_smt.api.explanation_text import describe
from phors_smt.api.models import UNCOMPILED, UNREAD, read_by, without_ranges
from phors_smt.api.reliance import joined, reliance
from phors_smt.api.report import DEFAULT_ROWS, Report, RuleReport, Status
from phors_smt.api.results import is_strict, public_bound
from phors_smt.api.solving import DEFAULT_TIMEOUT
from phors_smt.base.budget import OutOfTime
from phors_smt.base.errors import InputError
from phors_smt.base.reading import Reading
from phors_smt.diagnosis.findings import Findings
from phors_smt.formats.model import Assumption, Model
from phors_smt.questions.query import Query
from phors_smt.scheme.subject import STEPS
from phors_smt.scheme.terms import Scheme, Summaries

_ROUNDING = 1e-3
_LARGEST = 10**300


@dataclass(frozen=True, kw_only=True)
class Explanation(Report):
    """The result of `explain`. Bounds have passed the exact checker, and floats are estimates."""

    def __str__(self) -> str:
        return describe(self)


def explain(
    model: Model | Path,
    *,
    rows: int | None = None,
    timeout: float | None = DEFAULT_TIMEOUT,
    strict: bool = False,
) -> Explanation:
    """Bound, for each rule, the probability that a call ends and its expected calls in a run.

    With `rows`, the text shows that many rules, and only their expected calls are bounded.
    Without, those of all rules are, for as long as `timeout` seconds last. `strict` is as in
    `load`. Raises `InputError`.
    """
    started, rows = time.monotonic(), arguments.count(rows, "the number of rows")
    deadline = started + arguments.seconds(timeout)
    try:
        model = read_by(deadline, model, Reading(strict=bool(strict)))
    except OutOfTime:
        return unread(started)
    return explain_by(deadline, model, rows, started)


def unread(started: float) -> Explanation:
    return Explanation(reason=UNREAD, seconds=time.monotonic() - started)


def explain_by(deadline: float, model: Model, rows: int | None, started: float) -> Explanation:
    """`deadline` and `started` are on the `time.monotonic` clock."""
    from phors_smt.diagnosis.examine import examine, ranked
    from phors_smt.smt.spares import borrowed_z3

    if not isinstance(model.program, Scheme | Summaries):
        raise InputError("equations have no runs to explain; try `phors-smt bounds`")
    written = without_ranges(model)
    with borrowed_z3() as z3:
        if model.python is not None:
            from phors_smt.api.levels import counting_model

            try:
                model = counting_model(model.python.file, deadline - time.monotonic(), z3)
            except OutOfTime:
                return Explanation(reason=UNCOMPILED, seconds=time.monotonic() - started)
        found = examine(model, deadline, z3, rows or DEFAULT_ROWS, further=rows is None)
    proved: dict[str, Status] = {
        name: cause.kind
        for cause in reversed(found.causes)
        if cause.kind == "explodes" or cause.kind == "critical"
        for name in cause.names
    }
    lines = model.python.file.functions if model.python else {}
    lower, upper = map(public_bound, found.termination)
    steps_lower, steps_upper = map(public_bound, found.steps)
    cure = None
    if upper < 1 or steps_lower == math.inf:
        from phors_smt.api.curing import find_cure

        cure = find_cure(written, deadline)
    return Explanation(
        cure=cure,
        lower=Fraction(lower),
        upper=Fraction(upper),
        steps_lower=steps_lower,
        steps_upper=steps_upper,
        rules=tuple(
            _report(name, found, proved.get(name), lines.get(name)) for name in ranked(found)
        ),
        causes=tuple(found.causes),
        unit=model.subject.unit,
        rows=rows or DEFAULT_ROWS,
        format=model.reading.format or "phors",
        start=model.reading.start,
        parameters=dict(model.reading.parameters),
        notes=model.notes,
        assumptions=tuple(sorted({*_relied_on(model, found), *(cure.assumptions if cure else ())})),
        strict=is_strict(model),
        recursion_limit=model.reading.recursion_limit,
        gaps=tuple(model.python.gaps() if model.python else ()),
        reason="time ran out, so this is incomplete; try a longer --timeout"
        if found.timed_out
        else None,
        seconds=time.monotonic() - started,
    )


def _relied_on(model: Model, found: Findings) -> tuple[Assumption, ...]:
    """That a call ends is a question of termination, and its calls are a mean as the steps are."""
    shown = {
        Query(): [found.termination, *found.ends.values()],
        Query(expect=STEPS): [found.steps, *found.calls.values()],
    }
    parts = (reliance(model, query, *bounds) for query in shown for bounds in shown[query])
    return joined(parts).assumptions if model.assumptions else ()


def _plausible(
    estimate: float | None, lower: Fraction | float, upper: Fraction | float
) -> float | None:
    """An estimate outside the proved bounds is dropped, unless only rounding is to blame."""
    if estimate is None or lower <= estimate <= upper:
        return estimate
    nearest = lower if estimate < lower else upper
    return (
        float(nearest)
        if nearest < _LARGEST and math.isclose(estimate, nearest, rel_tol=_ROUNDING)
        else None
    )


def _report(name: str, found: Findings, recursion: Status | None, line: int | None) -> RuleReport:
    lower, upper = (Fraction(public_bound(bound)) for bound in found.ends[name])
    calls_lower, calls_upper = map(public_bound, found.calls[name])
    status: Status = "ends" if lower == 1 else "unknown"
    if not calls_upper:
        status = "unreached"
    elif not upper:
        status = "never ends"
    elif recursion == "explodes" or (recursion and lower == 1):
        status = recursion
    elif upper < 1 or name in found.fallible:
        status = "may not end"
    return RuleReport(
        name=name,
        lower=lower,
        upper=upper,
        status=status,
        calls_lower=calls_lower,
        calls_upper=calls_upper,
        calls_estimate=_plausible(found.estimates.get(name), calls_lower, calls_upper),
        takes_functions=name in found.takes_functions,
        line=line,
    )
