"""Seeded random runs of a scheme. They give an estimate, never a bound."""

from __future__ import annotations

import math
import random
from bisect import bisect_right
from collections import Counter
from collections.abc import Container, Iterator
from contextlib import suppress
from itertools import accumulate
from typing import Literal, NamedTuple, TypeAlias

from phors_smt.base.budget import Budget, Exhausted, OutOfTime
from phors_smt.exact.weights import numeric
from phors_smt.scheme.terms import Const, Mix, Node, Ref, Scheme, Var

_POLL = 1024
"""Moves of the machine between two looks at the budget."""

_Closure: TypeAlias = tuple[tuple[Node, ...], int, "list[_Closure]"]
"""A body, the position of a node in it, and the arguments of its rule."""
_End = Literal["terminated", "diverged", "cut_off"]


class Run(NamedTuple):
    end: _End
    unfolded: Counter[int]
    """How often it rewrote each of the rules that are watched."""


def random_runs(
    scheme: Scheme, seed: int, max_steps: int, budget: Budget, watched: Container[int] = ()
) -> Iterator[Run]:
    """Runs that rewrite at most `max_steps` rules each, until the budget ends."""
    machine = _Machine(scheme, random.Random(seed), budget)
    with suppress(Exhausted, OutOfTime):
        while True:
            unfolded = Counter[int]()
            yield Run(machine.run(max_steps, watched, unfolded), unfolded)


class _Machine:
    """Krivine's machine: call-by-name with no copying, so a move costs the same in any term."""

    def __init__(self, scheme: Scheme, generator: random.Random, budget: Budget) -> None:
        self._scheme, self._generator, self._budget = scheme, generator, budget
        self._dice: dict[int, tuple[int, list[int]]] = {}
        """For each choice, by its `id`: the sides of a fair die, and where each branch ends."""

    def run(self, steps: int, watched: Container[int], unfolded: Counter[int]) -> _End:
        rules = self._scheme.rules
        body: tuple[Node, ...] = (Ref(self._scheme.start),)
        position = 0
        actuals: list[_Closure] = []
        waiting: list[_Closure] = []
        """Arguments of the term at hand that stand outside it."""
        while True:
            for moves in range(1, _POLL):
                node = body[position]
                if isinstance(node, Mix):
                    branch = self._choose(node)
                    if branch < len(node.args):
                        position = node.args[branch]
                        continue
                if not isinstance(node, (Var, Ref)):
                    self._budget.spend(moves)
                    return "terminated" if isinstance(node, Const) and node.value else "diverged"
                args = []
                for arg in node.args:
                    # A parameter is passed as it came, or lookups would grow ever longer.
                    given = body[arg]
                    if isinstance(given, Var) and not given.args:
                        args.append(actuals[given.index])
                    else:
                        args.append((body, arg, actuals))
                args += waiting
                if isinstance(node, Var):
                    body, position, actuals = actuals[node.index]
                    waiting = args
                elif steps > 0:
                    steps -= 1
                    if node.index in watched:
                        unfolded[node.index] += 1
                    body = rules[node.index].body
                    position, actuals, waiting = len(body) - 1, args, []
                else:
                    self._budget.spend(moves)
                    return "cut_off"
            self._budget.spend(_POLL)

    def _choose(self, choice: Mix) -> int:
        """The number of a branch, or one past the last for the mass that diverges."""
        die = self._dice.get(id(choice))
        if die is None:
            sides = math.lcm(*[weight.denominator for weight in numeric(choice.weights)])
            shares = [
                weight.numerator * (sides // weight.denominator)
                for weight in numeric(choice.weights)
            ]
            die = self._dice[id(choice)] = sides, list(accumulate(shares))
        return bisect_right(die[1], self._generator.randrange(die[0]))
