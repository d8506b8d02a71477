"""Pre-fixpoint constraints as plain data. Importing this loads neither pysmt nor z3."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

Polynomial = tuple[tuple[Fraction, tuple[int, ...]], ...]
"""Terms: a coefficient of either sign, and the indices of the unknowns that it multiplies."""


@dataclass(frozen=True, slots=True)
class Choice:
    """A choice among cells: `below` if the unknown `argument` is at most `edge`, else `above`."""

    argument: int
    edge: Fraction
    below: Piecewise
    above: Piecewise


Piecewise = Polynomial | Choice


@dataclass(frozen=True, slots=True)
class Unknown:
    """`0 <= low <= u <= high`, and `u` is at least one of its `ways`, unless it has none.

    Several ways make a clamp: `u` is at least their minimum.
    """

    name: str
    low: Fraction
    high: Fraction | None
    at_least: tuple[Polynomial, ...]
    choice: Choice | None = None

    @property
    def ways(self) -> tuple[Piecewise, ...]:
        return self.at_least if self.choice is None else (self.choice, *self.at_least)

    def allows(self, value: Fraction) -> bool:
        return self.low <= value and (self.high is None or value <= self.high)


Problem = Sequence[Unknown]


class Minimum(NamedTuple):
    """What z3 makes of a problem."""

    point: list[Fraction] | None
    """The least rational solution that it found."""
    finished: bool
    """It did not run out of time. So the point is as low as was asked for, or there is none."""


def pieces(way: Piecewise) -> list[Polynomial]:
    return [*pieces(way.below), *pieces(way.above)] if isinstance(way, Choice) else [way]


def terms(problem: Problem) -> Iterator[tuple[Fraction, tuple[int, ...]]]:
    return (term for u in problem for way in u.ways for piece in pieces(way) for term in piece)


def is_linear(problem: Problem) -> bool:
    return all(len(factors) < 2 for _, factors in terms(problem))


def evaluate(way: Piecewise, point: Sequence[Fraction]) -> Fraction:
    while isinstance(way, Choice):
        way = way.below if point[way.argument] <= way.edge else way.above
    total = Fraction(0)
    for coefficient, factors in way:
        numerator, denominator = coefficient.numerator, coefficient.denominator
        for i in factors:
            numerator *= point[i].numerator
            denominator *= point[i].denominator
        total += Fraction(numerator, denominator)
    return total


def satisfies(problem: Problem, point: Sequence[Fraction]) -> bool:
    return all(
        unknown.allows(value)
        and (not unknown.ways or any(evaluate(way, point) <= value for way in unknown.ways))
        for unknown, value in zip(problem, point, strict=True)
    )
