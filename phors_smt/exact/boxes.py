"""Closed boxes of parameter values, and whether some of them cover another."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction
from math import prod

from phors_smt.base.budget import Budget
from phors_smt.exact.rationals import show_briefly, show_exact
from phors_smt.exact.weights import Box, Interval

Values = Mapping[str, Fraction]
"""A point of a box."""


Ranges = Mapping[str, tuple[Fraction, Fraction]]
"""A box whose intervals may be plain pairs."""


def box_of(ranges: Ranges) -> Box:
    return {name: Interval(*ends) for name, ends in ranges.items()}


def only(values: Values) -> Box:
    """The box that holds just this point."""
    return {name: Interval(x, x) for name, x in values.items()}


def axes(box: Box) -> list[str]:
    """The parameters that have more than one value, in the order of their names."""
    return sorted(name for name, (low, high) in box.items() if low < high)


def holds(outer: Box, inner: Box) -> bool:
    return outer.keys() == inner.keys() and all(
        outer[name].low <= low <= high <= outer[name].high for name, (low, high) in inner.items()
    )


def shares(box: Box, whole: Box) -> dict[str, Fraction]:
    """How much of each range it has."""
    return {n: (box[n].high - box[n].low) / (whole[n].high - whole[n].low) for n in axes(whole)}


def volume(box: Box, whole: Box) -> Fraction:
    return Fraction(prod(shares(box, whole).values()))


def halves(box: Box, name: str, at: Fraction) -> tuple[Box, Box]:
    low, high = box[name]
    return {**box, name: Interval(low, at)}, {**box, name: Interval(at, high)}


def show_point(values: Values, digits: int | None = None) -> str:
    """Exactly, or to about so many digits."""
    show = show_exact if digits is None else lambda x: show_briefly(x, digits)
    return ", ".join(f"{name} = {show(x)}" for name, x in values.items())


def gap(whole: Box, parts: Sequence[Box], budget: Budget) -> Box | None:
    """A piece of `whole` whose inside meets none of the parts, which all lie in `whole`.

    With none, they cover it: they are closed, so they also hold the faces between the pieces.
    """
    wide = axes(whole)
    pieces = [(whole, [part for part in parts if axes(part) == wide])]
    while pieces:
        piece, meeting = pieces.pop()
        budget.spend(10 * (1 + len(meeting) * len(whole)))
        if not meeting:
            return piece
        if any(holds(part, piece) for part in meeting):
            continue
        name, at = _middlemost_face(piece, meeting, wide)
        below, above = halves(piece, name, at)
        pieces.append((above, [part for part in meeting if part[name].high > at]))
        pieces.append((below, [part for part in meeting if part[name].low < at]))
    return None


def _middlemost_face(piece: Box, meeting: Sequence[Box], wide: list[str]) -> tuple[str, Fraction]:
    """A part that meets the inside of the piece, and does not hold it, has a face in there."""
    faces = []
    for name in wide:
        low, high = piece[name]
        ends = {end for part in meeting for end in part[name] if low < end < high}
        faces += [(abs(2 * end - low - high) / (high - low), name, end) for end in ends]
    return min(faces)[1:]
