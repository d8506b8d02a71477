"""The answer at a point of the ranges, in floats, if its systems are finite. It only guides."""

from __future__ import annotations

from fractions import Fraction

from phors_smt.base.budget import Budget
from phors_smt.equations.choices import Choices
from phors_smt.equations.specialise import needs_specialising
from phors_smt.exact.boxes import Values, only
from phors_smt.exact.numbers import INF, MINUS_INF
from phors_smt.exact.weights import Symbolic
from phors_smt.proof.systems import Systems
from phors_smt.questions.quantities import Quantity
from phors_smt.questions.query import Bounds, Query
from phors_smt.search.ranges.floats import Unknowns, is_plain

_Solvers = dict[Quantity, tuple[Unknowns, dict[int, Symbolic]]]


class Estimator:
    def __init__(self, query: Query, solvers: _Solvers) -> None:
        self._query, self._solvers = query, solvers

    @staticmethod
    def of(systems: Systems, query: Query, budget: Budget) -> Estimator | None:
        """`systems` are those at any valid point. None if one of them has parameters or cuts."""
        if needs_specialising(systems.subject.program):
            return None
        solvers: _Solvers = {}
        for quantity in query.quantities:
            choices = Choices(split=True, quantities=(quantity,))
            system, weights = systems.derive(choices, budget), systems.weights(choices, budget)
            if not is_plain(system):
                return None
            solvers[quantity] = Unknowns(system, weights, budget, ()), weights
        return Estimator(query, solvers)

    def at(self, point: Values) -> Bounds:
        """They are infinite where a quantity seems to be."""
        values, box = {}, only(point)
        for quantity, (unknowns, weights) in self._solvers.items():
            try:
                found = unknowns.solve({i: float(w.enclose(box).low) for i, w in weights.items()})
            except OverflowError:
                found = None
            if found is None:
                return MINUS_INF, INF
            values[quantity] = Fraction(found[0])
        return self._query.bounds(lambda quantity: (values[quantity], values[quantity]))
