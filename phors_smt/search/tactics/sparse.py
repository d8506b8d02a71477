"""Both bounds for a large system without parameters, from Newton's method in floats."""

from __future__ import annotations

import logging
from fractions import Fraction
from typing import NamedTuple

from phors_smt.kernel.bulk import Columns
from phors_smt.kernel.facts import Facts, Newton
from phors_smt.kernel.monomials import monomials
from phors_smt.kernel.system import System
from phors_smt.search import settings
from phors_smt.search.goal import Threshold
from phors_smt.search.ledger import Evidence, Offer
from phors_smt.search.tactics.base import Context, Tactic
from phors_smt.search.tactics.below import Below
from phors_smt.search.tactics.exact import Exact

_log = logging.getLogger("phors_smt")


class _Solved(NamedTuple):
    below: Columns
    above: Columns
    blocks: int


class Sparse(Tactic):
    needs_z3 = False

    @classmethod
    def applies(cls, context: Context) -> bool:
        return context.shortcuts and not context.wants_exact

    def is_ready(self) -> bool:
        if self.context.rows():
            return False
        system = self.context.find(Below).stage.system
        table = monomials(system)
        return table is not None and (
            len(table.coefficients) >= settings.SPARSE_TERMS
            or len(system.functions) >= settings.SPARSE_FUNCTIONS
        )

    def advance(self) -> None:
        self.finished = True
        context, ledger = self.context, self.context.ledger
        stage, bits = context.find(Below).stage, settings.SPARSE_BITS
        low = self._solve(stage.system)
        high = low if stage.system.above is stage.system else self._solve(stage.system.above)
        lower = upper = None
        if low:
            lower = Fraction(low.below.values[0], 1 << bits)
            from_below = Evidence(stage.part(Facts(bits, lower=[Newton(low.below)])))
            ledger.offer_lower(Offer(lower, lambda: from_below))
        if high:
            upper = Fraction(high.above.values[0], 1 << bits)
            blocks = {"smt": 0, "numeric": high.blocks}
            from_above = Evidence(stage.part(Facts(bits, upper=high.above)), blocks)
            ledger.offer_upper(Offer(upper, lambda: from_above))
        if low and high and low is not high:
            ledger.certify()
            error = sum(side.above.values[0] - side.below.values[0] for side in (low, high))
            held = error / (1 << bits) <= min(map(context.negligible, ledger.hoped()))
            self.conclusive = held and (ledger.lower, ledger.upper) == (lower, upper)
        # If floats have failed, integers in whole units are the next cheapest.
        context.find(Exact).spent = int(ledger.gap() > settings.FLOAT_WIDTH)

    def _solve(self, system: System) -> _Solved | None:
        import numpy as np

        from phors_smt.search.blocks.sparse import Arrays, float_newton, to_units

        context, table = self.context, monomials(system)
        assert table is not None
        try:
            arrays, links = Arrays.of_table(table), table.callees
        except OverflowError:
            return None
        pattern = arrays.pattern(context.budget)
        # For a threshold, only the most that floats give is sure not to need a second run.
        wanted = 0.0 if isinstance(context.ledger.goal, Threshold) else context.ledger.wanted()
        start = None
        if context.ledger.quantities[0].power:
            # Means grow as the probabilities converge, which would look like a failure of both.
            capped = np.zeros(arrays.size, np.bool_)
            capped[: len(links)] = [function.capped for function in system.functions]
            first = float_newton(arrays.only(capped), pattern, 0.0, context.budget)
            start = first[0] if first else None
        error = wanted / settings.SPARSE_ERRORS_IN_WIDTH
        found = float_newton(arrays, pattern, error, context.budget, start)
        _log.info("Newton's method on %d unknowns %s", arrays.size, "ended" if found else "failed")
        if found is None:
            return None
        x, witness, residual = found[0][: len(links)], found[1][: len(links)], found[2]
        below = to_units((x - 2 * residual * witness).clip(0), settings.SPARSE_BITS)
        above = to_units(x + 2 * residual * witness, settings.SPARSE_BITS)
        witnesses = to_units(witness, settings.SPARSE_WITNESS_BITS)
        return _Solved(
            Columns(below, links, witnesses), Columns(above, links), pattern.recursive_blocks
        )
