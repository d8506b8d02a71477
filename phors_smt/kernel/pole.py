"""Bounds that grow as some arguments approach 1, for a mean that is infinite there.

Along such a way, t falls from 1 towards 0, and each argument on the pole is `1 - t (1 - point)`.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from phors_smt.exact.numbers import INF, Infinity, Point, Value
from phors_smt.kernel.arithmetic import Arithmetic
from phors_smt.kernel.context import Unproved
from phors_smt.kernel.facts import ByPole, Upper
from phors_smt.kernel.system import Call, Function, Sum


class Curve(NamedTuple):
    """The bound `(t * near + (1 - t) * far) / t^order`, with `near <= far`."""

    order: int
    near: Value
    far: Value

    @property
    def most(self) -> Value:
        return INF if self.order else self.far


def parameter_curves(point: Point, pole: Sequence[int], one: int) -> list[Curve]:
    return [Curve(0, x, one if i in pole else x) for i, x in enumerate(point)]


def sum_curve(step: Sum, slots: Sequence[Curve], up: Arithmetic) -> Curve:
    """A product of rising lines is convex, and so below its chord. A term of a lower order has a
    further factor t, so it is at most its `far` at t = 1, and vanishes at t = 0.
    """
    terms = [term for term in step.terms if all(slots[i].far for i in term[1])]
    orders = [sum(slots[i].order for i in factors) for _, factors in terms]
    order = max(orders, default=0)
    top, rest = (
        Sum(
            tuple([t for t, own in zip(terms, orders, strict=True) if (own == order) == wanted]),
            step.denominator,
            step.degree,
        )
        for wanted in (True, False)
    )
    nears, fars = [slot.near for slot in slots], [slot.far for slot in slots]
    near = up.add_up([up.sum(top, nears), up.sum(rest, fars)])
    return Curve(order, near, max(near, up.sum(top, fars)))


def call_curve(
    call: Call, callee: Function, fact: Upper | None, slots: Sequence[Curve], up: Arithmetic
) -> Curve:
    """A call from a valid point. On the pole, an argument is at most `1 - t (1 - near)`."""
    value: Value = INF
    if fact is not None:
        args, pole = [slots[i] for i in call.args], fact.pole if isinstance(fact, ByPole) else ()
        each = zip(args, callee.bounded_parameters(), strict=True)
        most = [min(arg.most, up.one) if bounded else arg.most for arg, bounded in each]
        if any(x > fact.point[i] for i, x in enumerate(most) if i not in pole):
            raise Unproved("the point of a link is not above the call's arguments")
        value = pole_value(fact, most, up) if isinstance(fact, ByPole) else fact.value
        if value is INF and not callee.capped and all(args[i].most <= up.one for i in pole):
            assert isinstance(fact, ByPole)
            value = pole_value(fact, [arg.near for arg in args], up)
            return Curve(fact.degree, value, value)
    value = min(value, up.one) if callee.capped else value
    return Curve(0, value, value)


def pole_value(fact: ByPole, args: Sequence[Value], up: Arithmetic) -> Value:
    """The fact's bound, at the greatest t that covers the arguments on its pole."""
    t = Fraction(1)
    for i in fact.pole:
        x = args[i]
        if isinstance(x, Infinity) or x >= up.one:
            return INF
        if x > fact.point[i]:
            t = min(t, Fraction(up.one - x) / (up.one - fact.point[i]))
    return up.scale(fact.value, 1 / t, fact.degree)
