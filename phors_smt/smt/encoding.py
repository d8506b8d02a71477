"""Problems as pysmt formulas in QF_NRA.

Unknowns are `u0`, `u1`, ... and never a user's name. Powers are written as products, because no
solver reads pysmt's `Pow`.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable
from fractions import Fraction

from pysmt.environment import Environment
from pysmt.fnode import FNode
from pysmt.typing import REAL

from phors_smt.exact.weights import Box
from phors_smt.smt.freedom import Freedom, Tie
from phors_smt.smt.problem import Choice, Piecewise, Polynomial, Problem


class Encoder:
    """Builds formulas in a pysmt environment of its own."""

    def __init__(self) -> None:
        self.environment = Environment()
        self.manager = self.environment.formula_manager

    def symbol(self, index: int) -> FNode:
        return self.manager.Symbol(f"u{index}", REAL)

    def number(self, value: Fraction | int) -> FNode:
        return self.manager.Real((value.numerator, value.denominator))

    def sum(self, summands: Iterable[FNode]) -> FNode:
        return self.manager.Plus([*summands] or [self.number(0)])

    def product(self, coefficient: Fraction | int, factors: Iterable[FNode]) -> FNode:
        nodes = [*factors]
        if coefficient != 1 or not nodes:
            nodes.insert(0, self.number(coefficient))
        return self.manager.Times(nodes)

    def polynomial(self, polynomial: Polynomial) -> FNode:
        return self.sum(self.product(c, map(self.symbol, factors)) for c, factors in polynomial)

    def total(self, problem: Problem) -> FNode:
        """The sum of the unknowns, which is least at the least solution."""
        return self.sum(map(self.symbol, range(len(problem))))

    def at_most(self, node: FNode, bound: Fraction, *, strict: bool = False) -> FNode:
        return (self.manager.LT if strict else self.manager.LE)(node, self.number(bound))

    def parameters(self, box: Box) -> list[FNode]:
        """`param_p` for `p`. A name that SMT-LIB might not take gives way to its position."""
        labels = [n if n.isascii() and n.isidentifier() else i for i, n in enumerate(box)]
        return [self.manager.Symbol(f"param_{label}", REAL) for label in labels]

    def within(self, box: Box) -> list[FNode]:
        pairs = zip(self.parameters(box), box.values(), strict=True)
        return [
            self.manager.And(self.manager.LE(self.number(low), x), self.at_most(x, high))
            for x, (low, high) in pairs
        ]

    def tied(self, weight: FNode, tie: Tie, box: Box) -> FNode:
        symbols = self.parameters(box)
        above, below = (
            self.sum(self.product(c, [symbols[i] for i in factors]) for c, factors in polynomial)
            for polynomial in tie
        )
        scaled = weight if below == self.number(1) else self.manager.Times(weight, below)
        return self.manager.Equals(scaled, above)

    def with_freedom(
        self, problem: Problem, freedom: Freedom, formulas: list[FNode]
    ) -> list[FNode]:
        """Of one formula for each unknown, those of the weights give way to their ties."""
        ties, box = freedom.ties, freedom.box
        each = zip(problem, formulas, self.ranges(problem), strict=True)
        return self.within(box) + [
            self.manager.And(ends, self.tied(self.symbol(i), ties[unknown.name], box))
            if unknown.name in ties
            else formula
            for i, (unknown, formula, ends) in enumerate(each)
        ]

    def least_fixpoint(self, problem: Problem, constants: Collection[str]) -> list[FNode]:
        """One formula for each unknown: it equals its polynomial, at which Newton's rule holds.

        Its witness is the unknown of that position beyond the last.
        """
        manager, formulas = self.manager, []
        rate = {
            i: self.symbol(len(problem) + i)
            for i, u in enumerate(problem)
            if u.name not in constants
        }
        each = zip(problem, self.ranges(problem), self.equations(problem), strict=True)
        for index, (unknown, ends, equation) in enumerate(each):
            terms = [
                self.product(c, [rate[i], *map(self.symbol, factors[:k] + factors[k + 1 :])])
                for c, factors in unknown.at_least[0]
                for k, i in enumerate(factors)
                if i in rate
            ]
            own = rate.get(index, self.number(1))
            contracts = manager.LT(self.sum(terms), own), manager.LT(self.number(0), own)
            formulas.append(manager.And(ends, equation, *contracts))
        return formulas

    def ranges(self, problem: Problem) -> list[FNode]:
        formulas = []
        for index, unknown in enumerate(problem):
            ends = [self.manager.LE(self.number(unknown.low), self.symbol(index))]
            if unknown.high is not None:
                ends.append(self.at_most(self.symbol(index), unknown.high))
            formulas.append(self.manager.And(ends))
        return formulas

    def equations(self, problem: Problem) -> list[FNode]:
        """Each unknown equals its first polynomial, or with none, the low end of its range."""
        return [
            self.manager.Equals(
                self.symbol(index),
                self.polynomial(u.at_least[0]) if u.at_least else self.number(u.low),
            )
            for index, u in enumerate(problem)
        ]

    def constraints(self, problem: Problem, *, strict: bool = False) -> list[FNode]:
        """One formula per unknown. `strict` leaves room above each non-constant polynomial."""
        manager = self.manager
        formulas = self.ranges(problem)
        for index, unknown in enumerate(problem):
            if ways := [self._at_least(index, way, strict) for way in unknown.ways]:
                formulas[index] = manager.And(formulas[index], manager.Or(ways))
        return formulas

    def _at_least(self, index: int, way: Piecewise, strict: bool) -> FNode:
        if isinstance(way, Choice):
            return self.manager.Ite(
                self.at_most(self.symbol(way.argument), way.edge),
                self._at_least(index, way.below, strict),
                self._at_least(index, way.above, strict),
            )
        room = strict and any(factors for _, factors in way)
        relation = self.manager.LT if room else self.manager.LE
        return relation(self.polynomial(way), self.symbol(index))
