"""Lower bounds from ever finer tables and, at a higher order, ever deeper unfolding."""

from __future__ import annotations

import logging
from dataclasses import dataclass
from typing import ClassVar

from phors_smt.search import settings
from phors_smt.search.deepen import Deepener, Stage
from phors_smt.search.goal import Threshold
from phors_smt.search.points.bodies import Bodies
from phors_smt.search.points.influence import Errors
from phors_smt.search.points.lower import LowerTable
from phors_smt.search.points.refiner import Refiner, first_plan
from phors_smt.search.tactics.base import Context, Tactic

_log = logging.getLogger("phors_smt")


@dataclass(frozen=True)
class Studied:
    stage: Stage
    table: LowerTable
    errors: Errors


class Below(Tactic):
    refines = True
    _complement: ClassVar[bool] = False

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._choices = context.choices(complement=self._complement)
        self._deepener: Deepener | None = None
        self._refiner: Refiner | None = None
        self._tolerance = settings.FIRST_TOLERANCE
        self._refusals = 0
        self.last: Studied | None = None

    @property
    def stage(self) -> Stage:
        return self._unfolding().stage

    @property
    def error(self) -> float:
        """How far the last table seems to be from the true value."""
        return (
            self.last.errors.total
            if self.last and self.last.table.solved
            else self.context.magnitude()
        )

    @property
    def has_intervals(self) -> bool:
        """Whether a weight is an interval, so that the two sides have different limits."""
        return self.last is not None and self.last.stage.system.above is not self.last.stage.system

    def has_converged(self) -> bool:
        """Whether a weight is an interval, and the bound is as good as at its limit."""
        bound = self.context.ledger.hoped()[0]
        return self.has_intervals and self.error <= self.context.negligible(bound)

    def is_ready(self) -> bool:
        if self.context.is_refined() or self.has_converged():
            return False
        others = (each for each in self.context.tactics if not (each is self or each.finished))
        return not self._is_final() or any(each.is_ready() for each in others)

    def _is_final(self) -> bool:
        """Whether the lower bound cannot move enough to matter, if the upper one is final."""
        context, ledger = self.context, self.context.ledger
        if isinstance(ledger.goal, Threshold):
            return self.error < context.negligible(ledger.hoped()[0])
        held = self.context.gap() * settings.NEGLIGIBLE_SHARE if context.fixed else 0
        return self.error <= max(held, ledger.wanted() * settings.FINAL_SHARE)

    def penalty(self) -> int:
        ledger = self.context.ledger
        gap = self.context.gap()
        if self.error >= gap * settings.LOWER_TO_BLAME:
            return 1
        if ledger.hoped()[1] >= self.context.trivial_upper:
            return settings.LOWER_ALONE_PENALTY
        if self.error > gap * settings.LOWER_BLAMELESS:
            return settings.LOWER_AHEAD_PENALTY
        return settings.LOWER_BLAMELESS_PENALTY

    def guides_others(self) -> bool:
        """Whether there is a table for the upper side to start from, and a point in doing so."""
        return self.last is not None and not self.context.is_refined()

    def penalty_from_above(self, tactic: Tactic) -> int:
        """For a tactic that refines the upper bound."""
        ledger = self.context.ledger
        upper = ledger.hoped()[1]
        leads = tactic.upper is not None and tactic.upper <= upper < self.context.trivial_upper
        early = self.error > self.context.gap() * settings.UPPER_EARLY
        return (1 if leads else settings.UPPER_TRAILING_PENALTY) * (
            settings.UPPER_EARLY_PENALTY if early else 1
        )

    def _unfolding(self) -> Deepener:
        if self._deepener is None:
            context = self.context
            self._deepener = Deepener(context.ledger.systems, context.budget, self._choices)
        return self._deepener

    def refused(self) -> None:
        """A guess has carried a table past the least fixpoint. Start again from coarse cells."""
        if self._refiner is None:
            return
        self._refusals += 1
        self.finished = self._refusals > settings.MAX_REFUSALS
        self._refiner, self._tolerance = None, settings.FIRST_TOLERANCE / 2**self._refusals

    def advance(self) -> None:
        context, last = self.context, self.last
        if last and last.stage is self.stage and self._refiner and _cuts_dominate(last.errors):
            self._deepen(last)
        if self._refiner is None:
            bodies = Bodies(self.stage.system)
            wanted = context.ledger.wanted()
            plan = first_plan(bodies, context.bits(), self._tolerance, wanted, context.budget)
            self._refiner = Refiner(LowerTable, plan)
        refiner, stage = self._refiner, self.stage
        table = refiner.build()
        self.spent += refiner.cost
        if table is not None:
            assert isinstance(table, LowerTable)
            self.offer_lower(stage, table)
            if context.ledger.is_hoped_for():
                return
            self.last = Studied(
                stage, table, refiner.study(context.ledger.wanted() / settings.ERRORS_IN_WIDTH)
            )
            side = "complement" if self._choices.complement else "lower"
            _log.info("%s: %s", side, refiner.describe())
        self.finished = self.finished or refiner.finished

    def _deepen(self, last: Studied) -> None:
        deepener = self._unfolding()
        if deepener.deepen(last.errors.cuts, self.context.ledger.wanted() / settings.CUTS_IN_WIDTH):
            self.spent += deepener.nodes // settings.NODES_PER_ROW
            self._refiner = None
            self._tolerance = min(
                settings.FIRST_TOLERANCE,
                settings.UNFOLDED_COARSENING * last.table.plan.tolerance / last.table.plan.scale,
            )
            _log.info("unfolded %d closures", len(self.stage.choices.unfolded))
        elif sum(last.errors.cuts.values()) > settings.CUTS_OVERWHELM * (
            last.errors.rounding + last.errors.lag
        ):
            self.finished = True


def _cuts_dominate(errors: Errors) -> bool:
    return bool(errors.cuts) and sum(errors.cuts.values()) >= errors.rounding + errors.lag
