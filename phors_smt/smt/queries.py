"""Single queries to z3, made in the worker process."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from fractions import Fraction
from math import gcd
from typing import Any

import z3
from pysmt.fnode import FNode
from pysmt.solvers.z3 import Z3Converter

from phors_smt.exact.roots import lacks_rational_roots
from phors_smt.exact.weights import Box
from phors_smt.smt.encoding import Encoder
from phors_smt.smt.freedom import Demand, Freedom
from phors_smt.smt.problem import Problem
from phors_smt.smt.script import Script

_LONGEST_TIMEOUT_MS = 2**31 - 1
_PARAMETER_DIGITS = 15
_MAX_FORMULAS = 20_000
"""pysmt never forgets a formula, so its environment is replaced once it holds this many."""

Log = Callable[[str, str], None]
"""Hears "query" with an SMT-LIB script, and then "outcome" with z3's answer as comments."""


class NoAnswer(Exception):
    """z3 ran out of time or memory, or gave a value that is no number."""


class Queries:
    """Each query raises `NoAnswer` if z3 notices that `deadline` (`time.monotonic`) has passed."""

    def __init__(self) -> None:
        self.deadline = 0.0
        self.log: Log | None = None
        self._nlsat = z3.Then("simplify", "tseitin-cnf", "nlsat")
        self._elimination = z3.Then("solve-eqs", "simplify", "nlsat")
        self._optimiser = z3.Optimize()
        self._renew()

    @contextmanager
    def briefly(self, seconds: float) -> Iterator[None]:
        """For queries that can be done without: the block ends if they take longer together."""
        deadline = self.deadline
        self.deadline = min(deadline, time.monotonic() + seconds)
        try:
            with suppress(NoAnswer):
                yield
        finally:
            self.deadline = deadline

    def least_linear(self, problem: Problem, purpose: str) -> list[Fraction] | None:
        """The solution of a linear problem with the least sum, or None if it has none."""
        encoder = self._fresh_encoder()
        optimiser = self._optimiser
        optimiser.push()
        try:
            optimiser.minimize(self._convert(encoder.total(problem)))
            said = [purpose, "z3 also minimised the sum of the unknowns, which SMT-LIB cannot say."]
            values = self._ask(optimiser, problem, encoder.constraints(problem), said)
            return None if values is None else [*map(_rational, values)]
        finally:
            optimiser.pop()

    def vertex(self, problem: Problem, purpose: str) -> list[Fraction] | None:
        """Where each unknown of a linear problem equals its first polynomial, in its range or not.

        That is mostly the optimum, and elimination finds it in a third of the optimiser's time.
        """
        equations = self._fresh_encoder().equations(problem)
        said = [purpose, "Each constraint is taken as an equation."]
        values = self._ask(self._elimination.solver(), problem, equations, said)
        return None if values is None else [*map(_rational, values)]

    def solution(
        self, problem: Problem, below: Fraction | None, digits: int, *, strict: bool = False
    ) -> list[Fraction] | None:
        """Some solution whose sum is less than `below`, or None if there is none.

        An irrational coordinate is rounded up at `digits` decimals, and so may spoil the solution.
        """
        encoder = self._fresh_encoder()
        formulas = encoder.constraints(problem, strict=strict)
        said = ["Is there a pre-fixpoint of the block in these ranges?"]
        if below is not None:
            formulas.append(encoder.at_most(encoder.total(problem), below, strict=True))
            said.append("The last assertion asks for a smaller one than has been found.")
        values = self._ask(self._nlsat.solver(), problem, formulas, said)
        return values and [
            _rational(value.approx(digits) if z3.is_algebraic_value(value) else value)
            for value in values
        ]

    def decide(self, problem: Problem, target: int, threshold: Fraction, strict: bool) -> bool:
        encoder = self._fresh_encoder()
        goal = encoder.at_most(encoder.symbol(target), threshold, strict=strict)
        said = ["Has the model's exact system a pre-fixpoint that is within the threshold?"]
        formulas = [*encoder.constraints(problem), goal]
        return self._ask(z3.SolverFor("QF_NRA"), problem, formulas, said) is not None

    def parameters(
        self, problem: Problem, freedom: Freedom, demands: Sequence[Demand]
    ) -> list[Fraction] | None:
        """Values in the box at which the least solution meets the demands, to a few digits.

        A pre-fixpoint shows that it is below a number. Anything else takes the solution itself.
        """
        encoder = self._fresh_encoder()
        manager, unknowns = encoder.manager, list(problem)
        said = ["For which values of the parameters is there such a pre-fixpoint?"]
        formulas = encoder.constraints(problem)
        if any(demand.relation != "<" for demand in demands):
            said.append("It must be a fixpoint, with a witness that it is the least.")
            formulas = encoder.least_fixpoint(problem, freedom.ties)
            unknowns += [replace(u, name=f"the witness of {u.name}") for u in problem]
        formulas = encoder.with_freedom(problem, freedom, formulas)
        for index, relation, value in demands:
            relate = {"<": manager.LT, "=": manager.Equals, ">": manager.GT}[relation]
            formulas.append(relate(encoder.symbol(index), encoder.number(value)))
        values = self._ask(self._elimination.solver(), unknowns, formulas, said, freedom.box)
        return values and [
            _rational(value.approx(_PARAMETER_DIGITS) if z3.is_algebraic_value(value) else value)
            for value in values[len(unknowns) :]
        ]

    def root_polynomial(self, problem: Problem) -> list[int] | None:
        """One that has unknown 0 of each fixpoint in the ranges as a root, lowest degree first.

        z3's polynomial need not be irreducible. One that is not linear is given only if it is
        shown to have no rational root.
        """
        encoder = self._fresh_encoder()
        formulas = [*encoder.equations(problem), *encoder.ranges(problem)]
        said = ["Which fixpoint of the model's exact system lies between the certified bounds?"]
        values = self._ask(self._elimination.solver(), problem, formulas, said)
        if values is None:
            return None
        if z3.is_algebraic_value(values[0]):
            coefficients = [_rational(c).numerator for c in values[0].poly()]
        else:
            root = _rational(values[0])
            coefficients = [-root.numerator, root.denominator]
        common = gcd(*coefficients) * (1 if coefficients[-1] > 0 else -1)
        coefficients = [c // common for c in coefficients]
        if len(coefficients) > 2 and not lacks_rational_roots(coefficients):
            return None
        terms = tuple((Fraction(c), (0,) * k) for k, c in enumerate(coefficients) if c)
        is_root = encoder.manager.Equals(encoder.polynomial(terms), encoder.number(0))
        formulas.append(encoder.manager.Not(is_root))
        said = ["Is there another fixpoint between the bounds, which is no root of the polynomial?"]
        other = self._ask(self._elimination.solver(), problem, formulas, said)
        return coefficients if other is None else None

    def _renew(self) -> None:
        self._encoder = Encoder()
        self._converter = Z3Converter(self._encoder.environment, z3.main_ctx())

    def _fresh_encoder(self) -> Encoder:
        if len(self._encoder.manager.formulae) > _MAX_FORMULAS:
            self._renew()
        return self._encoder

    def _convert(self, formula: FNode) -> Any:
        return self._converter.convert(formula)

    def _ask(
        self,
        solver: Any,
        problem: Problem,
        formulas: Sequence[FNode],
        purpose: Sequence[str],
        box: Box | None = None,
    ) -> list[Any] | None:
        """The values of the unknowns and any parameters in a model of the formulas, or None."""
        solver.add(self._convert(self._encoder.manager.And(formulas)))
        milliseconds = min((self.deadline - time.monotonic()) * 1000, _LONGEST_TIMEOUT_MS)
        if milliseconds < 1:
            raise NoAnswer
        symbols = [*map(self._encoder.symbol, range(len(problem)))]
        symbols += self._encoder.parameters(box or {})
        if self.log:
            script = Script(purpose)
            for symbol, unknown in zip(symbols, problem, strict=False):
                script.declare(symbol, unknown.name)
            script.declare_parameters(self._encoder, box or {})
            for formula in formulas:
                script.require(formula)
            self.log("query", script.finish())
        solver.set(timeout=int(milliseconds))
        answer, values = solver.check(), []
        if answer == z3.sat:
            model = solver.model()
            values = [model.eval(self._convert(s), model_completion=True) for s in symbols]
        if self.log:
            pairs = zip(symbols, values, strict=False)
            found = [f";   {s.symbol_name()} = {' '.join(x.sexpr().split())}\n" for s, x in pairs]
            self.log("outcome", "".join([f"; z3: {answer}\n", *found]))
        if answer == z3.unknown:
            raise NoAnswer
        return values if answer == z3.sat else None


def _rational(numeral: Any) -> Fraction:
    """z3 leaves arithmetic on algebraic numbers of a degree above 64 as a term."""
    if not (z3.is_rational_value(numeral) or z3.is_int_value(numeral)):
        raise NoAnswer
    return Fraction(numeral.as_string())
