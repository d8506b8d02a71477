"""The exact polynomial system of equations that call their functions at finitely many points."""

from __future__ import annotations

from fractions import Fraction

from phors_smt.base.budget import Budget
from phors_smt.base.graph import least_model, reached
from phors_smt.exact.rationals import show_briefly
from phors_smt.kernel.system import Call, Sum, System
from phors_smt.smt.problem import Polynomial, Problem, Unknown

_Symbol = Fraction | int
"""A constant, or the number of an unknown."""

_MAX_CONSTANT_BITS = 4096
_SPARE_UNKNOWNS = 2000
_MAX_NAME = 60


class _Infinite(Exception):
    pass


def exact_problem(system: System, budget: Budget) -> Problem | None:
    """Constraints whose least solution has the target's value as unknown 0, if there are such.

    Each unknown is a function at a point, or a sum in a body. A point's coordinates are constants
    or other unknowns. There are none if the points go on for ever, if a cut is reached, or if a
    weight is an interval.
    """
    if system.above is not system:
        return None
    try:
        return _Unfolding(system, budget).problem()
    except _Infinite:
        return None


class _Unfolding:
    def __init__(self, system: System, budget: Budget) -> None:
        self._system, self._budget = system, budget
        self._most = _SPARE_UNKNOWNS + 2 * sum(len(f.steps) for f in system.functions)
        self._names: list[str] = []
        self._polynomials: list[Polynomial] = []
        self._numbers: dict[object, int] = {}
        self._pending: list[tuple[int, int, list[_Symbol]]] = []

    def problem(self) -> Problem:
        self._call(0, [])
        for number, function, point in self._pending:
            steps = self._system.functions[function].steps
            if not steps:
                raise _Infinite
            slots = point
            for step in steps[:-1]:
                slots.append(self._symbol(step, slots))
            last = steps[-1]
            if isinstance(last, Call):
                self._polynomials[number] = ((Fraction(1), (self._step_call(last, slots),)),)
            else:
                self._polynomials[number] = self._polynomial(last, slots)
        return self._needed()

    def _needed(self) -> Problem:
        """Only what the target rises with. An unknown that it ignores may be infinite."""
        polynomials = self._polynomials
        clauses = [(i, factors) for i, terms in enumerate(polynomials) for _, factors in terms]
        positive = least_model(len(polynomials), clauses)
        live = [[t for t in terms if all(positive[i] for i in t[1])] for terms in polynomials]
        order = reached([0], lambda i: [j for _, factors in live[i] for j in factors])
        position = {old: new for new, old in enumerate(order)}
        problem = []
        for i in order:
            terms = tuple([(c, tuple([position[j] for j in factors])) for c, factors in live[i]])
            problem.append(Unknown(self._names[i], Fraction(0), None, (terms,)))
        return problem

    def _symbol(self, step: Sum | Call, slots: list[_Symbol]) -> _Symbol:
        if isinstance(step, Call):
            return self._step_call(step, slots)
        polynomial = self._polynomial(step, slots)
        if not any(factors for _, factors in polynomial):
            constant = sum((c for c, _ in polynomial), Fraction(0))
            if max(constant.numerator, constant.denominator).bit_length() > _MAX_CONSTANT_BITS:
                raise _Infinite
            return constant
        if len(polynomial) == 1 and polynomial[0][0] == 1 and len(polynomial[0][1]) == 1:
            return polynomial[0][1][0]
        if polynomial not in self._numbers:
            self._add(polynomial, "a sum", polynomial)
        return self._numbers[polynomial]

    def _polynomial(self, step: Sum, slots: list[_Symbol]) -> Polynomial:
        self._budget.spend(10 * len(step.terms))
        terms: dict[tuple[int, ...], Fraction] = {}
        for numerator, factors in step.terms:
            coefficient = Fraction(numerator, step.denominator)
            unknowns = []
            for symbol in map(slots.__getitem__, factors):
                if isinstance(symbol, Fraction):
                    coefficient *= symbol
                else:
                    unknowns.append(symbol)
            if coefficient:
                key = tuple(sorted(unknowns))
                terms[key] = terms.get(key, 0) + coefficient
        return tuple([(coefficient, key) for key, coefficient in sorted(terms.items())])

    def _step_call(self, call: Call, slots: list[_Symbol]) -> int:
        return self._call(call.function, [slots[i] for i in call.args])

    def _call(self, function: int, point: list[_Symbol]) -> int:
        key = (function, *[(isinstance(x, Fraction), x) for x in point])
        if key not in self._numbers:
            name = self._system.functions[function].name
            if point:
                name += f"({', '.join(map(self._show, point))})"
            self._pending.append((len(self._names), function, point))
            self._add(key, name, ())
        return self._numbers[key]

    def _show(self, symbol: _Symbol) -> str:
        if isinstance(symbol, Fraction):
            return show_briefly(symbol)
        name = self._names[symbol]
        return name if len(name) <= _MAX_NAME else "..."

    def _add(self, key: object, name: str, polynomial: Polynomial) -> None:
        if len(self._names) >= self._most:
            raise _Infinite
        self._numbers[key] = len(self._names)
        self._names.append(name)
        self._polynomials.append(polynomial)
