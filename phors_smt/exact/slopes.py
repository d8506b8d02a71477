"""Slope arithmetic: encloses a function of the parameters by how it moves from an anchor.

A `Sloped` holds a function f if, at each point x of the box, f(x) is in `span` and equals
`a + s1 * (x1 - anchor1) + s2 * (x2 - anchor2) + ...` for some `a` in `at` and each `sk` in
`slopes[k]`. Here `a` is the same for all x. What two functions share cancels in their difference,
so the error is of second order in the width of the box, and at the anchor there is none.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import reduce
from typing import NamedTuple

from phors_smt.base.powers import raised
from phors_smt.exact import intervals
from phors_smt.exact.boxes import Values, axes
from phors_smt.exact.expressions import Expression
from phors_smt.exact.intervals import exactly, negate
from phors_smt.exact.weights import Box, Interval, Symbolic

_Operation = Callable[[Interval, Interval], Interval]


class Sloped(NamedTuple):
    at: Interval
    slopes: tuple[Interval, ...]
    span: Interval


class Ends(NamedTuple):
    """The arithmetic on intervals. A search may try its guesses out in floats."""

    add: _Operation = intervals.add
    multiply: _Operation = intervals.multiply
    divide: _Operation = intervals.divide
    exactly: Callable[[Fraction], Interval] = exactly


_EXACT = Ends()


class Slopes:
    """For one box and an anchor in it. There is a slope for each of the box's axes.

    Raises `intervals.Unbounded` where a divisor may be 0, or a number grows too large.
    """

    def __init__(self, box: Box, anchor: Values, ends: Ends = _EXACT) -> None:
        self._box, self._anchor, self._axes = box, anchor, axes(box)
        self._add, self._times, self._over, self._exactly = ends
        self._flat = (self._exactly(Fraction(0)),) * len(self._axes)
        self.zero, self.one = (self.constant(exactly(x)) for x in (0, 1))
        self.offsets = [
            Interval(*(self._exactly(end - anchor[name]).low for end in box[name]))
            for name in self._axes
        ]

    def constant(self, value: Interval) -> Sloped:
        ends = Interval(self._exactly(value.low).low, self._exactly(value.high).high)
        return Sloped(ends, self._flat, ends)

    def plane(self, value: Fraction, slopes: Iterable[Fraction]) -> Sloped:
        at, each = self._exactly(value), tuple(map(self._exactly, slopes))
        return Sloped(at, each, self._reach(at, each))

    def tightened(self, a: Sloped) -> Sloped:
        low, high = self._reach(a.at, a.slopes)
        return a._replace(span=Interval(max(low, a.span.low), min(high, a.span.high)))

    def add(self, a: Sloped, b: Sloped) -> Sloped:
        add = self._add
        return Sloped(add(a.at, b.at), tuple(map(add, a.slopes, b.slopes)), add(a.span, b.span))

    def subtract(self, a: Sloped, b: Sloped) -> Sloped:
        opposite = Sloped(negate(b.at), tuple(map(negate, b.slopes)), negate(b.span))
        return self.tightened(self.add(a, opposite))

    def scaled(self, a: Sloped, factor: Fraction) -> Sloped:
        return self._scaled(a, self._exactly(factor))

    def multiply(self, a: Sloped, b: Sloped) -> Sloped:
        """a b - a0 b0 = (a - a0) b + a0 (b - b0)."""
        add, times = self._add, self._times
        pairs = zip(a.slopes, b.slopes, strict=True)
        slopes = [add(times(s, b.span), times(a.at, t)) for s, t in pairs]
        return Sloped(times(a.at, b.at), tuple(slopes), times(a.span, b.span))

    def weight(self, weight: Symbolic) -> Sloped:
        """A part of it that is no parameter counts as a constant anywhere in its interval."""
        if not isinstance(weight, Expression):
            return self.constant(weight.enclose(self._box))
        steps, inputs, leaves = weight.code(self._box)
        slots = [*map(self.constant, inputs)]
        for i, (name, _) in enumerate(leaves):
            if isinstance(name, str) and name in self._axes:
                unit = [Fraction(axis == name) for axis in self._axes]
                slots[i] = self.plane(self._anchor[name], unit)
        operations = {"+": self.add, "-": self.subtract, "*": self.multiply, "/": self._divide}
        for operator, i, j in steps:
            if operator == "^":
                slots.append(self._power(slots[i], j))
            else:
                slots.append(self.tightened(operations[operator](slots[i], slots[j])))
        return slots[-1]

    def _scaled(self, a: Sloped, factor: Interval) -> Sloped:
        times = self._times
        slopes = tuple([times(slope, factor) for slope in a.slopes])
        return Sloped(times(a.at, factor), slopes, times(a.span, factor))

    def _divide(self, a: Sloped, b: Sloped) -> Sloped:
        """With q = a0 / b0: a / b - q = ((a - a0) - q (b - b0)) / b."""
        at = self._over(a.at, b.at)
        moves = self.subtract(a, self._scaled(b, at)).slopes
        slopes = tuple([self._over(move, b.span) for move in moves])
        return Sloped(at, slopes, self._over(a.span, b.span))

    def _power(self, base: Sloped, exponent: int) -> Sloped:
        return self.tightened(raised(base, exponent, self.multiply)) if exponent else self.one

    def _reach(self, at: Interval, slopes: tuple[Interval, ...]) -> Interval:
        return reduce(self._add, map(self._times, slopes, self.offsets), at)
