"""Typed, lambda-lifted programs: the form that schemes and fixpoint equations share.

A body is a flat tuple of nodes. Each node names its operands by their earlier positions, and the
last node is the result. Every pass is thus a loop, whatever the nesting, and may share subterms.
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from phors_smt.exact.weights import Weight


class Type:
    """The simple type `parameters[0] -> ... -> o`. Equations read `o` as the reals."""

    __slots__ = ("order", "parameters")

    def __init__(self, parameters: tuple[Type, ...] = ()) -> None:
        self.parameters = parameters
        self.order: int = max((p.order + 1 for p in parameters), default=0)

    def applied(self, count: int) -> Type:
        """The type that is left after `count` arguments."""
        return Type(self.parameters[count:]) if count else self


GROUND = Type()


@dataclass(slots=True, unsafe_hash=True)
class Var:
    """The rule's parameter `index`, applied to some or all of its arguments."""

    index: int
    args: tuple[int, ...] = ()


@dataclass(slots=True, unsafe_hash=True)
class Ref:
    """The rule at position `index`, applied to some or all of its arguments."""

    index: int
    args: tuple[int, ...] = ()


@dataclass(slots=True, unsafe_hash=True)
class Mix:
    """A weighted sum of ground terms, with positive weights.

    In a scheme it is a choice: the weights sum to at most 1, and the rest diverges. A symbolic
    weight may be 0 for some of its values.
    """

    weights: tuple[Weight, ...]
    args: tuple[int, ...]


@dataclass(slots=True, unsafe_hash=True)
class Const:
    """A non-negative constant. A scheme has only 1, which is `e`, and 0, which is `Omega`."""

    value: Fraction
    args: tuple[int, ...] = ()


@dataclass(slots=True, unsafe_hash=True)
class Product:
    """The product of its operands, raised to `exponent` (at least 1). Equations only."""

    args: tuple[int, ...]
    exponent: int = 1


Node = Var | Ref | Mix | Const | Product

E = Const(Fraction(1))
OMEGA = Const(Fraction(0))


@dataclass(slots=True)
class Rule:
    """`name parameters = body`, with one parameter per argument of `type` and a ground body."""

    name: str
    parameters: tuple[str, ...]
    type: Type
    body: tuple[Node, ...]


@dataclass(frozen=True, eq=False)
class Program:
    """Well-typed rules with distinct names. `rules[start]` has no parameters."""

    rules: tuple[Rule, ...]
    start: int = 0

    @cached_property
    def order(self) -> int:
        return max([rule.type.order for rule in self.rules])


class Scheme(Program):
    """A PHORS. Its value is the probability that the start reduces to `e`."""


class Tally(Scheme):
    """A scheme whose value is an expected count: a run adds to it at an `e`, and also goes on.

    Apart from that branch to `e`, the weights of a choice sum to at most 1.
    """


class Equations(Program):
    """Fixpoint equations, with tuples curried. Their value is the least solution's start."""


@dataclass(frozen=True, eq=False)
class Summaries(Equations):
    """Equations without parameters that sum up the runs of a machine. Their value is a quantity."""

    probabilities: frozenset[int] = frozenset()
    """The rules whose values are probabilities. Of a series, that is the part without t."""
