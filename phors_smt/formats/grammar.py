"""The one model of a probabilistic grammar, whichever dialect it was saved in."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from phors_smt.exact.expressions import Scalar
from phors_smt.formats.pushdown import ONLY_STATE, Row, pushdown_scheme
from phors_smt.scheme.terms import Scheme


@dataclass(frozen=True, slots=True)
class Terminal:
    text: str
    """Never empty."""


Symbol = str | Terminal
"""A string names a nonterminal."""


@dataclass(frozen=True, slots=True)
class Alternative:
    weight: Scalar
    symbols: tuple[Symbol, ...]


@dataclass(frozen=True)
class Grammar:
    start: str
    rules: Mapping[str, tuple[Alternative, ...]]
    """Those of every nonterminal. Their weights sum to at most 1, and the rest diverges."""
    stores_text: bool = False
    """Whether Tracery's actions hide or repeat text, so that the terminals are not the output."""
    uncounted: Mapping[str, str] = field(default_factory=dict)
    """The counts that the rules may get wrong, each with the cause."""


def grammar_scheme(grammar: Grammar) -> Scheme:
    """The scheme that terminates when the derivation is finite.

    Rule 0 starts it. Rule `i` stands for the `i`th nonterminal, counted from 1, and has its name.
    """
    table = {
        (ONLY_STATE, name): Row(
            0,
            [each.weight for each in alternatives],
            [(ONLY_STATE, [s for s in e.symbols if isinstance(s, str)]) for e in alternatives],
        )
        for name, alternatives in grammar.rules.items()
    }
    return pushdown_scheme(table, (ONLY_STATE, grammar.start))
