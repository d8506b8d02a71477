"""Lower bounds from ever finer tables and, at a higher order, ever deeper unfolding."""

from __future__ import annotations

import logging
from dataclasses import dataclass

from phors_smt.equations.choices import Choices
from phors_smt.search.deepen import Deepener, Stage
from phors_smt.search.points.bodies import Bodies
from phors_smt.search.points.influence import Errors
from phors_smt.search.points.lower import LowerTable
from phors_smt.search.points.refiner import FIRST_TOLERANCE, Refiner, first_plan
from phors_smt.search.tactics.base import Context, Tactic

_log = logging.getLogger("phors_smt")

_NODES_PER_ROW = 10
_MAX_REFUSALS = 5


@dataclass(frozen=True)
class Studied:
    stage: Stage
    table: LowerTable
    errors: Errors


class Below(Tactic):
    """`choices` has the flags of its choices. A complement bounds the scheme from above."""

    def __init__(self, context: Context, choices: Choices) -> None:
        super().__init__(context)
        self._choices = choices
        self._deepener: Deepener | None = None
        self._refiner: Refiner | None = None
        self._tolerance = FIRST_TOLERANCE
        self._refusals = 0
        self.last: Studied | None = None

    @property
    def stage(self) -> Stage:
        return self._unfolding().stage

    @property
    def error(self) -> float:
        """How far the last table seems to be from the true value."""
        return self.last.errors.total if self.last and self.last.table.solved else 1.0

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
        self.finished = self._refusals > _MAX_REFUSALS
        self._refiner, self._tolerance = None, FIRST_TOLERANCE / 2**self._refusals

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
            self.last = Studied(stage, table, refiner.study(context.ledger.wanted() / 3))
            side = "complement" if self._choices.complement else "lower"
            _log.info("%s: %s", side, refiner.describe())
        self.finished = self.finished or refiner.finished

    def _deepen(self, last: Studied) -> None:
        deepener = self._unfolding()
        if deepener.deepen(last.errors.cuts, self.context.ledger.wanted() / 10):
            self.spent += deepener.nodes // _NODES_PER_ROW
            self._refiner = None
            self._tolerance = min(FIRST_TOLERANCE, 8 * last.table.plan.tolerance)
            _log.info("unfolded %d closures", len(self.stage.choices.unfolded))
        elif sum(last.errors.cuts.values()) > 1000 * (last.errors.rounding + last.errors.lag):
            self.finished = True


def _cuts_dominate(errors: Errors) -> bool:
    return bool(errors.cuts) and sum(errors.cuts.values()) >= errors.rounding + errors.lag
