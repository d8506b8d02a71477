"""The part of a certificate that bounds a finite system by planes over a box of parameters.

At each point of the box the planes have values, and those are facts of the kernel's rules `body`
and `newton`. Slope arithmetic checks the conditions of these rules at all points at once.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from operator import mul
from typing import NamedTuple

from phors_smt.base.budget import Budget
from phors_smt.base.diagnostics import quote
from phors_smt.base.errors import InvalidCertificate
from phors_smt.equations.choices import Choices
from phors_smt.exact.boxes import Values, axes, holds, only
from phors_smt.exact.expressions import NUMBER, Expression, Scalar
from phors_smt.exact.extrema import STEP_COST
from phors_smt.exact.intervals import Unbounded, exactly
from phors_smt.exact.numbers import INF, Bound
from phors_smt.exact.slopes import Sloped, Slopes
from phors_smt.exact.weights import Box, Interval, Symbolic
from phors_smt.kernel.system import Call, Function, Step, Sum, System, callees

_ZERO = Fraction(0)


class Plane(NamedTuple):
    value: Fraction
    """At the anchor."""
    slopes: tuple[Fraction, ...]
    """For each parameter that has more than one value in the box, in the order of their names."""
    witness: Fraction = _ZERO
    """Of a lower plane."""


@dataclass(frozen=True, eq=False)
class Planes:
    """Each function that has a plane lies below it, or if `is_lower`, above it."""

    choices: Choices
    is_lower: bool
    anchor: Values
    planes: Mapping[int, Plane]
    system: System


def body_of(steps: Sequence[Step], slopes: Slopes, call: Callable[[int], Sloped]) -> Sloped:
    """Of a function without parameters."""
    slots: list[Sloped] = []
    one, zero = slopes.one, slopes.zero
    for step in steps:
        if isinstance(step, Call):
            slots.append(call(step.function))
            continue
        total = zero
        for coefficient, factors in step.terms:
            term = reduce(slopes.multiply, [slots[i] for i in factors] or [one])
            if coefficient != step.denominator:
                term = slopes.scaled(term, Fraction(coefficient, step.denominator))
            total = term if total is zero else slopes.add(total, term)
        slots.append(slopes.tightened(total))
    return slots[-1]


def check_planes(
    part: Planes, weights: Mapping[int, Symbolic], box: Box, budget: Budget
) -> list[tuple[Bound, Bound]]:
    """Bounds on each target, throughout the box. `weights` has what those functions stand for."""
    if not holds(box, only(part.anchor)):
        raise InvalidCertificate("the anchor of its planes is outside their box")
    try:
        spans = _Check(part, weights, box, budget).spans()
    except Unbounded:
        raise InvalidCertificate("a divisor in a weight may be 0, or a number is huge") from None
    found = [spans.get(target) for target in part.system.targets]
    if part.is_lower:
        return [(span.low if span else _ZERO, INF) for span in found]
    return [(_ZERO, span.high if span else INF) for span in found]


class _Check:
    def __init__(
        self, part: Planes, weights: Mapping[int, Symbolic], box: Box, budget: Budget
    ) -> None:
        self._part, self._budget, self._cost = part, budget, STEP_COST * (1 + len(box))
        self._weights, self._slopes = weights, Slopes(box, part.anchor)
        self._rates = Slopes({"t": Interval(_ZERO, Fraction(1))}, {"t": _ZERO})
        self._known: dict[int, Sloped] = {}
        for index, plane in part.planes.items():
            function = part.system.functions[index]
            if index in weights or function.parameters or not function.steps:
                raise _fault(function, "is on a weight, a cut, or a function with parameters")
            if len(plane.slopes) != len(axes(box)):
                raise _fault(function, "needs one slope for each range")
            self._known[index] = self._slopes.plane(plane.value, plane.slopes)
            if self._known[index].span.low < 0 or plane.witness < 0:
                raise _fault(function, "goes below 0")
        for index, weight in weights.items():
            budget.spend(10 * self._cost)
            self._known[index] = self._slopes.weight(weight)

    def spans(self) -> dict[int, Interval]:
        part, slopes, known = self._part, self._slopes, self._known
        for index in part.planes:
            function = part.system.functions[index]
            self._budget.spend(self._cost * (1 + part.system.extents[index][1]))
            if not (part.is_lower or all(i in known for i in callees(function.steps))):
                raise _fault(function, "rests on a function that has none")
            body = body_of(function.steps, slopes, lambda i: known.get(i, slopes.zero))
            low, high = slopes.subtract(body, known[index]).span
            if (low < 0 if part.is_lower else high > 0) and not self._is_identity(index):
                side = "above" if part.is_lower else "below"
                raise _fault(function, f"may lie {side} its body")
            if part.is_lower and not self._contracts(index):
                raise _fault(function, "has a witness that does not contract")
        return {index: known[index].span for index in part.planes}

    def _is_identity(self, index: int) -> bool:
        """Whether the planes are level, and the body multiplies out to its own.

        An interval that is no parameter may differ from one use to the next, so it cancels nothing.
        """
        planes, slots = self._part.planes, list[Scalar]()
        for step in self._part.system.functions[index].steps:
            if isinstance(step, Sum):
                self._budget.spend(10 * self._cost * len(step.terms) * step.degree)
                terms = [
                    reduce(mul, [slots[i] for i in factors], Fraction(c, step.denominator))
                    for c, factors in step.terms
                ]
                slots.append(sum(terms, _ZERO))
            elif (weight := self._weights.get(step.function)) is None:
                value, slopes, _ = planes.get(step.function, Plane(_ZERO, ()))
                if any(slopes):
                    return False
                slots.append(Expression(NUMBER, (), value))
            elif isinstance(weight, Expression) and weight.is_function_of_parameters():
                slots.append(weight)
            else:
                return False
        body = slots[-1].constant() if isinstance(slots[-1], Expression) else slots[-1]
        return body == planes[index].value and not any(planes[index].slopes)

    def _contracts(self, index: int) -> bool:
        """`Jv < v`, with each value and weight at its greatest, where the rate is greatest too.

        A product's slope is its derivative if its factors do not move, as `at` and `span` agree.
        """
        planes = self._part.planes

        def call(function: int) -> Sloped:
            most = self._known[function].span.high if function in self._known else _ZERO
            rate = planes[function].witness if function in planes else _ZERO
            return Sloped(exactly(most), (exactly(rate),), exactly(most))

        body = body_of(self._part.system.functions[index].steps, self._rates, call)
        return body.slopes[0].high < planes[index].witness


def _fault(function: Function, what: str) -> InvalidCertificate:
    return InvalidCertificate(f"the plane of {quote(function.name)} {what}")
