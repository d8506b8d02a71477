"""Builds a table depth first from the target, solving each block of rows as it closes."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from math import ceil, floor
from typing import Self

from phors_smt.base.graph import close_components
from phors_smt.exact.numbers import Point, Value
from phors_smt.kernel.arithmetic import Arithmetic
from phors_smt.search import settings
from phors_smt.search.blocks.solver import BlockSolver
from phors_smt.search.points.guesses import Guesses
from phors_smt.search.points.guides import Guides
from phors_smt.search.points.plan import Plan
from phors_smt.search.points.rows import Arguments, Estimate, Proof, Row, in_units, magnitude
from phors_smt.search.walker import evaluate, walk


class TooLarge(Exception):
    """A table passed its limit on rows."""


class Table(ABC):
    root: Row

    def __init__(self, plan: Plan, previous: Table | None, *, up: bool) -> None:
        self.plan, self.bodies = plan, plan.bodies.above if up else plan.bodies
        self.system = self.bodies.system
        exact = 2 * plan.bits if plan.keeps_fractions else 0
        self.arithmetic = Arithmetic(plan.bits, up=up, exact=exact)
        self.one = self.arithmetic.one
        self.error = in_units(
            min(plan.tolerance / settings.BLOCKS_IN_TOLERANCE, plan.accuracy), self.one
        )
        """The units by which the solution of a large block may miss."""
        self.rows: dict[object, Row] = {}
        self.blocks: list[list[Row]] = []
        """The rows that were solved together, each block after those that it uses."""
        self.size = 0
        self.solved = True
        """Whether a solution was found for each block."""
        self.guesses = Guesses(plan, self.arithmetic)
        self._guides = Guides(plan, previous.rows if previous else {})
        self._reuses = type(previous) is type(self) and previous.solved and plan.mode != "grid"
        self._failures: dict[Row, int] = {}
        """How often the guesses have failed in the open block that starts at a row."""
        self._recent: dict[int, list[Row]] = defaultdict(list)

    @cached_property
    def solver(self) -> BlockSolver:
        """For the blocks of a lower table."""
        assert not self.arithmetic.up
        return BlockSolver(self.arithmetic, self.error, self.plan.budget)

    def build(self) -> Self:
        self.root = self.demand(0, ())
        self.rows = {key: row for key, row in self.rows.items() if row.block}
        self._guides = Guides(self.plan, {})  # The previous table may go.
        return self

    def demand(self, function: int, point: Point) -> Row:
        """A solved row at exactly this point."""
        row = self._row(function, point, 1.0, self._guides.typical.get(function))
        if row.block is None:
            close_components([row], self._place_calls, self._close)
        return row

    def is_capped(self, row: Row) -> bool:
        return self.arithmetic.up and row.value >= row.proof.cap

    def magnitude(self) -> float:
        """Of the largest value so far, also in a table that was not finished."""
        return max(magnitude(row.value, self.one) for row in self.rows.values())

    def _close(self, block: list[Row]) -> bool:
        """Solve a block. True if its guesses have failed, and it must be built again."""
        self._solve(block)
        if block[0].recursive and self.guesses.made and not all(map(self.is_placed, block)):
            attempt = self._failures.get(block[0], 0)
            self.guesses.revise(block, attempt)
            self._take_back(block)
            self._failures[block[0]] = attempt + 1
            return True
        for member in block:
            member.block, member.estimate.guide = block, None
        self.blocks.append(block)
        return False

    def _place_calls(self, row: Row) -> Iterator[Row]:
        """Evaluate the body, yielding each unsolved row before its value is needed."""
        self.size += 1
        if self.size > self.plan.most_rows:
            raise TooLarge
        self.plan.budget.spend(20)
        body, links = row.body, row.links
        slots: list[Value] = list(row.point)
        live = body.live(row.point)
        for call, step in enumerate(walk(body.steps, slots, self.arithmetic.sum)):
            if not row.blend:
                args = tuple([slots[i] for i in step.args])
                row.args.append(args)
                links.append(self._place(row, call, args) if live[call] else None)
            link = links[call]
            if link is None:
                slots.append(self.unplaced(step.function))
                continue
            if link.block is None:
                yield link
            if link.block is None:
                row.recursive = True
                slots.append(self._guess(link) if body.feeds[call] else 0)
            else:
                slots.append(link.value)
        row.value = slots[-1] if body.steps else row.proof.cap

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
        results = [
            self.unplaced(call.function) if link is None else values.get(link, link.value)
            for call, link in zip(row.body.calls, row.links, strict=True)
        ]
        return evaluate(row.body.steps, row.point, self.arithmetic.sum, results)

    def _take_back(self, block: list[Row]) -> None:
        """Make the rows of a block whose guesses failed new again, guided by what they were."""
        failed = {
            row: replace(row, proof=replace(row.proof), estimate=replace(row.estimate))
            for row in block
        }
        for row, copy in failed.items():
            self._failures.pop(row, None)
            copy.links = [link and failed.get(link, link) for link in row.links]
            row.estimate.guide, row.recursive = copy, False
            if not row.blend:
                row.links, row.args, row.estimate.factors = [], [], list(row.estimate.factors)

    def _guess(self, row: Row) -> Value:
        return self.guesses.guess(row)

    def _on_cell(self, caller: Row, call: int, args: Point) -> Row:
        """The row for a call: a recent one that is near enough, or one at a cell's corner."""
        function = caller.body.calls[call].function
        if self.plan.mode == "exact":
            return self._row(function, args, 1.0, None)
        weight, guide = self._guides.follow(caller, call)
        if caller.body.static[call]:
            return self._row(function, args, weight, guide)
        row = self.rows.get((function, args))
        if row is not None and row.estimate.weight * settings.OUTWEIGHS >= weight:
            return row
        cell = self._guides.cell(args, weight, guide)
        corner = self._corner(tuple(map(ceil if self.arithmetic.up else floor, args)), cell)
        if (function, corner) not in self.rows:
            # An orbit that has all but converged ends here, and does not run out in coarser cells.
            for row in reversed(self._recent[function]):
                if row.estimate.weight * settings.OUTWEIGHS >= weight and self._is_near(
                    row.point, args, cell
                ):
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
        settled = self.plan.mode != "exact" and function in self.bodies.settled
        if row is not None and (
            row.block is None or row.estimate.weight * settings.OUTWEIGHS >= weight or settled
        ):
            return row
        earlier = self._guides.earlier.get(key)
        if earlier is not None and settled and self._reuses:
            self.rows[key] = earlier
            return earlier
        if guide is not None:
            self._guides.uses[guide] += 1
        if earlier is not None:
            weight = max(weight, earlier.estimate.flow)
            guide = guide if guide is not None and not guide.estimate.studied else earlier
        body = self.bodies[function]
        row = self.rows[key] = Row(
            function,
            point,
            body,
            Proof(None, self.unplaced(function)),
            Estimate(weight, guide),
            key=key,
        )
        if self.plan.mode != "exact":
            row.estimate.flow, row.estimate.factors = weight, [0.0] * len(body.calls)
            row.estimate.gradient = guide.estimate.gradient if guide is not None else ()
            if not tags:
                recent = self._recent[function]
                recent.append(row)
                del recent[: -settings.RECENT]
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
        """The corner of the cell on this table's side, for whole numbers of units."""

    @abstractmethod
    def _solve(self, rows: list[Row]) -> None:
        """Give values to a block of rows. One that is not recursive already holds its body's."""
