"""Reduces a threshold on an answer that is made of several quantities to a threshold on one."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from phors_smt.exact.numbers import INF, Bound, Infinity, simplest_between
from phors_smt.questions.quantities import Quantity
from phors_smt.questions.query import Known, Query

_BISECTIONS = 200


class Reduced(NamedTuple):
    """If `quantity <= threshold`, then what is known of the others bounds the answer as asked."""

    quantity: Quantity
    threshold: Fraction


def reduce_threshold(query: Query, threshold: Fraction, known: Known) -> Reduced | None:
    """None if no quantity's upper bound makes a difference."""

    def answer(free: Quantity, most: Bound) -> Bound:
        return query.bounds(lambda q: (known(q)[0], most) if q == free else known(q))[1]

    power = max((quantity.power for quantity in query.quantities), default=0)
    for free in reversed(query.quantities):
        least = known(free)[0]
        if free.power < power or isinstance(least, Infinity):
            continue
        best, worst = answer(free, least), answer(free, INF)
        if isinstance(best, Infinity) or best == worst or worst <= threshold:
            continue
        if best <= threshold:
            return Reduced(free, _largest(partial(answer, free), threshold, least))
        if least:  # The answer is out of reach, and so is anything below a certified lower bound.
            return Reduced(free, least * threshold / best if threshold >= 0 else least / 2)
    return None


def _largest(rising: Callable[[Bound], Bound], threshold: Fraction, low: Fraction) -> Fraction:
    """Nearly the last number at which `rising` is at most `threshold`, as it is at `low`."""
    high = 2 * low or abs(threshold) or Fraction(1)
    while rising(high) <= threshold:
        low, high = high, 2 * high
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        low, high = (middle, high) if rising(middle) <= threshold else (low, middle)
    simple = simplest_between(low, high)
    return simple if rising(simple) <= threshold else low
