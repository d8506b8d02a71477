"""NLTK's own syntax: every terminal in quotes, and every weight in brackets.

Symbols need no spaces between them here, and `#` always starts a comment. Stored certificates rest
on this reading, so it goes before the looser ones.
"""

from __future__ import annotations

import re

from phors_smt.formats.grammar import Terminal
from phors_smt.formats.productions import Draft, Production, Weights

QUOTES = "'\"‘’“”"
QUOTED = r"""'[^'\n]*+'|"[^"\n]*+"|‘[^‘’\n]*+’|“[^“”\n]*+”"""
GAP = r"(?:[ \t]++|\\[ \t]*+(?:\n|\Z))*+"
PRINTED = r"Grammar with [0-9]++ productions \(start state = (?P<printed>\S+)\)(?=\s)"
"""The line that `print(grammar)` begins with."""

# NLTK names the nonterminals of a binarised grammar like `NP|<DT-JJ>`.
_LETTER = rf"[^\s{QUOTES}|\[\]#\\→]"
_NONTERMINAL = rf"{_LETTER}++(?:\|<{_LETTER}*+)*+"
_LINE = re.compile(
    rf"(?:\s++|#.*+|\\[ \t]*+(?:\n|\Z))*+"
    rf"(?:%[ \t]*+start[ \t]++(?P<start>{_NONTERMINAL})[ \t]*+(?=#|\n|\Z)|{PRINTED}"
    rf"|(?P<head>(?!%)(?:{_NONTERMINAL}|(?:(?!->){_LETTER})++)){GAP}(?:->|→))?"
)
_TOKEN = re.compile(
    rf"{GAP}(?:((?!->){_NONTERMINAL})|\[([^][\n]*+)\]|(\||#.*+|\n|\Z)|({QUOTED})|\S)"
)
_SYMBOL, _WEIGHT, _END, _TERMINAL = range(1, 5)


def read_nltk(text: str, weights: Weights) -> Draft | None:
    """None if the text is not a complete grammar in this syntax."""
    productions: list[Production] = []
    starts = set()
    position: int | None = 0
    while position is not None and (line := _LINE.match(text, position)) and line.lastgroup:
        if line.lastgroup == "head":
            position = _alternatives(line, weights, productions)
        else:
            position = line.end()
            starts.add(line[line.lastgroup])
    if position is None or not line or line.end() < len(text) or len(starts) > 1:
        return None
    heads = {each.head for each in productions}
    used = {s for each in productions for s in each.symbols if isinstance(s, str)}
    if not heads or not used | starts <= heads:
        return None
    return Draft(productions, weights, min(starts, default=None))


def _alternatives(
    line: re.Match[str], weights: Weights, productions: list[Production]
) -> int | None:
    """Read up to the end of the line, and return its offset."""
    head, at = line["head"], line.start("head")
    production = Production(head, at)
    span = None
    for token in _TOKEN.finditer(line.string, line.end()):
        kind = token.lastindex
        if kind == _SYMBOL:
            production.symbols.append(token[_SYMBOL])
        elif kind == _TERMINAL:
            if word := token[_TERMINAL][1:-1]:
                production.symbols.append(Terminal(word))
        elif kind == _WEIGHT and span is None:
            span = token.span(_WEIGHT)
        elif kind == _END and span is not None:
            production.weight = weights.at(*span)
            productions.append(production)
            if token[_END] != "|":
                return token.end()
            production, span = Production(head, at), None
        else:
            break
    return None
