"""Upper bounds from ever finer tables, which start from the lower side's."""

from __future__ import annotations

import logging

from phors_smt.exact.numbers import INF, Bound, Infinity, from_units
from phors_smt.search.deepen import Stage
from phors_smt.search.points.refiner import FIRST_TOLERANCE, Refiner
from phors_smt.search.points.upper import UpperTable
from phors_smt.search.tactics.base import Context, Tactic
from phors_smt.search.tactics.below import Below

_log = logging.getLogger("phors_smt")

_MAX_STALLS = 40
_MAX_GRID_STALLS = 3
_GRID_TOLERANCE = 1e-6


class Above(Tactic):
    def __init__(
        self, context: Context, below: Below, kind: type[UpperTable], coarsest: int
    ) -> None:
        super().__init__(context)
        self._below, self._kind, self._coarsest = below, kind, coarsest
        self._stage: Stage | None = None
        self.refiner: Refiner | None = None
        self.stalls = 0
        self._idle = 0
        self._best: Bound = INF

    def advance(self) -> None:
        context, lower = self.context, self._below.last
        assert lower is not None
        stalled = self._idle >= 2
        if stalled:
            # A coarse cell can hold a table at 1, and guesses can settle on a greater fixpoint.
            self.stalls += 1
            self._coarsest += 1
        if self.refiner is None or stalled or self._stage is not lower.stage:
            tolerance = self.refiner.plan.tolerance if self.refiner else FIRST_TOLERANCE
            if context.options.grid:
                tolerance = min(tolerance, _GRID_TOLERANCE)
            elif self._stage is not lower.stage:
                tolerance = min(tolerance, 16 * lower.table.plan.tolerance)
            self.refiner = Refiner.after(
                self._kind, lower.table, tolerance, self._coarsest, context.options
            )
            self._stage, self._idle, self._best = lower.stage, 0, INF
        table = self.refiner.build()
        self.spent += self.refiner.cost
        if table is None:
            self.stalls += 1
        else:
            assert isinstance(table, UpperTable)
            self.offer_upper(lower.stage, table)
            if context.ledger.is_hoped_for():
                return
            errors = self.refiner.study(context.ledger.wanted() / 3)
            _log.info("upper: %s", self.refiner.describe())
            self._note(from_units(table.root.value, table.plan.bits))
            if context.options.grid and not errors.cuts:
                # The cells are fixed, so only better guesses can still help.
                guessed = errors.lag > min(context.ledger.gap(), 1) / 1000 or table.is_capped(
                    table.root
                )
                self.finished = (
                    not (table.guesses.hints and guessed) or self.stalls > _MAX_GRID_STALLS
                )
        self.finished = self.finished or self.refiner.finished or self.stalls > _MAX_STALLS

    def _note(self, value: Bound) -> None:
        """Count the tables that gain little although the lower side is not to blame."""
        lower = self.context.ledger.hoped()[0]
        if isinstance(value, Infinity):
            self._idle += 2
        elif isinstance(self._best, Infinity) or 5 * (value - lower) < 4 * (self._best - lower):
            self._idle, self._best = 0, value
        elif 4 * self._below.error < value - lower:
            self._idle += 1
