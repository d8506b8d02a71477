"""Parameters while a model is read: each is a number, or a symbol if it has a range."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import reduce
from math import lcm

from phors_smt.base.reading import Reading
from phors_smt.exact.calculator import Calculator
from phors_smt.exact.expressions import Expression, Scalar
from phors_smt.exact.weights import Interval

_SHORT_BITS = 900
"""Arithmetic on shorter numbers does not count against the limit."""


class Scalars(Calculator[Expression]):
    """Folds numbers, and keeps the expression of whatever depends on a range."""

    def combine(self, operator: str, left: Scalar, right: Scalar, at: int) -> Scalar:
        return self.operate(operator, left, right, at)

    def total(self, values: Sequence[Scalar], at: int) -> Scalar:
        """The sum. Short numbers are added over one denominator, and reduced once."""
        above, below = 0, 1
        for value in values:
            if type(value) is not Fraction:
                break
            numerator, denominator = value.as_integer_ratio()
            if below % denominator:
                common = lcm(below, denominator)
                above, below = common // below * above, common
            above += below // denominator * numerator
            if (abs(above) | below) >> _SHORT_BITS:
                break
        else:
            return Fraction(above, below)
        return reduce(lambda left, right: self.operate("+", left, right, at), values)


def given(reading: Reading) -> dict[str, Scalar]:
    """The parameters that the reading sets."""
    ranges = reading.ranges.items()
    symbols = {name: Expression.parameter(name, Interval(*ends)) for name, ends in ranges}
    return {**reading.parameters, **symbols}


def filled_in(reading: Reading, start: str, values: Mapping[str, Scalar]) -> Reading:
    """The reading that gives the same program again. What depends on a range has no value."""
    numbers = {name: value for name, value in values.items() if isinstance(value, Fraction)}
    dependent = tuple(name for name in values if name not in numbers and name not in reading.ranges)
    return replace(reading, start=start, parameters=numbers, dependent=dependent)
