"""Exact numbers in [0, ∞], counted in units of 2^-bits.

Almost every number is an `int`, which is fast. A `Fraction` of units keeps a value such as 1/3.
"""

from __future__ import annotations

from fractions import Fraction


class Infinity:
    """The top of [0, ∞], with 0·∞ = 0. It mixes with `int` and `Fraction`."""

    __slots__ = ()

    def __add__(self, other: Value) -> Infinity:
        return self

    def __mul__(self, other: Value) -> Value:
        return self if other else 0

    def __truediv__(self, other: Number) -> Infinity:
        return self

    __radd__ = __add__
    __rmul__ = __mul__

    def __lt__(self, other: Value) -> bool:
        return False

    def __le__(self, other: Value) -> bool:
        return other is self

    def __gt__(self, other: Value) -> bool:
        return other is not self

    def __ge__(self, other: Value) -> bool:
        return True

    def __repr__(self) -> str:
        return "inf"

    def __reduce__(self) -> str:
        return "INF"


class _MinusInfinity(Infinity):
    """Only the mean of a Python result has this bound. It is compared, and never computed with."""

    __slots__ = ()

    def __lt__(self, other: Value) -> bool:
        return other is not self

    def __le__(self, other: Value) -> bool:
        return True

    def __gt__(self, other: Value) -> bool:
        return False

    def __ge__(self, other: Value) -> bool:
        return other is self

    def __repr__(self) -> str:
        return "-inf"

    def __reduce__(self) -> str:
        return "MINUS_INF"


INF = Infinity()
MINUS_INF: Infinity = _MinusInfinity()

Number = int | Fraction
Value = int | Fraction | Infinity
Point = tuple[Number, ...]
Bound = Fraction | Infinity
"""A plain rational, not in units."""


def plain(number: Fraction) -> Number:
    """The same number, as an `int` if it is one."""
    return number.numerator if number.denominator == 1 else number


def from_units(value: Value, bits: int) -> Bound:
    return value if isinstance(value, Infinity) else Fraction(value, 1 << bits)


def simplest_between(low: Fraction, high: Fraction) -> Fraction:
    """The number with the least denominator in the closed interval, for `0 <= low <= high`."""
    a, b, c, d = low.numerator, low.denominator, high.numerator, high.denominator
    p, q, earlier_p, earlier_q = 1, 0, 0, 1
    while True:
        whole = -(-a // b)
        if whole * d <= c:
            return Fraction(whole * p + earlier_p, whole * q + earlier_q)
        whole -= 1
        p, q, earlier_p, earlier_q = whole * p + earlier_p, whole * q + earlier_q, p, q
        a, b, c, d = d, c - whole * d, b, a - whole * b
