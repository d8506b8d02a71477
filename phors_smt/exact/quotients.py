"""Rational functions, multiplied out: the exact test of whether an expression is constant."""

from __future__ import annotations

from collections.abc import Hashable
from fractions import Fraction
from typing import NamedTuple

from phors_smt.base.powers import raised

_MAX_TERMS = 2_000
"""Terms in a sum, and pairs of terms in a product."""

_MAX_BITS = 4_000
"""The length of a coefficient or an exponent."""

_Monomial = frozenset[tuple[Hashable, int]]
_Terms = dict[_Monomial, Fraction]
"""A polynomial. No coefficient is 0."""

_UNIT: _Monomial = frozenset()
_ONE: _Terms = {_UNIT: Fraction(1)}


class TooLong(ArithmeticError):
    """Multiplying out would pass the limits."""


class Quotient(NamedTuple):
    """Not in lowest terms. It equals its expression wherever no divisor of that is 0."""

    above: _Terms
    below: _Terms

    @staticmethod
    def number(value: Fraction) -> Quotient:
        return Quotient({_UNIT: value} if value else {}, _ONE)

    @staticmethod
    def variable(key: Hashable) -> Quotient:
        return Quotient({frozenset([(key, 1)]): Fraction(1)}, _ONE)

    def constant(self) -> Fraction | None:
        """The number that it is identical to, if there is one."""
        if not self.below:
            return None
        if not self.above:
            return Fraction(0)
        if self.above.keys() != self.below.keys():
            return None
        ratios = {self.above[monomial] / factor for monomial, factor in self.below.items()}
        return ratios.pop() if len(ratios) == 1 else None

    def affine(self) -> tuple[Fraction, dict[Hashable, Fraction]] | None:
        """Its constant and the factor of each variable, if it is no more than that."""
        factors: dict[Hashable, Fraction] = {}
        for monomial, factor in self.above.items():
            if len(monomial) > 1 or any(exponent > 1 for _, exponent in monomial):
                return None
            factors |= {key: factor for key, _ in monomial}
        return (self.above.get(_UNIT, Fraction(0)), factors) if self.below == _ONE else None

    def combine(self, operator: str, other: Quotient) -> Quotient:
        """One of `+ - * /`."""
        (a, b), (c, d) = self, other
        if operator == "*":
            return _quotient(_product(a, c), _product(b, d))
        if operator == "/":
            return _quotient(_product(a, d), _product(b, c))
        if operator == "-":
            c = {monomial: -factor for monomial, factor in c.items()}
        if b == d:
            return _quotient(_sum(a, c), b)
        return _quotient(_sum(_product(a, d), _product(c, b)), _product(b, d))

    def power(self, exponent: int) -> Quotient:
        if not exponent:
            return Quotient(_ONE, _ONE)
        return raised(self, exponent, lambda a, b: a.combine("*", b))


def _quotient(above: _Terms, below: _Terms) -> Quotient:
    """Constants and constant divisors are cancelled, so that they do not pile up in a long sum."""
    if below is not _ONE:
        if (value := Quotient(above, below).constant()) is not None:
            return Quotient.number(value)
        if below.keys() == {_UNIT}:
            return Quotient(_product(above, {_UNIT: 1 / below[_UNIT]}), _ONE)
    return Quotient(above, below)


def _sum(a: _Terms, b: _Terms) -> _Terms:
    total = dict(a)
    for monomial, factor in b.items():
        _add_term(total, monomial, factor)
    if len(total) > _MAX_TERMS:
        raise TooLong
    return total


def _product(a: _Terms, b: _Terms) -> _Terms:
    if a is _ONE or b is _ONE:
        return b if a is _ONE else a
    if len(a) * len(b) > _MAX_TERMS:
        raise TooLong
    total: _Terms = {}
    for first, x in a.items():
        for second, y in b.items():
            powers = dict(first)
            for key, exponent in second:
                powers[key] = powers.get(key, 0) + exponent
                if powers[key].bit_length() > _MAX_BITS or len(powers) > _MAX_TERMS:
                    raise TooLong
            _add_term(total, frozenset(powers.items()), x * y)
    return total


def _add_term(total: _Terms, monomial: _Monomial, factor: Fraction) -> None:
    factor += total.pop(monomial, 0)
    if factor.numerator.bit_length() + factor.denominator.bit_length() > _MAX_BITS:
        raise TooLong
    if factor:
        total[monomial] = factor
