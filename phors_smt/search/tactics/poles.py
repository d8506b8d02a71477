"""Upper bounds on a mean that plain tables leave infinite, as they round an argument up to 1."""

from __future__ import annotations

from phors_smt.exact.numbers import Infinity, from_units
from phors_smt.search.deepen import Stage
from phors_smt.search.ledger import Evidence, Offer
from phors_smt.search.points.poles import PoleTable
from phors_smt.search.points.upper import UpperTable
from phors_smt.search.tactics.above import Above
from phors_smt.search.tactics.base import Context


class NearPoles(Above):
    _kind = PoleTable

    @classmethod
    def applies(cls, context: Context) -> bool:
        return context.shortcuts and isinstance(context.trivial_upper, Infinity)

    def is_ready(self) -> bool:
        plain = self.context.find(Above)
        return super().is_ready() and plain.needs_help() and isinstance(plain.upper, Infinity)

    def offer_upper(self, stage: Stage, table: UpperTable) -> None:
        """A pole's row is no equation on numbers, so the table is stated as it stands."""
        self.upper = from_units(table.root.value, table.plan.bits)
        offer = Offer(self.upper, lambda: Evidence(stage.part(table.facts({}))), self.refused)
        self.context.ledger.offer_upper(offer)
