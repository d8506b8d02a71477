"""Upper bounds as 1 minus a lower bound on reaching `Omega`. They need no valid points."""

from __future__ import annotations

from phors_smt.search.tactics.above import Above
from phors_smt.search.tactics.base import Context
from phors_smt.search.tactics.below import Below


class Complement(Below):
    _complement = True

    @classmethod
    def applies(cls, context: Context) -> bool:
        return (
            context.shortcuts
            and context.ledger.quantities[0].is_plain
            and context.trivial_upper == 1
        )

    def is_ready(self) -> bool:
        below = self.context.find(Below)
        # The complement's weights are what the scheme's leave over, so they must be numbers.
        return (
            below.guides_others()
            and not below.has_intervals
            and self.context.find(Above).needs_help()
        )

    def penalty(self) -> int:
        return self.context.find(Below).penalty_from_above(self)
