"""A row: one function at one point, and the rows that its calls are placed on."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from math import lcm

from phors_smt.base.graph import components
from phors_smt.exact.numbers import Infinity, Number, Point, Value
from phors_smt.kernel.facts import LowerStep, Newton
from phors_smt.kernel.system import Call, Step, Sum
from phors_smt.search.points.bodies import HUGE, Body

Arguments = tuple[Value, ...]


@dataclass(slots=True, eq=False)
class Fact:
    """A lower fact that is not yet numbered."""

    function: int
    point: Point
    value: Number
    links: Sequence[Fact | None] = ()
    witness: Number = 0
    step: Sequence[Fact] = ()
    """The facts that are proved together with it, if it needs others."""
    slopes: tuple[Value, ...] = ()
    rule: type[LowerStep] = Newton
    """What proves its step, if it has one."""


@dataclass(slots=True)
class Proof:
    """What a row's fact rests on, beside its links."""

    fact: Fact | None = None
    """In a lower table, unless the value is 0. The other fields are for upper tables."""
    cap: Value = 0
    """What bounds the row without its body: 1, the sibling clamp, or nothing (∞)."""
    siblings: Sequence[Fact] = ()
    cone: tuple[int, ...] = ()
    degree: int = 0
    solver: str = ""
    """What solved its block, if that is recursive: `smt` or `numeric`."""


@dataclass(slots=True)
class Estimate:
    """What is believed of a row, in floats. It shapes this table and the next, and no bound."""

    weight: float
    """Its expected influence on the target, which sets how finely its calls are placed."""
    guide: Row | None
    """The row of the previous table that it refines."""
    studied: bool = False
    """Until then, the estimates are those that it was built with."""
    flow: float = 0.0
    """The derivative of the target by this row's value."""
    slopes: Sequence[float] = ()
    """The derivative of its body by each call."""
    pulls: Sequence[float] = ()
    """The share of its flow that each call gets: the slope, unless that is misleading."""
    factors: list[float] = field(default_factory=list)
    """The weight of each call's row, as a multiple of this row's."""
    gradient: Sequence[float] = ()
    losses: Sequence[float] = ()
    """What the rounding of each call's arguments costs that call."""
    lag: float = 0.0
    """By how much guesses have lowered its body."""
    bias: float = 0.0
    """By how much rounding has lowered its body."""
    slack: float = 0.0
    """A rough distance from the true value."""
    amplification: float = 1.0
    """By how much its block magnifies an error."""
    drift: float = 0.0
    """The true value minus its own, to first order."""
    margin: float = 0.0
    """The error to expect of it, for each unit of tolerance."""


@dataclass(slots=True, eq=False)
class Row:
    """A node of a table's graph."""

    function: int
    point: Point
    body: Body
    proof: Proof
    estimate: Estimate
    links: list[Row | None] = field(default_factory=list)
    args: list[Arguments] = field(default_factory=list)
    """The arguments of each call, before they were rounded."""
    value: Value = 0
    key: object = None
    """Its name in the table."""
    block: list[Row] | None = None
    """The rows that it was solved with. None until then."""
    recursive: bool = False
    blend: bool = False
    """It stands for a weighted sum of its links, which are rows of the same function."""


def real(value: Value, one: int) -> float:
    """A number of units as a float."""
    try:
        return HUGE if isinstance(value, Infinity) else min(float(value / one), HUGE)
    except OverflowError:
        return HUGE


def magnitude(value: Value, one: int) -> float:
    """By how much a limit that suits a probability must grow for this value."""
    return 1.0 if value <= one or isinstance(value, Infinity) else real(value, one)


def in_units(number: float, one: int) -> int:
    numerator, denominator = max(-HUGE, min(number, HUGE)).as_integer_ratio()
    return one * numerator // denominator


def difference(value: Value, other: Value, one: int) -> float:
    """`value - other` as a float, with its digits however close the two are."""
    if isinstance(value, Infinity) or isinstance(other, Infinity):
        return real(value, one) - real(other, one)
    return real(value - other, one) if value >= other else -real(other - value, one)


def solving_order(rows: Sequence[Row]) -> list[list[Row]]:
    """The rows as strongly connected blocks, each after those that it uses."""
    position = {row: i for i, row in enumerate(rows)}
    uses = [[position[link] for link in row.links if link in position] for row in rows]
    return [[rows[i] for i in block] for block in components(range(len(rows)), uses.__getitem__)]


def blend(function: int, point: Point, links: Sequence[Row], weights: Sequence[Fraction]) -> Row:
    denominator = lcm(*[weight.denominator for weight in weights])
    terms = [(int(w * denominator), (slot,)) for slot, w in enumerate(weights, len(point))]
    steps: list[Step] = [*(Call(function, ()) for _ in links), Sum(tuple(terms), denominator, 1)]
    body = Body(len(point), steps)
    return Row(function, point, body, Proof(), Estimate(1.0, None), [*links], blend=True)
