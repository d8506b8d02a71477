"""Upper bounds on a mean that plain tables leave infinite, as they round an argument up to 1."""

from __future__ import annotations

from phors_smt.exact.numbers import Infinity
from phors_smt.search.points.numerical import Numerical
from phors_smt.search.points.plan import Plan
from phors_smt.search.points.poles import PoleTable
from phors_smt.search.points.table import Table
from phors_smt.search.points.upper import UpperTable
from phors_smt.search.tactics.above import Above
from phors_smt.search.tactics.base import Context


class NearPoles(Above):
    @classmethod
    def applies(cls, context: Context) -> bool:
        return context.shortcuts and isinstance(context.trivial_upper, Infinity)

    def is_ready(self) -> bool:
        plain = self.context.find(Above)
        return super().is_ready() and plain.needs_help() and isinstance(plain.upper, Infinity)

    def _awaits_lower_bounds(self) -> bool:
        return False

    def _new_table(self, plan: Plan, previous: Table | None) -> UpperTable:
        """A window knows no poles, so z3 gets none of its blocks."""
        return PoleTable(plan, Numerical, previous)
