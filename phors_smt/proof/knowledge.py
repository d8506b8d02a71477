"""The bounds on quantities that the parts of a certificate have proved so far."""

from __future__ import annotations

from fractions import Fraction

from phors_smt.exact.numbers import INF, Bound
from phors_smt.questions.quantities import TERMINATION, Quantity
from phors_smt.questions.query import Bounds
from phors_smt.scheme.subject import STEPS
from phors_smt.scheme.terms import Program, Scheme, Summaries

_ZERO = Fraction(0)


class Knowledge:
    def __init__(self, program: Program) -> None:
        capped = isinstance(program, Summaries) and program.start in program.probabilities
        self._top: Bound = Fraction(1) if capped or isinstance(program, Scheme) else INF
        self._proved: dict[Quantity, Bounds] = {}

    def __call__(self, quantity: Quantity) -> Bounds:
        """A run that does not terminate takes infinitely many steps."""
        if quantity.runs == "all" and STEPS in dict(quantity.count) and self(TERMINATION)[1] < 1:
            return INF, INF
        return self._proved.get(quantity, (_ZERO, INF if quantity.power else self._top))

    def learn(self, quantity: Quantity, lower: Bound = _ZERO, upper: Bound = INF) -> None:
        least, most = self(quantity)
        self._proved[quantity] = max(least, lower), min(most, upper)
