"""Confirms the sign of an expression on a whole box, or finds a point at which it is wrong."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from fractions import Fraction
from functools import reduce
from itertools import product
from math import prod
from operator import mul
from typing import NamedTuple

from phors_smt.base.budget import Budget, Exhausted
from phors_smt.base.diagnostics import quote
from phors_smt.exact.expressions import LEAF, NUMBER, Code, Expression
from phors_smt.exact.extrema import STEP_COST, least, rough_bound, value_at
from phors_smt.exact.intervals import exactly
from phors_smt.exact.rationals import show_exact
from phors_smt.exact.roots import is_nonnegative
from phors_smt.exact.weights import Box

_WORK = 20_000 * STEP_COST
"""For one expression: some thousands of parts of the box, if it is short."""

_MAX_POWER = 100
_MAX_LINEAR = 6
"""Each leaf of degree 1 doubles the edges of the box that are tried."""


class Doubt(NamedTuple):
    """A condition that was not confirmed. If it is known to fail, `points` shows where."""

    points: tuple[Mapping[str, Fraction], ...] = ()
    """One at which it fails, or two between which a divisor changes its sign."""

    def where(self) -> str:
        shown = [
            ", ".join(quote(f"{name} = {show_exact(x)}") for name, x in point.items())
            for point in self.points
        ]
        return f"at {shown[0]}" if len(shown) == 1 else f"between {shown[0]} and {shown[1]}"


def negative(expression: Expression, box: Box, budget: Budget) -> Doubt | None:
    """None if it is at least 0 on the box. Its divisors must be known not to be 0 there."""
    value = expression.constant()
    if value is not None and value >= 0:
        return None
    if (ends := expression.ends_if_affine(box)) is not None and ends.low >= 0:
        return None
    code = expression.code(box)
    if value is not None:
        return Doubt((_named(code, [low for low, _ in code.inputs]),))
    if (rough := rough_bound(code.steps, code.inputs)) is not None and rough >= 0:
        return None
    above = _numerator(expression, code)
    if _holds_on_edges(above or expression, box, budget):
        return None
    if above is not None and _search(above.code(box), budget, strict=False) is None:
        return None
    return _search(code, budget, strict=False)


def _holds_on_edges(expression: Expression, box: Box, budget: Budget) -> bool:
    """An exact test, for a polynomial in which at most one leaf has a degree above 1.

    It is least with every other leaf at an end. Bisection never confirms one that touches 0.
    """
    if expression.quotient is None or expression.quotient.below != {frozenset(): 1}:
        return False
    code, terms = expression.code(box), expression.quotient.above
    ranges = {leaf.key: ends for leaf, ends in zip(code.leaves, code.inputs, strict=False)}
    powers = [pair for monomial in terms for pair in monomial]
    curved = {key for key, power in powers if power > 1 and ranges[key].low < ranges[key].high}
    linear = sum(low < high for low, high in ranges.values()) - 1
    if len(curved) != 1 or linear > _MAX_LINEAR or any(n > _MAX_POWER for _, n in powers):
        return False
    free = curved.pop()
    low, high = ranges.pop(free)
    with _allowance(budget) as own:
        for ends in product(*map(set, ranges.values())):
            own.spend(STEP_COST * len(terms))
            corner = dict(zip(ranges, ends, strict=True))
            coefficients = [Fraction(0)] * (_MAX_POWER + 1)
            for monomial, factor in terms.items():
                others = prod(corner[key] ** power for key, power in monomial if key != free)
                coefficients[dict(monomial).get(free, 0)] += factor * others
            if not is_nonnegative(coefficients, low, high, own):
                return False
        return True
    return False


def _numerator(expression: Expression, code: Code) -> Expression | None:
    """It has the same sign, and no division to hide what cancels, as in `1 - d/(1 + d)`.

    The denominator is nowhere 0, so its sign is that at any corner.
    """
    if expression.quotient is None or not any(expression.quotient.below):
        return None
    leaves = {leaf.key: Expression(LEAF, (), leaf) for leaf in code.leaves}
    corner = {leaf.key: low for leaf, (low, _) in zip(code.leaves, code.inputs, strict=False)}
    above, below = expression.quotient
    if any(power > _MAX_POWER for monomial in below for _, power in monomial):
        return None
    sign = sum(c * prod(corner[key] ** power for key, power in each) for each, c in below.items())
    total = Expression(NUMBER, (), Fraction(0))
    for monomial, factor in above.items():
        total += reduce(mul, [leaves[key] ** power for key, power in monomial], factor * sign)
    return total if sign else None


def zero(expression: Expression, box: Box, budget: Budget) -> Doubt | None:
    """None if it is nowhere 0 on the box. Its own divisors must be known not to be."""
    code = expression.code(box)
    corner = [low for low, _ in code.inputs]
    value = value_at(code.steps, corner)
    if value is None or value.low <= 0 <= value.high:
        return Doubt((_named(code, corner),) if value == exactly(0) else ())
    doubt = _search(code if value.low > 0 else code.negated(), budget, strict=True)
    if doubt is not None and doubt.points:
        point = doubt.points[0]
        there = [point.get(_name(code, i), x) for i, x in enumerate(corner)]
        if value_at(code.steps, there) != exactly(0):
            return Doubt((_named(code, corner), point))
    return doubt


def _search(code: Code, budget: Budget, strict: bool) -> Doubt | None:
    def is_fine(value: Fraction) -> bool:
        return value > 0 if strict else value >= 0

    with _allowance(budget) as own:
        for bound, point, value in least(code.steps, code.inputs, own):
            if bound is not None and is_fine(bound):
                return None
            if value is not None and not is_fine(value.high):
                return Doubt((_named(code, point),))
            if value is None:
                break
    return Doubt()


@contextmanager
def _allowance(budget: Budget) -> Iterator[Budget]:
    """A share of the budget for one attempt. The block is left when it is used up."""
    allowed = _WORK if budget.steps is None else min(_WORK, budget.steps)
    own = budget.limited(allowed)
    try:
        with suppress(Exhausted):
            yield own
    finally:
        budget.spend(allowed - max(own.steps or 0, 0))


def _name(code: Code, position: int) -> str:
    key = code.leaves[position].key if position < len(code.leaves) else None
    return key if isinstance(key, str) else f"value {position + 1}"


def _named(code: Code, point: Sequence[Fraction]) -> dict[str, Fraction]:
    return {_name(code, i): point[i] for i in range(len(code.leaves))}
