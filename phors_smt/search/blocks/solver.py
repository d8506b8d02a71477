"""Lower bounds on the least solution of a block, in the form that the checker's rules take."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from phors_smt.base.budget import Budget
from phors_smt.exact.numbers import Infinity, Number, Value
from phors_smt.kernel.arithmetic import Arithmetic
from phors_smt.search import settings
from phors_smt.search.blocks.block import Block, degree
from phors_smt.search.blocks.newton import newton
from phors_smt.search.blocks.rational import rational_solution
from phors_smt.search.blocks.units import NOISE, Approximation, whole


@dataclass(slots=True)
class Solution:
    values: Sequence[Value]
    witness: Sequence[Number]
    exact: bool = False
    """The values are the solution itself, and the witness may have `J v = v`."""


class BlockSolver:
    """Solves from below, and exactly where `arithmetic`, which rounds down, is exact."""

    def __init__(self, arithmetic: Arithmetic, error: int, budget: Budget) -> None:
        self._arithmetic, self._error, self._budget = arithmetic, error, budget
        self.irrational = False
        """Whether exact arithmetic met a block for which it found no rational solution."""

    def connected(self, block: Block) -> Solution | None:
        """For a strongly connected block: values on the safe side, with a witness."""
        arithmetic = self._arithmetic
        if len(block) == 1 and degree(block) <= 1:
            return self._scalar(block)
        if arithmetic.exact and not self._is_rounded(block):
            if exact := rational_solution(block, arithmetic, self._budget):
                return Solution(*exact, exact=True)
            self.irrational = self.irrational or degree(block) > 1
        rounded = whole(block, arithmetic)
        approximation = rounded and newton(rounded, arithmetic.bits, self._error, self._budget)
        return self._beside(approximation, block) if approximation else None

    def _beside(self, approximation: Approximation, block: Block) -> Solution | None:
        """A step from Newton's result to the safe side."""
        return Solution(approximation.below(self._arithmetic.bits), approximation.witness)

    def _scalar(self, block: Block) -> Solution | None:
        """`x = constant + slope * x`."""
        arithmetic = self._arithmetic
        one = arithmetic.one
        constant: Value = sum(c for c, factors in block[0] if not factors)
        slope: Value = sum(c for c, factors in block[0] if factors)
        if not slope:
            return Solution([constant], [one])
        if isinstance(slope, Infinity) or slope >= one - (0 if arithmetic.exact else NOISE):
            return None
        rest = one - slope
        value = arithmetic.divide(constant * one * rest.denominator, rest.numerator)
        return Solution([value], [one * one // rest])

    def _is_rounded(self, block: Block) -> bool:
        """Whether a coefficient uses its last bits, as one that has been rounded does."""
        return any(
            not isinstance(c, Infinity) and c.numerator & settings.ROUNDED_MASK
            for polynomial in block
            for c, _ in polynomial
        )
