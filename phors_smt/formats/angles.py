"""JSON grammars with nonterminals in angle brackets, as The Fuzzing Book and AFL++ write them."""

from __future__ import annotations

import re
from collections.abc import Mapping

from phors_smt.base.diagnostics import SourceError, quote, suggest
from phors_smt.exact.expressions import Scalar
from phors_smt.formats.grammar import Symbol, Terminal
from phors_smt.formats.json_members import Member, Number
from phors_smt.formats.names import some
from phors_smt.formats.productions import Draft, Production, Weights
from phors_smt.formats.weights import checked_weight

NONTERMINAL = re.compile(r"(<[^<> ]++>)")

_STARTS = ("<start>", "<START>")
_OPERATOR = re.compile(r">(?:[^<>() ]*+\))?[?*+]")
_FORMS = 'an alternative is "a <b>", or ["a", "<b>"], or ["a <b>", {"prob": 0.5}]'


def read_angles(members: Mapping[str, Member], weights: Weights) -> Draft:
    productions = []
    unknown: dict[str, None] = {}
    operators: dict[str, None] = {}
    for head, (at, alternatives) in members.items():
        if not NONTERMINAL.fullmatch(head):
            raise SourceError(f"the key {quote(head)} is not in angle brackets as others are", at)
        if not isinstance(alternatives, list) or not alternatives:
            raise SourceError(f"{quote(head)} needs a list of alternatives", at, _FORMS)
        for side in alternatives:
            weight = None
            if isinstance(side, list) and len(side) == 2 and isinstance(side[1], dict):
                side, weight = side[0], _probability(side[1], head, at, weights)
            if isinstance(side, str):
                words = _split(side, at, members)
                operators |= {side: None} if _OPERATOR.search(side) else {}
            elif isinstance(side, list) and all(isinstance(word, str) for word in side):
                words = side
                unknown |= {w: None for w in words if w not in members and NONTERMINAL.search(w)}
            else:
                raise SourceError(f"{quote(head)} has an alternative of no known form", at, _FORMS)
            symbols: list[Symbol] = [w if w in members else Terminal(w) for w in words if w]
            productions.append(Production(head, at, symbols, weight))
    notes = ["read as a JSON grammar with nonterminals in angle brackets"]
    if unknown:
        notes.append(f"taken as terminals for want of a rule: {some(list(unknown))}")
    if operators:
        notes.append(f"`?`, `*` and `+` are text, not operators, in {some(list(operators))}")
    start = next((name for name in _STARTS if name in members), None)
    return Draft(productions, weights, start, notes)


def _split(side: str, at: int, members: Mapping[str, Member]) -> list[str]:
    words = NONTERMINAL.split(side)
    for name in words[1::2]:
        if name not in members:
            raise SourceError(f"undefined nonterminal {quote(name)}", at, suggest(name, members))
    if len(words) > 1 and _OPERATOR.fullmatch(f">{words[-1]}"):
        cause = f"it is not clear whether {quote(side)} ends in text or in an operator of EBNF"
        hint = 'write an operator out as rules, and text as a list of symbols, as in ["<a>", "+"]'
        raise SourceError(cause, at, hint)
    return words


def _probability(
    options: Mapping[str, object], head: str, at: int, weights: Weights
) -> Scalar | None:
    for name in options:
        if name != "prob":
            raise SourceError(f"{quote(head)} has the unknown option {quote(name)}", at, _FORMS)
    given = options.get("prob")
    if given is None:
        return None
    text = given.text if isinstance(given, Number) else given
    if not isinstance(text, str):
        raise SourceError(f"a `prob` of {quote(head)} is not a number", at, _FORMS)
    try:
        return checked_weight(weights.value(text), at)
    except SourceError as error:
        raise SourceError(f"in a `prob` of {quote(head)}: {error.cause}", at, error.hint) from None
