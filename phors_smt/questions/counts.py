"""Counts and conditions as users write them."""

from __future__ import annotations

import re
from fractions import Fraction
from math import ceil, floor, gcd, lcm
from typing import NamedTuple, NoReturn

from phors_smt.base.diagnostics import SourceError, quote, suggest
from phors_smt.base.errors import InputError
from phors_smt.exact.calculator import Calculator
from phors_smt.exact.rationals import show_exact

Count = tuple[tuple[str, Fraction], ...]
"""A sum: names such as `steps` and `calls(F)`, in order, each with a coefficient above 0."""

TERMINATES = "terminates"

POSITIVE, NEGATIVE = "result(+)", "result(-)"
"""The counts `max(result, 0)` and `max(-result, 0)`. Both are 0 in a run that does not return."""

_WORDS = ("steps", "length", "result")
_NAMED = re.compile(
    r"""\b(calls|line)\s*+\(\s*+(?:"([^"]*+)"|'([^']*+)'(?=\s*+\))|([^()]*+))\s*+\)"""
)
_COMPARISON = re.compile(r"(<=|>=|==|!=|<|>|=|≤|≥)")
_AND = re.compile(r"\band\b")
_MIRRORED = {"<=": ">=", ">=": "<=", "<": ">", ">": "<", "==": "==", "!=": "!="}
_SIGNS = {"≤": "<=", "≥": ">=", "=": "=="}
_MOST_COMPARISONS = 8


class Comparison(NamedTuple):
    """`least <= of <= most`, or unless `inside`, the opposite. The count has whole coefficients."""

    of: Count
    least: int
    most: int
    inside: bool


def parse_count(text: str, what: str) -> Count:
    reader = _Reader(text, what)
    count = reader.side(reader.text)
    if isinstance(count, Fraction):
        reader.refuse("it counts nothing", "write a count, such as `steps` or `calls(NAME)`")
    return count


def parse_comparisons(text: str, what: str) -> list[Comparison]:
    """The comparisons that must all hold. `terminates` has none."""
    reader = _Reader(text, what)
    comparisons = []
    for clause in _AND.split(reader.text):
        pieces = _COMPARISON.split(clause)
        if len(pieces) == 1 and clause.strip() != TERMINATES:
            hint = (
                suggest(clause.strip(), [TERMINATES, "returns", "raises", "result"])
                or "write one such as `steps <= 40`"
            )
            reader.refuse("it is not `terminates` or a comparison", hint)
        sides = [reader.side(piece) for piece in pieces[::2]] if len(pieces) > 1 else []
        for left, sign, right in zip(sides, pieces[1::2], sides[1:], strict=False):
            sign = _SIGNS.get(sign, sign)
            if isinstance(left, Fraction):
                left, sign, right = right, _MIRRORED[sign], left
            if isinstance(left, Fraction) or not isinstance(right, Fraction):
                reader.refuse("a comparison takes one count and one number")
            comparisons.append(_comparison(left, sign, right))
    if len(comparisons) > _MOST_COMPARISONS:
        reader.refuse(f"it has more than the limit of {_MOST_COMPARISONS} comparisons")
    return comparisons


def without_names(text: str) -> str:
    """With every `calls(...)` and `line(...)` taken out."""
    return _NAMED.sub(" ", text)


def show_count(count: Count) -> str:
    """As `parse_count` reads it."""
    return " + ".join(
        _spelt(name) if coefficient == 1 else f"{show_exact(coefficient)}*{_spelt(name)}"
        for name, coefficient in count
    )


def _spelt(name: str) -> str:
    """In the first way that is read back as this name. A bare quote could pair with a later one."""
    kind, _, rest = name.partition("(")
    argument = rest[:-1]
    bare = [] if argument.startswith(("'", '"')) else [name]
    for text in (*bare, f'{kind}("{argument}")', f"{kind}('{argument}')"):
        if (match := _NAMED.fullmatch(text)) and _name_in(match) == name:
            return text
    return name


def _name_in(match: re.Match[str]) -> str:
    argument = match[4].strip() if match[4] is not None else match[2] or match[3] or ""
    return f"{match[1]}({argument})"


def whole_count(count: Count) -> tuple[Count, Fraction]:
    """The count with coprime whole coefficients, and what it was multiplied by."""
    coefficients = [c for _, c in count]
    scale = Fraction(
        lcm(*(c.denominator for c in coefficients)), gcd(*(c.numerator for c in coefficients))
    )
    return tuple((name, c * scale) for name, c in count), scale


def _comparison(count: Count, sign: str, number: Fraction) -> Comparison:
    count, scale = whole_count(count)
    number *= scale
    if sign in ("==", "!="):
        return Comparison(count, max(0, ceil(number)), floor(number), sign == "==")
    most = floor(number) if sign in ("<=", ">") else ceil(number) - 1
    return Comparison(count, 0, most, sign[0] == "<")


class _Reader(Calculator[dict[str, Fraction]]):
    """A rule's name may hold any sign, so each `calls(...)` is first replaced by a plain word."""

    def __init__(self, text: str, what: str) -> None:
        super().__init__()
        self._written, self._what = text, what
        self._names = {word: word for word in _WORDS}
        self.text = _NAMED.sub(self._placeholder, text)

    def _placeholder(self, match: re.Match[str]) -> str:
        word = f"_{len(self._names)}"
        self._names[word] = _name_in(match)
        return f" {word} "

    def side(self, text: str) -> Count | Fraction:
        try:
            value = self.expression(text, 0, len(text))
        except SourceError as error:
            self.refuse(re.sub(r"`_[0-9]+`", "a count", error.cause), error.hint)
        if isinstance(value, Fraction):
            return value
        return tuple(sorted((name, c) for name, c in value.items() if c)) or Fraction(0)

    def refuse(self, cause: str, hint: str | None = None) -> NoReturn:
        advice = f"; {hint}" if hint else ""
        raise InputError(f"cannot read {quote(self._written)} as {self._what}: {cause}{advice}")

    def name(self, name: str, at: int) -> dict[str, Fraction]:
        if name not in self._names:
            hint = suggest(name, [*_WORDS, "calls"]) or f"for its calls, write `calls({name})`"
            if name in ("calls", "line"):
                hint = f"write `{name}({'NAME' if name == 'calls' else 'N'})`"
            raise SourceError(f"{quote(name)} is not a count", at, hint)
        return {self._names[name]: Fraction(1)}

    def combine(
        self,
        operator: str,
        left: Fraction | dict[str, Fraction],
        right: Fraction | dict[str, Fraction],
        at: int,
    ) -> dict[str, Fraction]:
        if operator == "*" and isinstance(left, Fraction):
            left, right = right, left
        if isinstance(left, dict) and isinstance(right, dict) and operator == "+":
            zero = Fraction(0)
            return left | {
                n: self.calculate("+", left.get(n, zero), c, at) for n, c in right.items()
            }
        if (
            isinstance(left, dict)
            and isinstance(right, Fraction)
            and operator in "*/"
            and right >= 0
        ):
            return {name: self.calculate(operator, c, right, at) for name, c in left.items()}
        raise SourceError(
            "only a sum of counts with non-negative coefficients can be asked for", at
        )
