"""The SMT-LIB query for a threshold: the problem that the search solves, with its unknowns free."""

from __future__ import annotations

import time
from dataclasses import replace
from fractions import Fraction

from phors_smt.budget import Budget, OutOfTime
from phors_smt.equations.arithmetic import MAX_EXACT_BITS, Arithmetic
from phors_smt.equations.numbers import Infinity
from phors_smt.equations.reduction import Reduction
from phors_smt.equations.system import System
from phors_smt.errors import InputError
from phors_smt.proof.checker import Systems
from phors_smt.scheme.terms import Program
from phors_smt.search.blocks.block import in_rationals
from phors_smt.search.deepen import Deepener
from phors_smt.search.discrete.siblings import sibling_values
from phors_smt.search.goal import Goal, Options, Threshold, Width
from phors_smt.search.points.rows import flatten
from phors_smt.search.points.upper import UpperTable
from phors_smt.search.solve import search
from phors_smt.smt.export import export_problem
from phors_smt.smt.finite import exact_problem
from phors_smt.smt.plain import export_plain
from phors_smt.smt.problem import Polynomial, Problem, Unknown

_PLAIN_GRID = 16
_WIDTH = Fraction(1, 1000)


def export_query(
    program: Program, threshold: Fraction, options: Options, plain: bool = False
) -> str:
    """The exact system if it is finite, and else the rows that a search for the threshold found."""
    budget = Budget(deadline=time.monotonic_ns() + int(min(options.timeout, 1e9) * 1e9))
    try:
        systems = Systems(program)
        chosen = Deepener(systems, budget, Reduction(split=not plain)).stage.reduction
        system = systems.derive(chosen, budget)
        if plain:
            return _plain_query(system, threshold, options, budget)
        exact = None if options.grid else exact_problem(system, budget)
    except OutOfTime:
        raise InputError("the time limit was reached before the query was built") from None
    if exact is not None:
        return export_problem(exact, 0, threshold, exact=True)
    # A search that refutes the threshold at once has built no upper table yet.
    table = _upper_table(program, Threshold(threshold), options, budget)
    table = table or _upper_table(program, Width(_WIDTH), options, budget)
    problem = _table_problem(table) if table else None
    return export_problem(problem or _trivial_problem(system), 0, threshold, exact=False)


def _upper_table(
    program: Program, goal: Goal, options: Options, budget: Budget
) -> UpperTable | None:
    seconds = (budget.nanoseconds_left() or 0) / 1e9
    searched = search(
        program, goal, replace(options, engine="numeric", timeout=seconds), tables_only=True
    )
    if searched.interrupted:
        raise KeyboardInterrupt
    evidence = searched.ledger.upper_evidence
    return evidence.table if evidence else None


def _plain_query(system: System, threshold: Fraction, options: Options, budget: Budget) -> str:
    return export_plain(
        system,
        threshold,
        options.grid or _PLAIN_GRID,
        options.shape,
        lambda demands: sibling_values(system, demands, budget),
    )


def _trivial_problem(system: System) -> Problem:
    """With no table, all that is known is that a probability is at most 1."""
    least = ((Fraction(1), ()),) if system.bounded else _infinite(0)
    return [Unknown(system.functions[0].name, Fraction(0), None, (least,))]


def _infinite(unknown: int) -> Polynomial:
    """A right side that no real value of the unknown reaches."""
    return (Fraction(1), ()), (Fraction(1), (unknown,))


def _table_problem(table: UpperTable) -> Problem | None:
    """One unknown for each row. A row that feeds an argument may not leave that argument's cell."""
    rows = table.needed()
    if not rows or rows[0] is not table.root:
        return None
    bits, one = table.plan.bits, table.one
    kept = set(rows)
    fed = {
        link
        for row in rows
        for link, feeds in zip(row.links, row.body.feeds, strict=True)
        if feeds and link in kept
    }
    unstated = table.unstated(rows)
    arithmetic = Arithmetic(bits, up=True, exact=MAX_EXACT_BITS)
    problem = []
    for i, terms in enumerate(flatten(rows, arithmetic, table.unplaced, unstated)):
        ways = [in_rationals(terms, one)]
        name, high = "a sum inside a body", None
        if i < len(rows):
            row = rows[i]
            name = table.describe(row)
            if row.value >= row.cap:
                ways.append(in_rationals([(row.cap, ())], one))
            if (row in fed or not row.value) and not isinstance(row.value, Infinity):
                high = Fraction(row.value, one)
        at_least = tuple([way for way in dict.fromkeys(ways) if way is not None])
        problem.append(Unknown(name, Fraction(0), high, at_least or (_infinite(i),)))
    return problem
