"""The reader of grammars with arrows. The value is the probability that a derivation is finite."""

from __future__ import annotations

from collections.abc import Sequence

from phors_smt.base.diagnostics import SourceError, quote
from phors_smt.base.reading import Reading
from phors_smt.formats import bare_words
from phors_smt.formats.arrows import Lines, Side, Word
from phors_smt.formats.bare_signs import Option, check_signs
from phors_smt.formats.bnf import is_bnf, read_bnf
from phors_smt.formats.grammar import Terminal
from phors_smt.formats.last_weights import check_unweighted, take_last_weights
from phors_smt.formats.model import Model
from phors_smt.formats.nltk import read_nltk
from phors_smt.formats.productions import Draft, Production, Weights, grammar_model


def read(text: str, reading: Reading) -> Model:
    if is_bnf(text):
        return grammar_model(read_bnf(text, Weights(text, reading)), reading)
    try:
        draft = read_nltk(text, Weights(text, reading))
    except SourceError:
        # A `param` line further on may still mend the weight.
        draft = None
    return grammar_model(draft or _read_loosely(text, Weights(text, reading)), reading)


def _read_loosely(text: str, weights: Weights) -> Draft:
    lines = Lines(text, weights)
    sides, heads = lines.sides, lines.heads
    place = take_last_weights(sides)
    check_unweighted(sides)
    if not place and any(side.weight for side in sides):
        place = "first" if lines.has_weights_first else "in brackets"
    if lines.start and lines.start.text not in heads:
        bare_words.refuse_undefined(lines.start.text, lines.start.at, heads)
    bare = _bare_terminals(lines)
    _check_groups(sides)
    productions = []
    for side in sides:
        production = Production(side.head, side.at, [], side.weight and weights.at(*side.weight))
        for word in side.words:
            if word.is_quoted:
                production.symbols += [Terminal(word.text[1:-1])] * (len(word.text) > 2)
            elif word.text in heads or word.text in bare:
                is_alone = bool(bare) and len(side.words) == 1
                symbol = bare_words.bare_symbol(word.text, side.head, is_alone, heads)
                production.symbols.append(symbol)
        productions.append(production)
    dialect = "read as a grammar with arrows" + (f", weights {place}" if place else "")
    if bare:
        notes = [f"{dialect} and bare terminals: a word with no rule is a terminal"]
        notes += bare_words.doubts(bare, productions, heads)
    else:
        notes = [f"{dialect} and quoted terminals"]
    draft = Draft(productions, weights, lines.start.text if lines.start else None, notes)
    if bare and not place:
        options = [Option(side.head, side.words) for side in sides]
        doubts, draft.uncounted = check_signs(text, options, heads, is_bnf=False)
        draft.notes += doubts
    return draft


def _bare_terminals(lines: Lines) -> dict[str, int]:
    """Where each is first used. A file that quotes half of its terminals must quote them all."""
    bare: dict[str, int] = {}
    quoted: dict[str, Word] = {}
    for side in lines.sides:
        for word in side.words:
            if word.is_quoted:
                quoted.setdefault(word.text, word)
            elif word.text not in lines.heads and word.text not in bare_words.EMPTY:
                bare.setdefault(word.text, word.at)
    if not bare:
        return bare
    if len(bare) <= len(quoted):
        bare_words.refuse_undefined(*next(iter(bare.items())), lines.heads)
    for word in quoted.values():
        inner = word.text.split()[1:-1]
        if any(piece == "|" or piece in lines.heads for piece in inner):
            cause = f"it is not clear whether {quote(word.text)} is one terminal or several symbols"
            raise SourceError(cause, word.at, "put every terminal in quotes")
    bare_words.check_terminals(bare, lines.heads, lines.sides)
    return bare


def _check_groups(sides: Sequence[Side]) -> None:
    """Refuse `A -> ( B | C ) D`, where the brackets are hardly terminals."""
    opened: Word | None = None
    for side in sides:
        if side.weight or (opened and opened.at < side.at):
            opened = None
        stack: list[Word] = []
        for word in side.words:
            if word.text == "(":
                stack.append(word)
            elif word.text == ")" and stack:
                stack.pop()
            elif word.text == ")" and opened:
                hint = "give the group a nonterminal of its own, or put the brackets in quotes"
                raise SourceError("alternatives cannot be grouped in brackets", opened.at, hint)
        opened = stack[-1] if stack else opened
