"""What a diagnosis finds. Every bound has passed the checker, and every float is an estimate."""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal

from phors_smt.exact.numbers import INF
from phors_smt.questions.query import Bounds

ZERO, ONE = Fraction(0), Fraction(1)
ANY_PROBABILITY: Bounds = (ZERO, ONE)
ANY_MEAN: Bounds = (ZERO, INF)

Kind = Literal[
    "never ends",
    "explodes",
    "critical",
    "seems to explode",
    "seems critical",
    "infinite calls",
    "diverges",
    "other exit",
    "held back",
    "dies out",
]
"""The worst comes first. docs/explain.md says what is proved of each."""


@dataclass(frozen=True)
class Branch:
    """The alternative that adds most to a recursion."""

    text: str
    """A grammar's alternative as it is written. Otherwise the names that the branch calls."""
    is_alternative: bool
    probability: float
    share: float
    """Of the recursion's growth."""
    limit: float | None
    """The probability at which the recursion is critical, if the others keep their proportions.

    It is 0 if they make it critical or worse by themselves.
    """


@dataclass(frozen=True)
class Cause:
    """A recursion, or a rule that diverges by itself. The first name is the most to blame."""

    kind: Kind
    names: tuple[str, ...]
    growth: float | None = None
    """The factor by which its calls multiply from one level to the next, if all of them return."""
    offspring: float | None = None
    """The calls of the first name that one call of it makes, directly or through the others."""
    branch: Branch | None = None
    loss: float | None = None
    """The probability that one call diverges in its own body."""
    builders: tuple[str, ...] = ()
    """The recursions that pass new closures to themselves, where those are too many to list."""
    some_closures: bool = False
    """Whether it is about only some of the closures that the rule is called with."""
    line: int | None = None
    """Where it begins, in a Python program."""
    state: str | None = None
    """What is known there of the variables."""
    is_loop: bool = False
    """Whether it goes round within one call of a Python function."""


@dataclass
class Findings:
    """It is filled in step by step, and is true at any time."""

    termination: Bounds = ANY_PROBABILITY
    steps: Bounds = ANY_MEAN
    ends: dict[str, Bounds] = field(default_factory=dict)
    """For each name, bounds on the probability that a call ends."""
    fallible: set[str] = field(default_factory=set)
    """Those of which a run can make some call that ends with a probability below 1."""
    takes_functions: set[str] = field(default_factory=set)
    calls: dict[str, Bounds] = field(default_factory=dict)
    estimates: dict[str, float] = field(default_factory=dict)
    """Of the expected calls."""
    causes: list[Cause] = field(default_factory=list)
    timed_out: bool = False


def meet(first: Bounds, second: Bounds) -> Bounds:
    return max(first[0], second[0]), min(first[1], second[1])
