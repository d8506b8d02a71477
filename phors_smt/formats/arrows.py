"""Splits rules with arrows into words, before it is known which are weights or terminals."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import NamedTuple, NoReturn

from phors_smt.base.diagnostics import SourceError, quote
from phors_smt.exact.calculator import NAME
from phors_smt.formats.nltk import GAP, PRINTED, QUOTED
from phors_smt.formats.productions import COMMA_NUMBER, NUMBER, Weights
from phors_smt.formats.statements import comment_hint

EXAMPLE = "a rule is `A -> B 'word' [0.3] | 'other' [0.7]`, on a line of its own"

_ARROW = r"(?:-?->|→)"
_FIRST = rf"(?:\[(?P<inner>[^][\n]*+)\][ \t]*+|(?P<number>{NUMBER})[ \t]++(?!{_ARROW}))"
_RULE = rf"{_FIRST}?(?P<head>(?![%|])(?:(?!{_ARROW})\S)++)[ \t]*+{_ARROW}"
_HEADS = re.compile(rf"^[ \t]*+{_RULE}", re.MULTILINE)
# The Penn Treebank tags the pound sign as `#`.
_POUND = re.compile(rf"^[ \t]*+{_FIRST}?#[ \t]*+{_ARROW}[ \t]*+['\"]?[#£]", re.MULTILINE)
_BLANK = re.compile(r"(?:\s++|#.*+)*+")
_BLANK_BUT_POUND = re.compile(rf"(?:\s++|#(?![ \t]*+{_ARROW}).*+)*+")
_REST = r"[ \t]*+(?=#|\n|\Z)"
_LINE = re.compile(
    rf"%[ \t]*+start[ \t]++(?P<start>\S++){_REST}|{PRINTED}"
    rf"|param[ \t]++(?P<parameter>{NAME})[ \t]*+=(?P<value>[^#\n]*+)|{_RULE}|(?P<more>\|)"
    rf"|(?P<alone>[^\s%]\S*+)(?:[ \t]++;[ \t]*+1(?:\.0*+)?)?{_REST}"
)
_CHUNK = re.compile(rf"{GAP}(\S{{0,1000}}+)")
_TOKEN = re.compile(
    rf"(?P<quoted>{QUOTED})(?![^\s|\[#])|\[(?P<weight>[^][\n]*+)\]|(?P<end>\||\n|\Z)"
    r"|(?P<word>(?:[^\s|\[]|(?<!>)\|(?=<))++)|\["
)
_BRACKETED = re.compile(rf"\(({NUMBER})\)|<({NUMBER})>")


class Word(NamedTuple):
    text: str
    """With its quotes, if it has any."""
    at: int
    is_quoted: bool = False

    @property
    def span(self) -> tuple[int, int]:
        return self.at, self.at + len(self.text)


@dataclass(slots=True)
class Side:
    """One alternative."""

    head: str
    at: int
    """Where its line begins. Alternatives of one line share it."""
    weight: tuple[int, int] | None = None
    """The span of a weight that stands in brackets or before the head."""
    words: list[Word] = field(default_factory=list)
    end: int = 0
    comment: Word | None = None
    """What follows `#`."""


class Lines:
    def __init__(self, text: str, weights: Weights) -> None:
        self.sides: list[Side] = []
        self.start: Word | None = None
        self.has_weights_first = False
        self._text = text
        self._has_pound = bool(_POUND.search(text))
        heads = (rule["head"] for rule in _HEADS.finditer(text))
        self.heads = {h: None for h in heads if h[0] != "#" or (h == "#" and self._has_pound)}
        blank = _BLANK_BUT_POUND if self._has_pound else _BLANK
        position = 0
        while (skipped := blank.match(text, position)) and skipped.end() < len(text):
            line = _LINE.match(text, skipped.end()) or _refuse_line(text, skipped.end())
            position = self._line(line, weights)
        if not self.sides:
            raise SourceError("the grammar has no rules", 0, EXAMPLE)

    def _line(self, line: re.Match[str], weights: Weights) -> int:
        """Read the line that begins so, and return its end."""
        if line["head"] in self.heads:
            first = "number" if line["inner"] is None else "inner"
            side = Side(line["head"], line.start("head"))
            if line[first] is not None:
                side.weight, self.has_weights_first = line.span(first), True
            return self._alternatives(side, line.end())
        if line["more"] and self.sides:
            return self._alternatives(Side(self.sides[-1].head, line.start()), line.end())
        if line["parameter"]:
            weights.declare(line["parameter"], *line.span("value"))
            return line.end()
        kind = line.lastgroup or ""
        is_first = not self.sides and not self.start
        if kind not in ("start", "printed") and not (kind == "alone" and is_first):
            _refuse_line(self._text, line.start())
        if self.start and self.start.text != line[kind]:
            raise SourceError("the grammar names a second start", line.start(kind))
        self.start = Word(line[kind], line.start(kind))
        return line.end()

    def _alternatives(self, side: Side, position: int) -> int:
        text, is_weighted_first = self._text, side.weight is not None
        self.sides.append(side)
        while chunk := _CHUNK.match(text, position):
            at, position = chunk.span(1)
            if chunk[1] in self.heads and not text[position : position + 1].strip():
                side.words.append(Word(chunk[1], at))
                continue
            if chunk[1].startswith("#") and not self._has_pound:
                side.end, position = at, text.find("\n", at) % (len(text) + 1)
                side.comment = Word(text[at + 1 : position], at + 1)
                break
            token = _TOKEN.match(text, at)
            if token is None or token.lastgroup is None:
                raise SourceError("this `[` is not closed on its line", at)
            position = token.end()
            if token.lastgroup != "end":
                _add(side, token)
                continue
            side.end = at
            if token[0] != "|":
                break
            if is_weighted_first:
                cause = "a weight before the head is for one alternative, and this line has more"
                raise SourceError(cause, at, "give each alternative a line of its own")
            side = Side(side.head, side.at)
            self.sides.append(side)
        return position


def _add(side: Side, token: re.Match[str]) -> None:
    span = None
    if token.lastgroup == "weight":
        span = token.span("weight")
    elif _BRACKETED.fullmatch(token[0]) and "." in token[0]:
        span = token.start() + 1, token.end() - 1
    elif token.lastgroup == "word" and (arrow := re.search(_ARROW, token[0])):
        raise SourceError(f"unexpected {quote(arrow[0])}", token.start() + arrow.start(), EXAMPLE)
    else:
        side.words.append(Word(token[0], token.start(), token.lastgroup == "quoted"))
    if span and side.weight:
        raise SourceError("a second weight", span[0], "is a `|` missing?")
    side.weight = side.weight or span


def _refuse_line(text: str, at: int) -> NoReturn:
    if text[at] == "%":
        raise SourceError("expected `%start` and one nonterminal", at)
    if COMMA_NUMBER.match(text, at):
        raise SourceError("a decimal comma is not allowed", at, "write a point, as in 0.25")
    raise SourceError("expected a nonterminal and `->`", at, comment_hint(text, at) or EXAMPLE)
