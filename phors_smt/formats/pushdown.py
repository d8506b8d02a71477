"""Pushdown automata as order-1 schemes. A grammar is an automaton with one state.

There is a rule for each state and top symbol. It has a parameter for each state in which a symbol
can be popped, which is what happens next with the rest of the stack.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from phors_smt.exact.expressions import Scalar
from phors_smt.formats.bodies import add_branch, check_expansion, choice
from phors_smt.formats.names import Names
from phors_smt.scheme.terms import GROUND, OMEGA, E, Node, Ref, Rule, Scheme, Type, Var

ONLY_STATE = ""

Head = tuple[str, str]
"""A state and the symbol on top of the stack."""


@dataclass(slots=True)
class Row:
    """The moves of one head: the next state and what replaces the symbol, leftmost on top."""

    at: int
    weights: list[Scalar] = field(default_factory=list)
    moves: list[tuple[str, list[str]]] = field(default_factory=list)


def show_head(head: Head) -> str:
    return " ".join(head).lstrip()


def pushdown_scheme(table: Mapping[Head, Row], start: Head) -> Scheme:
    """The scheme that terminates when the stack empties. A head with no row diverges.

    The weights of each row must sum to at most 1.
    """
    popping = (state for row in table.values() for state, pushed in row.moves if not pushed)
    returns = {state: i for i, state in enumerate(dict.fromkeys(popping))}
    _check_size(table, len(returns))
    index = {head: i for i, head in enumerate(table, 1)}
    variables = [Var(i) for i in returns.values()]
    kind = Type((GROUND,) * len(returns))
    parameters = tuple(f"k_{state}" if state else "k" for state in returns)
    names = Names()
    rules = []
    for head, row in table.items():
        body = _Body(index, returns, variables)
        branches: dict[int, Scalar] = {}
        move = body.move if len(returns) != 1 else body.move_with_one_return
        for weight, (state, pushed) in zip(row.weights, row.moves, strict=True):
            if weight:
                add_branch(branches, move(state, pushed), weight)
        name = names.fresh("_".join(head) if head[0] else head[1])
        rules.append(Rule(name, parameters, kind, choice(body.nodes, branches)))
    first = Rule(names.fresh("Start"), (), GROUND, (E, Ref(index[start], (0,) * len(returns))))
    return Scheme((first, *rules))


def _check_size(table: Mapping[Head, Row], width: int) -> None:
    if width > 1:
        size = 0
        for row in table.values():
            below = sum(len(pushed) - 1 for _, pushed in row.moves if pushed)
            size += width * (1 + len(row.moves) + below * (width + 1))
            check_expansion(size, f"the {width:,} states that follow a pop", row.at)


class _Body:
    """The nodes of one rule. Equal calls are one node, so moves that push the same share it."""

    __slots__ = ("_calls", "_index", "_returns", "nodes")

    def __init__(
        self, index: Mapping[Head, int], returns: Mapping[str, int], variables: list[Var]
    ) -> None:
        self._index, self._returns = index, returns
        self.nodes: list[Node] = [*variables]
        self._calls: dict[tuple[int, tuple[int, ...]] | None, int] = {}

    def move(self, state: str, pushed: list[str]) -> int:
        if not pushed:
            return self._returns[state]
        rest = tuple(self._returns.values())
        for symbol in pushed[:0:-1]:
            rest = tuple([self._call((after, symbol), rest) for after in self._returns])
        return self._call((state, pushed[0]), rest)

    def move_with_one_return(self, state: str, pushed: list[str]) -> int:
        """The same in fewer steps, as for a grammar."""
        (after,), position = self._returns, 0
        for symbol in pushed[:0:-1]:
            position = self._call((after, symbol), (position,))
        return self._call((state, pushed[0]), (position,)) if pushed else position

    def _call(self, head: Head, rest: tuple[int, ...]) -> int:
        rule = self._index.get(head)
        position = self._calls.setdefault(None if rule is None else (rule, rest), len(self.nodes))
        if position == len(self.nodes):
            self.nodes.append(OMEGA if rule is None else Ref(rule, rest))
        return position
