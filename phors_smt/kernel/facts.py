"""What a proof states about one system. All numbers are in units of 2^-bits.

An upper fact, or a step of lower facts, has the class of the rule that proves it.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from phors_smt.exact.numbers import Number, Point, Value

NO_FACT = -1
"""A link to no fact. The call is then at least 0, and at most 1 if clamps apply, else ∞."""


@dataclass(slots=True)
class Lower:
    """`function(point) >= value`, by the body, with the i-th call placed on fact `links[i]`.

    Facts are numbered through all steps. A link names a fact at a point below the call's arguments.
    """

    function: int
    point: Point
    value: Number
    links: tuple[int, ...]
    witness: Number = 0
    """Its entry in the vector v of its step."""
    slopes: tuple[Value, ...] = ()
    """Also `function(max(point - d, 0)) >= value - slopes · d` for each `d >= 0`, with the maximum
    taken on each axis. So any slope holds where the point is 0. None given means ∞."""


@dataclass(slots=True)
class Jet(Lower):
    """Also, the function's derivatives at the point are at least `gradient`. All in whole units."""

    gradient: tuple[int, ...] = ()
    gradient_witness: tuple[int, ...] = ()
    anchor: int = NO_FACT
    """A jet of an earlier step, on the same function at a point below. It places the calls whose
    arguments depend on this fact."""


@dataclass(frozen=True, slots=True)
class LowerStep:
    """Lower facts that one use of a rule proves. They may link to those of earlier steps."""

    rule: ClassVar[str]
    facts: Sequence[Lower]


class Kleene(LowerStep):
    """Each fact links to facts before it."""

    __slots__ = ()
    rule = "kleene"


class Newton(LowerStep):
    """The facts link to each other, and `J v < v`."""

    __slots__ = ()
    rule = "newton"


class Critical(LowerStep):
    """The facts link to each other, and `J v <= v`."""

    __slots__ = ()
    rule = "critical"


class Infinite(LowerStep):
    """The facts' values are known already, and `J v >= v` there. Each fact then stands for ∞."""

    __slots__ = ()
    rule = "infinite"


class Tangent(LowerStep):
    """The facts are jets that link to each other, and a call follows its link's tangent."""

    __slots__ = ()
    rule = "tangent"


@dataclass(slots=True)
class Upper:
    """`function(x) <= value` for every `x <= point`."""

    rule: ClassVar[str]
    function: int
    point: Point
    value: Number


@dataclass(slots=True)
class ByBody(Upper):
    """The i-th call is placed on upper fact `links[i]`, whose point is above its arguments."""

    rule = "body"
    links: tuple[int, ...] = ()
    valid_only: bool = False
    """The claim is for valid `x` alone, so only a body in which clamps apply may use it."""


@dataclass(slots=True)
class ByCone(ByBody):
    """Also `function(x) <= value * t^degree` for each `x <= point` and `t >= 0` such that
    `x[i] <= t * point[i]` for every i in `cone`. Above 1, t adds nothing to the claim at 1."""

    rule = "cone"
    cone: tuple[int, ...] = ()
    degree: int = 1


@dataclass(slots=True)
class ByPole(ByBody):
    """Also `function(x) <= value / t^degree` for each valid x and `0 < t <= 1` such that
    `x[i] <= 1 - t (1 - point[i])` for every i in `pole`, and `x[i] <= point[i]` for the others."""

    rule = "pole"
    pole: tuple[int, ...] = ()
    degree: int = 1


@dataclass(slots=True)
class BySiblings(Upper):
    rule = "siblings"
    siblings: tuple[int, ...]
    """Lower facts on distinct siblings, below this valid point."""


@dataclass(slots=True)
class ByInterpolation(Upper):
    rule = "interpolation"
    corners: tuple[int, ...]
    """Upper facts at all the corners of a box around `point`."""


LOWER_STEPS: dict[str, type[LowerStep]] = {
    k.rule: k for k in (Kleene, Newton, Critical, Infinite, Tangent)
}
UPPER_FACTS: dict[str, type[Upper]] = {
    k.rule: k for k in (ByBody, ByCone, ByPole, BySiblings, ByInterpolation)
}


@dataclass(frozen=True, eq=False)
class Facts:
    bits: int
    lower: Sequence[LowerStep] = ()
    upper: Sequence[Upper] = ()

    @property
    def size(self) -> int:
        return sum(len(step.facts) for step in self.lower) + len(self.upper)
