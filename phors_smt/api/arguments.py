"""Turns what a caller passes into exact values, or says why it cannot."""

from __future__ import annotations

import math
import numbers
import os
from collections.abc import Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import TypeVar

from phors_smt.base.diagnostics import quote
from phors_smt.base.errors import InputError
from phors_smt.base.limits import MAX_DIGITS
from phors_smt.base.reading import Reading
from phors_smt.exact.rationals import parse_rational

Number = str | int | Fraction | Decimal | float
Parameters = Mapping[str, Number | tuple[Number, Number]]
"""A pair, or a string such as `"0.4..0.6"`, stands for every number in that closed range."""
Path = str | os.PathLike[str]

T = TypeVar("T")

_TOO_LONG = 10**MAX_DIGITS

_FOREVER = Fraction(10**8)
"""Three years, in seconds: what an infinite timeout becomes, so that clocks do not overflow."""


def rational(value: object, what: str) -> Fraction:
    """A float is read as it prints, so 0.1 is 1/10."""
    if isinstance(value, numbers.Rational) and not isinstance(value, bool):
        exact = Fraction(int(value.numerator), int(value.denominator))
        if max(abs(exact.numerator), exact.denominator) >= _TOO_LONG:
            raise InputError(f"{what} has more than the limit of {MAX_DIGITS:,} digits")
        return exact
    if isinstance(value, str | Decimal | numbers.Real) and not isinstance(value, bool):
        return parse_rational(str(value), what)
    raise wrong_type(value, what, "a number, or a string such as '1/3'")


def non_negative(value: object, what: str) -> Fraction:
    exact = rational(value, what)
    if exact < 0:
        raise InputError(f"{what} must not be negative")
    return exact


def count(value: object, what: str) -> int | None:
    """A whole number from 1 up, if one is given."""
    if value is None:
        return None
    if not isinstance(value, numbers.Integral) or isinstance(value, bool):
        raise wrong_type(value, what, "a whole number")
    if int(value) < 1:
        raise InputError(f"{what} must be at least 1")
    return int(value)


def seconds(value: object) -> float:
    """A timeout. None and infinity mean no limit."""
    if value is None or value in ("inf", math.inf):
        return float(_FOREVER)
    return float(min(non_negative(value, "the timeout"), _FOREVER))


def choice(value: T, what: str, choices: Sequence[str]) -> T:
    if value not in choices:
        raise InputError(f"unknown {what} {quote(str(value))}; choose from {', '.join(choices)}")
    return value


def path(value: object, what: str) -> str:
    if not isinstance(value, str | os.PathLike):
        raise wrong_type(value, what, "a path")
    return os.fsdecode(value)


def reading(
    parameters: Parameters | None,
    start: str | None,
    format: str | None,
    normalize: bool,
    allow_deficit: bool,
    recursion_limit: int | None = None,
    strict: bool = False,
) -> Reading:
    if not isinstance(parameters, Mapping | None):
        raise wrong_type(parameters, "`parameters`", "a mapping from names to numbers")
    for what, name in [("`start`", start), ("`format`", format)]:
        if not isinstance(name, str | None):
            raise wrong_type(name, what, "a string")
    values, ranges = {}, {}
    for name, value in (parameters or {}).items():
        what = f"the value of {quote(str(name))}"
        if (ends := span(value, what)) is None:
            values[str(name)] = rational(value, what)
        else:
            ranges[str(name)] = ends
    limit = count(recursion_limit, "the recursion limit")
    weights = bool(normalize), bool(allow_deficit)
    start = start and str(start)  # That of an earlier result may be marked as a default.
    return Reading(format, start, values, *weights, ranges, limit, strict=bool(strict))


def span(value: object, what: str) -> tuple[Fraction, Fraction] | None:
    """The ends of a range, which is a pair or a string such as `0.4..0.6`. None if it is none."""
    if isinstance(value, str) and ".." in value:
        ends: Sequence[object] = value.split("..")
        if len(ends) != 2 or "..." in value or not all(str(end).strip() for end in ends):
            raise InputError(f"a range is LOW..HIGH, such as 0.4..0.6, not {quote(value)}")
    elif isinstance(value, tuple) and len(value) == 2:
        ends = value
    else:
        return None
    low, high = (rational(end, what) for end in ends)
    if low > high:
        raise InputError(f"{what} is an empty range: it ends below its start")
    return low, high


def wrong_type(value: object, what: str, wanted: str) -> InputError:
    return InputError(f"{what} must be {wanted}, not {type(value).__name__}")
