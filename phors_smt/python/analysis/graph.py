"""The graph of a program's states, choices and calls."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

from phors_smt.base.graph import reached
from phors_smt.python.places import NO_ORIGINS, Origins
from phors_smt.python.runtime.frames import Routine
from phors_smt.python.runtime.pointers import Passed

Kind = Literal["state", "ticks", "marks", "choice", "call", "hole", "exit", "stop"]


class Marks(NamedTuple):
    """What a stretch of a run does that bears on whether loops end, or that users should know."""

    started: Origins = NO_ORIGINS
    grown: Origins = NO_ORIGINS
    notes: tuple[Any, ...] = ()


class Closure(NamedTuple):
    """An argument for a hole: an entry for each input of holes, and the holes that those take."""

    entries: tuple[Node, ...]
    holes: tuple[int, ...]


class Node:
    """`detail` depends on the kind.

    | state | Its key. It has one child, or none if it was not explored. |
    | ticks | Pairs of a count and an amount. It has one child. |
    | marks | `Marks`. It has one child. |
    | choice | A `Choice`, with a child for each branch. |
    | call | A `Call`, with a child for each of `outcomes`. |
    | hole | The numbers of the hole and the input, with a child for each of `outcomes`. |
    | exit | The number of the outcome. |
    | stop | The `Need` or `Refusal`. |
    """

    __slots__ = ("children", "detail", "exits", "holes", "kind", "outcomes", "parents")

    def __init__(self, kind: Kind, detail: Any, holes: int) -> None:
        self.kind, self.detail = kind, detail
        self.holes = holes
        """How many the call that it belongs to was given."""
        self.children: list[Node] = []
        self.parents: list[Node] = []
        self.outcomes: list[int] = []
        self.exits: set[int] = set()
        """The outcomes with which that call can end from here."""

    @property
    def is_branch(self) -> bool:
        """Whether it goes on by something that is not known."""
        return self.kind == "choice" and self.detail.weights is None


class Call(NamedTuple):
    entry: Node
    holes: tuple[int | Closure, ...]
    """For each of the callee's holes, one of the caller's or a closure."""
    caller: Routine
    callee: Routine
    line: int
    passed: dict[Passed, None]
    """The forgotten values in its input, in all the runs that make this call."""


def entries(node: Node) -> Iterator[Node]:
    if node.kind == "call":
        yield node.detail.entry
        for each in node.detail.holes:
            if isinstance(each, Closure):
                yield from each.entries


def successors(node: Node) -> list[Node]:
    return [*entries(node), *node.children] if node.kind == "call" else node.children


def prune(root: Node) -> list[Node]:
    """Work out the exits again, and drop what follows an outcome that a call no longer has.

    Gives the nodes that are left, with their parents set.
    """
    nodes = reached([root], successors)
    callers: dict[Node, list[tuple[Node, dict[int, Node]]]] = {}
    for node in nodes:
        node.exits, node.parents = set(), []
    for node in nodes:
        if node.kind == "call":
            following = dict(zip(node.outcomes, node.children, strict=True))
            callers.setdefault(node.detail.entry, []).append((node, following))
        else:
            for child in node.children:
                child.parents.append(node)
    stack = [(node, {node.detail}) for node in nodes if node.kind == "exit"]
    while stack:
        node, exits = stack.pop()
        if new := exits - node.exits:
            node.exits |= new
            stack += [(parent, new) for parent in node.parents]
            for call, following in callers.get(node, ()):
                for outcome in new:
                    following[outcome].parents.append(call)
                    stack.append((call, {*following[outcome].exits}))
    for entry, calls in callers.items():
        for call, following in calls:
            call.outcomes = sorted(entry.exits)
            call.children = [following[outcome] for outcome in call.outcomes]
    nodes = reached([root], successors)
    left = set(nodes)
    for node in nodes:
        node.parents = [parent for parent in node.parents if parent in left]
    return nodes
