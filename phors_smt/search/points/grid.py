"""Upper tables on a fixed uniform grid: the paper's options (a) and (b), on demanded points."""

from __future__ import annotations

from fractions import Fraction
from itertools import product
from math import prod

from phors_smt.exact.numbers import plain
from phors_smt.search import settings
from phors_smt.search.points.rows import Arguments, Row, blend
from phors_smt.search.points.upper import UpperTable


class GridTable(UpperTable):
    def place(self, caller: Row, call: int, args: Arguments) -> Row | None:
        point = self.clamped(caller, call, args)
        if point is None:
            return None
        function = caller.body.calls[call].function
        weight, guide = self._guides.follow(caller, call)
        width = Fraction(self.one, self.plan.grid)
        axes = []
        for x in point:
            lines, rest = divmod(x, width)
            low, high, share = plain(lines * width), plain((lines + 1) * width), rest / width
            axes.append([(low, 1 - share), (high, share)] if rest else [(low, Fraction(1))])
        top = tuple([axis[-1][0] for axis in axes])
        # A fact at a point that is not valid covers only the valid ones below, so is no corner.
        if (
            self.plan.shape == "step"
            or not 1 < prod(map(len, axes)) <= settings.MAX_CORNERS
            or not self.is_valid(function, top)
        ):
            return self._row(function, top, weight, guide)
        corners = list(product(*axes))
        links = [self._row(function, tuple([x for x, _ in c]), weight, guide) for c in corners]
        weights = [prod([share for _, share in c], start=Fraction(1)) for c in corners]
        row = blend(function, point, links, weights)
        row.proof.cap = self.unplaced(function)
        return row
