"""The SMT-LIB query for a threshold: the problem that the search solves, with its unknowns free."""

from __future__ import annotations

import time
from dataclasses import replace
from fractions import Fraction

from phors_smt.base.budget import Budget, OutOfTime
from phors_smt.base.errors import InputError
from phors_smt.equations.choices import Choices
from phors_smt.kernel.system import System
from phors_smt.proof.certificate import Derived
from phors_smt.proof.checker import Systems
from phors_smt.scheme.terms import Program
from phors_smt.search.deepen import Deepener
from phors_smt.search.discrete.siblings import sibling_values
from phors_smt.search.goal import Goal, Options, Threshold, Width
from phors_smt.search.solve import search
from phors_smt.smt.export import export_problem
from phors_smt.smt.finite import exact_problem
from phors_smt.smt.freed import freed_problem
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
        chosen = Deepener(systems, budget, Choices(split=not plain)).stage.choices
        system = systems.derive(chosen, budget)
        if plain:
            return _plain_query(system, threshold, options, budget)
        exact = None if options.grid else exact_problem(system, budget)
    except OutOfTime:
        raise InputError("the time limit was reached before the query was built") from None
    if exact is not None:
        return export_problem(exact, 0, threshold, exact=True)
    # A search that refutes the threshold at once has built no upper table yet.
    part = _upper_facts(program, Threshold(threshold), options, budget)
    part = part or _upper_facts(program, Width(_WIDTH), options, budget)
    problem = freed_problem(part.system, part.facts, Budget()) if part and part.system else None
    return export_problem(problem or _trivial_problem(system), 0, threshold, exact=False)


def _upper_facts(program: Program, goal: Goal, options: Options, budget: Budget) -> Derived | None:
    """Facts that the checker has accepted."""
    seconds = (budget.nanoseconds_left() or 0) / 1e9
    searched = search(
        program, goal, replace(options, engine="numeric", timeout=seconds), tables_only=True
    )
    if searched.interrupted:
        raise KeyboardInterrupt
    evidence = searched.ledger.upper_evidence
    return evidence.part if evidence and isinstance(evidence.part, Derived) else None


def _plain_query(system: System, threshold: Fraction, options: Options, budget: Budget) -> str:
    return export_plain(
        system.above,
        threshold,
        options.grid or _PLAIN_GRID,
        options.shape,
        lambda demands: sibling_values(system, demands, budget),
    )


def _trivial_problem(system: System) -> Problem:
    """With no table, all that is known is that a probability is at most 1. No real u is 1 + u."""
    one = Fraction(1)
    least: Polynomial = ((one, ()),) if system.functions[0].capped else ((one, ()), (one, (0,)))
    return [Unknown(system.functions[0].name, Fraction(0), None, (least,))]
