"""The reader of grammars in columns: a relative weight, a nonterminal, and its right side."""

from __future__ import annotations

import re

from phors_smt.base.diagnostics import SourceError, quote
from phors_smt.base.reading import Reading
from phors_smt.formats.bare_words import bare_symbol, doubts
from phors_smt.formats.model import Model
from phors_smt.formats.productions import Draft, Production, Weights, grammar_model
from phors_smt.formats.statements import comment_hint

_LINE = re.compile(r"^[ \t]*+([^\s#]++)[ \t]*+([^\s#]*+)([^#\n]*+)", re.MULTILINE)
_STARTS = ("ROOT", "START", "TOP")
_EXAMPLE = "a line is a weight, a nonterminal and its right side, as in `2 NP Det Noun`"
_NOTE = "read as a grammar in columns: weights are relative, and a word with no rule is a terminal"


def read(text: str, reading: Reading) -> Model:
    weights = Weights(text, reading)
    lines = list(_LINE.finditer(text))
    if not lines:
        raise SourceError("the grammar has no rules", 0, _EXAMPLE)
    heads = {line[2] for line in lines}
    productions = []
    bare: dict[str, None] = {}
    for line in lines:
        head, words = line[2], line[3].split()
        for word in (head, *words[:2]):
            if word in ("->", "-->", "→", "::="):
                cause = f"a grammar in columns has no {quote(word)}"
                hint = "--format pcfg reads rules with arrows"
                raise SourceError(cause, text.index(word, line.end(1)), hint)
        if advice := comment_hint(text, line.start(1)):
            raise SourceError("expected a weight", line.start(1), advice)
        if not head:
            raise SourceError("expected a nonterminal", line.start(2), _EXAMPLE)
        symbols = [bare_symbol(word, head, len(words) == 1, heads) for word in words]
        productions.append(Production(head, line.start(2), symbols, weights.at(*line.span(1))))
        bare |= {word: None for word in words if word not in heads}
    start = next((name for name in _STARTS if name in heads), None)
    notes = [_NOTE, *doubts(bare, productions, heads)]
    return grammar_model(Draft(productions, weights, start, notes, relative=True), reading)
