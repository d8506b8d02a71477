"""What a certificate states about one first-order system. All numbers are in units of 2^-bits."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from phors_smt.equations.numbers import Number, Point, Value
from phors_smt.equations.reduction import Reduction

NO_FACT = -1
"""A link to no fact. The call is then at least 0, and at most 1 if clamps apply, else ∞."""


@dataclass(slots=True)
class Lower:
    """`function(point) >= value`, by the body, with the i-th call placed on fact `links[i]`.

    Facts are numbered through all steps. A link names a fact at a point below the call's arguments.
    It is of an earlier step, or of the same step, and then the step needs its `witness` vector.
    """

    function: int
    point: Point
    value: Number
    links: tuple[int, ...]
    witness: Number = 0
    slopes: tuple[Value, ...] = ()
    """Also `function(max(point - d, 0)) >= value - slopes · d` for each `d >= 0`, with the maximum
    taken on each axis. So any slope holds where the point is 0. None given means ∞."""


@dataclass(slots=True)
class Upper:
    """`function(x) <= value` for every `x <= point`.

    Without `corners`, it holds by the body, with the i-th call placed on upper fact `links[i]`,
    whose point is above the call's arguments. In a bounded system, at a valid point or under
    `valid_only`, clamps apply: each argument is at most 1, and so is each function that is
    `capped`.
    """

    function: int
    point: Point
    value: Number
    links: tuple[int, ...] = ()
    valid_only: bool = False
    """The claim is for valid `x` alone, so only a body in which clamps apply may use it."""
    siblings: tuple[int, ...] = ()
    """Lower facts on distinct siblings, below this valid point: `value >= 1 - their sum` will
    then do in place of the body."""
    corners: tuple[int, ...] = ()
    """In place of the body: multilinear interpolation between these upper facts, which are all
    the corners of a box around `point`, and which have no corners themselves."""
    cone: tuple[int, ...] = ()
    degree: int = 0
    """The claim is `function(x) <= value * t^degree` for each `x <= point` and `t >= 0` such that
    `x[i] <= t * point[i]` for every i in `cone`. Above 1, t adds nothing to the claim at 1."""


@dataclass(frozen=True, eq=False)
class Facts:
    """Facts on the system that `reduction` derives. They prove what they say of its target."""

    reduction: Reduction
    bits: int
    lower: Sequence[Sequence[Lower]] = ()
    upper: Sequence[Upper] = ()
