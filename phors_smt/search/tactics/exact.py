"""Both bounds from tables that round no argument. They end only where the points are finite."""

from __future__ import annotations

import logging
from contextlib import suppress

from phors_smt.search.points.bodies import Bodies
from phors_smt.search.points.lower import LowerTable
from phors_smt.search.points.table import Plan, TooLarge
from phors_smt.search.points.upper import UpperTable
from phors_smt.search.tactics.base import Context, Tactic
from phors_smt.search.tactics.below import Below

_log = logging.getLogger("phors_smt")

_FIRST_ROWS = 100
_MAX_SPARE_ROWS = 30_000

_MAX_BITS = 4096
_MAX_ROW_BITS = 2_000_000
"""Rows times bits, up to which a table is built again with more digits."""


class Exact(Tactic):
    def __init__(self, context: Context, below: Below, *, with_upper: bool) -> None:
        super().__init__(context)
        self._below, self._with_upper = below, with_upper
        self._spare_rows = _FIRST_ROWS
        self._bits = max(context.bits(), 128)
        self.complete = False
        """Whether the points were finite, and each block had a finite solution."""
        self.irrational = False

    def is_ready(self) -> bool:
        return all(function.steps for function in self._below.stage.system.functions)

    def advance(self) -> None:
        context, stage = self.context, self._below.stage
        bodies = Bodies(stage.system)
        most_rows = 2 * len(stage.system.functions) + self._spare_rows
        plan = Plan(bodies, self._bits, 0, most_rows, context.budget)
        lower, upper = LowerTable(plan), UpperTable(plan)
        try:
            self.offer_lower(stage, lower.build())
        except TooLarge:
            self.spent += 3 * most_rows
            self._spare_rows *= 4
            self.finished = self._spare_rows > _MAX_SPARE_ROWS
            return
        if self._with_upper and not (lower.size > _FIRST_ROWS and context.ledger.is_hoped_for()):
            with suppress(TooLarge):
                self.offer_upper(stage, upper.build())
        self.spent += 3 * (lower.size + upper.size)
        self.complete = lower.solved and not lower.hinted
        _log.info("exact: %d rows at %d bits", lower.size, self._bits)
        # Only more digits can help now, and only if the digits are what holds the bounds apart.
        by_digits = context.ledger.gap() < max(0.5 ** (self._bits // 8), 1e-300)
        again = self.irrational and lower.solver.irrational
        self.irrational = lower.solver.irrational
        self._bits *= 4
        affordable = self._bits <= _MAX_BITS and self._bits * lower.size <= _MAX_ROW_BITS
        self.finished = self.finished or again or not (by_digits and affordable)
