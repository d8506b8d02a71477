"""Builds a table depth first from the target, solving each block of rows as it closes.

A call is placed on the corner of a dyadic cell around its arguments. The cell is so small that the
rounding costs the target about `tolerance`, going by the derivatives in the previous table. Calls
with little influence thus share coarse cells, and the table is finite.

Where a recursive result feeds an argument, as in `f(f(x))`, a guess stands in for it.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count
from math import frexp
from operator import mul
from typing import Self

from phors_smt.budget import Budget
from phors_smt.equations.arithmetic import Arithmetic
from phors_smt.equations.numbers import Infinity, Point, Value
from phors_smt.equations.system import Sum
from phors_smt.search.blocks.solver import BlockSolver
from phors_smt.search.goal import Shape
from phors_smt.search.points.bodies import Bodies
from phors_smt.search.points.rows import Arguments, Row, difference, in_units, real

_SPLITS = 8
"""A guide's flow is shared by about this many new rows. Further ones get ever less of it, so that
a guide that leads back to itself does not lead on for ever."""

_OUTWEIGHS = 8
"""A row is built again for a caller with this many times its weight."""

_LEAST_FACTOR = 2.0**-10
"""A derivative at a coarse point may be 0 by accident, and must not keep that point coarse."""

_RECENT = 8
_LEAST_WEIGHT = 1e-300

_MAX_MARGIN = 0.02
_MAX_SHARE = 0.1
"""A wider margin, or a larger share of the value, is apt to pass the least fixpoint."""


class TooLarge(Exception):
    """A table passed its limit on rows."""


class Nested(Exception):
    """A table that rounds nothing met a recursive result in an argument, which it cannot guess."""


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
    safety: float = 1
    """Hints keep this many times their expected error clear of the forecast."""
    grid: int = 0
    """The number of cells in [0, 1], if they are fixed."""
    shape: Shape = "linear"


class Table(ABC):
    root: Row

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
        self.hints: dict[Row, Value] = {}
        """What stood in for the values of open rows, where they fed an argument."""
        self.retries = 0
        """How often a guess has failed."""
        self._guesses: dict[object, Value] = {}
        self._earlier = previous.rows if previous else {}
        self._typical = {row.function: row for row in reversed(self._earlier.values())}
        self._reuses = type(previous) is type(self) and previous.solved and not plan.grid
        self._open: list[Row] = []
        self._uses: dict[Row, int] = defaultdict(int)
        self._recent: dict[int, list[Row]] = defaultdict(list)

    def build(self) -> Self:
        self.root = self.demand(0, ())
        self._earlier, self._typical, self._uses = {}, {}, defaultdict(int)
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
            if not (row.recursive and self.hints) or all(map(self._is_placed, block)):
                break
            self._guess_again(block, attempt)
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
                    slots.append(self._hint_of(link) if body.feeds[calls] else 0)
                else:
                    slots.append(link.value)
            calls += 1
        row.value = slots[-1] if body.steps else row.cap

    def _is_placed(self, row: Row) -> bool:
        """Whether each link is on the safe side of the arguments, now that values are known."""
        if not any(row.body.feeds):
            return True
        slots: list[Value] = list(row.point)
        links = iter(row.links)
        for step in row.body.steps:
            if isinstance(step, Sum):
                slots.append(self.arithmetic.sum(step, slots))
                continue
            link = next(links)
            slots.append(self.unplaced(step.function) if link is None else link.value)
            if link is not None and not self._covers(link, tuple([slots[i] for i in step.args])):
                return False
        return True

    def _guess_again(self, block: list[Row], attempt: int) -> None:
        """Take the block back, and move its guesses to the safe side, further with each attempt."""
        self.retries += 1
        sign = 1 if self.arithmetic.up else -1
        # A step function has fixpoints close above its least one, and is climbed in few steps.
        leaps = not (self.plan.grid and self.plan.shape == "step")
        for row in block:
            hint = self.hints.pop(row, None)
            if hint is not None and not row.blend:
                miss = max(0.0, sign * difference(row.value, hint, self.one))
                margin = min(self.plan.tolerance / row.weight, _MAX_MARGIN) * attempt / 2
                change = sign * (miss + margin) * 1.5 ** min(attempt, 200) if leaps else 0.0
                self._guesses[row.key] = self._moved(row, row.value if miss else hint, change)
            if row is not block[0] and self.rows.get(row.key) is row:
                del self.rows[row.key]
            self._recent[row.function] = [r for r in self._recent[row.function] if r.block]
        # What was built is the best guide for what replaces it.
        row, failed = block[0], replace(block[0])
        for member in [failed, *block[1:]]:
            member.links = [failed if link is row else link for link in member.links]
        row.guide, row.links, row.args, row.recursive = failed, [], [], False

    def _moved(self, row: Row, value: Value, change: float) -> Value:
        if isinstance(value, Infinity):
            return value
        value = max(0, value + in_units(change, self.one))
        return min(value, self.one) if self.system.functions[row.function].capped else value

    def _hint_of(self, row: Row) -> Value:
        if row not in self.hints:
            if not self.plan.tolerance:
                raise Nested
            self.hints[row] = (
                self._guesses[row.key] if row.key in self._guesses else self._hint(row)
            )
        return self.hints[row]

    def _hint(self, row: Row) -> Value:
        """A guess on this table's side for a row that is still open: its guide's forecast."""
        guide, one, plan = row.guide, self.one, self.plan
        if guide is None:
            return row.cap
        moves = [difference(new, old, one) for new, old in zip(row.point, guide.point, strict=True)]
        margin = plan.safety * plan.tolerance * max(guide.margin, 0.5 / row.weight)
        change = guide.drift + sum(map(mul, guide.gradient, moves))
        if self.arithmetic.up:
            most = min(_MAX_MARGIN, _MAX_SHARE * abs(real(guide.value, one) + change))
            margin = -min(margin + sum(d * d for d in moves), most)
        return self._moved(row, guide.value, change - margin)

    def _follow(self, caller: Row, call: int) -> tuple[float, Row | None]:
        """The weight of a call, and the row that its guide's call was placed on."""
        guide = caller.guide
        after = None if guide is None else guide.links[call]
        if guide is None or after is None:
            weight = caller.weight / (2 * len(caller.body.calls))
            after = self._typical.get(caller.body.calls[call].function)
        else:
            weight = caller.weight * guide.factors[call]
            after = after.links[-1] if after.blend else after
        if after is not None and (uses := self._uses[after]):
            weight = min(weight, 2 * after.flow / (1 + uses / _SPLITS) ** 4)
        weight = max(weight, caller.weight * _LEAST_FACTOR)
        caller.factors[call] = weight / caller.weight
        return weight + _LEAST_WEIGHT, after

    def _on_cell(self, caller: Row, call: int, args: Point) -> Row:
        """The row for a call: a recent one that is near enough, or one at a cell's corner."""
        function = caller.body.calls[call].function
        if not self.plan.tolerance:
            return self._row(function, args, 1.0, None)
        weight, guide = self._follow(caller, call)
        if caller.body.static[call]:
            return self._row(function, args, weight, guide)
        row = self.rows.get((function, args))
        if row is not None and row.weight * _OUTWEIGHS >= weight:
            return row
        cell = self._cell(len(args), weight, guide)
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
            self.rows[key] = earlier
            return earlier
        if guide is not None:
            self._uses[guide] += 1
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
