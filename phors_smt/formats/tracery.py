"""Tracery's grammars. `#name#` expands a symbol, and `[name:text]` expands a text and stores it."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping, Sequence

from phors_smt.base.diagnostics import SourceError, quote
from phors_smt.formats.grammar import Terminal
from phors_smt.formats.json_members import Member, Number
from phors_smt.formats.productions import Draft, Production, Weights, some

ORIGIN = "origin"

_TOKEN = re.compile(r"\[(?:([^][#:\\]*+):)?|[]#]|(?:[^][#\\]|\\.?)++", re.DOTALL)
_ESCAPE = re.compile(r"\\(.?)", re.DOTALL)
_FORMS = 'a symbol has a text or a list of texts, as in "pet": ["cat", "#size# dog"]'


def read_tracery(members: Mapping[str, Member], weights: Weights) -> Draft:
    productions = []
    stored: dict[str, int] = {}
    has_actions = False
    for head, (at, value) in members.items():
        for side in value if isinstance(value, list) and value else [value]:
            text = side.text if isinstance(side, Number) else side
            if not isinstance(text, str):
                raise SourceError(f"{quote(head)} has a value of no known form", at, _FORMS)
            productions.append(Production(head, at))
            has_actions |= _parse(text, productions[-1], stored)
    missing: dict[str, None] = {}
    for production in productions:
        for i, symbol in enumerate(production.symbols):
            if isinstance(symbol, str) and symbol not in members:
                production.symbols[i] = Terminal(f"#{symbol}#")
                missing |= {} if symbol in stored else {symbol: None}
    _check_stored(productions, {name: at for name, at in stored.items() if name in members})
    notes = ["read as a Tracery grammar"]
    if missing:
        notes.append(f"as in Tracery, a symbol with no rule is text: {some(list(missing))}")
    start = ORIGIN if ORIGIN in members else None
    return Draft(productions, weights, start, notes, stores_text=has_actions)


def _parse(text: str, production: Production, stored: dict[str, int]) -> bool:
    """Add the symbols that a text expands, and the names that it stores. Say if it has actions."""
    has_actions = False
    opened: list[list[str] | None] = []
    """The pieces of each open tag, or None for an action."""
    for token in _TOKEN.finditer(text):
        tag = opened[-1] if opened else None
        if token[0][0] == "[":
            has_actions = True
            opened.append(None)
            if token[1] is not None:
                stored.setdefault(token[1], production.at)
        elif token[0] == "]":
            if not opened or tag is not None:
                raise _unbalanced("]", text, production)
            opened.pop()
        elif token[0] != "#":
            if tag is not None:
                tag.append(token[0])
            elif not opened and (word := _ESCAPE.sub(r"\1", token[0])):
                production.symbols.append(Terminal(word))
        elif tag is None:
            opened.append([])
        else:
            opened.pop()
            if name := "".join(tag).partition(".")[0]:
                production.symbols.append(name)
    if opened:
        raise _unbalanced("[" if opened[-1] is None else "#", text, production)
    return has_actions


def _unbalanced(mark: str, text: str, production: Production) -> SourceError:
    cause = f"a {quote(mark)} has no partner in {quote(text)}"
    return SourceError(cause, production.at, f"as text it is written `\\\\{mark}`")


def _check_stored(productions: Sequence[Production], stored: Mapping[str, int]) -> None:
    """Stored text takes the place of a symbol's rules. That is harmless if they always end."""
    if not stored:
        return
    users: dict[str, list[str]] = {each.head: [] for each in productions}
    waiting = Counter[str]()
    for production in productions:
        for symbol in production.symbols:
            if isinstance(symbol, str):
                users[symbol].append(production.head)
                waiting[production.head] += 1
    finite = [name for name in users if not waiting[name]]
    while finite:
        for user in users[finite.pop()]:
            waiting[user] -= 1
            if not waiting[user]:
                finite.append(user)
    for name, at in stored.items():
        if waiting[name]:
            cause = f"an action replaces the rules of {quote(name)}, which lead to recursion"
            hint = "the grammar is then not context-free; store the text under a new name"
            raise SourceError(cause, at, hint)
