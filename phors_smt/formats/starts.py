"""The start of a grammar that names none, and notes on a start that may be the wrong one."""

from __future__ import annotations

from collections.abc import Collection, Mapping

from phors_smt.base.diagnostics import SourceError, quote
from phors_smt.base.graph import components
from phors_smt.formats.names import some

Uses = Mapping[str, Collection[str]]
"""The nonterminals in the alternatives of each head, in the order of the file."""

_USUAL = ("start", "root", "top", "s", "sent", "sentence")
"""Names that starts go by, the surest first."""
_CHOOSE = "--start chooses another"


def reached(uses: Uses, start: str) -> set[str]:
    found, pending = {start}, [start]
    while pending:
        fresh = [name for name in uses[pending.pop()] if name not in found]
        found.update(fresh)
        pending += fresh
    return found


def unreached_notes(uses: Uses, start: str) -> list[str]:
    return _unreached_notes(uses, start, reached(uses, start))


def choose_start(uses: Uses, at: int) -> tuple[str, list[str]]:
    """The first head, which stands at `at`, unless another is plainly the root. With notes."""
    first = next(iter(uses))
    own = reached(uses, first)
    # `S -> 's'` is a letter if another rule uses it.
    is_word = not uses[first] and any(first in each for each in uses.values())
    usual = _usual([name for name in uses if uses[name] or (name == first and not is_word)])
    if usual == first or (usual is None and len(own) == len(uses)):
        return first, _unreached_notes(uses, first, own)
    its = reached(uses, usual) if usual else set[str]()
    if usual and len(its) > len(own) and (first in its or not _usual([first])):
        return usual, _replaced_notes(uses, first, own, usual)
    roots = _roots(uses)
    is_root = any(first in root for root in roots)
    if is_root or not roots or 2 * len(own) > len(uses) + (not uses[first]):
        notes = _unreached_notes(uses, first, own)
        rivals = [usual] if usual in own else [] if is_root else [root[0] for root in roots]
        if rivals and not notes:
            other = some([str(name) for name in rivals])
            notes = [f"the start is the first head, {quote(first)}, and not {other}; {_CHOOSE}"]
        return first, notes
    if len(roots) == len(roots[0]) == 1:
        return roots[0][0], _replaced_notes(uses, first, own, roots[0][0])
    names = {name for root in roots for name in root}
    hint = f"name one with --start, such as {some([name for name in uses if name in names])}"
    cause = f"it is not clear where the grammar starts: its first head, {_reach(uses, first, own)}"
    raise SourceError(cause, at, hint)


def _usual(names: Collection[str]) -> str | None:
    """A small `s` counts only in angle brackets, where letter case marks nothing."""
    keys = {name.strip("<> ").lower(): name for name in reversed(list(names)) if name != "s"}
    return next((keys[key] for key in _USUAL if key in keys), None)


def _roots(uses: Uses) -> list[list[str]]:
    """The groups of mutually recursive heads that use some nonterminal, and that no other uses."""
    groups = components(uses, uses.__getitem__)
    group_of = {name: i for i, group in enumerate(groups) for name in group}
    used = {group_of[n] for head in uses for n in uses[head] if group_of[n] != group_of[head]}
    return [group for i, group in enumerate(groups) if i not in used and uses[group[0]]]


def _replaced_notes(uses: Uses, first: str, own: Collection[str], start: str) -> list[str]:
    note = f"the start is {quote(start)}, since the first head, {_reach(uses, first, own)}"
    return [f"{note}; {_CHOOSE}", *unreached_notes(uses, start)]


def _reach(uses: Uses, first: str, own: Collection[str]) -> str:
    return f"{quote(first)}, reaches only {len(own):,} of the {len(uses):,} nonterminals"


def _unreached_notes(uses: Uses, start: str, own: Collection[str]) -> list[str]:
    left = [name for name in uses if name not in own]
    if len(left) < len(own):
        return []
    count = f"{len(left):,} of the {len(uses):,} nonterminals"
    return [f"the start {quote(start)} never reaches {count}: {some(left)}; {_CHOOSE}"]
