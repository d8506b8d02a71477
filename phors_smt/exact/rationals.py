"""Exact numbers to and from text, at lengths that `str` and `Fraction` refuse or choke on."""

from __future__ import annotations

import re
from decimal import MAX_EMAX, MIN_EMIN, Decimal, localcontext
from fractions import Fraction

from phors_smt.base.diagnostics import SourceError, quote
from phors_smt.base.errors import InputError
from phors_smt.base.limits import MAX_EXACT_DIGITS
from phors_smt.exact.calculator import Calculator, read_integer
from phors_smt.exact.numbers import INF, Infinity

_EXACT = re.compile(r"(-?[0-9]++)(?:/([1-9][0-9]*+))?")


def parse_rational(text: str, what: str) -> Fraction:
    """The value of a constant expression such as `1/3` or `1 - 1e-9`, given for `what`."""
    try:
        return Calculator[Fraction]().constant(text)
    except SourceError as error:
        cause = error.cause.replace("undefined parameter", "expected a number, not")
        hint = f" ({error.hint})" if error.hint else ""
        raise InputError(f"cannot read {quote(text)} as {what}: {cause}{hint}") from None


def show_exact(value: Fraction | int | Infinity) -> str:
    """`1/3`, `2` or `inf`."""
    if type(value) is int:
        return _show_integer(value)
    if isinstance(value, Infinity):
        return repr(value)
    numerator = _show_integer(value.numerator)
    if value.denominator == 1:
        return numerator
    return f"{numerator}/{_show_integer(value.denominator)}"


def show_briefly(value: Fraction, digits: int = 12) -> str:
    """Rounded, for a label."""
    with localcontext(prec=digits, Emax=MAX_EMAX, Emin=MIN_EMIN):
        return f"{Decimal(value.numerator) / value.denominator:g}"


def read_exact(text: str, digits: int = MAX_EXACT_DIGITS) -> Fraction | Infinity:
    """The inverse of `show_exact`, for at most `digits` digits above and below the line."""
    if text == "inf":
        return INF
    match = _EXACT.fullmatch(text)
    if match is None:
        raise InputError(f"{quote(text)} is not an exact number such as 1/3")
    numerator, denominator = match.groups("1")
    if max(len(numerator.lstrip("-")), len(denominator)) > digits:
        raise InputError(f"{quote(text)} has more than the limit of {digits:,} digits")
    return Fraction(read_integer(numerator), read_integer(denominator))


def _show_integer(number: int) -> str:
    return str(number) if number.bit_length() < 2000 else format(Decimal(number), "f")
