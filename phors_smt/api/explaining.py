"""`explain`: which rules keep a model from terminating, or make it slow."""

from __future__ import annotations

import math
import time
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from fractions import Fraction
from typing import Any, Literal

from phors_smt.api import arguments, decimals
from phors_smt.api.arguments import Path
from phors_smt.api.models import UNREAD, load_by, model_path
from phors_smt.api.results import public_bound
from phors_smt.api.solving import DEFAULT_TIMEOUT
from phors_smt.base.budget import OutOfTime
from phors_smt.base.errors import InputError
from phors_smt.base.reading import Reading
from phors_smt.diagnosis.findings import Cause, Findings
from phors_smt.formats.model import Model
from phors_smt.scheme.terms import Scheme

DEFAULT_ROWS = 12

Status = Literal[
    "unreached", "never ends", "explodes", "critical", "may not end", "ends", "unknown"
]
Verdict = Literal[
    "never terminates", "may not terminate", "infinite mean", "finite mean", "unknown"
]


@dataclass(frozen=True, kw_only=True)
class RuleReport:
    """One rule, nonterminal or component. The only float among its bounds is `math.inf`."""

    name: str
    lower: Fraction
    upper: Fraction
    """The probability that a call of it ends: that it reaches a continuation, or `e`."""
    status: Status
    calls_lower: Fraction | float
    calls_upper: Fraction | float
    """Its expected calls in a run."""
    calls_estimate: float | None
    takes_functions: bool
    """If so, `lower` and `upper` hold for every call that a run can make."""

    def as_json(self) -> dict[str, Any]:
        estimate = self.calls_estimate
        return {
            "name": self.name,
            **_bounds_json(self.lower, self.upper),
            "status": self.status,
            "calls": _bounds_json(self.calls_lower, self.calls_upper),
            "calls_estimate": "inf" if estimate == math.inf else estimate,
            "takes_functions": self.takes_functions,
        }


@dataclass(frozen=True, kw_only=True)
class Explanation:
    """The result of `explain`. Bounds have passed the exact checker, and floats are estimates."""

    lower: Fraction = Fraction(0)
    upper: Fraction = Fraction(1)
    """The termination probability."""
    steps_lower: Fraction | float = Fraction(0)
    steps_upper: Fraction | float = math.inf
    """The expected steps of a run."""
    rules: tuple[RuleReport, ...] = ()
    """Those that matter most come first."""
    causes: tuple[Cause, ...] = ()
    """The worst comes first, and the recursions that die out come last."""
    unit: str = "rule"
    """What the model calls its rules."""
    rows: int = DEFAULT_ROWS
    """How many of them the text shows."""
    format: str | None = None
    start: str | None = None
    parameters: Mapping[str, Fraction] = field(default_factory=dict, hash=False)
    notes: tuple[str, ...] = ()
    reason: str | None = None
    """Says so if time ran out. What the explanation holds is true all the same."""
    seconds: float = field(compare=False)

    @property
    def verdict(self) -> Verdict:
        if self.upper < 1:
            return "may not terminate" if self.upper else "never terminates"
        if self.steps_lower == math.inf:
            return "infinite mean"
        return "finite mean" if self.steps_upper < math.inf else "unknown"

    def as_json(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        return {
            "verdict": self.verdict,
            **_bounds_json(self.lower, self.upper),
            "steps": _bounds_json(self.steps_lower, self.steps_upper),
            "causes": [asdict(cause) | {"names": list(cause.names)} for cause in self.causes],
            "rules": [rule.as_json() for rule in self.rules],
            "unit": self.unit,
            "format": self.format,
            "start": self.start,
            "parameters": {name: decimals.exact(value) for name, value in self.parameters.items()},
            "notes": list(self.notes),
            "reason": self.reason,
            "seconds": round(self.seconds, 3),
        }

    def __str__(self) -> str:
        from phors_smt.api.explanation_text import describe

        return describe(self)


def explain(
    model: Model | Path, *, rows: int | None = None, timeout: float | None = DEFAULT_TIMEOUT
) -> Explanation:
    """Bound, for each rule, the probability that a call ends and its expected calls in a run.

    With `rows`, the text shows that many rules, and only their expected calls are bounded.
    Without, those of all rules are, for as long as `timeout` seconds last. Raises `InputError`.
    """
    started, rows = time.monotonic(), arguments.count(rows, "the number of rows")
    deadline = started + arguments.seconds(timeout)
    try:
        if not isinstance(model, Model):
            model = load_by(deadline, model_path(model), Reading())
    except OutOfTime:
        return unread(started)
    return explain_by(deadline, model, rows, started)


def unread(started: float) -> Explanation:
    return Explanation(reason=UNREAD, seconds=time.monotonic() - started)


def explain_by(deadline: float, model: Model, rows: int | None, started: float) -> Explanation:
    """`deadline` and `started` are on the `time.monotonic` clock."""
    from phors_smt.diagnosis.examine import examine, ranked
    from phors_smt.smt.spares import borrowed_z3

    if not isinstance(model.program, Scheme):
        raise InputError("equations have no runs to explain; try `phors-smt bounds`")
    with borrowed_z3() as z3:
        found = examine(model, deadline, z3, rows or DEFAULT_ROWS, further=rows is None)
    proved: dict[str, Status] = {
        name: cause.kind
        for cause in reversed(found.causes)
        if cause.kind == "explodes" or cause.kind == "critical"
        for name in cause.names
    }
    lower, upper = map(public_bound, found.termination)
    steps_lower, steps_upper = map(public_bound, found.steps)
    return Explanation(
        lower=Fraction(lower),
        upper=Fraction(upper),
        steps_lower=steps_lower,
        steps_upper=steps_upper,
        rules=tuple(_report(name, found, proved.get(name)) for name in ranked(found)),
        causes=tuple(found.causes),
        unit=model.subject.unit,
        rows=rows or DEFAULT_ROWS,
        format=model.reading.format or "phors",
        start=model.reading.start,
        parameters=dict(model.reading.parameters),
        notes=model.notes,
        reason="time ran out, so this is incomplete; try a longer --timeout"
        if found.timed_out
        else None,
        seconds=time.monotonic() - started,
    )


def _report(name: str, found: Findings, recursion: Status | None) -> RuleReport:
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
        calls_estimate=found.estimates.get(name),
        takes_functions=name in found.takes_functions,
    )


def _bounds_json(lower: Fraction | float, upper: Fraction | float) -> dict[str, str]:
    return {"lower": decimals.exact(lower), "upper": decimals.exact(upper)}
