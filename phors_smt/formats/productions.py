"""A grammar as its reader finds it, and the way from there to a model."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from phors_smt.base.diagnostics import SourceError, quote, suggest, unknown_option
from phors_smt.base.reading import Reading
from phors_smt.exact.expressions import Expression, Scalar
from phors_smt.formats.grammar import Alternative, Grammar, Symbol, grammar_scheme
from phors_smt.formats.model import Model
from phors_smt.formats.names import some
from phors_smt.formats.parameters import Scalars, filled_in, given
from phors_smt.formats.starts import choose_start, unreached_notes
from phors_smt.formats.weights import ONE, Rows, checked_weight, show_weight

NUMBER = r"(?:[0-9]++(?:\.[0-9]++)?+|\.[0-9]++)(?:[eE][-+]?[0-9]++|/[0-9]++)?+"
"""A weight that needs no brackets."""
COMMA_NUMBER = re.compile(r"[0-9]++,[0-9]++(?!\S)")


@dataclass(slots=True)
class Production:
    head: str
    at: int
    symbols: list[Symbol] = field(default_factory=list)
    weight: Scalar | None = None


class Weights(Scalars):
    """Reads the weights of one text. They may use the parameters that are given or declared."""

    def __init__(self, text: str, reading: Reading) -> None:
        super().__init__(given(reading))
        self.known: dict[str, None] = {}
        """The parameters that the text declares or uses."""
        self._text = text
        self._read: dict[str, Scalar] = {}

    def name(self, name: str, at: int) -> Scalar:
        if name not in self.values:
            hint = suggest(name, self.values) or f"give it a value, as in --set {name[:60]}=1/2"
            raise SourceError(f"undefined parameter {quote(name)}", at, hint)
        self.known[name] = None
        return self.values[name]

    def declare(self, name: str, start: int, end: int) -> None:
        if name in self.known:
            raise SourceError(f"the parameter {quote(name)} is defined twice", start)
        self.values.setdefault(name, self.value(self._text, start, end))
        self.known[name] = None

    def at(self, start: int, end: int) -> Scalar:
        written = self._text[start:end]
        if written not in self._read:
            self._read[written] = checked_weight(self.value(self._text, start, end), start)
        return self._read[written]


@dataclass
class Draft:
    """Every nonterminal that it names has a production."""

    productions: list[Production]
    weights: Weights
    start: str | None = None
    """None if the text names none."""
    notes: list[str] = field(default_factory=list)
    relative: bool = False
    """Whether the dialect itself scales each row to sum to 1."""
    stores_text: bool = False
    uncounted: dict[str, str] = field(default_factory=dict)


def grammar_model(draft: Draft, reading: Reading) -> Model:
    table: dict[str, list[Production]] = {}
    for production in draft.productions:
        table.setdefault(production.head, []).append(production)
    for name in (*reading.parameters, *reading.ranges):
        if name not in draft.weights.known:
            raise unknown_option("parameter", name, draft.weights.known)
    start = draft.start if reading.start is None else reading.start
    if start is not None and start not in table:
        raise unknown_option("nonterminal", start, table)
    rows = Rows(reading, relative=draft.relative)
    rules = {}
    for head, row in table.items():
        weights = rows.settle(head, row[0].at, _completed(row, draft.weights))
        rules[head] = tuple(map(Alternative, weights, [tuple(each.symbols) for each in row]))
    uses = {
        head: {s for each in row for s in each.symbols if isinstance(s, str)}
        for head, row in table.items()
    }
    if start is None:
        start, on_start = choose_start(uses, draft.productions[0].at)
    else:
        on_start = unreached_notes(uses, start)
    grammar = Grammar(start, rules, draft.stores_text, draft.uncounted)
    notes = (*draft.notes, *on_start, *_sharing_note(draft.productions), *rows.notes())
    reading = filled_in(reading, start, draft.weights.values)
    return Model(grammar_scheme(grammar), reading, notes, grammar=grammar)


def _completed(row: Sequence[Production], calculator: Weights) -> list[Scalar]:
    """The weights of a row. Productions with none share what the others leave."""
    stated = [each.weight for each in row if each.weight is not None]
    if len(stated) == len(row):
        return stated
    first = next(each for each in row if each.weight is None)
    left: Scalar = ONE
    for weight in stated:
        left = calculator.operate("-", left, weight, first.at)
    if isinstance(left, Expression):
        left = left.written(first.at)
    elif left < 0:
        cause = f"an alternative of {quote(first.head)} has no weight"
        cause += f", and the others already sum to {show_weight(1 - left)}"
        raise SourceError(cause, first.at, "give every alternative a weight")
    share = left / (len(row) - len(stated))
    return [share if each.weight is None else each.weight for each in row]


def _sharing_note(productions: Sequence[Production]) -> list[str]:
    heads = list(dict.fromkeys(each.head for each in productions if each.weight is None))
    if not heads:
        return []
    if all(each.weight is None for each in productions):
        return ["there are no weights, so the alternatives of a nonterminal are equally likely"]
    return [f"alternatives with no weight share equally what the others leave, in {some(heads)}"]
