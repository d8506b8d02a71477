"""Upper bounds from ever finer tables, which start from the lower side's."""

from __future__ import annotations

import logging

from phors_smt.equations.numbers import INF, Bound, Infinity, from_units
from phors_smt.search.deepen import Stage
from phors_smt.search.points.refiner import FIRST_TOLERANCE, Refiner
from phors_smt.search.points.rows import real
from phors_smt.search.points.upper import UpperTable
from phors_smt.search.tactics.base import Context, Tactic
from phors_smt.search.tactics.below import Below, Studied

_log = logging.getLogger("phors_smt")

_MAX_INVALID = 12
"""Tables in a row whose guesses may fail before the search starts afresh."""


class Above(Tactic):
    def __init__(
        self, context: Context, below: Below, kind: type[UpperTable], coarsest: int
    ) -> None:
        super().__init__(context)
        self._below, self._kind, self._coarsest = below, kind, coarsest
        self._stage: Stage | None = None
        self.refiner: Refiner | None = None
        self.stalls = 0
        self._idle = self._invalid = 0
        self._best: Bound = INF
        self._followed = self._distance = 1.0
        """The error of the lower table that it started from, and its own distance from that side."""

    def advance(self) -> None:
        context, lower = self.context, self._below.last
        assert lower is not None
        stalled = self._idle >= 2 or self._invalid >= _MAX_INVALID
        if stalled:
            # A coarse cell can hold a table at 1, and guesses can settle on a greater fixpoint.
            self.stalls += 1
            self._coarsest += 1
        if self.refiner is None or stalled or self._is_outrun(lower):
            tolerance = self.refiner.plan.tolerance if self.refiner else FIRST_TOLERANCE
            if not stalled:
                tolerance = min(tolerance, 2 * lower.table.plan.tolerance)
            self._followed = lower.errors.total
            self.refiner = Refiner.after(
                self._kind, lower.table, tolerance, self._coarsest, context.options
            )
            self._stage, self._idle, self._invalid, self._best = lower.stage, 0, 0, INF
        assert self._stage is not None
        table = self.refiner.build()
        self.spent += self.refiner.cost
        if table is not None:
            assert isinstance(table, UpperTable)
            self.offer_upper(self._stage, table)
            if context.ledger.is_hoped_for():
                return
            errors = self.refiner.study(context.ledger.wanted() / 3)
            _log.info("upper: %s", self.refiner.describe())
            self._distance = real(table.root.value, table.one) - real(
                lower.table.root.value, lower.table.one
            )
            self._invalid = 0 if table.valid else self._invalid + 1
            if table.valid and context.options.grid:
                exact = errors.lag < context.ledger.gap() / 1000 and not errors.cuts
                self.finished = self.finished or exact
            elif table.valid:
                self._note(from_units(table.root.value, table.plan.bits))
        self.finished = self.finished or self.refiner.finished

    def _is_outrun(self, lower: Studied) -> bool:
        """Whether the lower side has a deeper unfolding, or far better guesses, to start from."""
        if self._stage is not lower.stage:
            return not self._invalid or self._invalid > _MAX_INVALID // 3
        nested = lower.table.plan.bodies.nested and not self.context.options.grid
        return nested and 16 * lower.errors.total < min(self._followed, self._distance)

    def _note(self, value: Bound) -> None:
        """Count the tables that gain little although the lower side is not to blame."""
        lower = self.context.ledger.hoped()[0]
        if isinstance(value, Infinity):
            self._idle += 2
        elif isinstance(self._best, Infinity) or 5 * (value - lower) < 4 * (self._best - lower):
            self._idle, self._best = 0, value
        elif 4 * self._below.error < value - lower:
            self._idle += 1
