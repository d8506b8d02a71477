"""What a Python program's scheme assumes, and which bounds of an answer rest on that."""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

from phors_smt.exact.numbers import INF, MINUS_INF, Bound
from phors_smt.questions.query import Query


class Assumption(NamedTuple):
    """Something about a Python program that the bounds rest on, and that is not proved."""

    line: int
    """0 stands for the start or the question."""
    text: str

    def __str__(self) -> str:
        return f"assumed{f' at line {self.line}' if self.line else ''}: {self.text}"


class Sides(NamedTuple):
    """For each bound of an answer, whether it rests on an assumption."""

    lower: bool = True
    upper: bool = True


def if_cut_short(query: Query, *, raises: bool) -> Sides:
    """The bounds that could fail if some runs stopped early: by an error, or else by hanging.

    Such a run counts no more than the whole one would, and it has no result. It terminates if it
    raises. A ratio or a difference of such quantities can move either way.
    """
    if query.among is not None or query.variance is not None:
        return Sides()
    has_result = any(clause.has_result for clause in query.wanted.clauses)
    if query.expect is not None or has_result or not raises:
        return Sides(upper=False)
    return Sides(lower=bool(query.wanted.comparisons or query.wanted.clauses))


def trivial_bounds(query: Query) -> tuple[Bound, Bound]:
    """Those that hold of every Python program."""
    return MINUS_INF if query.is_signed else Fraction(0), Fraction(
        1
    ) if query.is_probability else INF
