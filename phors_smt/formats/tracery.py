"""Tracery's grammars. `#name#` expands a symbol, and `[name:text]` expands a text and stores it."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence

from phors_smt.base.diagnostics import SourceError, quote
from phors_smt.base.graph import components
from phors_smt.formats.grammar import Terminal
from phors_smt.formats.json_members import Member, Number
from phors_smt.formats.names import some
from phors_smt.formats.productions import Draft, Production, Weights
from phors_smt.formats.starts import Uses, reached
from phors_smt.formats.tracery_rules import Pop, Push, Rule, Tag, Text, parse_rule
from phors_smt.formats.tracery_storage import Overrides, Rules, check_expansion, events
from phors_smt.scheme.subject import STEPS

ORIGIN = "origin"

_ESCAPE = re.compile(r"\\(.?)", re.DOTALL)
_FORMS = 'a symbol has a text or a list of texts, as in "pet": ["cat", "#size# dog"]'


def read_tracery(members: Mapping[str, Member], weights: Weights, start: str) -> Draft:
    rules = {head: _rules(head, member) for head, member in members.items()}
    uses = {
        head: {tag.name for rule in row for tag in _tags(rule) if tag.name in rules}
        for head, row in rules.items()
    }
    names = reached(uses, start) if start in rules else set[str]()
    live = {head: row for head, row in rules.items() if head in names}
    _check_failures(members, live)
    check_expansion(live)
    overrides = Overrides(live, start)
    productions, varying = [], dict[str, int]()
    for rule in (rule for row in rules.values() for rule in row):
        production = Production(rule.head, rule.at)
        meets = overrides.tags(rule)
        for event in rule.events:
            if isinstance(event, Text) and (word := _ESCAPE.sub(r"\1", event.raw)):
                production.symbols.append(Terminal(word))
            elif isinstance(event, Tag):
                is_stored = next(meets) if rule.head in live else False
                if is_stored is None:
                    varying.setdefault(event.name, rule.at)
                is_text = is_stored or event.name not in rules
                production.symbols.append(Terminal(f"#{event.name}#") if is_text else event.name)
        productions.append(production)
    has_actions = any(rule.has_actions for row in live.values() for rule in row)
    draft = Draft(productions, weights, start, _notes(members, rules), stores_text=has_actions)
    for name, at in varying.items():
        draft.uncounted |= _varying_counts(uses, name, at)
    return draft


def _rules(head: str, member: Member) -> list[Rule]:
    """Tracery gives no text for an empty list, nor for a number or `null` in a list."""
    at, value = member
    sides = [side for side in value if side is not None] if isinstance(value, list) else [value]
    if not all(isinstance(side, str | Number) for side in sides):
        raise SourceError(f"{quote(head)} has a value of no known form", at, _FORMS)
    sides = (value or [""]) if isinstance(value, list) else sides
    return [parse_rule(head, at, side if isinstance(side, str) else "") for side in sides]


def _tags(rule: Rule) -> Iterable[Tag]:
    return (event for event in rule.events if isinstance(event, Tag))


def _check_failures(members: Mapping[str, Member], live: Rules) -> None:
    """Refuse what makes Tracery throw an error."""
    known = {*members, *(event.name for event in events(live) if isinstance(event, Push))}
    for head, row in live.items():
        at, value = members[head]
        if isinstance(value, Number):
            raise SourceError(f"Tracery fails on {quote(head)}, which is a number", at, _FORMS)
        for event in events({head: row}):
            if isinstance(event, Pop) and event.name not in known:
                cause = f"Tracery fails to pop {quote(event.name)}, under which nothing is stored"
                raise SourceError(cause, at)


def _varying_counts(uses: Uses, name: str, at: int) -> dict[str, str]:
    """Stored text may or may not replace these rules. If they always end, only counts change."""
    groups = components([name], uses.__getitem__)
    if any(len(group) > 1 or group[0] in uses[group[0]] for group in groups):
        cause = f"an action may replace the rules of {quote(name)}, which lead to recursion"
        hint = "the grammar is then not context-free; store the text under a new name"
        raise SourceError(cause, at, hint)
    cause = f"stored text may or may not replace the rules of {quote(name)}"
    return dict.fromkeys([STEPS, *(f"calls({group[0]})" for group in groups)], cause)


def _notes(members: Mapping[str, Member], rules: Rules) -> list[str]:
    known = {"", *rules, *(event.name for event in events(rules) if isinstance(event, Push))}
    missing = {e.name: None for e in events(rules) if isinstance(e, Tag) and e.name not in known}
    numbers = [
        head
        for head, (_, value) in members.items()
        if isinstance(value, list) and any(isinstance(side, Number) for side in value)
    ]
    cut = [head for head, row in rules.items() if any(rule.is_cut for rule in row)]
    quirks: dict[str, Sequence[str]] = {
        "a symbol with no rule is text:": list(missing),
        "a number without quotes gives no text, in": numbers,
        "an action drops what follows its second colon, in": cut,
    }
    notes = [f"as in Tracery, {quirk} {some(names)}" for quirk, names in quirks.items() if names]
    return ["read as a Tracery grammar", *notes]
