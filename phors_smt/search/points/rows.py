"""A row: one function at one point, and the rows that its calls are placed on."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from math import lcm
from typing import TYPE_CHECKING

from phors_smt.base.graph import components
from phors_smt.exact.numbers import Infinity, Point, Value
from phors_smt.kernel.arithmetic import Arithmetic
from phors_smt.kernel.system import Call, Step, Sum
from phors_smt.search.blocks.block import Block, Polynomial
from phors_smt.search.points.bodies import HUGE, Body

if TYPE_CHECKING:
    from phors_smt.search.points.lower import Fact

Arguments = tuple[Value, ...]


@dataclass(slots=True, eq=False)
class Row:
    function: int
    point: Point
    body: Body
    weight: float
    """Its expected influence on the target, which sets how finely its calls are placed."""
    guide: Row | None
    """The row of the previous table that it refines."""
    links: list[Row | None] = field(default_factory=list)
    args: list[Arguments] = field(default_factory=list)
    """The arguments of each call, before they were rounded."""
    value: Value = 0
    key: object = None
    """Its name in the table."""
    block: list[Row] | None = None
    """The rows that it was solved with. None while it is open."""
    recursive: bool = False
    blend: bool = False
    """It stands for a weighted sum of its links, which are rows of the same function."""

    # Tarjan's numbers.
    index: int = 0
    low: int = 0

    # Lower tables.
    fact: Fact | None = None

    # Upper tables.
    cap: Value = 0
    """What bounds it without its body: 1, the sibling clamp, or nothing (∞)."""
    siblings: Sequence[Fact] = ()
    cone: tuple[int, ...] = ()
    degree: int = 0

    # Estimates in floats, for the next table.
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
    """By how much hints have lowered its body."""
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


def real(value: Value, one: int) -> float:
    """A number of units as a float."""
    try:
        return HUGE if isinstance(value, Infinity) else min(float(value / one), HUGE)
    except OverflowError:
        return HUGE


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
    return Row(function, point, Body(len(point), steps), 1.0, None, [*links], blend=True)


def flatten(
    rows: Sequence[Row],
    arithmetic: Arithmetic,
    unplaced: Callable[[int], Value],
    values: Mapping[Row, Value] | None,
) -> Block:
    """The equations of `rows`, then one for each sum inside a body that depends on them.

    Another row counts as its entry in `values` or else its value, and no row as `unplaced` says.
    A cut has no body, and equals its cap.
    """
    position = {row: i for i, row in enumerate(rows)}
    block: Block = [[(row.cap, ())] if row.cap and not row.body.steps else [] for row in rows]
    for i, row in enumerate(rows):
        slots: list[Value] = list(row.point)
        unknowns: dict[int, int] = {}
        links = iter(row.links)
        last = len(slots) + len(row.body.steps) - 1
        for step, direct in zip(row.body.steps, row.body.direct, strict=True):
            value: Value = 0
            if isinstance(step, Call):
                link = next(links)
                if link is None:
                    value = unplaced(step.function)
                elif link in position:
                    unknowns[len(slots)] = position[link]
                else:
                    value = values.get(link, link.value) if values else link.value
                if len(slots) == last:
                    constant: Polynomial = [(value, ())] if value else []
                    block[i] = (
                        [(arithmetic.one, (unknowns[last],))] if last in unknowns else constant
                    )
            elif direct:
                polynomial = _polynomial(step, slots, unknowns, arithmetic)
                if len(slots) == last:
                    block[i] = polynomial
                elif any(factors for _, factors in polynomial):
                    unknowns[len(slots)] = len(block)
                    block.append(polynomial)
                else:
                    value = sum(coefficient for coefficient, _ in polynomial)
            slots.append(value)
    return block


def _polynomial(
    step: Sum, slots: Sequence[Value], unknowns: Mapping[int, int], arithmetic: Arithmetic
) -> Polynomial:
    polynomial: Polynomial = []
    powers = arithmetic.powers
    product: Value
    for product, factors in step.terms:
        own: tuple[int, ...] = ()
        for slot in factors:
            if slot in unknowns:
                own += (unknowns[slot],)
            else:
                product = product * slots[slot]
        if product:
            divisor = step.denominator * powers[len(factors) - len(own)]
            if coefficient := arithmetic.divide(product * powers[1], divisor):
                polynomial.append((coefficient, own))
    return polynomial
