"""Has z3 find the pre-fixpoint of an upper table, one recursive block at a time.

The table has fixed the points and the cells. z3 gets a block's constraints, with each unknown free
between a lower bound and its cell's edge or its clamp. It never sees the table's own values. The
rows that use a block are then evaluated on z3's answer.
"""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from math import ceil
from operator import le

from phors_smt.base.budget import Budget
from phors_smt.exact.numbers import INF, Infinity, Value, plain
from phors_smt.kernel.arithmetic import Arithmetic
from phors_smt.kernel.system import Call
from phors_smt.search import settings
from phors_smt.search.blocks.block import Block, evaluate, in_rationals, parts, restrict
from phors_smt.search.blocks.solver import BlockSolver
from phors_smt.search.goal import Engine
from phors_smt.search.points.flatten import flatten
from phors_smt.search.points.rows import Row, solving_order
from phors_smt.search.points.upper import UpperTable
from phors_smt.smt.problem import Problem, Unknown, is_linear, satisfies
from phors_smt.smt.worker import Z3

_log = logging.getLogger("phors_smt")


class Z3GaveUp(Exception):
    """Under the engine `smt`, z3 left a block unsolved. The message says which."""


def minimise(
    table: UpperTable, engine: Engine, z3: Z3, budget: Budget
) -> tuple[dict[Row, Value], Counter[str]]:
    """New values for the table's rows, and how many recursive blocks each engine solved."""
    return _FinalSolve(table, engine, z3, budget).run()


class _FinalSolve:
    def __init__(self, table: UpperTable, engine: Engine, z3: Z3, budget: Budget) -> None:
        self._table, self._engine, self._z3, self._budget = table, engine, z3, budget
        self._rows = table.needed()
        self._values = table.unstated(self._rows)
        self._risen: set[Row] = set()
        """The rows that are now above the table's value, if only by a few units."""
        self._edges: dict[Row, Value] | None = None
        self._allowance = settings.AUTO_BLOCKS if engine == "auto" else 0

    def run(self) -> tuple[dict[Row, Value], Counter[str]]:
        counts = Counter({"smt": 0, "numeric": 0})
        for rows in solving_order(self._rows):
            if len(rows) == 1 and rows[0] not in rows[0].links:
                self._evaluate(rows[0])
            elif self._by_z3(rows):
                counts["smt"] += 1
            else:
                self._by_newton(rows)
                counts["numeric"] += 1
        moved = [row for row in self._rows if not self._risen.isdisjoint(row.links)]
        for row in moved if self._risen else ():
            if not self._table.is_placed(row, self._values):
                self._give_up("z3's solution left a cell of {name}", [row])
                return {}, Counter(smt=0, numeric=counts.total())
        return self._values, counts

    def _block(self, rows: Sequence[Row]) -> Block:
        table = self._table
        return flatten(rows, table.arithmetic, table.unplaced, self._values)

    def _set(self, rows: Sequence[Row], values: Sequence[Value]) -> None:
        for row, value in zip(rows, values, strict=False):
            self._values[row] = value
            if value > row.value:
                self._risen.add(row)

    def _evaluate(self, row: Row) -> None:
        if not self._values.keys().isdisjoint(row.links):
            self._budget.spend(20)
            self._set([row], [min(self._table.slots(row, self._values)[-1], row.proof.cap)])

    def _by_newton(self, rows: list[Row]) -> None:
        """The table's values will do, unless a row that they use has risen."""
        self._give_up("z3 left a block of {size:,} unknowns unsolved, which holds {name}", rows)
        if any(not self._risen.isdisjoint(row.links) for row in rows):
            block = self._block(rows)
            self._set(rows, self._table.solver.capped(block, _caps(rows, block))[0])

    def _give_up(self, what: str, rows: Sequence[Row]) -> None:
        if self._engine == "smt":
            name = self._table.system.functions[rows[0].function].name
            cause = what.format(size=len(rows), name=name)
            raise Z3GaveUp(f"{cause}; the engine auto leaves such blocks to Newton's method")

    def _by_z3(self, rows: list[Row]) -> bool:
        auto = self._engine != "smt"
        if auto and not (self._allowance and len(rows) <= settings.AUTO_UNKNOWNS):
            return False
        table, problem = self._table, self._problem(rows)
        seconds = (self._budget.nanoseconds_left() or 0) / 1e9 * settings.Z3_TIME_SHARE
        point = None
        if self._z3.ready(seconds):
            # Where the table is exact, its cells leave no room above the least solution.
            exact = table.plan.mode == "exact" or (table.plan.mode == "grid" and is_linear(problem))
            seconds = min(seconds, settings.AUTO_SECONDS) if auto else seconds
            point = self._z3.minimise(
                problem, Fraction(settings.Z3_TOLERANCE, table.one), seconds, exact
            )
        values = [] if point is None else self._in_units(problem, point)
        # Out of time, z3 gives its best so far, which may be no better than the clamps.
        slack = 1 << table.plan.bits // 2
        solved = bool(values) and all(map(le, values, [row.value + slack for row in rows]))
        _log.debug("z3 %s a block of %d unknowns", "solved" if solved else "left", len(problem))
        self._allowance = self._allowance - 1 if solved else 0
        if solved:
            self._set(rows, values)
        return solved

    def _problem(self, rows: list[Row]) -> Problem:
        table, block = self._table, self._block(rows)
        one, caps = table.one, _caps(rows, block)
        if self._edges is None:
            self._edges = {} if table.plan.mode == "exact" else _cell_edges(self._rows)
        lows = lower_bounds(block, caps, table.plan.bits, self._budget)
        problem = []
        for i, (terms, low, cap) in enumerate(zip(block, lows, caps, strict=True)):
            name, high = "a sum inside a body", cap
            if i < len(rows):
                name, high = table.describe(rows[i]), min(cap, self._edges.get(rows[i], INF))
            ways = [in_rationals(terms, one), in_rationals([(cap, ())], one)]
            at_least = tuple([way for way in ways if way is not None])
            top = None if isinstance(high, Infinity) else Fraction(high, one)
            problem.append(Unknown(name, Fraction(low, one), top, at_least))
        return problem

    def _in_units(self, problem: Problem, point: list[Fraction]) -> list[Value]:
        """Whole units keep a certificate short, where the table is not exact anyway."""
        one = self._table.one
        whole = [Fraction(ceil(x * one), one) for x in point]
        if not self._table.plan.keeps_fractions and satisfies(problem, whole):
            point = whole
        return [plain(x * one) for x in point]


def _caps(rows: Sequence[Row], block: Block) -> list[Value]:
    return [*(row.proof.cap for row in rows), *[INF] * (len(block) - len(rows))]


def _cell_edges(rows: Sequence[Row]) -> dict[Row, Value]:
    """For each row whose value is an argument as it stands, the edge of that argument's cell."""
    edges: dict[Row, Value] = {}
    for row in rows:
        if not any(row.body.feeds):
            continue
        steps = enumerate(row.body.steps, len(row.point))
        calls = [(slot, step) for slot, step in steps if isinstance(step, Call)]
        placed = {slot: link for (slot, _), link in zip(calls, row.links, strict=True) if link}
        for slot, call in calls:
            if slot in placed and not placed[slot].blend:
                for arg, edge in zip(call.args, placed[slot].point, strict=True):
                    # A value beyond the edge is a clamped one, which may be any.
                    if (fed := placed.get(arg)) and fed.value < edge:
                        edges[fed] = min(edge, edges.get(fed, INF))
    return edges


def lower_bounds(block: Block, caps: Sequence[Value], bits: int, budget: Budget) -> list[int]:
    """Short numbers of units, each 0 or strictly below the least solution under the caps."""
    values = _by_newton(block, bits, budget)
    if values is None or not all(map(le, values, caps)):
        values = _by_kleene(block, caps, bits, budget)
    cut = bits - bits // settings.Z3_LOWER_SHARE
    return [0 if isinstance(x, Infinity) else max(0, ceil(x) - 1) >> cut << cut for x in values]


def _by_newton(block: Block, bits: int, budget: Budget) -> list[Value] | None:
    arithmetic = Arithmetic(bits, up=False)
    solver = BlockSolver(arithmetic, 0, budget)
    values: list[Value] = [0] * len(block)
    for part in parts(block):
        solution = solver.connected(restrict(block, part, values, arithmetic))
        if solution is None:
            return None
        for i, value in zip(part, solution.values, strict=True):
            values[i] = value
    return values


def _by_kleene(block: Block, caps: Sequence[Value], bits: int, budget: Budget) -> list[Value]:
    arithmetic = Arithmetic(bits, up=False)
    values: list[Value] = [0] * len(block)
    for _ in range(settings.Z3_KLEENE_ROUNDS):
        budget.spend(10 * len(block))
        for i, polynomial in enumerate(block):
            values[i] = min(evaluate(polynomial, values, arithmetic), caps[i])
    return values
