"""Proves a value infinite, from a lower table in which Newton's method found no solution."""

from __future__ import annotations

import logging
from typing import ClassVar

from phors_smt.exact.numbers import Infinity
from phors_smt.kernel.facts import Facts
from phors_smt.search import settings
from phors_smt.search.ledger import Evidence
from phors_smt.search.points.infinite import infinite_steps
from phors_smt.search.points.tangents import add_tangents
from phors_smt.search.tactics.base import Context, Tactic

_log = logging.getLogger("phors_smt")


class Unbounded(Tactic):
    needs_z3: ClassVar[bool] = False

    @classmethod
    def applies(cls, context: Context) -> bool:
        return isinstance(context.trivial_upper, Infinity) and not context.tables_only

    def is_ready(self) -> bool:
        context = self.context
        return context.unsolved is not None and isinstance(context.ledger.hoped()[1], Infinity)

    def advance(self) -> None:
        context = self.context
        assert context.unsolved is not None
        (stage, table), context.unsolved = context.unsolved, None
        if table.guesses.made:
            add_tangents(table)
        climbs = min(max(settings.FIRST_CLIMBS, self.spent), settings.MOST_CLIMBS)
        self.spent += table.size + climbs
        steps = infinite_steps(table, climbs)
        _log.info("the value %s infinite", "seems" if steps else "is not shown to be")
        if steps and not context.ledger.accept(Evidence(stage.part(Facts(table.plan.bits, steps)))):
            self.refused()
