"""The lower rule of second order. Its facts bound a function's gradient as well as its value.

A function is a power series with non-negative coefficients, and so are its derivatives. For
`x >= p` that gives `f(x) >= f(p) + grad f(p) · (x - p)` and `grad f(x) >= grad f(p)`. A *jet* is a
value and a gradient. The facts of one function are checked together, a column at a time.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from operator import add, ge, le, sub
from typing import cast

from phors_smt.kernel.context import Context, Unproved
from phors_smt.kernel.facts import NO_FACT, Jet
from phors_smt.kernel.system import Call, Sum

_MAX_MAGNITUDE_BITS = 256
"""A slot above 2 to this power fails the step: repeated squaring has no other end."""

_MAX_BATCH = 1 << 18
"""Operations in the bodies of facts that are checked together. Their numbers are held at once."""

_Column = Sequence[int]
"""A number for each fact of a batch."""

_Jets = Mapping[int, Sequence[int]]
"""The value and then the gradient of each fact of the step, by its number."""


def tangent(context: Context, step: range) -> None:
    """With the jets l and witnesses v: `l <= G(l)`, and `G(l + v) - G(l) < v` wherever `l > 0`.

    G takes each call by the tangent of its link, and a body's gradient by the chain rule. Earlier
    steps show that each link's point is below the call's true arguments, so the true jets z have
    `z >= G(z)`. For a large t, `z >= max(l - t v, 0)`. G of that is convex in t, as sums and
    products of non-negative convex functions that fall together are. So it is at least
    `G(l) - t (G(l + v) - G(l))`, and a t smaller by a fixed factor will do. In the limit, `z >= l`.
    """
    facts = {number: _well_formed(context, number) for number in step}
    floors = {number: _floor(context, number, fact) for number, fact in facts.items()}
    lows = {number: (cast(int, f.value), *f.gradient) for number, f in facts.items()}
    highs = {
        number: tuple(map(add, lows[number], (f.witness, *f.gradient_witness)))
        for number, f in facts.items()
    }
    for numbers in _batches(context, facts):
        body = _Body(context, facts, numbers)
        body.confirm_placed(floors)
        images = zip(body.image(lows, up=False), body.image(highs, up=True), strict=True)
        for axis, (low, high) in enumerate(images):
            what = f"its derivative by argument {axis}" if axis else "its value"
            claims = [lows[number][axis] for number in numbers]
            body.demand(map(le, claims, low), f"the body gives less than {what}")
            each = zip(numbers, claims, map(sub, high, low), strict=True)
            contracts = [not x or rise < highs[number][axis] - x for number, x, rise in each]
            body.demand(contracts, f"the witness of {what} does not contract")
    context.jets |= facts


def _batches(context: Context, facts: Mapping[int, Jet]) -> Iterator[list[int]]:
    """The numbers of the facts, in lists that are each about one function."""
    groups: dict[int, list[int]] = defaultdict(list)
    for number, fact in facts.items():
        groups[fact.function].append(number)
    for function, numbers in groups.items():
        size = 1 + _MAX_BATCH // (1 + context.system.extents[function][1])
        for first in range(0, len(numbers), size):
            yield numbers[first : first + size]


def _well_formed(context: Context, number: int) -> Jet:
    fact = context.lower[number]
    if isinstance(fact, Jet) and len(fact.point) == len(fact.gradient) == len(
        fact.gradient_witness
    ):
        numbers = (fact.value, fact.witness, *fact.point, *fact.gradient, *fact.gradient_witness)
        if set(map(type, numbers)) == {int} and min(numbers) >= 0 and not fact.slopes:
            return fact
    cause = Unproved("it needs whole units, a gradient with its witness, and no slopes")
    raise context.rejection(number, fact, cause)


def _floor(context: Context, number: int, fact: Jet) -> Sequence[int]:
    """The jet that the fact's anchor shows at its point."""
    if fact.anchor == NO_FACT:
        return (0,) * (1 + len(fact.point))
    anchor = context.jets.get(fact.anchor)
    if not (anchor and anchor.function == fact.function and all(map(le, anchor.point, fact.point))):
        cause = Unproved("its anchor is no earlier tangent of the function, below its point")
        raise context.rejection(number, fact, cause)
    rise = sum(
        [g * (x - p) for g, x, p in zip(anchor.gradient, fact.point, anchor.point, strict=True)]
    )
    return (cast(int, anchor.value + rise // context.one), *anchor.gradient)


class _Body:
    """One function's body, at the points of a batch of its facts."""

    def __init__(self, context: Context, facts: Mapping[int, Jet], numbers: Sequence[int]) -> None:
        self._context, self._numbers = context, numbers
        own = [facts[number] for number in numbers]
        self._steps = context.system.functions[own[0].function].steps
        self.demand([bool(self._steps)], "the function is a cut, of which nothing is known")
        self._point = _columns([fact.point for fact in own])
        calls = [(i, s) for i, s in enumerate(self._steps, len(self._point)) if isinstance(s, Call)]
        degree = max([s.degree for s in self._steps if isinstance(s, Sum)], default=1)
        operations = context.system.extents[own[0].function][1] + len(self._point) + 1
        context.charge(len(own) * operations * (2 + degree) // 40 + operations)
        self._links = dict(zip(dict(calls), _columns([fact.links for fact in own]), strict=True))
        self._bases: dict[int, list[_Column]] = {}
        """For each call, by its slot: the points of its links."""
        for slot, call in calls:
            links, origin = self._links[slot], (0,) * len(call.args)
            fits = [
                i == NO_FACT or (i in facts and facts[i].function == call.function) for i in links
            ]
            self.demand(fits, "a link leaves the step, or is about another function")
            self._bases[slot] = _columns(
                [origin if i == NO_FACT else facts[i].point for i in links]
            )

    def demand(self, holds: Iterable[bool], cause: str) -> None:
        if not all(each := list(holds)):
            number = self._numbers[each.index(False)]
            raise self._context.rejection(number, self._context.lower[number], Unproved(cause))

    def confirm_placed(self, floors: _Jets) -> None:
        """Each link's point is below the arguments that the floors give, and so the true ones."""
        slots, _ = self._slots(floors, up=False)
        for slot, bases in self._bases.items():
            call = cast(Call, self._steps[slot - len(self._point)])
            for i, base in zip(call.args, bases, strict=True):
                self.demand(map(ge, slots[i], base), "a link's point is not below the arguments")

    def image(self, jets: _Jets, *, up: bool) -> list[_Column]:
        """The body's value and gradient. The chain rule runs backwards from the result."""
        arity = len(self._point)
        slots, gradients = self._slots(jets, up=up)
        zero = [0] * len(self._numbers)
        pulls: dict[int, _Column] = {len(slots) - 1: [self._context.one] * len(zero)}
        for slot in reversed(range(arity, len(slots))):
            step, pull = self._steps[slot - arity], self._bounded(pulls.pop(slot, zero))
            if isinstance(step, Call):
                pairs = zip(step.args, gradients[slot], strict=True)
                shares = [(i, self._product(pull, [g], up)) for i, g in pairs]
            else:
                shares = []
                for coefficient, factors in step.terms:
                    scaled = _scaled(pull, coefficient, step.denominator, up) if factors else zero
                    for k, i in enumerate(factors):
                        others = [slots[j] for j in factors[:k] + factors[k + 1 :]]
                        shares.append((i, self._product(scaled, others, up)))
            for i, share in shares:
                pulls[i] = list(map(add, pulls[i], share)) if i in pulls else share
        return [slots[-1], *(pulls.get(i, zero) for i in range(arity))]

    def _slots(self, jets: _Jets, *, up: bool) -> tuple[list[_Column], dict[int, list[_Column]]]:
        """Every slot, and the gradients of each call's links."""
        slots, gradients = list(self._point), {}
        bits, count = self._context.bits, len(self._numbers)
        bias = self._context.one - 1 if up else 0
        total: _Column
        for slot, step in enumerate(self._steps, len(slots)):
            if isinstance(step, Sum):
                total = [0] * count
                for c, factors in step.terms:
                    first, *rest = [slots[i] for i in factors] or [[self._context.one] * count]
                    term = self._product(first, rest, up)
                    total = [t + c * x for t, x in zip(total, term, strict=True)]
                total = _scaled(total, 1, step.denominator, up)
            else:
                nothing = (0,) * (1 + len(step.args))
                total, *gradient = _columns([jets.get(i, nothing) for i in self._links[slot]])
                gradients[slot] = gradient
                for i, slopes, base in zip(step.args, gradient, self._bases[slot], strict=True):
                    each = zip(total, slopes, slots[i], base, strict=True)
                    total = [
                        t + ((g * (x - p) + bias) >> bits) if x > p else t for t, g, x, p in each
                    ]
            slots.append(self._bounded(total))
        return slots, gradients

    def _product(self, column: _Column, others: Sequence[_Column], up: bool) -> _Column:
        bits, bias = self._context.bits, self._context.one - 1 if up else 0
        for other in others:
            column = [(x * y + bias) >> bits for x, y in zip(column, other, strict=True)]
        return column

    def _bounded(self, column: _Column) -> _Column:
        if max(column) > (most := self._context.one << _MAX_MAGNITUDE_BITS):
            self.demand([x <= most for x in column], "a number in its body is too large")
        return column


def _columns(rows: Sequence[Sequence[object]]) -> list[_Column]:
    return list(zip(*rows, strict=True))


def _scaled(column: _Column, numerator: int, denominator: int, up: bool) -> _Column:
    if numerator == denominator:
        return column
    bias = denominator - 1 if up else 0
    return [(x * numerator + bias) // denominator for x in column]
