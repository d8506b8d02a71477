"""Builds a table depth first from the target, solving each block of rows as it closes.

A call is placed on the corner of a dyadic cell around its arguments. The cell is so small that the
rounding costs the target about `tolerance`, going by the derivatives in the previous table. Calls
with little influence thus share coarse cells, and the table is finite.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import frexp
from typing import Self

from phors_smt.budget import Budget
from phors_smt.equations.arithmetic import Arithmetic
from phors_smt.equations.numbers import Point, Value
from phors_smt.equations.system import Sum
from phors_smt.search.blocks.solver import BlockSolver
from phors_smt.search.goal import Shape
from phors_smt.search.points.bodies import Bodies
from phors_smt.search.points.rows import Arguments, Row

_DAMPING = 0.9
"""A guide that leads back to itself must lose weight, or the path that follows it has no end."""

_OUTWEIGHS = 8
"""A row is built again for a caller with this many times its weight."""

_LEAST_WEIGHT = 1e-300


class TooLarge(Exception):
    """A table passed its limit on rows."""


@dataclass(frozen=True)
class Plan:
    """How to build one table."""

    bodies: Bodies
    bits: int
    tolerance: float
    """0 rounds no argument, and keeps rationals exact."""
    most_rows: int
    budget: Budget
    coarsest: int = 0
    """No cell is wider than 2 to minus this."""
    grid: int = 0
    """The number of cells in [0, 1], if they are fixed."""
    shape: Shape = "linear"


class Table(ABC):
    root: Row
    unplaced: Value
    """The value of a call that is placed on no row."""

    def __init__(self, plan: Plan, previous: Table | None, *, up: bool) -> None:
        self.plan, self.system = plan, plan.bodies.system
        exact = 2 * plan.bits if plan.grid or not plan.tolerance else 0
        self.arithmetic = Arithmetic(plan.bits, up=up, exact=exact)
        self.one = self.arithmetic.one
        error = int(min(plan.tolerance, 1) * 2**200) << plan.bits >> 210
        self.solver = BlockSolver(self.arithmetic, error, plan.budget)
        self.rows: dict[object, Row] = {}
        self.blocks: list[list[Row]] = []
        """The rows that were solved together, each block after those that it uses."""
        self.size = 0
        self.solved = True
        """Whether Newton's method found a solution for each block."""
        self.hinted: list[Row] = []
        self._earlier = previous.rows if previous else {}
        self._typical = {row.function: row for row in reversed(self._earlier.values())}
        self._reuses = type(previous) is type(self) and previous.solved and not plan.grid
        self._open: list[Row] = []

    def build(self) -> Self:
        self.root = self.demand(0, ())
        self._earlier, self._typical = {}, {}
        return self

    def demand(self, function: int, point: Point, weight: float = 1.0) -> Row:
        """A solved row at exactly this point."""
        row = self._row(function, point, weight, self._typical.get(function))
        path = [] if row.index else [self._visit(row)]
        while path:
            callee = next(path[-1], None)
            if callee is None:
                path.pop()
            else:
                path.append(self._visit(callee))
        return row

    def _visit(self, row: Row) -> Iterator[Row]:
        """Place the calls of a new row, yielding each new row that it needs solved first."""
        self.size += 1
        if self.size > self.plan.most_rows:
            raise TooLarge
        self.plan.budget.spend(20)
        row.index = row.low = self.size
        position = len(self._open)
        self._open.append(row)
        guide, body, links = row.guide, row.body, row.links
        if guide is not None:
            guide.active += 1
        slots: list[Value] = list(row.point)
        live = body.live(row.point)
        calls = 0
        for step in body.steps:
            if isinstance(step, Sum):
                slots.append(self.arithmetic.sum(step, slots))
                continue
            if not row.blend:
                args = tuple([slots[i] for i in step.args])
                row.args.append(args)
                links.append(self._place(row, calls, args) if live[calls] else None)
            link = links[calls]
            if link is None:
                slots.append(self.unplaced)
            else:
                if not link.index:
                    yield link
                if link.block is None:
                    row.recursive = True
                    row.low = min(row.low, link.low)
                    slots.append(self._hint_of(link) if body.feeds[calls] else 0)
                else:
                    slots.append(link.value)
            calls += 1
        if guide is not None:
            guide.active -= 1
        row.value = slots[-1] if body.steps else self.unplaced
        if row.low == row.index:
            block = self._open[position:]
            del self._open[position:]
            self._solve(block)
            for member in block:
                member.block, member.guide = block, None
            self.blocks.append(block)

    def _hint_of(self, row: Row) -> Value:
        if row.hint is None:
            row.hint = self._hint(row)
            self.hinted.append(row)
        return row.hint

    def _follow(self, caller: Row, call: int) -> tuple[float, Row | None]:
        """The weight of a call, and the row of the previous table that it was placed on."""
        guide = caller.guide
        after = guide.links[call] if guide is not None and guide.factors else None
        if guide is None or after is None:
            weight = caller.weight / (2 * len(caller.body.calls))
            return weight + _LEAST_WEIGHT, self._typical.get(caller.body.calls[call].function)
        weight = caller.weight * guide.factors[call]
        if after.blend:
            after = after.links[-1]
            assert after is not None
        if after.active:
            weight = min(weight, 2 * after.flow * _DAMPING**after.active)
        return weight + _LEAST_WEIGHT, after

    def _on_cell(self, caller: Row, call: int, args: Point) -> Row:
        """The row for a call: at its arguments if that costs nothing, else at a cell's corner."""
        function = caller.body.calls[call].function
        if not self.plan.tolerance:
            return self._row(function, args, 1.0, None)
        weight, guide = self._follow(caller, call)
        if not caller.body.static[call]:
            row = self.rows.get((function, args))
            if row is not None and row.weight * _OUTWEIGHS >= weight:
                return row
            args = self._corner(args, self._cell(len(args), weight, guide), guide)
        return self._row(function, args, weight, guide)

    def _cell(self, arity: int, weight: float, guide: Row | None) -> list[int]:
        """The cell's width on each axis, as a power of two units."""
        plan = self.plan
        bits, allowed = plan.bits, plan.tolerance / weight
        # Where the slope is 0, the second derivative counts, and is taken to be 1.
        widest = min(allowed**0.5, 0.5**plan.coarsest)
        gradient = guide.gradient if guide is not None and guide.gradient else (1.0,) * arity
        return [
            max(0, bits - 1 + frexp(allowed / g if g * widest > allowed else widest)[1])
            for g in gradient
        ]

    def _row(
        self, function: int, point: Point, weight: float, guide: Row | None, *tags: object
    ) -> Row:
        key = (function, point, *tags)
        row = self.rows.get(key)
        settled = self.plan.tolerance and function in self.plan.bodies.settled
        if row is not None and (row.block is None or row.weight * _OUTWEIGHS >= weight or settled):
            return row
        earlier = self._earlier.get(key)
        if earlier is not None and settled and self._reuses:
            row = earlier
        else:
            row = Row(function, point, self.plan.bodies[function], weight, earlier or guide)
            if earlier is not None and earlier.flow > weight:
                row.weight = earlier.flow
            self._begin(row, guide)
        self.rows[key] = row
        return row

    @abstractmethod
    def _place(self, caller: Row, call: int, args: Arguments) -> Row | None:
        """The row for a call, if it gets one."""

    @abstractmethod
    def _corner(self, args: Point, cell: Sequence[int], guide: Row | None) -> Point:
        """The corner of the cell on this table's side."""

    @abstractmethod
    def _begin(self, row: Row, guide: Row | None) -> None:
        """Prepare a new row."""

    @abstractmethod
    def _hint(self, row: Row) -> Value:
        """A value on this table's side for a row that is still open."""

    @abstractmethod
    def _solve(self, rows: list[Row]) -> None:
        """Give values to a block of rows. One that is not recursive already holds its body's."""
