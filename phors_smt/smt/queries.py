"""Single queries to z3, made in the worker process."""

from __future__ import annotations

import time
from fractions import Fraction
from typing import Any

import z3
from pysmt.fnode import FNode
from pysmt.solvers.z3 import Z3Converter

from phors_smt.smt.encoding import Encoder
from phors_smt.smt.problem import Problem

_LONGEST_TIMEOUT_MS = 2**31 - 1
_MAX_FORMULAS = 20_000
"""pysmt never forgets a formula, so its environment is replaced once it holds this many."""


class NoAnswer(Exception):
    """z3 ran out of time or memory."""


class Queries:
    """Each query raises `NoAnswer` if z3 notices that `deadline` (`time.monotonic`) has passed."""

    def __init__(self) -> None:
        self.deadline = 0.0
        self._nlsat = z3.Then("simplify", "tseitin-cnf", "nlsat")
        self._elimination = z3.Then("solve-eqs", "simplify", "nlsat")
        self._optimiser = z3.Optimize()
        self._renew()

    def least_linear(self, problem: Problem) -> list[Fraction] | None:
        """The solution of a linear problem with the least sum, or None if it has none."""
        encoder = self._fresh_encoder()
        optimiser = self._optimiser
        optimiser.push()
        try:
            optimiser.add(self._convert(encoder.manager.And(encoder.constraints(problem))))
            optimiser.minimize(self._convert(encoder.total(problem)))
            if not self._check(optimiser):
                return None
            return [_rational(value) for value in self._values(optimiser, problem)]
        finally:
            optimiser.pop()

    def vertex(self, problem: Problem) -> list[Fraction] | None:
        """Where each unknown of a linear problem equals its first polynomial, in its range or not.

        That is mostly the optimum, and elimination finds it in a third of the optimiser's time.
        """
        encoder = self._fresh_encoder()
        equations = [
            encoder.manager.Equals(
                encoder.symbol(index),
                encoder.polynomial(u.at_least[0]) if u.at_least else encoder.number(u.low),
            )
            for index, u in enumerate(problem)
        ]
        solver = self._elimination.solver()
        solver.add(self._convert(encoder.manager.And(equations)))
        if not self._check(solver):
            return None
        return [_rational(value) for value in self._values(solver, problem)]

    def solution(
        self, problem: Problem, below: Fraction | None, digits: int, *, strict: bool = False
    ) -> list[Fraction] | None:
        """Some solution whose sum is less than `below`, or None if there is none.

        An irrational coordinate is rounded up at `digits` decimals, and so may spoil the solution.
        """
        encoder = self._fresh_encoder()
        formulas = encoder.constraints(problem, strict=strict)
        if below is not None:
            formulas.append(encoder.at_most(encoder.total(problem), below, strict=True))
        solver = self._nlsat.solver()
        solver.add(self._convert(encoder.manager.And(formulas)))
        if not self._check(solver):
            return None
        return [
            _rational(value.approx(digits) if z3.is_algebraic_value(value) else value)
            for value in self._values(solver, problem)
        ]

    def decide(self, problem: Problem, target: int, threshold: Fraction, strict: bool) -> bool:
        encoder = self._fresh_encoder()
        goal = encoder.at_most(encoder.symbol(target), threshold, strict=strict)
        solver = z3.SolverFor("QF_NRA")
        solver.add(self._convert(encoder.manager.And(*encoder.constraints(problem), goal)))
        return self._check(solver)

    def _renew(self) -> None:
        self._encoder = Encoder()
        self._converter = Z3Converter(self._encoder.environment, z3.main_ctx())

    def _fresh_encoder(self) -> Encoder:
        if len(self._encoder.manager.formulae) > _MAX_FORMULAS:
            self._renew()
        return self._encoder

    def _convert(self, formula: FNode) -> Any:
        return self._converter.convert(formula)

    def _check(self, solver: Any) -> bool:
        milliseconds = min((self.deadline - time.monotonic()) * 1000, _LONGEST_TIMEOUT_MS)
        if milliseconds < 1:
            raise NoAnswer
        solver.set(timeout=int(milliseconds))
        answer = solver.check()
        if answer == z3.unknown:
            raise NoAnswer
        return bool(answer == z3.sat)

    def _values(self, solver: Any, problem: Problem) -> list[Any]:
        model = solver.model()
        symbols = map(self._encoder.symbol, range(len(problem)))
        return [model.eval(self._convert(symbol), model_completion=True) for symbol in symbols]


def _rational(numeral: Any) -> Fraction:
    return Fraction(numeral.as_string())
