"""What the compiler is given, and what it gives back."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from phors_smt.exact.weights import Interval
from phors_smt.python.premises import Assumed
from phors_smt.questions import counts
from phors_smt.scheme.subject import Ticks
from phors_smt.scheme.terms import Scheme

REVISION = 2
"""Goes up whenever some program may compile to another scheme than it did in a release."""

POSITIVE, NEGATIVE = counts.POSITIVE, counts.NEGATIVE
"""The counts `max(result, 0)` and `max(-result, 0)`. Both are 0 in a run that does not return."""


@dataclass(frozen=True)
class Source:
    text: str
    name: str
    """The file's name, for messages."""
    start: str | None = None
    """An expression, or `SCRIPT`. None takes `main()` if that can be called, else the script."""
    settings: Mapping[str, Fraction | Interval] = field(default_factory=dict)
    """An interval stands for any float in it. Weights keep their formulas in it where they can."""
    recursion_limit: int | None = None


SCRIPT = "<script>"
"""The start that runs the file as `python file.py` would."""


@dataclass(frozen=True)
class Asked:
    """What the scheme must keep of a run, besides whether it terminates."""

    counts: tuple[str, ...] = ()
    """Of `steps`, `calls(NAME)`, `line(N)`, `POSITIVE` and `NEGATIVE`."""
    conditions: tuple[str, ...] = ()
    """Python expressions in `returns`, `raises` and `result`. With `result`, it must return."""
    values: bool = False
    """Whether each value that the start may return gets a rule."""
    strict: bool = False
    """Whether nothing may be assumed of an operation, an order or a recursion."""
    revision: int = REVISION
    """Whose limits to use, so that its certificates still compile to their schemes. Revision 1
    follows half as many numbers that are not whole.
    """


class Remark(NamedTuple):
    line: int
    """0 stands for the start or a condition, which are not in the file."""
    text: str


class Returned(NamedTuple):
    text: str
    """Its `repr`."""
    number: Fraction | None
    rule: str
    """It has no parameters, and terminates in the runs that return this value."""


class Origin(NamedTuple):
    """Where in the program a rule stands."""

    function: str
    line: int
    state: str
    """The variables whose values it knows, such as `p=0.6, depth>=32`."""


@dataclass(frozen=True)
class Compiled:
    """The program's runs are those of the scheme, at some value of each interval weight.

    That value may differ from one visit of a choice to the next.
    """

    scheme: Scheme
    """Its start terminates in the runs that return or raise."""
    starts: Mapping[str, str]
    """For each condition, a rule without parameters that terminates in the runs that meet it."""
    values: Sequence[Returned]
    """The numbers first, in order."""
    ticks: Mapping[str, Ticks]
    """For each count that was asked."""
    callables: Mapping[str, Sequence[int]]
    """For the functions that have rules of their own, the rule for each input. A call that makes
    no choice may be worked out in place, so only `ticks` counts calls."""
    origins: Mapping[str, Origin]
    """By the name of the rule. The rules that only mark, cut or start a run have none."""
    assumptions: Sequence[Assumed]
    notes: Sequence[Remark]
    gaps: Sequence[Remark]
    """Why some weights are intervals. With none, the scheme is exact."""
    can_refine: bool
    """Whether a higher level may narrow them."""
    states: int
