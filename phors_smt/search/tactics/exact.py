"""Both bounds from tables that round no argument. They end only where the points are finite."""

from __future__ import annotations

import logging
from contextlib import suppress
from functools import partial
from sys import float_info

from phors_smt.kernel.system import Sum, System
from phors_smt.scheme.terms import Scheme
from phors_smt.search import settings
from phors_smt.search.deepen import Deepener, Stage
from phors_smt.search.goal import Width
from phors_smt.search.points.bodies import Bodies
from phors_smt.search.points.guesses import Nested
from phors_smt.search.points.lower import LowerTable
from phors_smt.search.points.plan import Plan
from phors_smt.search.points.table import TooLarge
from phors_smt.search.points.upper import UpperTable
from phors_smt.search.tactics.base import Context, Tactic
from phors_smt.search.tactics.below import Below

_log = logging.getLogger("phors_smt")


class Exact(Tactic):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._with_upper = not context.fixed
        self._spare_rows = settings.EXACT_FIRST_ROWS
        self._bits = max(context.bits(), settings.EXACT_LEAST_BITS)
        self._is_nested = False
        self._flat: Deepener | None = None
        self.irrational = False

    def is_ready(self) -> bool:
        below = self.context.find(Below)
        if self._is_nested and below.has_converged():
            return False  # Specialising is dear, and exact ends would be no closer to each other.
        return self._flat is not None or not below.stage.cuts()

    def penalty(self) -> int:
        likely = self.context.wants_exact or self.context.ledger.gap() < settings.TIGHT
        return 1 if likely else settings.EXACT_PENALTY

    def advance(self) -> None:
        stage = self.context.find(Below).stage
        if self._is_nested:
            stage = self._flat_stage()
        if not stage.cuts():
            self._solve(stage)

    def _flat_stage(self) -> Stage:
        """A closure that holds a recursive call is no argument once it is specialised away."""
        context = self.context
        if self._flat is None:
            self._flat = Deepener(
                context.ledger.systems, context.budget, context.choices(flat=True)
            )
        elif cuts := self._flat.stage.cuts():
            grown = self._flat.deepen(dict.fromkeys(cuts, 1.0))
            self.finished = not grown or self._flat.nodes > settings.MAX_FLAT_NODES
        self.spent += self._flat.nodes
        return self._flat.stage

    def _solve(self, stage: Stage) -> None:
        context = self.context
        bodies = Bodies(stage.system)
        calls = sum(calls for calls, _ in stage.system.extents)
        most_rows = calls + self._spare_rows
        if (
            affordable := min(settings.EXACT_ROW_BITS // (calls + 1), settings.MOST_BITS)
        ) > self._bits:
            self._bits = max(self._bits, min(_coefficient_bits(stage.system), affordable))
        plan = Plan(bodies, "exact", self._bits, most_rows, context.budget)
        lower, upper = LowerTable(plan), None
        try:
            self.offer_lower(stage, lower.build())
        except Nested:
            self.spent += lower.size + settings.TABLE_CHARGE
            self._is_nested = True
            has_closures = isinstance(context.ledger.program, Scheme) and context.real is None
            self.finished = not (self._with_upper and has_closures)
            return
        except TooLarge:
            self.spent += settings.EXACT_ROW_CHARGE * most_rows
            self._spare_rows *= settings.EXACT_GROWTH
            self.finished = (
                self._spare_rows > settings.EXACT_MAX_ROWS + settings.EXACT_ROWS_PER_CALL * calls
            )
            return
        if self._with_upper and not (
            lower.size > settings.EXACT_FIRST_ROWS and context.ledger.is_hoped_for()
        ):
            upper = UpperTable(plan, partial(context.method, lower))
            with suppress(TooLarge, Nested):
                self.offer_upper(stage, upper.build())
        self.spent += settings.EXACT_ROW_CHARGE * (lower.size + (upper.size if upper else 0))
        _log.info("exact: %d rows at %d bits", lower.size, self._bits)
        # Only more digits can help now, and only if the digits are what holds the bounds apart.
        by_digits = context.ledger.gap() < max(
            0.5 ** (self._bits // settings.EXACT_DIGIT_SHARE), float_info.min
        )
        again = self.irrational and lower.solver.irrational and not self._is_relative()
        self.irrational = lower.solver.irrational
        self._bits *= settings.EXACT_GROWTH
        too_long = self._bits > min(settings.MOST_BITS, settings.EXACT_ROW_BITS // lower.size)
        self.finished = self.finished or again or too_long or not by_digits

    def _is_relative(self) -> bool:
        """Whether the digits that the goal needs depend on how small the value is."""
        ledger = self.context.ledger
        return (
            isinstance(ledger.goal, Width) and ledger.goal.relative and bool(ledger.goal.precision)
        )


def _coefficient_bits(system: System) -> int:
    """Enough to tell a rational solution from its neighbours, going by the longest constant."""
    sums = (step for f in system.functions for step in f.steps if isinstance(step, Sum))
    return settings.COEFFICIENT_BITS * max(
        (step.denominator.bit_length() for step in sums), default=0
    )
