"""Seeded random runs of a tree-stack automaton. They know nothing of its restriction."""

from __future__ import annotations

import math
import random
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import accumulate

from phors_smt.base.budget import Budget, Exhausted, OutOfTime
from phors_smt.exact.weights import numeric
from phors_smt.formats.tree_stack import Automaton, Head, Move

_Odds = dict[Head, tuple[int, list[int]]]
"""For each row, a common denominator, and the running sums of its weights in that unit."""


@dataclass(slots=True)
class _Node:
    symbol: str
    memory: str
    children: dict[str, int] = field(default_factory=dict)


def random_runs(
    automaton: Automaton, seed: int, max_moves: int, budget: Budget
) -> Iterator[tuple[str, Counter[Move]]]:
    """How each run ends and how often it makes each move, until the budget ends."""
    odds: _Odds = {}
    for head, row in automaton.rows.items():
        weights = numeric([move.weight for move in row])
        unit = math.lcm(*[weight.denominator for weight in weights])
        odds[head] = unit, [*accumulate(int(weight * unit) for weight in weights)]
    source = random.Random(seed)
    with suppress(Exhausted, OutOfTime):
        while True:
            made = Counter[Move]()
            yield _run(automaton, odds, source, max_moves, made, budget), made


def _run(
    automaton: Automaton,
    odds: _Odds,
    source: random.Random,
    max_moves: int,
    made: Counter[Move],
    budget: Budget,
) -> str:
    state, blank, symbol = automaton.start
    nodes = [_Node(symbol, blank)]
    path = [nodes[0]]
    for _ in range(max_moves):
        budget.spend(3)
        node = path[-1]
        head = Head(state, node.memory, node.symbol)
        unit, sums = odds.get(head, (1, []))
        drawn = bisect_right(sums, source.randrange(unit) if unit > 1 else 0)
        if drawn == len(sums):
            return "diverged"
        move = automaton.rows[head][drawn]
        made[move] += 1
        if move.kind == "diverge":
            return "diverged"
        if move.kind == "terminate" or (move.kind == "down" and len(path) == 1):
            return "terminated"
        state = move.state
        if move.kind == "down":
            path.pop().memory = move.memory
        elif move.kind == "up":
            node.memory = move.memory
            if move.child not in node.children:
                node.children[move.child] = len(nodes)
                nodes.append(_Node(move.child, blank))
            path.append(nodes[node.children[move.child]])
    return "cut_off"
