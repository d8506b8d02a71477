"""Upper tables that place a small argument on a fact `f(x) <= value * t^degree`.

Rounding a small argument up to a cell's corner leaves a loss that never dies out. Where runs can go
on for ever, as in the paper's Double, those losses add up to 1. A cone shrinks with its argument.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import cast

from phors_smt.base.budget import Budget
from phors_smt.exact.numbers import INF, Number, Point, plain
from phors_smt.kernel.context import MAX_CONE_DEGREE
from phors_smt.kernel.system import Sum, System
from phors_smt.kernel.upper import call_degree, cone_ratio
from phors_smt.search import settings
from phors_smt.search.points.grid import GridTable
from phors_smt.search.points.plan import Plan
from phors_smt.search.points.rows import Arguments, Row, blend
from phors_smt.search.points.table import Table
from phors_smt.search.points.upper import MethodFor, UpperTable
from phors_smt.search.walker import walk

_VANISHES = 1 << 20
"""The degree of what is 0."""

Degrees = tuple[int, ...]
"""For each argument: 1 if it shrinks with t, `_VANISHES` if it is 0, else 0."""


class LowestDegrees:
    """The power of t that the checker's rule finds in a function: a (min, +) fixpoint."""

    def __init__(self, system: System, budget: Budget) -> None:
        self._system, self._budget = system, budget
        self._degree: dict[tuple[int, Degrees], int] = {}
        self._calls: dict[tuple[int, Degrees], list[Degrees]] = {}
        self._users: dict[tuple[int, Degrees], set[tuple[int, Degrees]]] = {}
        self._pending: list[tuple[int, Degrees]] = []

    def of(self, function: int, given: Degrees) -> int:
        key = function, given
        self._look_up(key)
        while self._pending:
            other = self._pending.pop()
            degree = self._body(other)
            if degree < self._degree[other]:
                self._degree[other] = degree
                self._pending += sorted(self._users[other])
        return self._degree[key]

    def of_arguments(self, function: int, given: Degrees, call: int) -> Degrees:
        self.of(function, given)
        return self._calls[function, given][call]

    def _look_up(self, key: tuple[int, Degrees]) -> int:
        if key not in self._degree:
            self._degree[key], self._users[key] = _VANISHES, set()
            self._pending.append(key)
        return self._degree[key]

    def _body(self, key: tuple[int, Degrees]) -> int:
        steps = self._system.functions[key[0]].steps
        self._budget.spend(5 * len(steps))
        slots = list(key[1])
        calls = self._calls[key] = []
        for step in walk(steps, slots, _lowest_degree):
            args = [slots[i] for i in step.args]
            calls.append(tuple([d if d == _VANISHES else min(d, 1) for d in args]))
            degree = self._look_up((step.function, calls[-1]))
            self._users[step.function, calls[-1]].add(key)
            if degree < _VANISHES:
                cone = _cone(calls[-1])
                degree = call_degree(degree, cone, args) if cone else 0
            slots.append(_limited(degree))
        return slots[-1] if steps else 0


def _lowest_degree(step: Sum, slots: Sequence[int]) -> int:
    each = [sum(slots[i] for i in factors) for _, factors in step.terms]
    return _limited(min(each, default=_VANISHES))


def _limited(degree: int) -> int:
    return _VANISHES if degree >= _VANISHES else min(degree, MAX_CONE_DEGREE)


def _cone(given: Sequence[int]) -> tuple[int, ...]:
    return tuple([i for i, degree in enumerate(given) if degree == 1])


def _given(point: Point, cone: Sequence[int]) -> Degrees:
    return tuple([1 if i in cone else 0 if x else _VANISHES for i, x in enumerate(point)])


class ConeTable(UpperTable):
    def __init__(self, plan: Plan, method: MethodFor, previous: Table | None = None) -> None:
        super().__init__(plan, method, previous)
        self.degrees: LowestDegrees = (
            previous.degrees
            if isinstance(previous, ConeTable)
            else LowestDegrees(self.system, plan.budget)
        )

    def place(self, caller: Row, call: int, args: Arguments) -> Row | None:
        point = self.clamped(caller, call, args)
        static = caller.body.static[call]
        if point is None or (static and not caller.proof.degree):
            return super().place(caller, call, args)
        function = caller.body.calls[call].function
        weight, guide = self._guides.follow(caller, call)
        widths = self._widths(point, weight, guide)
        if caller.proof.degree:
            given = self.degrees.of_arguments(
                caller.function, _given(caller.point, caller.proof.cone), call
            )
            cone = _cone(given)
            widths = [self._scale(caller) if i in cone else w for i, w in enumerate(widths)]
        else:
            cone = tuple([i for i, x in enumerate(point) if 0 < x < widths[i]])
        rounded = [-(-x // width) * width for x, width in zip(point, widths, strict=True)]
        corner = point if static else tuple([plain(Fraction(x)) for x in rounded])
        degree = self.degrees.of(function, _given(corner, cone)) if cone else 0
        if not 0 < degree < _VANISHES:
            return super().place(caller, call, args)
        ratio = cone_ratio(args, corner, cone)
        if ratio is None:
            return None
        target = self._row(
            function,
            corner,
            weight * max(float(min(ratio, Fraction(1))) ** degree, settings.LEAST_CONE_SHARE),
            guide,
            cone,
        )
        target.proof.cone, target.proof.degree, target.proof.cap = cone, degree, INF
        row = blend(function, cast(Point, args), [target], [ratio**degree])
        row.proof.degree, row.proof.cap = (
            degree,
            INF if caller.proof.degree else self.unplaced(function),
        )
        return row

    def _widths(self, point: Point, weight: float, guide: Row | None) -> list[Number]:
        """Of the cell around a point."""
        return [1 << bits for bits in self._guides.cell(point, weight, guide)]

    def _scale(self, apex: Row) -> Number:
        """The width of a cell on the cone. It keeps its scale, and so closes on itself."""
        return 1 << int(max(apex.point[i] for i in apex.proof.cone) or 1).bit_length() - 1


class GridConeTable(ConeTable, GridTable):
    """On a fixed grid, the cones lie in the first cell of each axis."""

    def _widths(self, point: Point, weight: float, guide: Row | None) -> list[Number]:
        return [Fraction(self.one, self.plan.grid)] * len(point)

    def _scale(self, apex: Row) -> Number:
        return Fraction(self.one, self.plan.grid)
