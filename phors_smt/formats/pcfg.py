"""The reader of NLTK's grammars. The value is the probability that a derivation is finite."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import NoReturn

from phors_smt.constants import Calculator
from phors_smt.diagnostics import SourceError, quote, suggest, unknown_option
from phors_smt.formats.model import Model
from phors_smt.formats.pushdown import ONLY_STATE, Head, Row, pushdown_scheme
from phors_smt.formats.statements import comment_hint
from phors_smt.formats.weights import Rows, checked_weight
from phors_smt.reading import Reading

_QUOTES = "'\"‘’“”"
# NLTK names the nonterminals of a binarised grammar like `NP|<DT-JJ>`.
_LETTER = rf"[^\s{_QUOTES}|\[\]#\\→]"
_NONTERMINAL = rf"{_LETTER}++(?:\|<{_LETTER}*+)*+"
_GAP = r"(?:[ \t]++|\\[ \t]*+(?:\n|\Z))*+"
_LINE = re.compile(
    rf"(?:\s++|#.*+|\\[ \t]*+(?:\n|\Z))*+"
    rf"(?:%[ \t]*+start[ \t]++(?P<start>{_NONTERMINAL})[ \t]*+(?=#|\n|\Z)"
    rf"|Grammar with [0-9]++ productions \(start state = (?P<printed>\S+)\)(?=\s)"
    rf"|(?P<head>(?!%)(?:{_NONTERMINAL}|(?:(?!->){_LETTER})++)){_GAP}(?:->|→))?"
)
_TOKEN = re.compile(
    rf"{_GAP}(?:((?!->){_NONTERMINAL})|\[([^][\n]*+)\]|(\||#.*+|\n|\Z)"
    r"""|('[^'\n]*+'|"[^"\n]*+"|‘[^‘’\n]*+’|“[^“”\n]*+”)|(->|\S))"""
)
_SYMBOL, _WEIGHT, _END, _TERMINAL, _STRAY = range(1, 6)
_EXAMPLE = "a rule is `A -> B 'word' [0.3] | 'other' [0.7]`, on a line of its own"


def read(text: str, reading: Reading) -> Model:
    grammar = _Grammar(text)
    heads = [symbol for _, symbol in grammar.table]
    if not heads:
        raise SourceError("the grammar has no rules", 0, _EXAMPLE)
    for symbol, at in grammar.uses.items():
        if (ONLY_STATE, symbol) not in grammar.table:
            hint = comment_hint(text, at) or suggest(symbol, heads) or "a terminal stands in quotes"
            raise SourceError(f"undefined nonterminal {quote(symbol)}", at, hint)
    for name in reading.parameters:
        raise unknown_option("parameter", name, ())
    start = (grammar.start or heads[0]) if reading.start is None else reading.start
    if (ONLY_STATE, start) not in grammar.table:
        raise unknown_option("nonterminal", start, heads)
    rows = Rows(reading)
    scheme = pushdown_scheme(grammar.table, (ONLY_STATE, start), rows)
    return Model(scheme, replace(reading, start=start), rows.notes())


class _Grammar:
    def __init__(self, text: str) -> None:
        self.table: dict[Head, Row] = {}
        self.uses: dict[str, int] = {}
        """Where each nonterminal is first used."""
        self.start: str | None = None
        self._text = text
        self._calculator = Calculator[Fraction]()
        self._weights: dict[str, Fraction] = {}
        position = 0
        while (line := _LINE.match(text, position)) and line.lastgroup:
            position = line.end()
            if line.lastgroup != "head":
                self._set_start(line[line.lastgroup], line.start(line.lastgroup))
            else:
                row = self.table.setdefault((ONLY_STATE, line["head"]), Row(line.start("head")))
                position = self._alternatives(line["head"], row, _TOKEN.finditer(text, position))
        if line and line.end() < len(text):
            _refuse_line(text, line.end())

    def _set_start(self, symbol: str, at: int) -> None:
        if self.start not in (None, symbol):
            raise SourceError("the grammar names a second start", at)
        self.start = symbol
        self.uses.setdefault(symbol, at)

    def _alternatives(self, head: str, row: Row, tokens: Iterator[re.Match[str]]) -> int:
        """Read up to the end of the line, and return its offset."""
        symbols: list[str] = []
        weight = None
        while True:
            token = next(tokens)
            kind = token.lastindex
            if kind == _SYMBOL:
                symbols.append(token[_SYMBOL])
                self.uses.setdefault(symbols[-1], token.start(_SYMBOL))
            elif kind == _WEIGHT:
                if weight is not None:
                    raise SourceError("a second weight", token.start(kind), "is a `|` missing?")
                weight = self._weight(token)
            elif kind == _END:
                if weight is None:
                    cause = f"this alternative of {quote(head)} has no weight"
                    raise SourceError(cause, token.start(), "end it with one such as [0.5]")
                row.weights.append(weight)
                row.moves.append((ONLY_STATE, symbols))
                if token[_END] != "|":
                    return token.end()
                symbols, weight = [], None
            elif kind == _STRAY:
                _refuse_token(token[_STRAY], token.start(_STRAY))

    def _weight(self, token: re.Match[str]) -> Fraction:
        weight = self._weights.get(token[_WEIGHT])
        if weight is None:
            start, end = token.span(_WEIGHT)
            weight = checked_weight(self._calculator.constant(self._text, start, end), start)
            self._weights[token[_WEIGHT]] = weight
        return weight


def _refuse_line(text: str, at: int) -> NoReturn:
    if text[at] == "%":
        raise SourceError("expected `%start` and one nonterminal", at)
    if text[at] == "|":
        raise SourceError("expected a rule", at, "to go on with a rule, end its line with `\\`")
    raise SourceError("expected a nonterminal and `->`", at, comment_hint(text, at) or _EXAMPLE)


def _refuse_token(token: str, at: int) -> NoReturn:
    if token in f"{_QUOTES}[":
        raise SourceError(f"this {quote(token)} is not closed on its line", at)
    raise SourceError(f"unexpected {quote(token)}", at, _EXAMPLE)
