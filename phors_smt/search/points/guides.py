"""Carries what the previous table learnt over to the next: weights, and from them, cells.

A cell is so small that rounding to its corner costs the target about the plan's tolerance. Calls
with little influence thus share coarse cells, and the table is finite.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from math import frexp

from phors_smt.exact.numbers import Point
from phors_smt.search import settings
from phors_smt.search.points.plan import Plan
from phors_smt.search.points.rows import Row, magnitude, real


class Guides:
    def __init__(self, plan: Plan, earlier: Mapping[object, Row]) -> None:
        self._plan, self.earlier = plan, earlier
        self.typical = {row.function: row for row in reversed(list(earlier.values()))}
        """For each function, the guide of a call that has no other."""
        self.uses: dict[Row, int] = defaultdict(int)

    def follow(self, caller: Row, call: int) -> tuple[float, Row | None]:
        """The weight of a call, and the row that its guide's call was placed on."""
        guide = caller.estimate.guide
        after = None if guide is None else guide.links[call]
        if guide is None or after is None:
            weight = caller.estimate.weight / (2 * len(caller.body.calls))
            after = self.typical.get(caller.body.calls[call].function)
        else:
            weight = caller.estimate.weight * guide.estimate.factors[call]
            if after.blend:
                after = max(filter(None, after.links), key=lambda corner: corner.estimate.flow)
        if after is not None and (uses := self.uses[after]):
            weight = min(
                weight,
                2 * after.estimate.flow / (1 + uses / settings.SPLITS) ** settings.SPLIT_DECAY,
            )
        weight = max(weight, caller.estimate.weight * settings.LEAST_FACTOR)
        caller.estimate.factors[call] = weight / caller.estimate.weight
        return weight + settings.LEAST_WEIGHT, after

    def cell(self, args: Point, weight: float, guide: Row | None) -> list[int]:
        """The cell's width on each axis, as a power of two units."""
        plan, one = self._plan, 1 << self._plan.bits
        allowed = plan.tolerance / weight
        # Where the slope is 0, the second derivative counts. It is taken to be 1, in units of the
        # argument's and the value's magnitudes.
        size = 1.0 if guide is None else magnitude(guide.value, one)
        size = max(size, plan.scale) if max(args, default=0) > one else size
        share = min((allowed / size) ** 0.5, 0.5**plan.coarsest)
        gradient = (guide is not None and guide.estimate.gradient) or (1.0,) * len(args)
        widths = []
        for x, g in zip(args, gradient, strict=True):
            widest = (
                share if x <= one else max(share, min(share, settings.WIDEST_SHARE) * real(x, one))
            )
            width = allowed / g if g * widest > allowed else widest
            widths.append(max(0, plan.bits - 1 + frexp(width)[1]))
        return widths
