"""Evaluates and differentiates straight-line code, in any domain of numbers.

A domain is given by the function that evaluates a sum in it. There are whole units and fractions
(`Arithmetic.sum`), floats, truth values, powers of t, and polynomials in a block's unknowns.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TypeVar

from phors_smt.kernel.system import Call

_N = TypeVar("_N")
_Sum = TypeVar("_Sum")


def walk(
    steps: Iterable[_Sum | Call], slots: list[_N], add: Callable[[_Sum, list[_N]], _N]
) -> Iterator[Call]:
    """Extend `slots`, which holds the point, step by step. The caller appends each call's value."""
    for step in steps:
        if isinstance(step, Call):
            yield step
        else:
            slots.append(add(step, slots))


def evaluate(
    steps: Iterable[_Sum | Call],
    point: Iterable[_N],
    add: Callable[[_Sum, list[_N]], _N],
    results: Iterable[_N],
) -> list[_N]:
    """Every slot, given the results of the calls."""
    slots, rest = list(point), iter(results)
    for _ in walk(steps, slots, add):
        slots.append(next(rest))
    return slots


def partials(
    coefficient: _N, factors: tuple[int, ...], values: Sequence[_N], times: Callable[[_N, _N], _N]
) -> Sequence[tuple[int, _N]]:
    """Each factor of a monomial, with the product of the coefficient and the other factors."""
    if len(factors) == 1:
        return ((factors[0], coefficient),)
    found = []
    for k, factor in enumerate(factors):
        partial = coefficient
        for other in factors[:k] + factors[k + 1 :]:
            partial = times(partial, values[other])
        found.append((factor, partial))
    return found
