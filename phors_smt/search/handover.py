"""The method of the engine `auto`: z3 gets each block first, and Newton's method what it leaves."""

from __future__ import annotations

from phors_smt.exact.numbers import Value
from phors_smt.search import settings
from phors_smt.search.points.numerical import Numerical
from phors_smt.search.points.rows import Arguments, Row
from phors_smt.search.points.table import TooLarge
from phors_smt.search.points.upper import Method
from phors_smt.search.symbolic.method import Record, Symbolic


def has_allowance(record: Record) -> bool:
    effort = record.effort
    return (
        record.failure is None
        and effort.blocks < settings.AUTO_BLOCKS
        and effort.seconds < settings.AUTO_TOTAL_SECONDS
    )


class Handover(Method):
    def __init__(self, first: Symbolic) -> None:
        super().__init__(first.table)
        self._first, self._second = first, Numerical(first.table)
        first.most_seconds = settings.AUTO_SECONDS
        self._open: set[Row] = set()
        """The rows for which a lower bound has stood in. Only z3 can solve a block with one."""

    def stand_in(self, row: Row) -> Value:
        if not has_allowance(self._first.record):
            return self._second.stand_in(row)
        self._open.add(row)
        return self._first.stand_in(row)

    def open_window(self, caller: Row, call: int, args: Arguments) -> Row | None:
        if not has_allowance(self._first.record):
            return None
        try:
            return self._first.open_window(caller, call, args)
        except TooLarge:
            self._first.record.failure = "a window is too large"
            return None

    def solve(self, rows: list[Row]) -> list[Row] | None:
        first, record = self._first, self._first.record
        has_windows = not self._open.isdisjoint(rows)
        self._open.difference_update(rows)
        if has_allowance(record) and len(rows) <= settings.AUTO_ROWS:
            constraints, found = first.minimise(rows)
            if found.finished and found.point is not None:
                return first.adopt(constraints, found.point)
            if found.finished and first.widen(rows):
                return None
            # Newton's method may still find some rows of a larger block finite.
            if found.finished and len(rows) == 1:
                return first.at_caps(rows)
        if has_windows:
            record.failure = record.failure or "its windows give no small block with a solution"
            return None
        return self._second.solve(rows)
