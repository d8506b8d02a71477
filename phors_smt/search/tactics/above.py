"""Upper bounds from ever finer tables, which start from the lower side's."""

from __future__ import annotations

import logging
from functools import partial
from math import inf
from typing import ClassVar

from phors_smt.exact.numbers import INF, Bound, Infinity, from_units
from phors_smt.search import settings
from phors_smt.search.deepen import Stage
from phors_smt.search.points.cones import ConeTable, GridConeTable
from phors_smt.search.points.grid import GridTable
from phors_smt.search.points.plan import Plan
from phors_smt.search.points.refiner import Refiner
from phors_smt.search.points.table import Table
from phors_smt.search.points.upper import UpperTable
from phors_smt.search.tactics.base import Context, Tactic
from phors_smt.search.tactics.below import Below

_log = logging.getLogger("phors_smt")


class Above(Tactic):
    refines = True
    _kind: ClassVar[type[UpperTable]] = UpperTable
    _coarsest = 0

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._below = context.find(Below)
        self._stage: Stage | None = None
        self.refiner: Refiner | None = None
        self.stalls = 0
        self._idle = 0
        self._best: Bound = INF
        self._error = inf
        """How far the last table seems to be from its limit. A table at its cap cannot tell."""

    @classmethod
    def applies(cls, context: Context) -> bool:
        return not context.fixed

    def is_ready(self) -> bool:
        return self._below.guides_others() and not self._has_converged()

    def _awaits_lower_bounds(self) -> bool:
        """z3 is spared the coarse tables, and its windows start from good lower bounds."""
        context, below = self.context, self._below
        if not (below.last and context.options.cut and context.gives_z3(below.last.table)):
            return False
        # The estimate misses what a guess of 0 loses in a product.
        table = below.last.table
        error = max(below.error, table.plan.tolerance if table.guesses.made else 0)
        is_rough = error > max(context.ledger.wanted(), settings.WINDOW_ERROR)
        return is_rough and not below.finished and below.spent < settings.ROWS_BEFORE_WINDOWS

    def _new_table(self, plan: Plan, previous: Table | None) -> UpperTable:
        assert self._below.last is not None
        return self._kind(plan, partial(self.context.method, self._below.last.table), previous)

    def penalty(self) -> int:
        return self._below.penalty_from_above(self)

    def needs_help(self) -> bool:
        """Whether the other ways from above should join in."""
        stuck = self.stalls > 0 or self.finished or self._has_converged()
        return stuck or self.spent > settings.ROWS_BEFORE_RESERVES

    def _has_converged(self) -> bool:
        """Whether a weight is an interval, and the bound is at its limit or has ceased to move."""
        if not self._below.has_intervals:
            return False
        if self._error <= self.context.negligible(self.context.ledger.hoped()[1]):
            return True
        below = self._below
        return self.stalls > settings.MAX_INTERVAL_STALLS and (
            below.finished or below.has_converged()
        )

    def advance(self) -> None:
        if self._awaits_lower_bounds():
            self._below.advance()
            return
        context, lower = self.context, self._below.last
        assert lower is not None
        stalled = self._idle >= settings.IDLE_TABLES
        if stalled:
            # A coarse cell can hold a table at 1, and guesses can settle on a greater fixpoint.
            self.stalls += 1
            self._coarsest += 1
        if self.refiner is None or stalled or self._stage is not lower.stage:
            tolerance = self.refiner.plan.tolerance if self.refiner else settings.FIRST_TOLERANCE
            if context.options.grid:
                tolerance = min(tolerance, settings.GRID_TOLERANCE)
            elif self._stage is not lower.stage:
                tolerance = min(tolerance, settings.UPPER_COARSENING * lower.table.plan.tolerance)
            self.refiner = Refiner.after(
                self._new_table, lower.table, tolerance, self._coarsest, context.options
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
            errors = self.refiner.study(context.ledger.wanted() / settings.ERRORS_IN_WIDTH)
            _log.info("upper: %s", self.refiner.describe())
            error = inf if table.is_capped(table.root) else errors.total
            self._note(from_units(table.root.value, table.plan.bits), error)
            if context.options.grid and not errors.cuts:
                # The cells are fixed, so only better guesses can still help.
                guessed = errors.lag > context.gap() * settings.NEGLIGIBLE_SHARE or table.is_capped(
                    table.root
                )
                self.finished = (
                    not (table.guesses.made and guessed) or self.stalls > settings.MAX_GRID_STALLS
                )
        self.finished = self.finished or self.refiner.finished or self.stalls > settings.MAX_STALLS

    def _note(self, value: Bound, error: float) -> None:
        """Count the tables that gain little although the lower side is not to blame."""
        lower = self.context.ledger.hoped()[0]
        # Intervals leave a gap that no table closes, so there the estimate shows the gain.
        nearer = self._below.has_intervals and error < float(settings.GAIN) * self._error
        self._error = error
        if isinstance(value, Infinity):
            self._idle += settings.IDLE_TABLES
        elif (
            isinstance(self._best, Infinity)
            or nearer
            or value - lower < settings.GAIN * (self._best - lower)
        ):
            self._idle, self._best = 0, value
        elif settings.UPPER_TO_BLAME * self._below.error < value - lower:
            self._idle += 1


class Grid(Above):
    _kind = GridTable

    @classmethod
    def applies(cls, context: Context) -> bool:
        return context.fixed and context.options.engine != "discrete"


class GridCones(Above):
    """For a grid on which interpolation gives no bound at all."""

    _kind = GridConeTable

    @classmethod
    def applies(cls, context: Context) -> bool:
        return Grid.applies(context) and context.options.shape == "linear"

    def is_ready(self) -> bool:
        context = self.context
        has_failed = (
            context.find(Grid).finished and context.ledger.hoped()[1] >= context.trivial_upper
        )
        return super().is_ready() and (has_failed or self.refiner is not None)


class Cones(Above):
    _kind = ConeTable
    _coarsest = settings.CONE_COARSEST

    def is_ready(self) -> bool:
        return super().is_ready() and self.context.find(Above).needs_help()
