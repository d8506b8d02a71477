"""Problems as pysmt formulas in QF_NRA.

Symbols are `u0`, `u1`, ... and never a user's name. Powers are written as products, because no
solver reads pysmt's `Pow`.
"""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction

from pysmt.environment import Environment
from pysmt.fnode import FNode
from pysmt.typing import REAL

from phors_smt.smt.problem import Polynomial, Problem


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
            choices = []
            for polynomial in unknown.at_least:
                room = strict and any(factors for _, factors in polynomial)
                relation = manager.LT if room else manager.LE
                choices.append(relation(self.polynomial(polynomial), self.symbol(index)))
            if choices:
                formulas[index] = manager.And(formulas[index], manager.Or(choices))
        return formulas
