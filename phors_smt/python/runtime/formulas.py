"""Numbers that are known as expressions in the settings that have ranges.

A weight made of these is exact at every point of the ranges, so one scheme serves them all. A
formula is always optional: without it, the interval around the number is what is left.
"""

from __future__ import annotations

from fractions import Fraction
from functools import lru_cache

from phors_smt.base.errors import InputError
from phors_smt.exact.expressions import Expression, Scalar, operation, subterms
from phors_smt.exact.extrema import rough_bound
from phors_smt.exact.weights import Interval
from phors_smt.python.runtime.values import End, Span

_MOST_SUBTERMS = 120
"""A longer formula is dropped, as it is likely to keep growing."""

_HIGHEST_POWER = 500
"""So is one with a higher power. Squaring keeps it short, but doubles the digits of its ends."""


class Formula(tuple[End, End]):
    """The span of an expression. It equals no span that has another expression, or none."""

    expression: Expression

    def __new__(cls, expression: Expression) -> Formula:
        made = super().__new__(cls, ends(expression))
        made.expression = expression
        return made

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Formula) and self.expression == other.expression

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash(self.expression)


@lru_cache(maxsize=4096)
def ends(number: Scalar | Interval) -> Interval:
    """Plain interval arithmetic will do if it tells the sign. Raises `InputError` if unbounded."""
    if not isinstance(number, Expression):
        return number if isinstance(number, Interval) else Interval(number, number)
    if (exact := number.ends_if_affine({})) is not None:
        return exact
    code = number.code({})
    low, high = (rough_bound(each.steps, each.inputs) for each in (code, code.negated()))
    if low is None or high is None or (low < 0 and high < 0):
        return number.enclose({})
    return Interval(low, -high)


def scalar(span: Span | None) -> Scalar | None:
    """The one number that the span stands for at each point of the ranges, if it is known."""
    if isinstance(span, Formula):
        return span.expression
    return span[0] if span and span[0] == span[1] and isinstance(span[0], Fraction) else None


def combined(operator: str, a: Span | None, b: Span | None) -> Span | None:
    """One of `+ - * / ^`, if both are known and one is a formula."""
    if Formula not in (type(a), type(b)):
        return None
    x, y = scalar(a), scalar(b)
    if x is None or y is None:
        return None
    if operator == "^":
        is_small = isinstance(y, Fraction) and y.denominator == 1 and 0 <= y <= _MOST_SUBTERMS
        return _span(x ** int(y)) if is_small and isinstance(y, Fraction) else None
    if operator == "/" and ends(y).low <= 0 <= ends(y).high:
        return None
    return _span(operation(operator, x, y))


def _span(number: Scalar) -> Span | None:
    if not isinstance(number, Expression) or number.quotient is None:
        return None
    if (value := number.constant()) is not None:
        return value, value
    powers = (power for terms in number.quotient for each in terms for _, power in each)
    if max(powers, default=0) > _HIGHEST_POWER:
        return None
    try:
        return Formula(number) if len(subterms([number])) <= _MOST_SUBTERMS else None
    except InputError:
        return None
