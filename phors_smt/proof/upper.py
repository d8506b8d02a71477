"""The rules for upper facts.

They are checked all at once. By induction, every fact holds of the n-th Kleene iterate: a body's
calls are bounded by facts about the iterate before, and an interpolation by facts about the same
iterate that hold by their bodies. The least solution is the limit of the iterates.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from math import prod
from operator import le

from phors_smt.equations.arithmetic import Arithmetic
from phors_smt.equations.numbers import INF, Infinity, Point, Value
from phors_smt.equations.system import Call, Sum, System
from phors_smt.proof.facts import NO_FACT, Lower, Upper
from phors_smt.proof.failure import Unproved, rejection, show_units
from phors_smt.proof.work import MAX_CONE_DEGREE, Meter


def cone_ratio(args: Sequence[Value], point: Point, cone: Sequence[int]) -> Fraction | None:
    """The least t with `args[i] <= t * point[i]` on the cone, if there is one."""
    ratio = Fraction(0)
    for i in cone:
        x = args[i]
        if isinstance(x, Infinity) or (x and not point[i]):
            return None
        if x:
            ratio = max(ratio, Fraction(x) / point[i])
    return ratio


def sum_degree(step: Sum, slots: Sequence[Value], degrees: Sequence[int]) -> int:
    """The power of t that every non-zero term of a sum shares."""
    terms = [factors for _, factors in step.terms if all(slots[i] for i in factors)]
    return min([MAX_CONE_DEGREE, *(sum(degrees[i] for i in factors) for factors in terms)])


def call_degree(degree: int, cone: Sequence[int], degrees: Sequence[int]) -> int:
    """The power of t in a call on a fact with that degree and cone, given the arguments' powers."""
    return min([MAX_CONE_DEGREE, *(degree * degrees[i] for i in cone)]) if degree else 0


class UpperChecker:
    def __init__(
        self,
        system: System,
        bits: int,
        facts: Sequence[Upper],
        lower: Sequence[Lower],
        meter: Meter,
    ) -> None:
        self._system, self._bits, self._facts, self._lower = system, bits, facts, lower
        self._one = 1 << bits
        self._meter = meter
        self._rounded = meter.arithmetic(bits, up=True, exact=False)
        self._exact = meter.arithmetic(bits, up=True, exact=True)

    def check(self) -> None:
        for number, fact in enumerate(self._facts):
            try:
                if fact.corners:
                    self._interpolation(fact)
                elif fact.siblings:
                    self._sibling_clamp(fact)
                else:
                    self._pre_fixpoint(fact)
            except Unproved as cause:
                raise rejection(self._system, self._bits, number, fact, cause) from None

    def _is_valid(self, fact: Upper) -> bool:
        system, point = self._system, fact.point
        return system.bounded and (
            not point or system.functions[fact.function].is_valid(point, self._one)
        )

    def _interpolation(self, fact: Upper) -> None:
        """An iterate is a polynomial with non-negative coefficients, so convex along each axis.

        On a box it therefore lies below the multilinear interpolation of its corners.
        """
        self._meter.exact(len(fact.corners) * (1 + len(fact.point)))
        corners = [self._facts[i] for i in fact.corners]
        if fact.degree or any(c.function != fact.function or c.corners for c in corners):
            raise Unproved("only plain facts of the same function can be interpolated")
        if any(corner.valid_only and not self._is_valid(corner) for corner in corners):
            raise Unproved("a corner is not a valid point, and its fact is for valid ones only")
        axes = [sorted(set(axis)) for axis in zip(*[c.point for c in corners], strict=True)]
        distinct = len({corner.point for corner in corners})
        if any(len(axis) > 2 for axis in axes) or not (
            len(corners) == distinct == prod(map(len, axes))
        ):
            raise Unproved("the corners do not form a box")
        if not all(axis[0] <= x <= axis[-1] for axis, x in zip(axes, fact.point, strict=True)):
            raise Unproved("the point is outside the box")
        spanned = [(i, *axis) for i, axis in enumerate(axes) if len(axis) == 2]
        total = self._exact.add_up(
            corner.value
            * prod(
                fact.point[i] - low if corner.point[i] == high else high - fact.point[i]
                for i, low, high in spanned
            )
            for corner in corners
        )
        if total > fact.value * prod(high - low for _, low, high in spanned):
            raise Unproved("the interpolation is larger")

    def _sibling_clamp(self, fact: Upper) -> None:
        """At a valid point a function and its siblings are probabilities of exclusive events."""
        function = self._system.functions[fact.function]
        if fact.degree or not (function.capped and self._is_valid(fact)):
            raise Unproved("the sibling clamp needs a probability at a valid point, and no cone")
        unused = {s.function: s for s in function.siblings}
        self._meter.exact(len(unused) + len(fact.siblings) * len(fact.point))
        values = [fact.value]
        for number in fact.siblings:
            lower = self._lower[number]
            sibling = unused.pop(lower.function, None)
            if sibling is None or not all(map(le, lower.point, sibling.point(fact.point))):
                raise Unproved(f"lower fact {number} is not on a further sibling, below the point")
            values.append(lower.value)
        if self._exact.add_up(values) < self._one:
            raise Unproved("the siblings' lower bounds leave more than that")

    def _pre_fixpoint(self, fact: Upper) -> None:
        """The body is at most the value. In whole units if that will do, else exactly."""
        clamps = self._is_valid(fact) or (fact.valid_only and self._system.bounded)
        function = self._system.functions[fact.function]
        if clamps and function.capped and not fact.degree and fact.value >= self._one:
            return
        if not function.steps:
            raise Unproved("the function is a cut, of which nothing is known")
        operations = self._system.extents[fact.function][1]
        self._meter.rounded(operations)
        try:
            self._body(fact, clamps, self._rounded)
        except Unproved:
            self._meter.exact(operations)
            self._body(fact, clamps, self._exact)

    def _body(self, fact: Upper, clamps: bool, arithmetic: Arithmetic) -> None:
        """Bound each slot by `slots[i] * t ** degrees[i]`, for all arguments that the fact covers.

        Sums and products keep such bounds, because t <= 1 and nothing is negative.
        """
        slots: list[Value] = list(fact.point)
        degrees = None
        if fact.degree:
            degrees = [0] * len(slots)
            for i in fact.cone:
                degrees[i] = 1
        links = iter(fact.links)
        for step in self._system.functions[fact.function].steps:
            if isinstance(step, Sum):
                value = arithmetic.sum(step, slots)
                degree = 0 if degrees is None else sum_degree(step, slots, degrees)
            else:
                value, degree = self._call(step, next(links), slots, degrees, clamps, arithmetic)
            slots.append(value)
            if degrees is not None:
                degrees.append(degree)
        if slots[-1] > fact.value:
            raise Unproved(f"the body gives {show_units(slots[-1], self._bits)}")
        if degrees is not None and slots[-1] and degrees[-1] < fact.degree:
            raise Unproved(f"the body shrinks only with t^{degrees[-1]} on the cone")

    def _call(
        self,
        call: Call,
        link: int,
        slots: Sequence[Value],
        degrees: Sequence[int] | None,
        clamps: bool,
        arithmetic: Arithmetic,
    ) -> tuple[Value, int]:
        """Functions are monotone, so a fact at a point above the arguments bounds the call.

        From a valid point, the true arguments are valid, so at most 1, and so is a probability.

        Where a clamp brought an argument below the point, its unclamped bound gives a ratio r above
        1. The true arguments are still below the point, so the cone holds at min(1, r t^d), which
        is at most r t^d. A cone is never used beyond its point, where it may be false.
        """
        one = self._one
        capped = clamps and self._system.functions[call.function].capped
        if link == NO_FACT:
            return one if capped else INF, 0
        fact = self._facts[link]
        if fact.function != call.function:
            raise Unproved(f"fact {link} is about another function")
        value: Value = fact.value
        if call.args:
            if fact.valid_only and not clamps and not self._is_valid(fact):
                raise Unproved(f"fact {link} is for valid arguments, and these may not be")
            args = [one if clamps and slots[i] > one else slots[i] for i in call.args]
            if not all(map(le, args, fact.point)):
                raise Unproved(f"the point of fact {link} is not above the call's arguments")
            if fact.degree:
                self._meter.exact(fact.degree**2 + len(fact.cone))
                degree = 0
                if degrees is not None:
                    given = [degrees[i] for i in call.args]
                    degree = call_degree(fact.degree, [i for i in fact.cone if args[i]], given)
                # A clamp would give up the power of t, so where there is one, none is made.
                bounds = [slots[i] for i in call.args] if degree else args
                ratio = cone_ratio(bounds, fact.point, fact.cone)
                value = INF if ratio is None else arithmetic.scale(value, ratio, fact.degree)
                if degree:
                    return value, degree
        return one if capped and value > one else value, 0
