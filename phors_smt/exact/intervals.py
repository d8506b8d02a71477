"""Interval arithmetic on fractions. It is exact until an end grows long, and then rounds out."""

from __future__ import annotations

from fractions import Fraction

from phors_smt.base.powers import raised
from phors_smt.exact.weights import Interval

_EXACT_BITS = 2048
"""An end may be this long, above and below the line together, before it is rounded."""

_KEPT_BITS = 256
_MAX_SCALE = 40_000
"""No end is above 2 to this power, nor between 0 and its inverse. Every constant lies within."""


class Unbounded(ArithmeticError):
    """A divisor's interval holds 0, or an end is too large to write down."""


def exactly(value: Fraction | int) -> Interval:
    value = Fraction(value)
    return Interval(value, value)


def add(a: Interval, b: Interval) -> Interval:
    return _outwards(a.low + b.low, a.high + b.high)


def negate(a: Interval) -> Interval:
    return Interval(-a.high, -a.low)


def subtract(a: Interval, b: Interval) -> Interval:
    return _outwards(a.low - b.high, a.high - b.low)


def multiply(a: Interval, b: Interval) -> Interval:
    if a.low.numerator >= 0 and b.low.numerator >= 0:
        return _outwards(a.low * b.low, a.high * b.high)
    products = [x * y for x in a for y in b]
    return _outwards(min(products), max(products))


def divide(a: Interval, b: Interval) -> Interval:
    if b.low <= 0 <= b.high:
        raise Unbounded
    return multiply(a, Interval(1 / b.high, 1 / b.low))


def power(a: Interval, exponent: int) -> Interval:
    """For an exponent of at least 0."""
    first, second = (_point_power(end, exponent) for end in a)
    low = min(first.low, second.low)
    if exponent and exponent % 2 == 0 and a.low < 0 < a.high:
        low = Fraction(0)
    return Interval(low, max(first.high, second.high))


def _point_power(base: Fraction, exponent: int) -> Interval:
    return raised(_outwards(base, base), exponent, multiply) if exponent else exactly(1)


def _outwards(low: Fraction, high: Fraction) -> Interval:
    return Interval(_rounded(low, up=False), _rounded(high, up=True))


def _rounded(value: Fraction, up: bool) -> Fraction:
    above, below = value.numerator.bit_length(), value.denominator.bit_length()
    if above + below <= _EXACT_BITS:
        return value
    if above - below > _MAX_SCALE:
        raise Unbounded
    unit = Fraction(2) ** max(above - below - _KEPT_BITS, -_MAX_SCALE)
    return (-(-value // unit) if up else value // unit) * unit
