"""What the rules of a tree-stack automaton show by themselves about where its runs can go."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping
from fractions import Fraction
from typing import TypeVar

from phors_smt.base.graph import components, reached
from phors_smt.formats.tree_stack import Automaton, Head, Move

Content = tuple[str, str]
"""A node's memory and its symbol."""

_Node = TypeVar("_Node", bound=Hashable)


def symbol_bits(automaton: Automaton) -> dict[str, int]:
    children = {move.child: None for _, move in _moves(automaton) if move.kind == "up"}
    return {symbol: 1 << i for i, symbol in enumerate(children)}


def later_children(automaton: Automaton, bits: Mapping[str, int]) -> dict[Content, int]:
    """The children that a node may yet enter, as a sum of `bits`. It may have too many."""
    following: dict[Content, list[Content]] = defaultdict(list)
    found: dict[Content, int] = defaultdict(int)
    for head, move in _moves(automaton):
        if move.kind in ("up", "down"):
            following[head[1:]].append((move.memory, head.symbol))
            found[head[1:]] |= bits.get(move.child, 0)
    for block in components([*following], following.__getitem__):
        children = 0
        for content in block:
            for other in (content, *following[content]):
                children |= found[other]
        found.update(dict.fromkeys(block, children))
    return found


def looping_heads(automaton: Automaton) -> set[Head]:
    """Those that can recur while the pointer stands still."""
    return set(_cycles(_stays(_moves(automaton))))


def untimed_moves(automaton: Automaton) -> set[Move]:
    """Almost every endless run within a restriction takes endless steps, or endless such moves.

    If the pointer comes to rest, the run is in a finite Markov chain that it cannot leave. If not,
    the tree has an infinite branch, on which all but finitely many nodes have taken no step.
    """
    free = [(head, move) for head, move in _moves(automaton) if not move.steps]
    trapped = _cycles(_stays(_moves(automaton))).keys() - _leaving(automaton)
    found = {move for head, move in free if move.kind == "stay" and head in trapped}
    following: dict[Content, list[Content]] = defaultdict(list)
    for head, move in free:
        if move.kind in ("up", "down"):
            following[head[1:]].append((move.memory, head.symbol))
    new = [(automaton.start.memory, head.symbol) for head in automaton.rows]
    idle = set(reached(new, following.__getitem__))
    rising = [(head.symbol, move) for head, move in free if move.kind == "up" and head[1:] in idle]
    cycle = _cycles((symbol, move.child) for symbol, move in rising)
    return found | {move for s, move in rising if s in cycle and cycle[s] == cycle.get(move.child)}


def _leaving(automaton: Automaton) -> list[Head]:
    """The heads from which the pointer can move, or the run end, whatever the parameters are."""
    sure = [(head, move) for head, move in _moves(automaton) if isinstance(move.weight, Fraction)]
    earlier: dict[Head, list[Head]] = defaultdict(list)
    for head, following in _stays(sure):
        earlier[following].append(head)
    exits = [head for head, move in sure if move.kind != "stay"]
    return reached(exits, earlier.__getitem__)


def _moves(automaton: Automaton) -> Iterator[tuple[Head, Move]]:
    return ((head, move) for head, row in automaton.rows.items() for move in row)


def _stays(moves: Iterable[tuple[Head, Move]]) -> list[tuple[Head, Head]]:
    return [(head, head._replace(state=move.state)) for head, move in moves if move.kind == "stay"]


def _cycles(edges: Iterable[tuple[_Node, _Node]]) -> dict[_Node, int]:
    """The nodes that lie on a cycle, each with the number of its component."""
    following: dict[_Node, list[_Node]] = defaultdict(list)
    for source, target in edges:
        following[source].append(target)
    return {
        node: number
        for number, block in enumerate(components([*following], following.__getitem__))
        if len(block) > 1 or block[0] in following[block[0]]
        for node in block
    }
