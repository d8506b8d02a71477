"""The members of a JSON object, each with its place, and with numbers as they are written."""

from __future__ import annotations

import json
import re
from dataclasses import dataclass
from typing import NamedTuple

from phors_smt.base.diagnostics import SourceError, quote
from phors_smt.base.limits import MAX_NAME

_MARK = re.compile(r"\s*+(.?)\s*+")


@dataclass(frozen=True, slots=True)
class Number:
    text: str


class Member(NamedTuple):
    at: int
    value: object


_DECODER = json.JSONDecoder(
    parse_float=Number, parse_int=Number, parse_constant=Number, strict=False
)


def read_members(text: str) -> tuple[dict[str, Member], list[str]]:
    """The members by their keys, and the keys that are repeated."""
    members: dict[str, Member] = {}
    repeated: dict[str, None] = {}
    _, position = _expect(text, 0, "{")
    while not text.startswith("}", position):
        at = position
        _expect(text, at, '"')
        key, position = _value(text, at)
        assert isinstance(key, str)
        if not 0 < len(key) <= MAX_NAME or not key.isprintable():
            cause = f"a key needs from 1 to the limit of {MAX_NAME:,} characters, all printable"
            raise SourceError(cause, at)
        value, position = _value(text, _expect(text, position, ":")[1])
        if key in members:
            repeated[key] = None
        members[key] = Member(at, value)
        mark, after = _expect(text, position, ",", "}")
        position = after if mark == "," else text.index("}", position)
    if rest := text[position + 1 :].lstrip():
        raise SourceError("expected the end of the file", len(text) - len(rest))
    return members, list(repeated)


def _expect(text: str, position: int, *marks: str) -> tuple[str, int]:
    """The next mark, and where the text goes on after it."""
    found = _MARK.match(text, position)
    assert found
    if found[1] not in marks:
        cause = f"this is not a JSON grammar: expected {' or '.join(map(quote, marks))}"
        raise SourceError(cause, found.start(1))
    return found[1], found.end()


def _value(text: str, at: int) -> tuple[object, int]:
    try:
        return _DECODER.raw_decode(text, at)
    except json.JSONDecodeError as error:
        cause = error.msg[0].lower() + error.msg[1:].removesuffix(" at").removesuffix(" starting")
        raise SourceError(f"this is not valid JSON: {cause}", error.pos) from None
    except RecursionError:
        raise SourceError("this value is nested too deeply for a grammar", at) from None
