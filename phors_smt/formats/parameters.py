"""Parameters while a model is read: each is a number, or a symbol if it has a range."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction

from phors_smt.base.reading import Reading
from phors_smt.exact.calculator import Calculator
from phors_smt.exact.expressions import Expression, Scalar
from phors_smt.exact.weights import Interval


class Scalars(Calculator[Expression]):
    """Folds numbers, and keeps the expression of whatever depends on a range."""

    def combine(self, operator: str, left: Scalar, right: Scalar, at: int) -> Scalar:
        return self.operate(operator, left, right, at)


def given(reading: Reading) -> dict[str, Scalar]:
    """The parameters that the reading sets."""
    ranges = reading.ranges.items()
    symbols = {name: Expression.parameter(name, Interval(*ends)) for name, ends in ranges}
    return {**reading.parameters, **symbols}


def filled_in(reading: Reading, start: str, values: Mapping[str, Scalar]) -> Reading:
    """The reading that gives the same program again. What depends on a range has no value."""
    numbers = {name: value for name, value in values.items() if isinstance(value, Fraction)}
    return replace(reading, start=start, parameters=numbers)
