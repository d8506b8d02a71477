"""Bounds on the least solution of a block, in the form that the checker's rules take."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from phors_smt.base.budget import Budget
from phors_smt.exact.numbers import Infinity, Number, Value
from phors_smt.kernel.arithmetic import Arithmetic
from phors_smt.search import settings
from phors_smt.search.blocks.block import Block, Monomial, degree, evaluate, parts, restrict
from phors_smt.search.blocks.newton import newton
from phors_smt.search.blocks.rational import rational_solution
from phors_smt.search.blocks.units import NOISE, whole


@dataclass(slots=True)
class Solution:
    values: Sequence[Value]
    witness: Sequence[Number]
    exact: bool = False
    """The values are the solution itself, and the witness may have `J v = v`."""


class BlockSolver:
    """Solves on the side that `arithmetic` rounds to, and exactly where that is exact."""

    def __init__(self, arithmetic: Arithmetic, error: int, budget: Budget) -> None:
        self._arithmetic, self._error, self._budget = arithmetic, error, budget
        self.irrational = False
        """Whether exact arithmetic met a block for which it found no rational solution."""

    def connected(self, block: Block) -> Solution | None:
        """For a strongly connected block: `l <= F(l)` with a witness, or `F(u) <= u`."""
        arithmetic = self._arithmetic
        if len(block) == 1 and degree(block) <= 1:
            return self._scalar(block)
        if arithmetic.exact and not self._is_rounded(block):
            if exact := rational_solution(block, arithmetic, self._budget):
                return Solution(*exact, exact=True)
            self.irrational = self.irrational or degree(block) > 1
        rounded = whole(block, arithmetic)
        approximation = rounded and newton(rounded, arithmetic.bits, self._error, self._budget)
        if not approximation:
            return None
        if not arithmetic.up:
            return Solution(approximation.below(arithmetic.bits), approximation.witness)
        values = approximation.above(arithmetic.bits)
        ways: list[tuple[Sequence[Sequence[Monomial]], Arithmetic]] = [(block, arithmetic)]
        if arithmetic.exact and sum(map(len, block)) >= settings.SPARSE_TERMS:
            # Whole units, rounded up, nearly always do, and spare a fraction for each term.
            ways.insert(0, (rounded or block, Arithmetic(arithmetic.bits, up=True)))
        if any(
            all(evaluate(p, values, way) <= x for p, x in zip(terms, values, strict=True))
            for terms, way in ways
        ):
            return Solution(values, approximation.witness)
        return None

    def capped(self, block: Block, caps: Sequence[Value]) -> tuple[list[Value], bool]:
        """Values with `min(F(u), caps) <= u <= caps`, and whether Newton's method gave them all.

        Where it gives none, the unknowns that rise to their caps are pinned there, and released
        again once the others' solution allows.
        """
        values: list[Value] = [0] * len(block)
        solved = True
        for part in parts(block):
            inner = restrict(block, part, values, self._arithmetic) if len(block) > 1 else block
            most = [caps[i] for i in part]
            solution = self.connected(inner)
            solved = solved and solution is not None
            found = list(map(min, solution.values, most)) if solution else most
            if len(part) > 1 and (solution is None or found != list(solution.values)):
                found = self._pinned(inner, most, found)
            for i, value in zip(part, found, strict=True):
                values[i] = value
        return values, solved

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

    def _pinned(self, block: Block, caps: Sequence[Value], best: list[Value]) -> list[Value]:
        """Improve on `best`. Pre-fixpoints are closed under minima and images."""
        pinned = self._rising_to(block, caps)
        if not any(pinned):
            pinned = [x >= cap for x, cap in zip(best, caps, strict=True)]
        for _ in range(settings.RELEASES):
            best = list(map(min, best, self._around(block, caps, pinned)))
            images = [evaluate(p, best, self._arithmetic) for p in block]
            best = list(map(min, best, images))
            before, pinned = pinned, [x >= cap for x, cap in zip(images, caps, strict=True)]
            if pinned == before or not any(pinned):
                break
        return best

    def _around(self, block: Block, caps: Sequence[Value], pinned: Sequence[bool]) -> list[Value]:
        """The solution with the `pinned` unknowns, and any part that has none, at their caps."""
        fixed: Block = [
            ([(cap, ())] if cap else []) if pin else polynomial
            for polynomial, cap, pin in zip(block, caps, pinned, strict=True)
        ]
        values: list[Value] = [0] * len(block)
        for part in parts(fixed):
            self._budget.spend(20 * len(part))
            solution = self.connected(restrict(fixed, part, values, self._arithmetic))
            for k, i in enumerate(part):
                values[i] = min(solution.values[k], caps[i]) if solution else caps[i]
        return values

    def _rising_to(self, block: Block, caps: Sequence[Value]) -> list[bool]:
        arithmetic = self._arithmetic
        rounded = whole(block, arithmetic)
        if rounded is not None and len(block) > settings.KLEENE_ROUNDS:
            from phors_smt.search.blocks.sparse import capped_iterate

            most = [arithmetic.one << 100 if isinstance(c, Infinity) else int(c) for c in caps]
            return capped_iterate(rounded, most, arithmetic.bits, settings.FLOAT_KLEENE_ROUNDS)
        inexact = Arithmetic(arithmetic.bits, up=True)
        values: list[Value] = [0] * len(block)
        for _ in range(settings.KLEENE_ROUNDS):
            self._budget.spend(10 * len(block))
            for i, polynomial in enumerate(block):
                values[i] = min(evaluate(polynomial, values, inexact), caps[i])
        return [x >= cap for x, cap in zip(values, caps, strict=True)]
