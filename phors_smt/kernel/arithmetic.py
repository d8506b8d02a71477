"""Evaluates sums in units of 2^-bits, rounding in one direction only."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction

from phors_smt.base.budget import Budget
from phors_smt.exact.numbers import INF, Infinity, Value
from phors_smt.kernel.system import MAX_DEGREE, Sum

MAX_EXACT_BITS = 1 << 15
"""The checker rounds a longer denominator away: repeated squaring has no other end."""

MAX_MAGNITUDE_BITS = 1 << 12
"""Likewise, a value above 2 to this power rounds up to ∞ and down to that power."""


class Arithmetic:
    """Results are at least the true value if `up`, else at most.

    A result is the true value if that has a denominator of at most `exact` bits, and else a whole
    number of units. Long denominators are charged to `budget`.
    """

    def __init__(
        self, bits: int, *, up: bool, exact: int = 0, budget: Budget | None = None
    ) -> None:
        self.bits, self.up, self.exact = bits, up, exact
        self._budget = budget or Budget()
        self.one = 1 << bits
        self.powers = [1 << (bits * degree) for degree in range(MAX_DEGREE + 1)]
        self._ceiling = self.one << MAX_MAGNITUDE_BITS

    def sum(self, step: Sum, slots: Sequence[Value]) -> Value:
        powers, degree = self.powers, step.degree
        total: Value = 0
        product: Value
        for product, factors in step.terms:
            for slot in factors:
                product = product * slots[slot]
            total += product * powers[degree - len(factors)]
            if type(total) is Fraction:
                self._charge(total)
        return self.divide(total, step.denominator * powers[degree - 1])

    def derivative(self, step: Sum, slots: Sequence[Value], slopes: Sequence[Value]) -> Value:
        """The derivative of the sum at `slots`, where each slot grows at the rate in `slopes`."""
        powers, degree = self.powers, step.degree
        total: Value = 0
        product: Value
        for product, factors in step.terms:
            slope: Value = 0
            for slot in factors:
                slope = slope * slots[slot] + product * slopes[slot]
                product = product * slots[slot]
            total += slope * powers[degree - len(factors)]
            if type(total) is Fraction:
                self._charge(total)
        return self.divide(total, step.denominator * powers[degree - 1])

    def add_up(self, values: Iterable[Value]) -> Value:
        """The exact sum."""
        total: Value = 0
        for value in values:
            total += value
            if type(total) is Fraction:
                self._charge(total)
        return total

    def scale(self, value: Value, ratio: Fraction, exponent: int = 1) -> Value:
        """`value * ratio ** exponent`."""
        return self.divide(value * ratio.numerator**exponent, ratio.denominator**exponent)

    def divide(self, total: Value, divisor: int) -> Value:
        if isinstance(total, Infinity):
            return total
        whole = -(-total // divisor) if self.up else total // divisor
        if whole > self._ceiling:
            return INF if self.up else self._ceiling
        if self.exact and whole * divisor != total:
            quotient = Fraction(total, divisor)
            self._charge(quotient)
            if quotient.denominator.bit_length() <= self.exact:
                return quotient
        return whole

    def _charge(self, number: Fraction) -> None:
        """A sum of fractions grows with each term, so its cost cannot be known beforehand."""
        if (length := number.denominator.bit_length() // 512) > 0:
            self._budget.spend(10 * length * length)
