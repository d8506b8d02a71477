"""The rules for upper facts.

They are checked all at once. By induction, every fact holds of the n-th Kleene iterate: a body's
calls are bounded by facts about the iterate before, and an interpolation by facts about the same
iterate that are not interpolated. The least solution is the limit of the iterates.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from math import prod
from operator import le
from typing import Any

from phors_smt.exact.numbers import INF, Infinity, Point, Value
from phors_smt.kernel.arithmetic import Arithmetic
from phors_smt.kernel.context import MAX_CONE_DEGREE, Context, Unproved, show_units
from phors_smt.kernel.facts import (
    NO_FACT,
    ByBody,
    ByCone,
    ByInterpolation,
    ByPole,
    BySiblings,
    Upper,
)
from phors_smt.kernel.pole import call_curve, parameter_curves, pole_value, sum_curve
from phors_smt.kernel.system import Call, Sum


def by_body(context: Context, fact: ByBody) -> None:
    """The body is at most the value, or the value is a clamp.

    Functions are monotone, so a fact at a point above the arguments bounds a call. From a valid
    point the true arguments are valid, so those in a group are at most 1, and so is a probability.
    """
    if not (fact.value >= context.one and is_clamped(context, fact)):
        _check_body(context, fact)


def by_cone(context: Context, fact: ByCone) -> None:
    """The body is at most `value * t^degree` if the arguments on the cone shrink by t.

    Each slot is bounded by a number times a power of t. Products add the powers, and sums keep the
    least, because t <= 1 and nothing is negative.
    """
    _check_body(context, fact)


def by_pole(context: Context, fact: ByPole) -> None:
    """The body is at most `value / t^degree` as the arguments on the pole rise towards 1.

    Each slot is bounded by a line in t, divided by a power of t. A line is below the value if both
    its ends are. The claim is for valid arguments, so clamps apply.
    """
    steps, up = context.system.above.functions[fact.function].steps, context.exact[True]
    if not (steps and fact.valid_only):
        raise Unproved("a pole needs a body, and is for valid arguments only")
    context.charge(3 * context.system.extents[fact.function][1] + len(steps) ** 2 // 100)
    slots, links = parameter_curves(fact.point, fact.pole, context.one), iter(fact.links)
    for step in steps:
        if isinstance(step, Sum):
            slots.append(sum_curve(step, slots, up))
            continue
        other = None if (link := next(links)) == NO_FACT else context.upper[link]
        if other is not None and other.function != step.function:
            raise Unproved(f"fact {link} is about another function")
        if isinstance(other, ByPole):
            context.charge(other.degree**2 + len(other.pole) * (1 + len(other.point)))
        slots.append(call_curve(step, context.system.functions[step.function], other, slots, up))
    if slots[-1].far > fact.value:
        raise Unproved(f"the body gives {show_units(slots[-1].far, context.bits)}")
    if slots[-1].order > fact.degree:
        order = show_units(slots[-1].order, 0)
        raise Unproved(f"the body grows with 1 / t^{order} on the pole")


def by_siblings(context: Context, fact: BySiblings) -> None:
    """The value and lower bounds on the function's siblings sum to at least 1.

    At a valid point they are probabilities of exclusive events.
    """
    function = context.system.functions[fact.function]
    if not (function.capped and _is_valid(context, fact)):
        raise Unproved("the sibling clamp needs a probability at a valid point")
    unused = {s.function: s for s in function.siblings}
    context.charge(len(unused) + len(fact.siblings) * len(fact.point))
    values = [fact.value]
    for number in fact.siblings:
        lower = context.lower[number]
        sibling = unused.pop(lower.function, None)
        if sibling is None or not all(map(le, lower.point, sibling.point(fact.point))):
            raise Unproved(f"lower fact {number} is not on a further sibling, below the point")
        values.append(lower.value)
    if context.exact[True].add_up(values) < context.one:
        raise Unproved("the siblings' lower bounds leave more than that")


def by_interpolation(context: Context, fact: ByInterpolation) -> None:
    """The multilinear interpolation of the corners of a box is at most the value.

    An iterate is a polynomial with non-negative coefficients, so it is convex along each axis.
    """
    context.charge(len(fact.corners) * (1 + len(fact.point)))
    corners = [context.upper[i] for i in fact.corners]
    if any(c.function != fact.function or isinstance(c, ByInterpolation) for c in corners):
        raise Unproved("only plain facts of the same function can be interpolated")
    if any(_is_restricted(context, corner) for corner in corners):
        raise Unproved("a corner is not a valid point, and its fact is for valid ones only")
    shares, whole = corner_shares(fact.point, [corner.point for corner in corners])
    total = context.exact[True].add_up(c.value * s for c, s in zip(corners, shares, strict=True))
    if total > fact.value * whole:
        raise Unproved("the interpolation is larger")


RULES: dict[str, Callable[[Context, Any], None]] = {
    ByBody.rule: by_body,
    ByCone.rule: by_cone,
    ByPole.rule: by_pole,
    BySiblings.rule: by_siblings,
    ByInterpolation.rule: by_interpolation,
}
"""Each is given a fact of its class, and raises `Unproved` or returns."""


def corner_shares(point: Point, corners: Sequence[Point]) -> tuple[Point, Fraction | int]:
    """The weight of each corner in the interpolation at `point`, and the sum of the weights."""
    axes = [sorted(set(axis)) for axis in zip(*corners, strict=True)]
    if any(len(axis) > 2 for axis in axes) or not (
        len(corners) == len(set(corners)) == prod(map(len, axes))
    ):
        raise Unproved("the corners do not form a box")
    if not all(axis[0] <= x <= axis[-1] for axis, x in zip(axes, point, strict=True)):
        raise Unproved("the point is outside the box")
    spanned = [(i, *axis) for i, axis in enumerate(axes) if len(axis) == 2]
    shares = [
        prod(point[i] - low if corner[i] == high else high - point[i] for i, low, high in spanned)
        for corner in corners
    ]
    return tuple(shares), prod(high - low for _, low, high in spanned)


def is_clamped(context: Context, fact: ByBody) -> bool:
    """Whether the function is at most 1 wherever the fact speaks of it."""
    capped = context.system.functions[fact.function].capped
    return capped and (fact.valid_only or _is_valid(context, fact))


def _is_valid(context: Context, fact: Upper) -> bool:
    return not fact.point or context.system.functions[fact.function].is_valid(
        fact.point, context.one
    )


def _is_restricted(context: Context, fact: Upper) -> bool:
    """Whether the fact leaves out some arguments below its point."""
    return isinstance(fact, ByBody) and fact.valid_only and not _is_valid(context, fact)


def _check_body(context: Context, fact: ByBody) -> None:
    if not context.system.functions[fact.function].steps:
        raise Unproved("the function is a cut, of which nothing is known")
    operations = context.system.extents[fact.function][1]
    context.either_way(operations, lambda _, up: body_slots(context, fact, up))


def body_slots(context: Context, fact: ByBody, up: Arithmetic) -> list[Value]:
    """A bound on each slot at t = 1, if the last one is within the fact's claim."""
    clamps = fact.valid_only or _is_valid(context, fact)
    slots: list[Value] = list(fact.point)
    powers = [int(i in fact.cone) for i in range(len(slots))] if isinstance(fact, ByCone) else None
    links = iter(fact.links)
    for step in context.system.above.functions[fact.function].steps:
        if isinstance(step, Sum):
            value = up.sum(step, slots)
            power = 0 if powers is None else sum_degree(step, slots, powers)
        else:
            value, power = _call(context, step, next(links), slots, powers, clamps, up)
        slots.append(value)
        if powers is not None:
            powers.append(power)
    if slots[-1] > fact.value:
        raise Unproved(f"the body gives {show_units(slots[-1], context.bits)}")
    if isinstance(fact, ByCone) and powers and slots[-1] and powers[-1] < fact.degree:
        raise Unproved(f"the body shrinks only with t^{powers[-1]} on the cone")
    return slots


def _call(
    context: Context,
    call: Call,
    link: int,
    slots: Sequence[Value],
    powers: Sequence[int] | None,
    clamps: bool,
    up: Arithmetic,
) -> tuple[Value, int]:
    """A bound on the call, and its power of t.

    Where a clamp brought an argument below the point of a cone, its unclamped bound gives a ratio r
    above 1. The true arguments are still below the point, so the cone holds at min(1, r t^d), which
    is at most r t^d. A cone is never used beyond its point, where it may be false.
    """
    one, callee = context.one, context.system.functions[call.function]
    capped = clamps and callee.capped
    if link == NO_FACT:
        return one if capped else INF, 0
    fact = context.upper[link]
    if fact.function != call.function:
        raise Unproved(f"fact {link} is about another function")
    value: Value = fact.value
    if call.args:
        if not clamps and _is_restricted(context, fact):
            raise Unproved(f"fact {link} is for valid arguments, and these may not be")
        unclamped = [slots[i] for i in call.args]
        args = list(unclamped)
        for group in callee.groups if clamps else ():
            for i in group:
                args[i] = min(args[i], one)
        if clamps and isinstance(fact, ByPole):
            context.charge(fact.degree**2 + len(fact.pole))
            value = pole_value(fact, args, up)
            for i in fact.pole:
                args[i] = 0
        if not all(map(le, args, fact.point)):
            raise Unproved(f"the point of fact {link} is not above the call's arguments")
        if isinstance(fact, ByCone):
            context.charge(fact.degree**2 + len(fact.cone))
            power = 0
            if powers is not None:
                given = [powers[i] for i in call.args]
                power = call_degree(fact.degree, [i for i in fact.cone if args[i]], given)
            # A clamp would give up the power of t, so where there is one, none is made.
            ratio = cone_ratio(unclamped if power else args, fact.point, fact.cone)
            value = INF if ratio is None else up.scale(value, ratio, fact.degree)
            if power:
                return value, power
    return one if capped and value > one else value, 0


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
