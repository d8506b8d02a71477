"""Both bounds from tables that round no argument. They end only where the points are finite."""

from __future__ import annotations

import logging
from contextlib import suppress

from phors_smt.equations.choices import Choices
from phors_smt.kernel.context import MAX_BITS
from phors_smt.kernel.system import Sum, System
from phors_smt.search.deepen import Deepener, Stage
from phors_smt.search.points.bodies import Bodies
from phors_smt.search.points.guesses import Nested
from phors_smt.search.points.lower import LowerTable
from phors_smt.search.points.plan import Plan
from phors_smt.search.points.table import TooLarge
from phors_smt.search.points.upper import UpperTable
from phors_smt.search.tactics.base import Context, Tactic
from phors_smt.search.tactics.below import Below

_log = logging.getLogger("phors_smt")

_FIRST_ROWS = 100
_MAX_SPARE_ROWS = 7000
"""Rows beyond those that the calls of the system account for."""

_MAX_FLAT_NODES = 30_000

_LEAST_BITS = 128
_MAX_BITS = MAX_BITS // 4
_MAX_ROW_BITS = 2_000_000
"""Rows times bits, up to which a table gets more digits than the goal needs."""


class Exact(Tactic):
    def __init__(self, context: Context, below: Below, *, with_upper: bool) -> None:
        super().__init__(context)
        self._below, self._with_upper = below, with_upper
        self._spare_rows = _FIRST_ROWS
        self._bits = max(context.bits(), _LEAST_BITS)
        self._is_nested = False
        self._flat: Deepener | None = None
        self.irrational = False

    def is_ready(self) -> bool:
        return self._flat is not None or not self._below.stage.cuts()

    def advance(self) -> None:
        stage = self._below.stage
        if self._is_nested:
            stage = self._flat_stage()
        if not stage.cuts():
            self._solve(stage)

    def _flat_stage(self) -> Stage:
        """A closure that holds a recursive call is no argument once it is specialised away."""
        context = self.context
        if self._flat is None:
            self._flat = Deepener(context.ledger.systems, context.budget, Choices(flat=True))
        elif cuts := self._flat.stage.cuts():
            grown = self._flat.deepen(dict.fromkeys(cuts, 1.0))
            self.finished = not grown or self._flat.nodes > _MAX_FLAT_NODES
        self.spent += self._flat.nodes
        return self._flat.stage

    def _solve(self, stage: Stage) -> None:
        context = self.context
        bodies = Bodies(stage.system)
        calls = sum(calls for calls, _ in stage.system.extents)
        most_rows = calls + self._spare_rows
        if (affordable := min(_MAX_ROW_BITS // (calls + 1), _MAX_BITS)) > self._bits:
            self._bits = max(self._bits, min(_coefficient_bits(stage.system), affordable))
        plan = Plan(bodies, self._bits, 0, most_rows, context.budget)
        lower, upper = LowerTable(plan), UpperTable(plan)
        try:
            self.offer_lower(stage, lower.build())
        except Nested:
            self.spent += lower.size + 10
            self._is_nested = True
            self.finished = not (self._with_upper and stage.system.bounded)
            return
        except TooLarge:
            self.spent += 3 * most_rows
            self._spare_rows *= 4
            self.finished = self._spare_rows > _MAX_SPARE_ROWS + 20 * calls
            return
        if self._with_upper and not (lower.size > _FIRST_ROWS and context.ledger.is_hoped_for()):
            with suppress(TooLarge, Nested):
                self.offer_upper(stage, upper.build())
        self.spent += 3 * (lower.size + upper.size)
        _log.info("exact: %d rows at %d bits", lower.size, self._bits)
        # Only more digits can help now, and only if the digits are what holds the bounds apart.
        by_digits = context.ledger.gap() < max(0.5 ** (self._bits // 8), 1e-300)
        again = self.irrational and lower.solver.irrational
        self.irrational = lower.solver.irrational
        self._bits *= 4
        too_long = self._bits > min(_MAX_BITS, _MAX_ROW_BITS // lower.size)
        self.finished = self.finished or again or too_long or not by_digits


def _coefficient_bits(system: System) -> int:
    """Enough to tell a rational solution from its neighbours, going by the longest constant."""
    sums = (step for f in system.functions for step in f.steps if isinstance(step, Sum))
    return 3 * max((step.denominator.bit_length() for step in sums), default=0)
