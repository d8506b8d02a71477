"""Where a box is split and sampled. Simple numbers come first, as critical points often are."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from itertools import product

from phors_smt.exact.boxes import Values, halves, shares
from phors_smt.exact.numbers import simplest_between
from phors_smt.exact.weights import Box, Interval
from phors_smt.search.ranges import settings


def middle(ends: Interval) -> Fraction:
    """The simplest number in the middle third."""
    third = (ends.high - ends.low) / 3
    low, high = ends.low + third, ends.high - third
    if low <= 0 <= high:
        return Fraction(0)
    return simplest_between(low, high) if low > 0 else -simplest_between(-high, -low)


def centre(box: Box) -> Values:
    return {name: middle(ends) for name, ends in box.items()}


def corners(box: Box) -> Iterator[Values]:
    for point in product(*map(dict.fromkeys, box.values())):
        yield dict(zip(box, point, strict=True))


def split(box: Box, whole: Box) -> tuple[Box, Box] | None:
    """Across its longest side. None if it is too small."""
    each = shares(box, whole)
    name = max(each, key=each.__getitem__, default=None)
    if name is None or each[name] < settings.SMALLEST:
        return None
    return halves(box, name, middle(box[name]))
