"""What `explain` returns, as values and as JSON."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from fractions import Fraction
from typing import Any, Literal

from phors_smt.api import decimals
from phors_smt.api.results import python_json
from phors_smt.diagnosis.findings import Cause
from phors_smt.formats.detection import PYTHON
from phors_smt.formats.model import Assumption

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
    line: int | None = None
    """Where a Python function is defined."""

    def as_json(self) -> dict[str, Any]:
        estimate = self.calls_estimate
        return {
            "name": self.name,
            **_bounds_json(self.lower, self.upper),
            "status": self.status,
            "calls": _bounds_json(self.calls_lower, self.calls_upper),
            "calls_estimate": "inf" if estimate == math.inf else estimate,
            "takes_functions": self.takes_functions,
            **({} if self.line is None else {"line": self.line}),
        }


@dataclass(frozen=True)
class Cure:
    """A value of one parameter at which a run takes finitely many steps on average."""

    parameter: str
    value: Fraction
    steps_lower: Fraction
    steps_upper: Fraction
    command: str
    """Of `tune`, for that parameter and that mean."""
    assumptions: tuple[Assumption, ...] = ()
    """What the bounds on that mean rest on. The explanation lists them among its own."""

    def as_json(self) -> dict[str, Any]:
        steps = _bounds_json(self.steps_lower, self.steps_upper)
        value = decimals.exact(self.value)
        return {
            "parameter": self.parameter,
            "value": value,
            "steps": steps,
            "command": self.command,
        }


@dataclass(frozen=True, kw_only=True)
class Report:
    """An explanation, apart from its text."""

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
    assumptions: tuple[Assumption, ...] = ()
    strict: bool = False
    recursion_limit: int | None = None
    gaps: tuple[str, ...] = ()
    """Why a Python program's scheme is not exact."""
    cure: Cure | None = None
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
        python = python_json(self.recursion_limit, self.strict, self.assumptions)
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
            **(python | {"gaps": list(self.gaps)} if self.format == PYTHON else {}),
            "cure": None if self.cure is None else self.cure.as_json(),
            "reason": self.reason,
            "seconds": round(self.seconds, 3),
        }


def _bounds_json(lower: Fraction | float, upper: Fraction | float) -> dict[str, str]:
    return {"lower": decimals.exact(lower), "upper": decimals.exact(upper)}
