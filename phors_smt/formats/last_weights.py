"""Decides, for a whole file, whether the numbers that end its alternatives are weights."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NoReturn

from phors_smt.base.diagnostics import SourceError, quote
from phors_smt.formats.arrows import Side, Word
from phors_smt.formats.productions import COMMA_NUMBER, NUMBER

_SEPARATORS = ("/", ";", ":", ",", "#", "@")
_NUMBER = re.compile(rf"-?{NUMBER}")
_COMMENTED = re.compile(rf"[ \t]*+(-?{NUMBER})[ \t]*+")
_LIKE_A_WEIGHT = re.compile(
    r"[0-9](?:[.,/][0-9]|[eE]-[0-9]|%)|(?<![\w.])\.[0-9]|^[(<{][0-9]++[)>}]"
)
_IN_A_COMMENT = re.compile(r"^[ \t]*+[01]?[.,][0-9]|\[[-0-9.eE/]++\]")
_HINT = "put each weight in brackets, as in [0.5], and a number that is a terminal in quotes"


def take_last_weights(sides: Sequence[Side]) -> str | None:
    """If every alternative ends in a weight, move it out of the words, and say where it stood."""
    if any(side.weight for side in sides):
        return None
    if all(side.words and _NUMBER.fullmatch(side.words[-1].text) for side in sides):
        return _take_words(sides)
    numbers = [_COMMENTED.fullmatch(side.comment.text) if side.comment else None for side in sides]
    if not all(numbers):
        return None
    for side, number in zip(sides, numbers, strict=True):
        assert side.comment and number
        side.weight = Word(number[1], side.comment.at + number.start(1)).span
    return "after `#`"


def check_unweighted(sides: Sequence[Side]) -> None:
    """Refuse to let alternatives share the weight if one of them seems to have its own."""
    unweighted = [side for side in sides if not side.weight]
    for side in unweighted:
        for word in side.words:
            if COMMA_NUMBER.fullmatch(word.text):
                hint = "write a point, as in 0.25, or put a terminal in quotes"
                raise SourceError("a decimal comma is not allowed", word.at, hint)
            if not word.is_quoted and _LIKE_A_WEIGHT.search(word.text):
                _refuse(word, unweighted)
        if side.comment and _IN_A_COMMENT.search(side.comment.text):
            _refuse(Word(f"#{side.comment.text}", side.comment.at - 1), unweighted)


def _refuse(word: Word, unweighted: Sequence[Side]) -> NoReturn:
    if word.text.startswith("#"):
        odd = [s for s in unweighted if not (s.comment and _COMMENTED.fullmatch(s.comment.text))]
    else:
        odd = [s for s in unweighted if not (s.words and _NUMBER.fullmatch(s.words[-1].text))]
    if 0 < 2 * len(odd) < len(unweighted):
        cause = f"this alternative of {quote(odd[0].head)} does not end in a weight as others do"
        raise SourceError(cause, odd[0].end, _HINT)
    raise SourceError(f"it is not clear whether {quote(word.text)} is a weight", word.at, _HINT)


def _take_words(sides: Sequence[Side]) -> str:
    marks = {side.words[-2].text if len(side.words) > 1 else "" for side in sides}
    mark = min(marks) if len(marks) == 1 and min(marks) in _SEPARATORS else None
    if not mark and all(side.words[-1].text.isdigit() for side in sides):
        for side in sides:
            last = side.words[-1]
            if len(side.words) == 1 or last.text.startswith("0"):
                cause = f"it is not clear whether {quote(last.text)} is a weight or a terminal"
                raise SourceError(cause, last.at, _HINT)
    for side in sides:
        side.weight = side.words.pop().span
        if mark:
            side.words.pop()
    return f"after {quote(mark)}" if mark else "last"
