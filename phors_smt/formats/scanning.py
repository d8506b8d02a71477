"""What the readers of other tools' formats share: tokens, block comments and implicit products."""

from __future__ import annotations

import re
from collections.abc import Mapping
from fractions import Fraction
from functools import cache
from typing import NoReturn, TypeVar

from phors_smt.base.diagnostics import SourceError, quote, suggest
from phors_smt.base.limits import MAX_NAME
from phors_smt.exact.calculator import NAME_PART, Calculator

WORD = rf"[{NAME_PART}]++"

_TWO_NUMBERS = re.compile(
    rf"(?<![{NAME_PART}.])[0-9]*+\.?+[0-9]*+(?<=[0-9.])(?:[eE][-+]?[0-9]++)?+\s*+(?=\.?[0-9])"
)

T = TypeVar("T")


class ProductCalculator(Calculator[T]):
    """Reads `2 p (1 - p)` as a product, but not `1 000` or `0.2.5`, which are mistakes."""

    juxtaposition = True

    def expression(self, text: str, start: int, end: int) -> Fraction | T:
        if first := _TWO_NUMBERS.search(text, start, end):
            hint = "a number has no spaces, and a product of two is written with `*`"
            raise SourceError("expected an operator between two numbers", first.end(), hint)
        return super().expression(text, start, end)


@cache
def _token_pattern(symbols: str) -> re.Pattern[str]:
    return re.compile(rf"({WORD})|{symbols}|\S")


class Tokens:
    """A cursor over `text[start:end]`. A token is a word, one of `symbols`, or one character.

    `token` is the current one, or empty at the end, and `at` is its offset.
    """

    def __init__(self, text: str, start: int, end: int, symbols: str = "->") -> None:
        self.text = text
        self._matches = _token_pattern(symbols).finditer(text, start, end)
        self.token, self.at, self.is_word = "", start, False
        self.advance()

    def advance(self) -> str:
        """Step over the current token, and return it."""
        token = self.token
        match = next(self._matches, None)
        if match is None:
            self.token, self.at, self.is_word = "", self.at + len(token), False
        else:
            self.token, self.at, self.is_word = match[0], match.start(), match.lastindex == 1
        return token

    def accept(self, *tokens: str) -> bool:
        return self.token in tokens and bool(self.advance())

    def expect(self, *tokens: str, hint: str | None = None) -> str:
        if self.token not in tokens:
            hint = (self.is_word and suggest(self.token, tokens)) or hint
            self.refuse(" or ".join(map(quote, tokens)), hint)
        return self.advance()

    def word(self, what: str, hint: str | None = None) -> str:
        if not self.is_word:
            self.refuse(what, hint)
        if len(self.token) > MAX_NAME:
            raise SourceError(f"this name passes the limit of {MAX_NAME:,} characters", self.at)
        return self.advance()

    def refuse(self, expected: str, hint: str | None = None) -> NoReturn:
        found = f", not {quote(self.token)}" if self.token else ""
        raise SourceError(f"expected {expected}{found}", self.at, hint)


def blank_comments(text: str, closers: Mapping[str, str], flat: str = "") -> str:
    """The text with blanks for its comments, so that offsets stay.

    `closers` maps each opening mark to its closing mark, or to a newline. Block comments nest,
    but for those that open with `flat`.
    """
    openers = re.compile("|".join(map(re.escape, closers)))
    marks = {mark: re.compile(f"{re.escape(mark)}|{re.escape(closers[mark])}") for mark in closers}
    pieces = []
    position = 0
    while opened := openers.search(text, position):
        start, end = opened.span()
        if closers[opened[0]] == "\n":
            end = text.find("\n", end) % (len(text) + 1)
        else:
            depth = 1
            while depth:
                mark = marks[opened[0]].search(text, end)
                if mark is None:
                    raise SourceError("this comment is never closed", start, "comments nest")
                depth += int(mark[0] != flat) if mark[0] == opened[0] else -1
                end = mark.end()
        blank = "\n".join(" " * len(line) for line in text[start:end].split("\n"))
        pieces += [text[position:start], blank]
        position = end
    return "".join([*pieces, text[position:]])
