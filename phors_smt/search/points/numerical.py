"""The method of the engine `numeric`: guesses place the calls, and Newton's method solves."""

from __future__ import annotations

from phors_smt.exact.numbers import INF, Value
from phors_smt.search import settings
from phors_smt.search.blocks.prefixpoints import UpperSolver
from phors_smt.search.points.flatten import flatten
from phors_smt.search.points.rows import Row
from phors_smt.search.points.upper import Method, UpperTable


class Numerical(Method):
    def __init__(self, table: UpperTable) -> None:
        super().__init__(table)
        self._solver = UpperSolver(table.arithmetic, table.error, table.plan.budget)

    def stand_in(self, row: Row) -> Value:
        return self.table.guesses.guess(row)

    def solve(self, rows: list[Row]) -> list[Row]:
        table = self.table
        block = flatten(rows, table.arithmetic, table.unplaced, None)
        inner = [INF] * (len(block) - len(rows))
        values, solved = self._solver.capped(block, [*(row.proof.cap for row in rows), *inner])
        if not solved:
            table.solved = False
            small = len(rows) <= settings.MAX_CLAMPED_ROWS or table.plan.mode == "exact"
            if small and table.clamp_by_siblings(rows):
                values, _ = self._solver.capped(block, [*(row.proof.cap for row in rows), *inner])
        for row, value in zip(rows, values, strict=False):
            row.value, row.proof.solver = value, "numeric"
        return rows
