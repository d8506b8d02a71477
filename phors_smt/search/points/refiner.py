"""A series of ever finer tables for one side of one system."""

from __future__ import annotations

import logging
from collections.abc import Callable
from dataclasses import replace
from math import log

from phors_smt.base.budget import Budget
from phors_smt.search import settings
from phors_smt.search.goal import Options
from phors_smt.search.points.bodies import HUGE, Bodies
from phors_smt.search.points.influence import Errors, analyse
from phors_smt.search.points.plan import Plan
from phors_smt.search.points.rows import magnitude
from phors_smt.search.points.table import Table, TooLarge
from phors_smt.search.points.upper import UpperTable

_log = logging.getLogger("phors_smt")


Kind = Callable[[Plan, Table | None], Table]


def first_plan(bodies: Bodies, bits: int, tolerance: float, wanted: float, budget: Budget) -> Plan:
    most_rows = settings.ROWS_PER_FUNCTION * len(bodies.system.functions) + settings.FIRST_ROWS
    return Plan(
        bodies,
        "cells",
        bits,
        most_rows,
        budget,
        tolerance,
        accuracy=wanted / settings.BLOCKS_IN_WIDTH,
    )


class Refiner:
    def __init__(self, kind: Kind, plan: Plan, guide: Table | None = None) -> None:
        self._kind, self._guide = kind, guide
        self._most_rows = settings.MAX_ROWS + settings.ROWS_PER_FUNCTION * len(
            plan.bodies.system.functions
        )
        self.plan = plan
        """The plan of the next table."""
        self._table: Table | None = None
        self.studied: Table | None = None
        self._errors = Errors()
        self.cost = 0
        """The rows of the last table, with a charge for the table itself."""
        self.finished = False
        self._exponent = settings.FIRST_EXPONENT
        """Rows grow as the tolerance to minus this power."""

    @staticmethod
    def after(
        kind: Kind, guide: Table, tolerance: float, coarsest: int, options: Options
    ) -> Refiner:
        """A series whose first table is guided by one of the other side."""
        plan = replace(
            guide.plan,
            tolerance=tolerance if options.grid else max(tolerance, guide.plan.tolerance),
            most_rows=max(guide.plan.most_rows, settings.GUIDED_ROWS * guide.size),
            coarsest=coarsest,
            safety=1,
            mode="grid" if options.grid else "cells",
            grid=options.grid or 0,
            shape=options.shape,
        )
        return Refiner(kind, plan, guide)

    def build(self) -> Table | None:
        """The next table, unless it grows too large. Then the next plan asks for less."""
        plan, before = self.plan, self._table
        table = self._kind(plan, self._guide)
        try:
            table.build()
        except TooLarge:
            self._retreat(before.plan.tolerance if before else settings.FIRST_TOLERANCE)
            self._rescale(table.magnitude())
            return None
        finally:
            self.cost = table.size + settings.TABLE_CHARGE
        if 0 not in plan.bodies.settled and self._rescale(magnitude(table.root.value, table.one)):
            return None
        if before and before.plan.tolerance > settings.LEAST_SHRINK * plan.tolerance:
            growth = max(table.size / before.size, 1.0)
            self._exponent = log(growth) / log(before.plan.tolerance / plan.tolerance)
        self._table = self._guide = table
        return table

    def _rescale(self, size: float) -> bool:
        """A first tolerance suits a probability. Start again if the values are far larger."""
        plan = self.plan
        if self._guide is not None or plan.scale > 1 or not settings.LARGE < size < HUGE:
            return False
        self.plan = replace(plan, tolerance=plan.tolerance * size, scale=size)
        return True

    def describe(self) -> str:
        """Without the table's value, which has not been checked."""
        table, errors = self.studied, self._errors
        assert table is not None
        return (
            f"{table.size} rows at tolerance {table.plan.tolerance:.1e}"
            f" ({table.guesses.retries} retries);"
            f" estimated losses: rounding {errors.rounding:.1e},"
            f" guesses {errors.lag:.1e}, cuts {sum(errors.cuts.values()):.1e}"
        )

    def _retreat(self, last: float) -> None:
        plan = self.plan
        _log.debug("a table passed %d rows at tolerance %.1e", plan.most_rows, plan.tolerance)
        if last > 2 * plan.tolerance:
            self.plan = replace(plan, tolerance=(last * plan.tolerance) ** 0.5)
            self._exponent *= 2
        else:
            self.finished = plan.most_rows >= self._most_rows
            most_rows = min(2 * plan.most_rows, self._most_rows)
            self.plan = replace(plan, tolerance=2 * plan.tolerance, most_rows=most_rows)
        if (
            plan.most_rows >= self._most_rows
            and self._table
            and 2 * self._table.size > self._most_rows
        ):
            self.finished = True

    def study(self, wanted: float) -> Errors:
        """Estimate the last table's errors, and plan the next. An error of `wanted` will do."""
        table = self._table
        assert table is not None
        errors = self._errors = analyse(table)
        self.studied = table
        plan, shrink = table.plan, self._shrink(table, errors, wanted)
        failed = table.guesses.retries / (1 + len(table.guesses.made))
        safety = plan.safety * (
            settings.SAFETY_UP
            if failed > settings.OFTEN_FAILED
            else 1
            if failed > settings.SELDOM_FAILED
            else settings.SAFETY_DOWN
        )
        safety = min(max(safety, settings.LEAST_SAFETY), settings.MAX_SAFETY)
        most_rows = min(
            max(plan.most_rows, settings.OVERSHOOT * settings.GROWTH * table.size), self._most_rows
        )
        self.plan = replace(
            plan, tolerance=plan.tolerance / shrink, most_rows=most_rows, safety=safety
        )
        settled = 0 in plan.bodies.settled and (table.solved or isinstance(table, UpperTable))
        if self.plan.tolerance < settings.LEAST_TOLERANCE or (settled and plan.mode != "grid"):
            self.finished = True
        elif self.plan.tolerance < 0.5 ** (plan.bits - settings.SPARE_BITS):
            self.plan = replace(
                self.plan, bits=2 * plan.bits, tolerance=settings.FIRST_TOLERANCE * plan.scale
            )
            self._guide = None
        return errors

    def _shrink(self, table: Table, errors: Errors, wanted: float) -> float:
        """By what to divide the tolerance."""
        tolerance = table.plan.tolerance
        if errors.lag > settings.UNSETTLED * max(errors.rounding, tolerance):
            return 2  # The guesses are still far off, and finer cells cannot hurry them.
        shrink: float = settings.GROWTH ** (1 / max(self._exponent, settings.LEAST_EXPONENT))
        if errors.rounding > wanted:
            needed = min(
                settings.AIM_BEYOND * errors.rounding / (wanted or settings.LEAST_TOLERANCE),
                settings.MAX_SHRINK,
            )
            shrink = min(shrink, needed ** (1 + 2 * min(self._exponent, 2)))
        elif table.size > settings.FIRST_ROWS:
            shrink = min(shrink, settings.IDLE_SHRINK)
        shrink = min(max(shrink, 2), settings.MAX_SHRINK)
        # Far more loss than the tolerance allows comes from rows that had no guide near them.
        if errors.rounding > (allowed := settings.UNGUIDED_LOSS * table.size * tolerance):
            return max(settings.LEAST_SHRINK, shrink * allowed / errors.rounding)
        return shrink
