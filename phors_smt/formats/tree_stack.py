"""Probabilistic tree-stack automata: a pointer into a tree of nodes with a symbol and a memory."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Literal, NamedTuple

from phors_smt.exact.expressions import Scalar

Kind = Literal["stay", "up", "down", "terminate", "diverge"]


class Head(NamedTuple):
    """The state, and what the node under the pointer holds."""

    state: str
    memory: str
    symbol: str


@dataclass(frozen=True, eq=False, slots=True)
class Move:
    """It writes `memory` in the node, and goes on in `state`. `down` from the root terminates."""

    weight: Scalar
    kind: Kind
    state: str = ""
    memory: str = ""
    child: str = ""
    """The symbol of the child that `up` enters."""
    steps: Fraction = Fraction(1)


@dataclass(frozen=True, eq=False)
class Automaton:
    rows: Mapping[Head, Sequence[Move]]
    """No weight is the number 0. Those of a row sum to at most 1, and the rest diverges."""
    start: Head
    """Its memory is also that of every new node."""
    restriction: int
    """How often the file says that a node can be entered from its parent. It may be wrong."""

    @cached_property
    def opening(self) -> Move:
        """Entering the root, as a move that takes no step."""
        state, _, symbol = self.start
        return Move(Fraction(1), "up", state, child=symbol, steps=Fraction(0))
