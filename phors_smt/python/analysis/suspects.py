"""What to track next, when branches on forgotten values stay in the graph."""

from __future__ import annotations

from collections.abc import Iterator

from phors_smt.python.analysis.graph import Node
from phors_smt.python.analysis.irrelevance import Survey
from phors_smt.python.places import VALUE, Origins, sources

Wanted = list[tuple[Origins, int]]
"""Forgotten values, each with how much of it must be kept."""

_ITEMS_COST = 10
"""The items of a container count as so many variables, when choosing what to track."""


def suspects(nodes: list[Node], traps: list[list[Node]]) -> Iterator[Wanted]:
    """What to track, in order. Most branches stay only because a loop in them might not end, so
    the guards of such loops come first, and the lengths of finite loops last.
    """
    branches = [node for node in nodes if node.is_branch]
    if not branches:
        return
    guards = [_guards(trap) for trap in traps]
    for rank in range(max(map(len, guards), default=0)):
        yield [each[rank] for each in guards if rank < len(each)]
    others = [node for node in branches if not node.detail.loop]
    for tier in (others, branches):
        yield [(node.detail.origins, node.detail.level) for node in tier]


def lengths(nodes: list[Node]) -> Wanted:
    """Of the collections that are walked through without knowing how many items they have."""
    loops = [node.detail for node in nodes if node.is_branch and node.detail.loop]
    return [(loop.origins, loop.level) for loop in loops]


def has_widened(traps: list[list[Node]]) -> bool:
    """Whether a loop may seem endless only because its counter was widened."""
    return any(node.is_branch and not node.detail.origins for trap in traps for node in trap)


def cheap_guards(traps: list[list[Node]]) -> Wanted:
    """Those that flow from nothing else that was forgotten, such as the bound of a counter."""
    return [
        (origins, level)
        for trap in traps
        for origins, level in _guards(trap)
        if sum(not (place.why or place.is_mark) for place in sources(origins, VALUE)) == 1
    ]


def foreseen(nodes: list[Node], survey: Survey) -> Wanted:
    """The draws in loops that would be sure to end, if no forgotten value depended on them."""
    draws = [
        n for trap in survey.traps(nodes) for n in trap if n.kind == "choice" and not n.is_branch
    ]
    return [(node.detail.origins, VALUE) for node in draws if survey.is_adverse(node)]


def _guards(trap: list[Node]) -> Wanted:
    """What decides the way in it. One may do, so the cheapest of the ways out come first."""
    inside = set(trap)
    ranks: dict[tuple[Origins, int], tuple[bool, int]] = {}
    for node in trap:
        if node.kind == "choice" and (wanted := (node.detail.origins, node.detail.level))[0]:
            leaves = not node.detail.loop and not inside.issuperset(node.children)
            if leaves or (node.is_branch and wanted not in ranks):
                places = (place for place in sources(*wanted) if place.level < VALUE)
                ranks[wanted] = not leaves, sum(1 + _ITEMS_COST * p.holds_items for p in places)
    return sorted(ranks, key=ranks.__getitem__)
