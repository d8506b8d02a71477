"""Upper bounds as 1 minus a lower bound on reaching `Omega`. They need no valid points."""

from __future__ import annotations

from phors_smt.exact.numbers import Infinity
from phors_smt.search.tactics.above import Above
from phors_smt.search.tactics.base import Context
from phors_smt.search.tactics.below import Below


class Complement(Below):
    _complement = True

    @classmethod
    def applies(cls, context: Context) -> bool:
        return context.shortcuts and not isinstance(context.trivial_upper, Infinity)

    def is_ready(self) -> bool:
        context = self.context
        wanted = context.find(Below).guides_others() and context.find(Above).needs_help()
        return wanted and not self.has_converged()

    def penalty(self) -> int:
        return self.context.find(Below).penalty_from_above(self)
