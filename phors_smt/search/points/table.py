"""Builds a table depth first from the target, solving each block of rows as it closes."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import count
from typing import Self

from phors_smt.exact.numbers import Point, Value
from phors_smt.kernel.arithmetic import Arithmetic
from phors_smt.kernel.system import Sum
from phors_smt.search.blocks.solver import BlockSolver
from phors_smt.search.points.guesses import Guesses
from phors_smt.search.points.guides import Guides
from phors_smt.search.points.plan import Plan
from phors_smt.search.points.rows import Arguments, Row, in_units

_OUTWEIGHS = 8
"""A row is built again for a caller with this many times its weight."""

_RECENT = 8
"""How many of a function's latest rows a call tries before it gets a new one."""


class TooLarge(Exception):
    """A table passed its limit on rows."""


class Table(ABC):
    root: Row

    def __init__(self, plan: Plan, previous: Table | None, *, up: bool) -> None:
        self.plan, self.system = plan, plan.bodies.system
        exact = 2 * plan.bits if plan.grid or not plan.tolerance else 0
        self.arithmetic = Arithmetic(plan.bits, up=up, exact=exact)
        self.one = self.arithmetic.one
        error = in_units(min(plan.tolerance / 1000, plan.accuracy), self.one)
        self.solver = BlockSolver(self.arithmetic, error, plan.budget)
        self.rows: dict[object, Row] = {}
        self.blocks: list[list[Row]] = []
        """The rows that were solved together, each block after those that it uses."""
        self.size = 0
        self.solved = True
        """Whether Newton's method found a solution for each block."""
        self.guesses = Guesses(plan, self.arithmetic)
        self._guides = Guides(plan, previous.rows if previous else {})
        self._reuses = type(previous) is type(self) and previous.solved and not plan.grid
        self._open: list[Row] = []
        self._recent: dict[int, list[Row]] = defaultdict(list)

    def build(self) -> Self:
        self.root = self.demand(0, ())
        self.rows = {key: row for key, row in self.rows.items() if row.block}
        self._guides = Guides(self.plan, {})  # The previous table may go.
        return self

    def demand(self, function: int, point: Point) -> Row:
        """A solved row at exactly this point."""
        row = self._row(function, point, 1.0, self._guides.typical.get(function))
        path = [] if row.index else [self._visit(row)]
        while path:
            callee = next(path[-1], None)
            if callee is None:
                path.pop()
            else:
                path.append(self._visit(callee))
        return row

    def is_capped(self, row: Row) -> bool:
        return self.arithmetic.up and row.value >= row.cap

    def _visit(self, row: Row) -> Iterator[Row]:
        """Solve a new row, or leave it open if it is part of a caller's block (Tarjan)."""
        position = len(self._open)
        for attempt in count():
            self.size += 1
            if self.size > self.plan.most_rows:
                raise TooLarge
            self.plan.budget.spend(20)
            row.index = row.low = self.size
            self._open.append(row)
            yield from self._place_calls(row)
            if row.low < row.index:
                return
            block = self._open[position:]
            del self._open[position:]
            self._solve(block)
            if not (row.recursive and self.guesses.hints) or all(map(self.is_placed, block)):
                break
            self.guesses.revise(block, attempt)
            self._take_back(block)
        for member in block:
            member.block, member.guide = block, None
        self.blocks.append(block)

    def _place_calls(self, row: Row) -> Iterator[Row]:
        """Evaluate the body, yielding each new row that it needs solved first."""
        body, links = row.body, row.links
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
                slots.append(self.unplaced(step.function))
            else:
                if not link.index:
                    yield link
                if link.block is None:
                    row.recursive = True
                    row.low = min(row.low, link.low)
                    slots.append(self._hint(link) if body.feeds[calls] else 0)
                else:
                    slots.append(link.value)
            calls += 1
        row.value = slots[-1] if body.steps else row.cap

    def is_placed(self, row: Row, values: Mapping[Row, Value] | None = None) -> bool:
        """Whether each link is on the safe side of the arguments, now that values are known."""
        if not any(row.body.feeds):
            return True
        slots = self.slots(row, values or {})
        return all(
            link is None or self._covers(link, tuple([slots[i] for i in call.args]))
            for call, link in zip(row.body.calls, row.links, strict=True)
        )

    def slots(self, row: Row, values: Mapping[Row, Value]) -> list[Value]:
        """The body on its links, whose values are their own unless `values` has others."""
        slots: list[Value] = list(row.point)
        links = iter(row.links)
        for step in row.body.steps:
            if isinstance(step, Sum):
                slots.append(self.arithmetic.sum(step, slots))
            elif (link := next(links)) is None:
                slots.append(self.unplaced(step.function))
            else:
                slots.append(values.get(link, link.value))
        return slots

    def _take_back(self, block: list[Row]) -> None:
        """Make the rows of a block whose guesses failed new again, guided by what they were."""
        failed = {row: replace(row) for row in block}
        for row, copy in failed.items():
            copy.links = [link and failed.get(link, link) for link in row.links]
            row.guide, row.index, row.recursive = copy, 0, False
            if not row.blend:
                row.links, row.args, row.factors = [], [], list(row.factors)

    def _hint(self, row: Row) -> Value:
        return self.guesses.hint(row)

    def _on_cell(self, caller: Row, call: int, args: Point) -> Row:
        """The row for a call: a recent one that is near enough, or one at a cell's corner."""
        function = caller.body.calls[call].function
        if not self.plan.tolerance:
            return self._row(function, args, 1.0, None)
        weight, guide = self._guides.follow(caller, call)
        if caller.body.static[call]:
            return self._row(function, args, weight, guide)
        row = self.rows.get((function, args))
        if row is not None and row.weight * _OUTWEIGHS >= weight:
            return row
        cell = self._guides.cell(len(args), weight, guide)
        corner = self._corner(args, cell)
        if (function, corner) not in self.rows:
            # An orbit that has all but converged ends here, and does not run out in coarser cells.
            for row in reversed(self._recent[function]):
                if row.weight * _OUTWEIGHS >= weight and self._is_near(row.point, args, cell):
                    return row
        return self._row(function, corner, weight, guide)

    def _is_near(self, point: Point, args: Point, cell: Sequence[int]) -> bool:
        highs, lows = (point, args) if self.arithmetic.up else (args, point)
        for high, low, width in zip(highs, lows, cell, strict=True):
            if not 0 <= high - low < 1 << width or (high and not low and self.arithmetic.up):
                return False
        return True

    def _row(
        self, function: int, point: Point, weight: float, guide: Row | None, *tags: object
    ) -> Row:
        key = (function, point, *tags)
        row = self.rows.get(key)
        settled = self.plan.tolerance and function in self.plan.bodies.settled
        if row is not None and (row.block is None or row.weight * _OUTWEIGHS >= weight or settled):
            return row
        earlier = self._guides.earlier.get(key)
        if earlier is not None and settled and self._reuses:
            self.rows[key] = earlier
            return earlier
        if guide is not None:
            self._guides.uses[guide] += 1
        if earlier is not None:
            weight = max(weight, earlier.flow)
            guide = guide if guide is not None and not guide.studied else earlier
        body = self.plan.bodies[function]
        row = self.rows[key] = Row(function, point, body, weight, guide)
        row.key, row.cap = key, self.unplaced(function)
        if self.plan.tolerance:
            row.flow, row.factors = weight, [0.0] * len(body.calls)
            row.gradient = guide.gradient if guide is not None else ()
            if not tags:
                recent = self._recent[function]
                recent.append(row)
                del recent[:-_RECENT]
        return row

    @abstractmethod
    def unplaced(self, function: int) -> Value:
        """The value of a call that is placed on no row."""

    @abstractmethod
    def _place(self, caller: Row, call: int, args: Arguments) -> Row | None:
        """The row for a call, if it gets one."""

    @abstractmethod
    def _covers(self, link: Row, args: Arguments) -> bool:
        """Whether a call with these arguments may be placed on the row."""

    @abstractmethod
    def _corner(self, args: Point, cell: Sequence[int]) -> Point:
        """The corner of the cell on this table's side."""

    @abstractmethod
    def _solve(self, rows: list[Row]) -> None:
        """Give values to a block of rows. One that is not recursive already holds its body's."""
