"""The numerical upper solver: a pre-fixpoint of a block, from Newton's method."""

from __future__ import annotations

from collections.abc import Sequence

from phors_smt.exact.numbers import Infinity, Value
from phors_smt.kernel.arithmetic import Arithmetic
from phors_smt.search import settings
from phors_smt.search.blocks.block import Block, Monomial, evaluate, parts, restrict
from phors_smt.search.blocks.solver import BlockSolver, Solution
from phors_smt.search.blocks.units import Approximation, whole


class UpperSolver(BlockSolver):
    """Finds `F(u) <= u`, with an arithmetic that rounds up."""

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

    def _beside(self, approximation: Approximation, block: Block) -> Solution | None:
        arithmetic = self._arithmetic
        values = approximation.above(arithmetic.bits)
        ways: list[tuple[Sequence[Sequence[Monomial]], Arithmetic]] = [(block, arithmetic)]
        if arithmetic.exact and sum(map(len, block)) >= settings.SPARSE_TERMS:
            # Whole units, rounded up, nearly always do, and spare a fraction for each term.
            ways.insert(
                0, (whole(block, arithmetic) or block, Arithmetic(arithmetic.bits, up=True))
            )
        if any(
            all(evaluate(p, values, way) <= x for p, x in zip(terms, values, strict=True))
            for terms, way in ways
        ):
            return Solution(values, approximation.witness)
        return None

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
