"""Interval arithmetic for widened numbers, with ends that may be infinite."""

from __future__ import annotations

from fractions import Fraction
from math import floor, inf, isfinite

from phors_smt.python.runtime.formulas import combined
from phors_smt.python.runtime.values import End, Float, Range, Span, Value

ZERO, ONE = Fraction(0), Fraction(1)

_ROUNDING = Fraction(1, 1 << 50)
"""More than the relative error of one operation on floats."""

HALF_STEP = Fraction(1, 1 << 53)
"""The relative error of rounding a number to a float."""

_UNKNOWN = Fraction(1, 1 << 46)
"""The relative width given to a float whose exact value is not known."""

_TINY = Fraction(1, 1 << 1000)
_SMALL = Fraction(1, 1 << 200)
"""A product of a few numbers above this is still no zero as a float."""

_BITS = 64

_DRIFT, _GRAIN, _DRIFT_BELOW_GRAIN = (Fraction(1, 1 << bits) for bits in (40, 50, 20))


def is_close(drift: End, size: End) -> bool:
    """Whether a decimal may stand for a float of that size, from which it is so far.

    It may be off by 2^-40 of the size. As in `1 - 0.999999`, it may be off by 2^-20 of it if that
    is below 2^-50, about the step between two values of `random()`.
    """
    return drift <= size * _DRIFT or drift <= min(_GRAIN, size * _DRIFT_BELOW_GRAIN)


def ideal(number: Value) -> Span | None:
    """What the number is as a probability. None for NaN."""
    if type(number) is Range:
        return number.exact or (number.low, number.high)
    if type(number) is not Float:
        return (exact := Fraction(number)), exact
    if number.exact is not None:
        return number.exact, number.exact
    if not isfinite(number.value):
        return None if number.value != number.value else (number.value, number.value)
    exact = Fraction(number.value)
    return exact - abs(exact) * _UNKNOWN, exact + abs(exact) * _UNKNOWN


def hull(number: Value) -> Span:
    """Holds the number as a probability, and as CPython has it."""
    if type(number) is Range:
        return number.low, number.high
    low, high = ideal(number) or (-inf, inf)
    if type(number) is Float and isfinite(number.value):
        return min(low, Fraction(number.value)), max(high, Fraction(number.value))
    return low, high


def coarse(span: Span, *, is_whole: bool) -> Span:
    """The least span around it whose ends are among a few fixed ones."""
    near = ONE if is_whole else _SMALL
    marks = (-inf, -1 / _SMALL, -ONE, -near, ZERO, near, ONE, 1 / _SMALL, inf)
    return max(m for m in marks if m <= span[0]), min(m for m in marks if m >= span[1])


def magnitude(span: Span) -> End:
    return max(-span[0], span[1])


def add(a: Span, b: Span) -> Span:
    return combined("+", a, b) or (_sum(a[0], b[0], -inf), _sum(a[1], b[1], inf))


def negate(a: Span) -> Span:
    return combined("-", (ZERO, ZERO), a) or (-a[1], -a[0])


def multiply(a: Span, b: Span) -> Span:
    products = [_product(x, y) for x in a for y in b]
    return combined("*", a, b) or (min(products), max(products))


def invert(a: Span) -> Span:
    """Of the numbers in it that are not 0."""
    low, high = a
    if low < 0 < high or low == high == 0:
        return -inf, inf
    return combined("/", (ONE, ONE), a) or (_reciprocal(high, -inf), _reciprocal(low, inf))


def floored(a: Span) -> Span:
    low, high = (end if isinstance(end, float) else Fraction(floor(end)) for end in a)
    return low, high


def rounded(a: Span) -> Span:
    """Wider, so as to hold the float nearest to each number in it. The ends stay short."""
    return _down(a[0]), -_down(-a[1])


def _down(end: End) -> End:
    if isinstance(end, float) or not end:
        return end
    if abs(end) < _TINY:
        return ZERO if end > 0 else -2 * _TINY
    if abs(end) > 1 / _TINY:
        return 1 / _TINY / 2 if end > 0 else -inf
    lower = end - abs(end) * _ROUNDING
    unit = Fraction(2) ** (lower.numerator.bit_length() - lower.denominator.bit_length() - _BITS)
    return floor(lower / unit) * unit


def _sum(x: End, y: End, unsure: float) -> End:
    if isinstance(x, float) or isinstance(y, float):
        infinite = {end for end in (x, y) if isinstance(end, float)}
        return infinite.pop() if len(infinite) == 1 else unsure
    return x + y


def _product(x: End, y: End) -> End:
    if not x or not y:
        return ZERO
    if isinstance(x, float) or isinstance(y, float):
        return inf if (x > 0) == (y > 0) else -inf
    return x * y


def _reciprocal(end: End, at_zero: float) -> End:
    return ZERO if isinstance(end, float) else 1 / end if end else at_zero
