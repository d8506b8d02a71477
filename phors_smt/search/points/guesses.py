"""Stand-ins for the values of open rows, where a recursive result feeds an argument.

In `f(f(x))` the outer call must be placed before the inner one is known. A guess says where. It
comes from the previous table's forecast, and if it proves wrong, the block is built again.
"""

from __future__ import annotations

from collections.abc import Sequence
from operator import mul

from phors_smt.exact.numbers import Infinity, Value
from phors_smt.kernel.arithmetic import Arithmetic
from phors_smt.kernel.system import Sum
from phors_smt.search import settings
from phors_smt.search.points.plan import Plan
from phors_smt.search.points.rows import Row, difference, in_units, magnitude, real


class Nested(Exception):
    """A table that rounds nothing met a recursive result in an argument, which it cannot guess."""


class Guesses:
    def __init__(self, plan: Plan, arithmetic: Arithmetic) -> None:
        self._plan, self._arithmetic = plan, arithmetic
        self.made: dict[Row, Value] = {}
        self.retries = 0
        self._revised: dict[object, Value] = {}

    def guess(self, row: Row) -> Value:
        if row not in self.made:
            if self._plan.mode == "exact":
                raise Nested
            if row.blend:
                self.made[row] = self._blended(row)
            else:
                revised = self._revised.get(row.key)
                self.made[row] = self._forecast(row) if revised is None else revised
        return self.made[row]

    def revise(self, block: Sequence[Row], attempt: int) -> None:
        """Move a failed block's guesses to the safe side, and further with each attempt."""
        plan, one = self._plan, self._arithmetic.one
        self.retries += 1
        sign = 1 if self._arithmetic.up else -1
        # A step function has fixpoints close above its least one, and is climbed in few steps.
        leap = (
            0.0
            if plan.mode == "grid" and plan.shape == "step"
            else settings.LEAP ** min(attempt, settings.MAX_LEAPS)
        )
        for row in block:
            guess = self.made.pop(row, None)
            if guess is not None and not row.blend:
                miss = max(0.0, sign * difference(row.value, guess, one))
                margin = (
                    min(
                        plan.tolerance / row.estimate.weight,
                        settings.MAX_MARGIN * magnitude(row.value, one),
                    )
                    * attempt
                    / 2
                )
                start = row.value if miss else guess
                self._revised[row.key] = self._moved(row, start, sign * (miss + margin) * leap)

    def _forecast(self, row: Row) -> Value:
        """The guide's forecast, carried to this point along its gradient, and a margin."""
        guide, one, plan = row.estimate.guide, self._arithmetic.one, self._plan
        if guide is None:
            return row.proof.cap
        moves = [difference(new, old, one) for new, old in zip(row.point, guide.point, strict=True)]
        change = guide.estimate.drift + sum(map(mul, guide.estimate.gradient, moves))
        margin = (
            plan.safety
            * plan.tolerance
            * max(guide.estimate.margin, settings.CELL_MARGIN / row.estimate.weight)
        )
        if not self._arithmetic.up:
            return self._moved(row, guide.value, change - margin)
        size = magnitude(guide.value, one)
        bend = size * sum(
            d * d / magnitude(x, one) ** 2 for d, x in zip(moves, row.point, strict=True)
        )
        most = min(
            settings.MAX_MARGIN * size,
            settings.MAX_MARGIN_SHARE * abs(real(guide.value, one) + change),
        )
        return self._moved(row, guide.value, change + min(margin + bend, most))

    def _blended(self, row: Row) -> Value:
        values = [
            self.guess(link) if link.block is None else link.value for link in row.links if link
        ]
        step = row.body.steps[-1]
        assert isinstance(step, Sum)
        return min(self._arithmetic.sum(step, [*row.point, *values]), row.proof.cap)

    def _moved(self, row: Row, value: Value, change: float) -> Value:
        if isinstance(value, Infinity):
            return value
        one = self._arithmetic.one
        value = max(0, value + in_units(change, one))
        return min(value, one) if self._plan.bodies.system.functions[row.function].capped else value
