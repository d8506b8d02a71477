"""What a search is asked, and what it answers."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import astuple, dataclass, field
from fractions import Fraction
from operator import add
from typing import TYPE_CHECKING, Literal

from phors_smt.exact.numbers import INF, Bound, Infinity

if TYPE_CHECKING:
    from phors_smt.proof.certificate import Part

Engine = Literal["auto", "smt", "numeric", "discrete"]
Shape = Literal["linear", "step"]


@dataclass(frozen=True)
class Width:
    """Enclose the value to this width; 0 asks for the exact value."""

    precision: Fraction
    relative: bool = False
    """The width is that share of the lower bound."""

    def allowed(self, lower: Bound) -> Bound | int:
        size = abs(lower) if isinstance(lower, Fraction) else lower
        return self.precision * size if self.relative else self.precision

    def excess(self, lower: Bound, upper: Bound) -> Bound:
        """The width, as a multiple of what is allowed."""
        if lower == upper:
            return Fraction(0)
        allowed = self.allowed(lower)
        if isinstance(upper, Infinity) or isinstance(lower, Infinity) or not allowed:
            return INF
        assert isinstance(lower, Fraction) and isinstance(allowed, Fraction)
        return (upper - lower) / allowed

    def is_met(self, lower: Bound, upper: Bound) -> bool:
        return self.excess(lower, upper) <= 1


@dataclass(frozen=True)
class Threshold:
    """Decide `P <= threshold`, or with `at_least`, `P >= threshold`."""

    threshold: Fraction
    at_least: bool = False
    verdict_only: bool = field(default=False, compare=False)
    """Bounds that decide nothing are of no use, so they need not be proved."""

    def verdict(self, lower: Bound, upper: Bound) -> bool | None:
        """Whether the enclosure proves the claim (True), refutes it (False) or does neither."""
        if self.at_least:
            return True if lower >= self.threshold else False if upper < self.threshold else None
        return True if upper <= self.threshold else False if lower > self.threshold else None

    def is_met(self, lower: Bound, upper: Bound) -> bool:
        return self.verdict(lower, upper) is not None


Goal = Width | Threshold


@dataclass(frozen=True)
class Options:
    engine: Engine = "auto"
    grid: int | None = None
    levels: int | None = None
    shape: Shape = "linear"
    timeout: float = 60
    log_smt: str | None = None
    """A folder for the queries that z3 is given."""
    cut: bool = True
    """Whether z3 gets lower bounds, which close the cells below them."""


@dataclass(frozen=True)
class Effort:
    """What z3 was given to minimise in a whole search, and how long it took."""

    blocks: int = 0
    unknowns: int = 0
    open_cells: int = 0
    """Of the calls whose arguments were unknown."""
    seconds: float = 0.0

    def __add__(self, other: Effort) -> Effort:
        return Effort(*map(add, astuple(self), astuple(other)))


@dataclass(frozen=True)
class Outcome:
    """An enclosure that has passed the checker, with the parts of a certificate that prove it."""

    lower: Bound
    upper: Bound
    parts: tuple[Part, ...]
    blocks: Mapping[str, int]
    """How many recursive blocks each engine solved."""
    size: int
    """The number of facts in the parts."""
    reason: str | None = None
    """Why the goal was not met, if it was not."""
    solver_verdict: bool | None = None
    """z3's word on a threshold that the enclosure leaves open."""
    interrupted: bool = False
    polynomial: tuple[int, ...] | None = None
    """By z3's word, an inexact value is a root of this polynomial, lowest degree first."""
    enclosures: tuple[tuple[Bound, Bound], ...] = ()
    """Those of each quantity. The outcome's own is that of their sum."""
    effort: Effort = Effort()


Progress = Callable[[Fraction, Bound], None]
"""Called with each new certified enclosure."""
