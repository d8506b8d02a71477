"""Pre-fixpoint constraints as plain data. Importing this loads neither pysmt nor z3."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

Polynomial = tuple[tuple[Fraction, tuple[int, ...]], ...]
"""Terms: a coefficient of either sign, and the indices of the unknowns that it multiplies."""


@dataclass(frozen=True, slots=True)
class Unknown:
    """`0 <= low <= u <= high`, and `u` is at least one of `at_least`, unless that is empty.

    Several polynomials make a clamp: `u` is at least their minimum.
    """

    name: str
    low: Fraction
    high: Fraction | None
    at_least: tuple[Polynomial, ...]

    def allows(self, value: Fraction) -> bool:
        return self.low <= value and (self.high is None or value <= self.high)


Problem = Sequence[Unknown]


def terms(problem: Problem) -> Iterator[tuple[Fraction, tuple[int, ...]]]:
    return (term for unknown in problem for polynomial in unknown.at_least for term in polynomial)


def is_linear(problem: Problem) -> bool:
    return all(len(factors) < 2 for _, factors in terms(problem))


def evaluate(polynomial: Polynomial, point: Sequence[Fraction]) -> Fraction:
    total = Fraction(0)
    for coefficient, factors in polynomial:
        numerator, denominator = coefficient.numerator, coefficient.denominator
        for i in factors:
            numerator *= point[i].numerator
            denominator *= point[i].denominator
        total += Fraction(numerator, denominator)
    return total


def satisfies(problem: Problem, point: Sequence[Fraction]) -> bool:
    return all(
        unknown.allows(value)
        and (not unknown.at_least or any(evaluate(p, point) <= value for p in unknown.at_least))
        for unknown, value in zip(problem, point, strict=True)
    )
