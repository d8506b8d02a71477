"""Builds bodies of higher-order equations, in which equal terms share a node."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from fractions import Fraction

from phors_smt.base.budget import Budget
from phors_smt.base.graph import reached
from phors_smt.equations.tuning import Tuning
from phors_smt.exact.weights import numeric
from phors_smt.scheme.terms import OMEGA, Const, E, Mix, Node, Product, Var

UNIT = Fraction(1)


class Nodes:
    """A growing list of nodes. If `folding`, arithmetic on constants is done at once."""

    def __init__(self, tuning: Tuning, budget: Budget, *, folding: bool = True) -> None:
        self._tuning, self._budget, self._folding = tuning, budget, folding
        self._nodes: list[Node] = []
        self._numbers: dict[Node, int] = {}
        self.zero, self.one = self.add(OMEGA), self.add(E)

    def add(self, node: Node) -> int:
        self._budget.spend(5 + len(node.args))
        number = self._numbers.setdefault(node, len(self._nodes))
        if number == len(self._nodes):
            self._nodes.append(node)
        return number

    def apply(self, function: int, args: Iterable[int]) -> int:
        head = self._nodes[function]
        return self.add(replace(head, args=(*head.args, *args)))

    def copy(self, node: Node, args: Sequence[int]) -> int:
        """The same operation on other operands."""
        if isinstance(node, Mix):
            return self.mix(numeric(node.weights), args)
        if isinstance(node, Product):
            return self.product(args, node.exponent)
        return self.add(replace(node, args=tuple(args)))

    def mix(self, weights: Sequence[Fraction], args: Sequence[int]) -> int:
        if not self._folding:
            return self.add(Mix(tuple(weights), tuple(args)))
        total: dict[int, Fraction] = {}
        for weight, arg in zip(weights, args, strict=True):
            for inner, term in self._terms(arg):
                self._budget.spend(5)
                total[term] = total.get(term, 0) + weight * inner
        if total.keys() <= {self.one}:
            return self.add(Const(total.get(self.one, Fraction(0))))
        if [*total.values()] == [1]:
            return next(iter(total))
        return self.add(Mix(tuple(total.values()), tuple(total)))

    def product(self, args: Sequence[int], exponent: int = 1) -> int:
        if not self._folding:
            return self.add(Product(tuple(args), exponent))
        if self.zero in args:
            return self.zero
        weight, factors = UNIT, []
        for arg in args:
            (inner, term), *others = self._terms(arg)
            if others or _bits(weight * inner) * exponent > self._tuning.folded_bits:
                inner, term = UNIT, arg
            weight *= inner
            if term != self.one:
                factors.append(term)
        if not factors:
            result = self.one
        elif len(factors) == exponent == 1:
            result = factors[0]
        else:
            result = self.add(Product(tuple(factors), exponent))
        return result if weight == 1 else self.mix([weight**exponent], [result])

    def body(self, result: int, parameter: Callable[[int], int] = int) -> tuple[Node, ...]:
        """The nodes that `result` needs, with it last and the parameters renumbered."""
        needed = sorted(reached([result], lambda number: self._nodes[number].args))
        moved = {old: new for new, old in enumerate(needed)}
        body: list[Node] = []
        for node in map(self._nodes.__getitem__, needed):
            self._budget.spend(5 + len(node.args))
            args = tuple([moved[arg] for arg in node.args])
            if isinstance(node, Var):
                body.append(Var(parameter(node.index), args))
            else:
                body.append(replace(node, args=args))
        return tuple(body)

    def _terms(self, number: int) -> list[tuple[Fraction, int]]:
        """A node as a short weighted sum of others."""
        node = self._nodes[number]
        if isinstance(node, Const) and _bits(node.value) <= self._tuning.folded_bits:
            return [(node.value, self.one)] if node.value else []
        if (
            isinstance(node, Mix)
            and len(node.args) <= self._tuning.merged_terms
            and max(map(_bits, numeric(node.weights))) <= self._tuning.folded_bits
        ):
            return list(zip(numeric(node.weights), node.args, strict=True))
        return [(UNIT, number)]


def _bits(number: Fraction) -> int:
    return max(number.numerator, number.denominator).bit_length()
