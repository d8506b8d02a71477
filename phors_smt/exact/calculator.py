"""Exact arithmetic expressions: the probabilities, parameters and options that users write."""

from __future__ import annotations

import re
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Generic, NoReturn, TypeVar

from phors_smt.base.diagnostics import SourceError, quote, suggest
from phors_smt.base.limits import MAX_ARITHMETIC, MAX_DIGITS, MAX_EXPONENT, MAX_NESTING
from phors_smt.exact.expressions import Expression, Scalar, operation

NAME_PART = r"\w'\u0300-\u036f"
"""What may follow the first character of a name, as the inside of a character class."""
NAME = rf"[^\W\d][{NAME_PART}]*+"

_NUMBER = r"(?:[0-9]++(?:\.[0-9]*+)?|\.[0-9]++)(?:[eE][-+]?[0-9]++)?"
_TOKEN = re.compile(rf"({_NUMBER})|({NAME})|\*\*|\S")
_NUMBER_TOKEN, _NAME_TOKEN = 1, 2
_SIMPLE = re.compile(
    r"\s*+([0-9]{1,30})(?:/([1-9][0-9]{0,30})|(?:\.([0-9]{1,30}))?(?:[eE]-([0-9]{1,2}))?)\s*+"
)
_DECIMAL_COMMA = re.compile(r"(?<=[0-9]),[0-9]")
_DOUBLE_MINUS = re.compile(rf"[{NAME_PART}.)]\s*+(--)")
_NEGATE = "negate"
_CALL = "call"
_BINDING = {"(": 0, _CALL: 0, "+": 1, "-": 1, "*": 2, "/": 2, _NEGATE: 3, "^": 4}
_HINTS = {"**": "a power is written with `^`", "%": "write 25% as 0.25 or 25/100"}
_TOO_LARGE = 10**MAX_DIGITS
_MAX_BITS = _TOO_LARGE.bit_length()
_TERMS_PER_UNIT = 10
"""Terms of an expression, multiplied out, that cost one unit of `MAX_ARITHMETIC`."""

T = TypeVar("T")


def read_integer(digits: str) -> int:
    """Like `int`, which refuses more than 4,300 digits. The caller bounds the length."""
    return int(digits) if len(digits) < 600 else int(Decimal(digits))


def simple_number(text: str, start: int, end: int) -> Fraction | None:
    """The value of `text[start:end]`, if that is one short number such as `1/3` or `2.5e-7`."""
    simple = _SIMPLE.fullmatch(text, start, end)
    if simple is None:
        return None
    whole, denominator, decimals, exponent = simple.groups("")
    below = int(denominator) if denominator else 10 ** (len(decimals) + int(exponent or 0))
    return Fraction(int(whole + decimals), below)


def double_minus(text: str) -> int | None:
    """Where `--` first follows an operand. It looks like a comment or a dash, and it adds."""
    match = _DOUBLE_MINUS.search(text) if "--" in text else None
    return match.start(1) if match else None


def check_nesting(depth: int, at: int) -> None:
    if depth > MAX_NESTING:
        raise SourceError(f"the nesting is deeper than the limit of {MAX_NESTING:,} levels", at)


class Calculator(Generic[T]):
    """An operator-precedence parser that folds constants as it reads.

    It knows the names in `values`. A subclass may give other names, and calls, a meaning of type
    `T`. One calculator serves one file, whose arithmetic it limits.
    """

    juxtaposition = False
    """Whether `2 p` is a product."""

    def __init__(self, values: Mapping[str, Fraction | T] | None = None) -> None:
        self.values: dict[str, Fraction | T] = dict(values or {})
        self._work = 0

    def constant(self, text: str, start: int = 0, end: int | None = None) -> Fraction:
        value = self.value(text, start, end)
        if not isinstance(value, Fraction):
            raise SourceError("expected a constant", start)
        return value

    def value(self, text: str, start: int = 0, end: int | None = None) -> Fraction | T:
        """The value of `text[start:end]`. Errors have offsets into `text`."""
        end = len(text) if end is None else end
        simple = simple_number(text, start, end)
        return self.expression(text, start, end) if simple is None else simple

    def expression(self, text: str, start: int, end: int) -> Fraction | T:
        operands: list[Fraction | T] = []
        pending: list[tuple[str, int]] = []
        depth = 0
        complete = False
        """Whether the tokens so far end in an operand."""
        after = start
        for match in _TOKEN.finditer(text, start, end):
            token = match[0]
            at, after = match.span()
            if complete and self.juxtaposition and (match.lastindex or token == "("):
                self._reduce(operands, pending, _BINDING["*"])
                pending.append(("*", at))
                complete = False
            if not complete:
                if match.lastindex == _NUMBER_TOKEN:
                    operands.append(self._literal(token, at))
                elif match.lastindex == _NAME_TOKEN:
                    operands.append(self.name(token, at))
                elif token in ("(", "-"):
                    pending.append(("(" if token == "(" else _NEGATE, at))
                    depth += token == "("
                    check_nesting(max(depth, len(pending) // 4), at)
                elif token != "+" or pending:
                    raise SourceError(f"expected a number or a name, not {quote(token)}", at)
                complete = match.lastindex is not None
            elif token in "+-*/^":
                # Only `^` associates to the right.
                self._reduce(operands, pending, _BINDING[token] + (token == "^"))
                pending.append((token, at))
                check_nesting(len(pending) // 4, at)
                complete = False
            elif token == "(" and not isinstance(operands[-1], Scalar):
                pending.append((_CALL, at))
                depth += 1
                check_nesting(depth, at)
                complete = False
            elif token in "),":
                self._reduce(operands, pending, 1)
                if pending and pending[-1][0] == _CALL:
                    argument = operands.pop()
                    operands[-1] = self.combine(_CALL, operands[-1], argument, pending[-1][1] + 1)
                elif token == "," or not pending:
                    _unexpected(text, match)
                complete = token == ")"
                if complete:
                    pending.pop()
                    depth -= 1
                else:
                    pending[-1] = (_CALL, at)
            else:
                _unexpected(text, match)
        if not complete:
            raise SourceError("expected a number or a name", after)
        self._reduce(operands, pending, 1)
        if pending:
            raise SourceError("expected `)`", after)
        return operands[0]

    def name(self, name: str, at: int) -> Fraction | T:
        if name not in self.values:
            raise SourceError(f"undefined parameter {quote(name)}", at, suggest(name, self.values))
        return self.values[name]

    def combine(
        self, operator: str, left: Fraction | T, right: Fraction | T, at: int
    ) -> Fraction | T:
        """One of `+ - * / ^`, or `call`, on operands that are not both constant."""
        raise SourceError("expected a constant", at)

    def calculate(self, operator: str, left: Fraction, right: Fraction, at: int) -> Fraction:
        """One of `+ - * / ^` on constants, within the limits."""
        if operator == "^":
            value = _power(left, right, at)
        elif operator == "/":
            if not right:
                raise SourceError("division by zero", at)
            value = left / right
        elif operator == "*":
            value = left * right
        else:
            value = left + right if operator == "+" else left - right
        self._charge(left, at)
        self._charge(right, at)
        return self._charge(value, at)

    def operate(self, operator: str, left: Scalar, right: Scalar, at: int) -> Scalar:
        """Like `calculate`, on operands that may depend on parameters with ranges."""
        if isinstance(left, Fraction) and isinstance(right, Fraction):
            return self.calculate(operator, left, right, at)
        if operator == "^":
            value = _symbolic_power(left, right, at)
        elif operator == "/" and not right:
            raise SourceError("division by zero", at)
        else:
            value = operation(operator, left, right)
        self._spend(sum(map(len, value.quotient or ())) // _TERMS_PER_UNIT, at)
        return value

    def _reduce(
        self, operands: list[Fraction | T], pending: list[tuple[str, int]], binding: int
    ) -> None:
        """Apply the pending operators that bind at least as tightly as `binding`."""
        while pending and _BINDING[pending[-1][0]] >= binding:
            operator, at = pending.pop()
            right = operands.pop()
            left: Fraction | T
            operator, left = (
                ("-", Fraction(0)) if operator == _NEGATE else (operator, operands.pop())
            )
            if isinstance(left, Fraction) and isinstance(right, Fraction):
                operands.append(self.calculate(operator, left, right, at))
            else:
                operands.append(self.combine(operator, left, right, at))

    def _literal(self, token: str, at: int) -> Fraction:
        if len(token) < 300 and token.isdigit():
            return Fraction(int(token))
        mantissa, _, exponent = token.lower().partition("e")
        whole, _, decimals = mantissa.partition(".")
        if len(mantissa) > 2 * MAX_DIGITS or len(exponent) > 100:
            _refuse_digits(at)
        shift = int(exponent or 0) - len(decimals)
        if abs(shift) > 2 * MAX_DIGITS:
            _refuse_digits(at)
        self._spend(((len(mantissa) + abs(shift)) // 300) ** 2, at)
        digits = read_integer(whole + decimals)
        return self._charge(Fraction(digits * 10 ** max(shift, 0), 10 ** max(-shift, 0)), at)

    def _charge(self, value: Fraction, at: int) -> Fraction:
        numerator, denominator = value.as_integer_ratio()
        if (abs(numerator) | denominator) >> 999:
            size = max(abs(numerator), denominator)
            if size >= _TOO_LARGE:
                _refuse_digits(at)
            self._spend((size.bit_length() // 1000) ** 2, at)
        return value

    def _spend(self, work: int, at: int) -> None:
        self._work += work
        if self._work > MAX_ARITHMETIC:
            raise SourceError("the file passes the limit on arithmetic with long numbers", at)


def _power(base: Fraction, exponent: Fraction, at: int) -> Fraction:
    if exponent.denominator != 1:
        raise SourceError("an exponent must be a whole number", at)
    if not base and exponent < 0:
        raise SourceError("division by zero", at)
    bits = max(abs(base.numerator), base.denominator).bit_length() - 1
    if bits * abs(exponent) > _MAX_BITS:
        _refuse_digits(at)
    return base**exponent.numerator


def _symbolic_power(base: Scalar, exponent: Scalar, at: int) -> Expression:
    if isinstance(exponent, Expression):
        raise SourceError("an exponent cannot depend on a parameter that has a range", at)
    if exponent.denominator != 1:
        raise SourceError("an exponent must be a whole number", at)
    if abs(exponent) > MAX_EXPONENT:
        raise SourceError(f"this exponent is above the limit of {MAX_EXPONENT:,}", at)
    assert isinstance(base, Expression)
    return base**exponent.numerator


def _refuse_digits(at: int) -> NoReturn:
    raise SourceError(f"this number needs more than the limit of {MAX_DIGITS:,} digits", at)


def _unexpected(text: str, match: re.Match[str]) -> NoReturn:
    """Refuse a token that follows an operand."""
    token, at = match[0], match.start()
    if _DECIMAL_COMMA.match(text, at):
        raise SourceError("a decimal comma is not allowed", at, "write a point, as in 0.25")
    if match.lastindex or token == "(":
        hint = "a product is written with `*`"
        raise SourceError(f"expected an operator before {quote(token)}", at, hint)
    raise SourceError(f"unexpected {quote(token)}", at, _HINTS.get(token))
