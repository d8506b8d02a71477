"""Has z3 minimise the pre-fixpoint of an upper table, one recursive block at a time.

The table fixes the cells. Newton's method from below and the table's own values box the unknowns.
No value goes up, so each call stays in its cell.
"""

from __future__ import annotations

import logging
from collections import Counter
from fractions import Fraction

from phors_smt.budget import Budget
from phors_smt.equations.arithmetic import Arithmetic
from phors_smt.equations.numbers import Infinity, Value, plain
from phors_smt.search.blocks.block import Block, in_rationals, parts, restrict
from phors_smt.search.blocks.solver import BlockSolver
from phors_smt.search.goal import Engine
from phors_smt.search.points.rows import Row, flatten, solving_order
from phors_smt.search.points.upper import UpperTable
from phors_smt.smt.problem import Unknown
from phors_smt.smt.worker import Z3

_log = logging.getLogger("phors_smt")

AUTO_UNKNOWNS = 8
"""z3 takes milliseconds on a block of this size, and from about 30 on it seldom answers."""

AUTO_BLOCKS = 32
AUTO_SECONDS = 0.5


class Z3GaveUp(Exception):
    """Under the engine `smt`, z3 left a block unsolved. The message says which."""


def minimise(
    table: UpperTable, engine: Engine, z3: Z3, budget: Budget
) -> tuple[dict[Row, Value], Counter[str]]:
    """Lower values for the table's rows, and how many recursive blocks each engine solved."""
    values: dict[Row, Value] = {}
    counts = Counter({"smt": 0, "numeric": 0})
    allowance = AUTO_BLOCKS if engine == "auto" else 0
    for rows in solving_order(table.needed()):
        if len(rows) == 1 and rows[0] not in rows[0].links:
            continue
        solved = False
        if engine == "smt" or (allowance and len(rows) <= AUTO_UNKNOWNS):
            solved = _minimise_block(table, rows, values, engine, z3, budget)
            allowance = allowance - 1 if solved else 0
        if engine == "smt" and not solved:
            name = table.system.functions[rows[0].function].name
            raise Z3GaveUp(
                f"z3 did not minimise a block of {len(rows):,} unknowns in time, which holds"
                f" {name}; the engine auto leaves such blocks to Newton's method"
            )
        counts["smt" if solved else "numeric"] += 1
    return values, counts


def _minimise_block(
    table: UpperTable,
    rows: list[Row],
    values: dict[Row, Value],
    engine: Engine,
    z3: Z3,
    budget: Budget,
) -> bool:
    one = table.one
    block = flatten(rows, table.arithmetic, table.unplaced, values)
    lows = _least(block, table.plan.bits, budget)
    problem = []
    for i, (terms, low) in enumerate(zip(block, lows, strict=True)):
        ways = [in_rationals(terms, one)]
        high = None
        if i < len(rows):
            row = rows[i]
            assert not isinstance(row.value, Infinity)
            high = Fraction(row.value, one)
            if row.value >= row.cap:
                ways.append(((high, ()),))
        at_least = tuple([way for way in ways if way is not None])
        problem.append(Unknown(f"u{i}", low if high is None else min(low, high), high, at_least))
    left = (budget.nanoseconds_left() or 0) / 1e9
    if not z3.ready(left / 2):
        return False
    seconds = min(left / 2, AUTO_SECONDS) if engine == "auto" else left / 2
    widths = [u.high - u.low for u in problem if u.high is not None]
    point = z3.minimise(problem, max(widths) if table.plan.tolerance else Fraction(0), seconds)
    _log.debug("z3 %s a block of %d unknowns", "solved" if point else "left", len(problem))
    if point is None:
        return False
    values.update((row, plain(x * one)) for row, x in zip(rows, point, strict=False))
    return True


def _least(block: Block, bits: int, budget: Budget) -> list[Fraction]:
    """Values just below the block's least solution. They are 0 where that seems infinite."""
    arithmetic = Arithmetic(bits, up=False)
    solver = BlockSolver(arithmetic, 0, budget)
    values: list[Value] = [0] * len(block)
    for part in parts(block):
        solution = solver.connected(restrict(block, part, values, arithmetic))
        for i, value in zip(part, solution.values if solution else (), strict=False):
            values[i] = 0 if isinstance(value, Infinity) else value
    return [Fraction(v, arithmetic.one) for v in values if not isinstance(v, Infinity)]
