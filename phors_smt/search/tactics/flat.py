"""Both bounds for a large system without parameters, from one run of Newton's method in floats."""

from __future__ import annotations

import logging
from fractions import Fraction

from phors_smt.kernel.bulk import Columns
from phors_smt.kernel.facts import Facts, Newton
from phors_smt.kernel.monomials import monomials
from phors_smt.kernel.system import System
from phors_smt.search.deepen import Stage
from phors_smt.search.goal import Threshold
from phors_smt.search.ledger import Evidence, Offer
from phors_smt.search.tactics.base import Context, Tactic

_log = logging.getLogger("phors_smt")

_MIN_FUNCTIONS = 400
_BITS = 56
_WITNESS_BITS = 16


def is_large_and_flat(system: System) -> bool:
    return (
        len(system.functions) >= _MIN_FUNCTIONS
        and system.above is system
        and monomials(system) is not None
    )


class Flat(Tactic):
    def __init__(self, context: Context, stage: Stage) -> None:
        super().__init__(context)
        self._stage = stage

    def advance(self) -> None:
        from phors_smt.search.blocks.sparse import Arrays, float_newton, to_units

        self.finished = True
        context, stage = self.context, self._stage
        table = monomials(stage.system)
        assert table is not None
        try:
            arrays, links = Arrays.of_table(table), table.callees
        except OverflowError:
            return
        pattern = arrays.pattern(context.budget)
        # For a threshold, only the most that floats give is sure not to need a second run.
        wanted = 0.0 if isinstance(context.ledger.goal, Threshold) else context.ledger.wanted() / 8
        found = float_newton(arrays, pattern, wanted, context.budget)
        _log.info("Newton's method on %d unknowns %s", arrays.size, "ended" if found else "failed")
        if found is None:
            return
        x, witness, residual = found
        below = to_units((x - 2 * residual * witness)[: len(links)].clip(0), _BITS)
        above = to_units((x + 2 * residual * witness)[: len(links)], _BITS)

        def lower() -> Evidence:
            step = Columns(below, links, to_units(witness[: len(links)], _WITNESS_BITS))
            return Evidence(stage.part(Facts(_BITS, lower=[Newton(step)])))

        def upper() -> Evidence:
            blocks = {"smt": 0, "numeric": pattern.recursive_blocks}
            return Evidence(stage.part(Facts(_BITS, upper=Columns(above, links))), blocks)

        ledger, one = context.ledger, 1 << _BITS
        ledger.offer_lower(Offer(Fraction(below[0], one), lower))
        ledger.offer_upper(Offer(Fraction(above[0], one), upper))
