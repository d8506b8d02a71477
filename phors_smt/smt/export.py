"""A search problem as an SMT-LIB query, with its unknowns left free."""

from __future__ import annotations

from fractions import Fraction

from phors_smt.exact.rationals import show_exact
from phors_smt.smt.encoding import Encoder
from phors_smt.smt.freedom import FIXED, Freedom
from phors_smt.smt.problem import Problem
from phors_smt.smt.script import TERMINATION, Meaning, Script, threshold_header

NOT_A_REFUTATION = "these points give no such bound. That does not refute it."

_DESCRIPTION = (
    "Each unknown is an upper bound on the value that its comment names. The assertions keep it",
    "in a range, and at least the right-hand side of its equation or, after `or`, a clamp.",
)


def export_problem(
    problem: Problem,
    target: int,
    threshold: Fraction,
    exact: bool,
    meaning: Meaning = TERMINATION,
    freedom: Freedom = FIXED,
) -> str:
    """A script that is satisfiable just if the problem has a solution with `target <= threshold`.

    `exact` says that the model's least solution solves the problem, so that `unsat` refutes.
    """
    refutes = exact and meaning.threshold is None
    where = " for all values in the ranges" * meaning.is_parametric
    unsat = f"{meaning.symbol} > {show_exact(threshold)}{where}." if refutes else NOT_A_REFUTATION
    script, encoder = Script(threshold_header(threshold, unsat, _DESCRIPTION, meaning)), Encoder()
    for index, unknown in enumerate(problem):
        script.declare(encoder.symbol(index), unknown.name)
    script.declare_parameters(encoder, freedom.box)
    for formula in encoder.with_freedom(problem, freedom, encoder.constraints(problem)):
        script.require(formula)
    script.comment("The threshold.")
    script.require(encoder.at_most(encoder.symbol(target), threshold))
    return script.finish()
