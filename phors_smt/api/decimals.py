"""Exact numbers as people read them. An enclosure only ever rounds outward."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from decimal import MAX_EMAX, MIN_EMIN, ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fractions import Fraction

from phors_smt.exact.rationals import show_exact

Upper = Fraction | float
"""The only floats are `math.inf` and its negative."""

_DIGITS = 6
"""Significant digits, unless the question needs more."""

_MOST_UNASKED_DIGITS = 60
_FINEST_ILLUSTRATION = Fraction(1, 10**30)
_SIMPLE_DENOMINATOR = 1000
_LONGEST_WHOLE = 10**16
_LONGEST_FRACTION = 50


def exact(value: Upper) -> str:
    """`1/3` or `inf`."""
    return str(value) if isinstance(value, float) else show_exact(value)


def number(value: Fraction) -> str:
    """The exact value: `0.9` or `1e-9` if it is a decimal, else `1/3`."""
    digits = value.numerator.bit_length() + value.denominator.bit_length()
    decimal = _round(value, digits, ROUND_FLOOR)
    return _show(decimal) if Fraction(decimal) == value else show_exact(value)


def span(low: Fraction, high: Fraction) -> str:
    """`0.1..0.4`, as `--set` takes it."""
    return number(low) if low == high else f"{number(low)}..{number(high)}"


def polynomial(coefficients: Sequence[int]) -> str:
    """In x, from its coefficients, lowest degree first. The last is above 0."""
    text = ""
    for degree, c in reversed(list(enumerate(coefficients))):
        factors = [show_exact(abs(c))] * (abs(c) != 1 or not degree)
        factors += ["x" if degree == 1 else f"x^{degree}"] * (degree > 0)
        text += f" {'+' if c > 0 else '-'} {'*'.join(factors)}" if c else ""
    return text.removeprefix(" + ")


def width(lower: Upper, upper: Upper) -> Upper:
    """Plain subtraction from `math.inf` fails for a lower bound beyond the floats."""
    if lower == upper:
        return Fraction(0)
    return math.inf if isinstance(lower, float) or isinstance(upper, float) else upper - lower


def rounded_up(value: Upper, digits: int) -> str:
    """`3.2e-7`."""
    if isinstance(value, float) or not value:
        return exact(value)
    return format(_round(value, digits, ROUND_CEILING), "e")


def around(lower: Upper, upper: Upper, digits: int) -> tuple[str, str]:
    """Decimals around the enclosure, with at most that many significant digits."""
    low = exact(lower) if isinstance(lower, float) else _show(_round(lower, digits, ROUND_FLOOR))
    high = exact(upper) if isinstance(upper, float) else _show(_round(upper, digits, ROUND_CEILING))
    return low, high


def outward(
    lower: Upper,
    upper: Upper,
    precision: Fraction | None = None,
    threshold: Fraction | None = None,
) -> tuple[str, str]:
    """Decimals around the enclosure, with the digits that it takes to see the answer.

    They are within `precision` if the enclosure is, and on the same sides of `threshold`. With
    neither to show, they are at most twice as far apart as the bounds.
    """
    if isinstance(lower, float):
        is_finite = isinstance(upper, Fraction)
        return exact(lower), outward(upper, upper, None, threshold)[1] if is_finite else exact(
            upper
        )
    if isinstance(upper, float):
        return outward(lower, lower, None, threshold)[0], "inf"
    gap = upper - lower
    if not gap and lower.denominator == 1 and abs(lower) < _LONGEST_WHOLE:
        return exact(lower), exact(lower)
    if precision is not None and gap < precision:
        return _shortest(lower, upper, lambda low, high, _: high - low <= precision)
    if threshold is not None and not lower <= threshold <= upper:
        return _shortest(lower, upper, lambda low, high, _: not low <= threshold <= high)
    return _shortest(
        lower,
        upper,
        lambda low, high, digits: (
            not gap or high - low <= 2 * gap or digits >= _MOST_UNASKED_DIGITS
        ),
    )


def inequality(
    lower: Upper,
    upper: Upper,
    precision: Fraction | None = None,
    threshold: Fraction | None = None,
    symbol: str = "P",
    *,
    brief: bool = False,
) -> str:
    """`0.333333 <= P <= 1/3`: a bound is shown exactly if it is simple, or the answer needs it.

    If `brief`, an exact value that is too long to read is left to its decimals.
    """
    brief = brief and len(exact(lower)) > _LONGEST_FRACTION
    if precision and lower == upper and not brief:  # The decimals merely illustrate the value.
        precision = max(precision, _FINEST_ILLUSTRATION)
    low, high = outward(lower, upper, precision, threshold)
    if lower == upper:
        if low == high:
            return f"{symbol} = {low}"
        if brief:
            return f"{low} <= {symbol} <= {high}"
        return f"{symbol} = {exact(lower)}, between {low} and {high}"

    def shown(value: Upper, decimal: str) -> str:
        if isinstance(value, float):
            return decimal
        if value == threshold or width(lower, upper) == precision:
            return number(value)
        is_simple = value.denominator < _SIMPLE_DENOMINATOR and "/" in number(value)
        return exact(value) if is_simple else decimal

    return f"{shown(lower, low)} <= {symbol} <= {shown(upper, high)}"


def _shortest(
    lower: Fraction, upper: Fraction, enough: Callable[[Fraction, Fraction, int], bool]
) -> tuple[str, str]:
    digits = _DIGITS
    while True:
        low, high = _round(lower, digits, ROUND_FLOOR), _round(upper, digits, ROUND_CEILING)
        if enough(Fraction(low), Fraction(high), digits):
            return _show(low), _show(high)
        digits += 1 + digits // 32


def _round(value: Fraction, digits: int, rounding: str) -> Decimal:
    context = Context(digits, rounding, MIN_EMIN, MAX_EMAX, traps=[])
    return context.divide(Decimal(value.numerator), Decimal(value.denominator))


def _show(value: Decimal) -> str:
    if -5 < value.adjusted() < 16:
        return format(value, "f")
    mantissa, exponent = format(value, "e").split("e")
    return f"{mantissa.rstrip('0').rstrip('.')}e{exponent}"
