"""What Tracery's stored text does to a derivation.

Text that is stored under a name takes the place of that name's rules. Whenever it is used, it is
expanded again. Both analyses here cover every run, and may also cover runs that do not occur.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from functools import reduce
from operator import and_, or_
from typing import NamedTuple

from phors_smt.base.diagnostics import SourceError, quote
from phors_smt.formats.tracery_rules import Pop, Push, Rule, Tag, Text

Rules = Mapping[str, Sequence[Rule]]
"""Those of each symbol that the start reaches."""


class Stored(NamedTuple):
    """Sets of names, with a bit for each."""

    surely: int
    maybe: int


def _either(options: Collection[Stored]) -> Stored:
    surely, maybe = zip(*options, strict=True)
    return Stored(reduce(and_, surely), reduce(or_, maybe))


class Overrides:
    """Finds for each tag whether it meets stored text in place of its symbol's rules.

    Text is there inside a tag that stores it, and from an action outside any tag on. If that action
    runs while a tag has stored under the same name, the tag undoes only one of the two. After
    `[name:POP]` the rules themselves may be gone, so nothing is known of such a name.
    """

    def __init__(self, rules: Rules, start: str) -> None:
        self._rules = rules
        actions = [e for e in events(rules) if isinstance(e, Push | Pop) and e.name in rules]
        self._bits = {name: 1 << i for i, name in enumerate({e.name: None for e in actions})}
        self._popped = {each.name for each in actions if isinstance(each, Pop)}
        self._left = dict.fromkeys(rules, Stored(0, 0))
        """What an expansion of each symbol leaves stored."""
        self._before = {start: Stored(0, 0)}
        if self._bits:
            users = _users(rules)
            _settle(rules, lambda head: users[head] if self._update_left(head) else ())
            _settle([start], self._pass_on)

    def tags(self, rule: Rule) -> Iterator[bool | None]:
        """For each of its tags, whether it meets stored text. None if that may vary."""
        tags, _ = self._walk(rule, self._before.get(rule.head, Stored(0, 0)))
        for tag, stored in tags:
            bit = self._bits.get(tag.name, 0)
            is_known = tag.name not in self._popped and not (stored.surely ^ stored.maybe) & bit
            yield bool(stored.surely & bit) if is_known else None

    def _walk(self, rule: Rule, stored: Stored) -> tuple[list[tuple[Tag, Stored]], Stored]:
        """What is stored at each tag, and at the end."""
        tags, (surely, maybe) = [], stored
        for event in rule.events:
            if isinstance(event, Push) and event.lasts:
                bit = self._bits.get(event.name, 0)
                surely, maybe = surely | bit, maybe | bit
            elif isinstance(event, Tag):
                covered = sum(self._bits.get(name, 0) for name in event.covered)
                tags.append((event, Stored(surely | covered, maybe | covered)))
                left = self._left.get(event.name, Stored(0, 0))
                surely |= 0 if event.name in self._bits else left.surely
                maybe |= left.maybe
        return tags, Stored(surely, maybe)

    def _update_left(self, head: str) -> bool:
        old = self._left[head]
        self._left[head] = _either([self._walk(r, Stored(0, 0))[1] for r in self._rules[head]])
        return self._left[head] != old

    def _pass_on(self, head: str) -> Iterator[str]:
        for rule in self._rules[head]:
            for tag, stored in self._walk(rule, self._before[head])[0]:
                if tag.name in self._rules:
                    old = self._before.get(tag.name)
                    self._before[tag.name] = _either([stored, old or stored])
                    if self._before[tag.name] != old:
                        yield tag.name


class _Escapes(NamedTuple):
    """The worst that a finished text may hold."""

    backslashes: int = 0
    """2 stands for more than one."""
    has_mark: bool = False
    """One of `# [ ] \\` behind a backslash."""
    is_live: bool = False
    """Such a mark that has lost its backslash."""


def check_expansion(rules: Rules) -> None:
    """Refuse stored text that may hold a tag or an action when it is expanded again.

    A finished text has marks only from escapes. Each expansion keeps just one of its backslashes.
    """
    if not any("\\" in piece.raw for rule in _all(rules) for piece in _pieces(rule)):
        return
    own, stored = defaultdict[str, _Escapes](_Escapes), defaultdict[str, _Escapes](_Escapes)
    users = _users(rules)

    def of_piece(piece: Text | Tag, at: int) -> _Escapes:
        if isinstance(piece, Text):
            return _written(piece.raw)
        count, has_mark, is_live = stored[piece.name]
        if is_live:
            cause = f"the text stored under {quote(piece.name)} may hold a `#`, `[` or `]`"
            hint = "Tracery keeps only the last backslash of a text, and expands stored text again"
            raise SourceError(f"{cause} that has lost its backslash", at, hint)
        found = _worst(own[piece.name], _Escapes(min(count, 1), has_mark, has_mark and count > 1))
        # A modifier may remove a backslash, or copy one.
        if "\\" in piece.raw:
            return _Escapes(2, True, True)
        return found._replace(backslashes=2) if "(" in piece.raw and found.backslashes else found

    def of_text(pieces: Iterable[Text | Tag], at: int) -> _Escapes:
        parts = [_Escapes(), *(of_piece(piece, at) for piece in pieces)]
        return _worst(*parts)._replace(backslashes=min(2, sum(p.backslashes for p in parts)))

    def update(head: str) -> Iterator[str]:
        for rule in rules[head]:
            texts = [(own, head, rule.shown)]
            for event in rule.events:
                if isinstance(event, Push):
                    texts += [(stored, event.name, text) for text in event.texts]
                elif isinstance(event, Tag):
                    of_piece(event, rule.at)
            for table, name, text in texts:
                if (found := _worst(of_text(text, rule.at), table[name])) != table[name]:
                    table[name] = found
                    yield from users[name]

    _settle(rules, update)


def events(rules: Rules) -> Iterator[Text | Tag | Push | Pop]:
    return (event for rule in _all(rules) for event in rule.events)


def _written(raw: str) -> _Escapes:
    """A section has one escape at most, so every other mark in it has lost its backslash."""
    before, backslash, after = raw.rpartition("\\")
    if before.endswith("\\"):
        before, after = before[:-1], f"\\{after}"
    bare = before + after[1:] if backslash else after
    has_mark = bool(backslash) and after[:1] in "#[]\\"
    return _Escapes(len(backslash), has_mark, any(mark in bare for mark in "#[]\\"))


def _worst(*parts: _Escapes) -> _Escapes:
    return _Escapes(*map(max, zip(*parts, strict=True)))


def _pieces(rule: Rule) -> Iterator[Text | Tag]:
    for event in rule.events:
        if isinstance(event, Push):
            yield from (piece for text in event.texts for piece in text)
        elif not isinstance(event, Pop):
            yield event


def _all(rules: Rules) -> Iterator[Rule]:
    return (rule for row in rules.values() for rule in row)


def _users(rules: Rules) -> Mapping[str, Collection[str]]:
    users = defaultdict[str, dict[str, None]](dict)
    for rule in _all(rules):
        for event in rule.events:
            if isinstance(event, Tag):
                users[event.name][rule.head] = None
    return users


def _settle(heads: Iterable[str], update: Callable[[str], Iterable[str]]) -> None:
    """Update each of the heads, and again each that an update names."""
    pending = dict.fromkeys(heads)
    while pending:
        pending = dict.fromkeys(name for head in pending for name in update(head))
