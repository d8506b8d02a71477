"""One rule of Tracery, as the things that Tracery 2 does with it, in their order."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from phors_smt.base.diagnostics import SourceError, quote

_MARK = re.compile(r"\\.?|[][#]", re.DOTALL)
_TEXT, _TAG, _ACTION = range(3)
_MAX_NESTING = 50


class Text(NamedTuple):
    raw: str
    """With its backslashes."""


class Tag(NamedTuple):
    name: str
    raw: str
    """The name with its modifiers."""
    covered: frozenset[str]
    """The names under which this tag, or one around it in the rule, has stored text."""


class Push(NamedTuple):
    name: str
    texts: list[list[Text | Tag]]
    """What makes up each of the texts that it stores."""
    lasts: bool
    """An action inside a tag is undone when the tag ends."""


class Pop(NamedTuple):
    name: str


@dataclass
class Rule:
    head: str
    at: int
    shown: list[Text | Tag] = field(default_factory=list)
    """What makes up its own text."""
    events: list[Text | Tag | Push | Pop] = field(default_factory=list)
    """Those, and among them its actions with the tags that they expand."""
    has_actions: bool = False
    is_cut: bool = False
    """Whether an action drops what follows its second colon."""


def parse_rule(head: str, at: int, text: str) -> Rule:
    rule = Rule(head, at)
    rule.shown = _expand(rule, text, frozenset(), 0)
    return rule


def _expand(rule: Rule, text: str, covered: frozenset[str], depth: int) -> list[Text | Tag]:
    if depth > _MAX_NESTING:
        cause = f"actions are nested more deeply than the limit of {_MAX_NESTING}"
        raise SourceError(cause, rule.at)
    pieces: list[Text | Tag] = []
    for kind, raw in _sections(text, rule.at, is_stored=depth > 0):
        if kind == _ACTION:
            _act(rule, raw, covered, depth, lasts=True)
            continue
        pieces.append(Text(raw) if kind == _TEXT else _tag(rule, raw, covered, depth))
        if kind == _TAG or not depth:
            rule.events.append(pieces[-1])
    return pieces


def _tag(rule: Rule, raw: str, covered: frozenset[str], depth: int) -> Tag:
    """All its actions come first, wherever they stand in it."""
    names = []
    for kind, inner in _sections(raw, rule.at, is_stored=depth > 0):
        if kind == _TEXT:
            names.append(inner)
        elif (pushed := _act(rule, inner, covered, depth, lasts=False)) is not None:
            covered |= {pushed}
    if len(names) > 1:
        cause = f"Tracery fails on {quote(f'#{raw}#')}, which has text on both sides of an action"
        raise SourceError(cause, rule.at, "put the actions before the name")
    written = names[0] if names else ""
    return Tag(written.partition(".")[0], written, covered)


def _act(rule: Rule, raw: str, covered: frozenset[str], depth: int, *, lasts: bool) -> str | None:
    """The name under which it stores, if any. Colons and commas split it, even inside a tag."""
    rule.has_actions = True
    name, *rest = raw.split(":")
    if not rest:
        _expand(rule, name, covered, depth + 1)
        return None
    if _MARK.search(name):
        cause = f"Tracery takes {quote(name)}, before the colon, as the name to store under"
        raise SourceError(cause, rule.at, "move the inner part to a symbol of its own")
    rule.is_cut |= len(rest) > 1
    if rest[0] == "POP":
        rule.events.append(Pop(name))
        return None
    texts = [_expand(rule, each, covered, depth + 1) for each in rest[0].split(",")]
    rule.events.append(Push(name, texts, lasts))
    return name


def _sections(text: str, at: int, *, is_stored: bool) -> Iterator[tuple[int, str]]:
    """The texts, tags and actions at the top. Like Tracery, each keeps only its last backslash."""
    depth, start, in_tag = 0, 0, False
    escapes: list[int] = []

    def section(end: int) -> str:
        cuts = [start - 1, *escapes[:-1], end]
        escapes.clear()
        return "".join(text[a + 1 : b] for a, b in pairwise(cuts))

    for mark in _MARK.finditer(text):
        sign, is_top = mark[0], depth == 0
        depth += (sign == "[") - (sign == "]")
        if depth < 0:
            raise _unbalanced("]", text, at, is_stored)
        if sign[0] == "\\":
            escapes.append(mark.start())
        elif is_top if sign == "#" else not in_tag and (is_top or depth == 0):
            kind = _ACTION if sign == "]" else _TAG if in_tag else _TEXT
            if (raw := section(mark.start())) or kind != _TEXT:
                yield kind, raw
            start, in_tag = mark.end(), sign == "#" and not in_tag
    if depth or in_tag:
        raise _unbalanced("[" if depth else "#", text, at, is_stored)
    if start < len(text) and escapes[-1:] != [len(text) - 1]:
        yield _TEXT, section(len(text))


def _unbalanced(mark: str, text: str, at: int, is_stored: bool) -> SourceError:
    hint = f"as text it is written `\\\\{mark}`"
    if is_stored:
        hint = "Tracery splits an action at every `:` and `,`, and keeps only its last backslash;"
        hint += " move the text to a symbol of its own"
    return SourceError(f"a {quote(mark)} has no partner in {quote(text)}", at, hint)
