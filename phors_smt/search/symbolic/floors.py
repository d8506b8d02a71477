"""Lower bounds at the points of an upper table. They are all that z3 is told of the solution."""

from __future__ import annotations

from bisect import bisect
from collections import defaultdict
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from math import ceil
from operator import sub

from phors_smt.base.graph import close_components
from phors_smt.exact.numbers import Infinity, Point, plain
from phors_smt.search import settings
from phors_smt.search.points.lower import LowerTable
from phors_smt.search.points.plan import Plan
from phors_smt.search.points.rows import Row


class Floors:
    """It extends `lower`, a finished table of the same system, to the points of `plan`'s table."""

    def __init__(self, lower: LowerTable, plan: Plan) -> None:
        self._lower, self._plan = lower, plan
        self._found: dict[tuple[int, Point], Row] = {}

    def below(self, row: Row) -> int:
        """A short number of units that is 0, or strictly below the row's true value."""
        value, bits = self._row(row).value, self._plan.bits
        if isinstance(value, Infinity):
            return 0
        units = max(0, ceil(Fraction(value * (1 << bits), self._lower.one)) - 1)
        cut = max(0, units.bit_length() - bits // settings.Z3_LOWER_SHARE)
        return units >> cut << cut

    def is_steep(self, row: Row) -> bool:
        """Whether the row's recursion is critical, or nearly."""
        fact = self._row(row).proof.fact
        return fact is not None and fact.witness > settings.STEEP_WITNESS * self._lower.one

    @cached_property
    def _extension(self) -> _Extension:
        return _Extension(self._lower, self._lower.size + self._plan.most_rows)

    def _row(self, row: Row) -> Row:
        lower, place = self._lower, (row.function, row.point)
        if place not in self._found:
            scaled = [Fraction(x * lower.one, 1 << self._plan.bits) for x in row.point]
            point = tuple(map(plain if lower.plan.mode == "exact" else int, scaled))
            self._found[place] = lower.rows.get((row.function, point)) or self._extension.at(
                row.function, point, row.estimate.weight
            )
        return self._found[place]


class _Extension(LowerTable):
    """A lower table for further points, each guided by the nearest row of a finished one."""

    def __init__(self, finished: LowerTable, most_rows: int) -> None:
        super().__init__(replace(finished.plan, most_rows=most_rows), finished)
        self._sorted: dict[int, list[Row]] = defaultdict(list)
        for row in sorted(finished.rows.values(), key=lambda row: row.point):
            self._sorted[row.function].append(row)

    def at(self, function: int, point: Point, weight: float) -> Row:
        rows = self._sorted[function]
        middle = bisect(rows, point, key=lambda row: row.point)
        guide = min(
            rows[max(0, middle - settings.RECENT) : middle + settings.RECENT],
            key=lambda row: sum(map(abs, map(sub, row.point, point))),
            default=None,
        )
        row = self._row(function, point, weight, guide)
        if row.block is None:
            close_components([row], self._place_calls, self._close)
        return row
