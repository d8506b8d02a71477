"""The method of the engine `smt`: z3 minimises each recursive block, and chooses its cells."""

from __future__ import annotations

import logging
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from math import inf

from phors_smt.exact.numbers import Number, Value
from phors_smt.search import settings
from phors_smt.search.goal import Effort
from phors_smt.search.points.lower import LowerTable
from phors_smt.search.points.rows import Arguments, Row
from phors_smt.search.points.upper import Method, UpperTable
from phors_smt.search.symbolic.constraints import Constraints
from phors_smt.search.symbolic.floors import Floors
from phors_smt.search.symbolic.windows import Opening, Window, unknown_arguments
from phors_smt.smt.problem import Minimum, is_linear
from phors_smt.smt.worker import Z3

_log = logging.getLogger("phors_smt")


@dataclass
class Record:
    """What z3 has done for the tables of one campaign."""

    effort: Effort = field(default_factory=Effort)
    too_large: float = inf
    """The unknowns of the smallest block on which it ran out of time. It gets no more such."""
    failure: str | None = None
    """Says which block that was."""
    lost_seconds: float = 0.0
    """On such blocks."""


class Symbolic(Method):
    """`lower` is a finished table of the same system. Without `cut`, z3 is told nothing of it."""

    def __init__(
        self, table: UpperTable, lower: LowerTable, z3: Z3, record: Record, *, cut: bool = True
    ) -> None:
        super().__init__(table)
        self._z3, self.record = z3, record
        self._floors = Floors(lower, table.plan) if cut else None
        self._windows: dict[Row, Window] = {}
        self._widths: dict[Row, Number] = {}
        self._widenings: Counter[Row] = Counter()
        self.most_seconds = inf
        """For one block."""

    def stand_in(self, row: Row) -> Value:
        return self._floors.below(row) if self._floors else 0

    def open_window(self, caller: Row, call: int, args: Arguments) -> Row | None:
        axes = unknown_arguments(caller, call)
        point = self.table.clamped(caller, call, args) if axes else None
        if point is None:
            return None
        opening = Opening(self.table, caller, call, point, axes, self._widths.get(caller, 0))
        window = opening.window(self._widenings[caller], cut=self._floors is not None)
        self._windows[window.row] = window
        for cell in window.cells.values():
            for corner in cell:
                self._widths.setdefault(corner, window.width)
        return window.row

    def solve(self, rows: list[Row]) -> list[Row] | None:
        constraints, found = self.minimise(rows)
        if found.point is not None:
            return self.adopt(constraints, found.point)
        if found.finished and self.widen(rows):
            return None
        return self.at_caps(rows)

    def at_caps(self, rows: list[Row]) -> list[Row]:
        """For a block with no solution."""
        self.table.solved = False
        for window in self._windows_of(rows):
            window.caller.links[window.call] = None
        for row in rows:
            row.value = row.proof.cap
        return [row for row in rows if row not in self._windows]

    def minimise(self, rows: list[Row]) -> tuple[Constraints, Minimum]:
        """Siblings clamp a block that is critical, or that reaches 1 without them."""
        table, floors = self.table, self._floors
        kin = [row for row in rows if table.has_siblings(row)]
        if kin and (floors is None or floors.is_steep(kin[0])):
            table.clamp_by_siblings(kin)
            kin = []
        constraints, found = self._ask(rows)
        at_one = {row for row, x in zip(rows, found.point or (), strict=False) if x >= 1}
        if found.finished and not at_one.isdisjoint(kin) and table.clamp_by_siblings(kin):
            return self._ask(rows)
        return constraints, found

    def adopt(self, constraints: Constraints, point: Sequence[Fraction]) -> list[Row]:
        rows = constraints.adopt(point)
        for row in rows:
            row.proof.solver = "smt"
            if row.proof.siblings and self.table.is_capped(row):
                self.table.solved = False
        return rows

    def widen(self, rows: Sequence[Row]) -> bool:
        """Make the block's windows wider for its next attempt, if that can be done."""
        callers = {window.caller for window in self._windows_of(rows) if not window.is_widest}
        # Beyond 1 a function may be infinite, so windows on a grid first span all below that.
        spanned = self.table.plan.grid.bit_length()
        self._widenings.update(
            {row for row in callers if self._widenings[row] < spanned} or callers
        )
        return bool(callers)

    def _windows_of(self, rows: Sequence[Row]) -> list[Window]:
        return [self._windows[row] for row in rows if row in self._windows]

    def _ask(self, rows: list[Row]) -> tuple[Constraints, Minimum]:
        table, record, plan = self.table, self.record, self.table.plan
        plan.budget.spend(100 * len(rows))
        constraints = Constraints(table, rows, self._windows)
        problem = constraints.problem
        if constraints.is_infinite or len(problem) >= record.too_large:
            return constraints, Minimum(None, finished=False)
        if self._floors and not is_linear(problem):
            constraints.raise_lows(self._floors.below)
        # Where the table is exact, the least solution itself is wanted.
        exact = plan.mode == "exact" or (plan.mode == "grid" and is_linear(problem))
        left = plan.budget.nanoseconds_left()
        seconds = inf if left is None else left / 1e9 * settings.Z3_TIME_SHARE
        found, is_ready = Minimum(None, finished=False), self._z3.ready(seconds)
        started = time.monotonic()
        if is_ready:
            seconds = min(seconds, self.most_seconds)
            found = self._z3.minimise(problem, self._tolerance(rows), seconds, exact)
        cells = sum(len(window.cells) for window in self._windows_of(rows))
        record.effort += Effort(1, len(problem), cells, time.monotonic() - started)
        if not found.finished:
            _log.info("z3 left a block of %d unknowns", len(problem))
            name = table.system.functions[rows[0].function].name
            record.too_large = len(problem)
            record.lost_seconds += time.monotonic() - started
            record.failure = record.failure or (
                f"z3 left a block of {len(problem):,} unknowns unsolved, which holds {name}"
            )
        return constraints, found

    def _tolerance(self, rows: Sequence[Row]) -> Fraction:
        """A settled row gets all its digits, since finer tables take it over."""
        table, units = self.table, settings.Z3_TOLERANCE
        if rows[0].function not in table.bodies.settled:
            weight = max(1, *[row.estimate.weight for row in rows])
            units = max(units, table.error // int(weight))
        return Fraction(units, table.one)
