"""Bounds on the least value of an expression over a box, by bisection.

Interval arithmetic alone takes the two `p` of `p * (1 - p)` to be unrelated. So each part of the
box also gets intervals for the derivatives. Where one keeps its sign, the least value lies on a
face. Elsewhere the mean value theorem gives a bound whose error is of second order.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import count
from typing import NamedTuple

from phors_smt.base.budget import Budget
from phors_smt.exact.intervals import (
    Unbounded,
    add,
    divide,
    exactly,
    multiply,
    negate,
    power,
    subtract,
)
from phors_smt.exact.weights import Interval

STEP_COST = 50
"""Budget units for one step on intervals, with its derivative."""

_OPERATIONS = {"+": add, "-": subtract, "*": multiply, "/": divide}

Step = tuple[str, int, int]
"""One of `+ - * /` and two earlier slots, or `^` with a slot and an exponent of at least 0."""

Inputs = Sequence[Interval]
"""The first slots. Each step fills the next, and the last slot is the result."""


class Least(NamedTuple):
    bound: Fraction | None
    """At most every value in the box; None if no bound is known yet."""
    point: Sequence[Fraction]
    """The point that was tried last."""
    value: Interval | None
    """The value at that point; None if it has none, or one too large."""


def least(steps: Sequence[Step], inputs: Inputs, budget: Budget) -> Iterator[Least]:
    """Ever better bounds. They end when the least value is known, or the budget raises."""
    order = count()
    parts: list[tuple[bool, Fraction, int, Inputs, int | None]] = []
    fresh = [inputs]
    while True:
        for part in fresh:
            bound, face, axis = _examine(steps, part, budget)
            heapq.heappush(
                parts, (bound is not None, bound or Fraction(0), next(order), face, axis)
            )
        is_known, bound, _, part, axis = heapq.heappop(parts)
        point = [(low + high) / 2 for low, high in part]
        yield Least(bound if is_known else None, point, value_at(steps, point))
        if axis is None:
            return
        halves = Interval(part[axis].low, point[axis]), Interval(point[axis], part[axis].high)
        fresh = [[*part[:axis], half, *part[axis + 1 :]] for half in halves]


def rough_bound(steps: Sequence[Step], inputs: Inputs) -> Fraction | None:
    """What interval arithmetic alone gives, in one pass."""
    try:
        return _slots(steps, inputs)[-1].low
    except Unbounded:
        return None


def value_at(steps: Sequence[Step], point: Sequence[Fraction]) -> Interval | None:
    try:
        return _slots(steps, [Interval(x, x) for x in point])[-1]
    except Unbounded:
        return None


def _examine(
    steps: Sequence[Step], part: Inputs, budget: Budget
) -> tuple[Fraction | None, Inputs, int | None]:
    """A lower bound, a face of the part that holds its least value, and the axis to halve next."""
    while True:
        budget.spend(STEP_COST * (len(steps) + len(part)))
        free = [i for i, (low, high) in enumerate(part) if low < high]
        try:
            slots = _slots(steps, part)
            budget.spend(sum(map(_length_cost, slots)))
            if not free:
                return slots[-1].low, part, None
            slopes = _slopes(steps, slots)
        except Unbounded:
            return None, part, max(free, key=lambda i: part[i].high - part[i].low, default=None)
        face = list(part)
        for i in free:
            if slopes[i].low >= 0 or slopes[i].high <= 0:
                face[i] = exactly(part[i].low if slopes[i].low >= 0 else part[i].high)
        if face == list(part):
            break
        part = face
    drops = {i: max(map(abs, slopes[i])) * (part[i].high - part[i].low) / 2 for i in free}
    bound = slots[-1].low
    if centre := value_at(steps, [(low + high) / 2 for low, high in part]):
        bound = max(bound, centre.low - sum(drops.values()))
    return bound, part, max(free, key=drops.__getitem__)


def _length_cost(interval: Interval) -> int:
    """Long fractions take time quadratic in their length."""
    bits = max(max(abs(end.numerator), end.denominator).bit_length() for end in interval)
    return STEP_COST * (bits // 2_000) ** 2


def _slots(steps: Sequence[Step], inputs: Inputs) -> list[Interval]:
    slots = list(inputs)
    for operator, i, j in steps:
        if operator == "^":
            slots.append(power(slots[i], j))
        else:
            slots.append(_OPERATIONS[operator](slots[i], slots[j]))
    return slots


def _slopes(steps: Sequence[Step], slots: Sequence[Interval]) -> list[Interval]:
    """The derivative of the result by each slot, by the chain rule from the last step back."""
    slopes = [exactly(0)] * (len(slots) - 1) + [exactly(1)]
    for slot, (operator, i, j) in zip(count(len(slots) - 1, -1), reversed(steps)):
        left = right = slopes[slot]
        if operator == "^":
            left = multiply(left, multiply(exactly(j), power(slots[i], max(j - 1, 0))))
        elif operator == "-":
            right = negate(right)
        elif operator == "*":
            left, right = multiply(left, slots[j]), multiply(right, slots[i])
        elif operator == "/":
            left = divide(left, slots[j])
            right = negate(multiply(left, slots[slot]))
        slopes[i] = add(slopes[i], left)
        if operator != "^":
            slopes[j] = add(slopes[j], right)
    return slopes
