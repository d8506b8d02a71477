"""Upper tables for a mean that is infinite where some arguments are 1.

Rounding such an argument up to 1 loses everything, and an orbit that approaches 1 has no last cell.
So cells keep clear of 1, and a call that hardly counts is placed on a fact `f <= value / t^degree`.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple, cast

from phors_smt.base.graph import components, reached
from phors_smt.exact.numbers import INF, Infinity, Number, Point
from phors_smt.kernel.arithmetic import Arithmetic
from phors_smt.kernel.facts import ByBody, ByCone, ByPole, Facts
from phors_smt.kernel.pole import Curve, call_curve, parameter_curves, pole_value, sum_curve
from phors_smt.kernel.system import Call
from phors_smt.search import settings
from phors_smt.search.points.plan import Plan
from phors_smt.search.points.rows import Arguments, Estimate, Proof, Row, blend, real
from phors_smt.search.points.table import Table
from phors_smt.search.points.upper import MethodFor, UpperTable


class Key(NamedTuple):
    """A function at 0 on some axes, which are its pole, and at 1 on the others."""

    function: int
    pole: tuple[int, ...]


class Poles:
    """Coarse bounds on whole functions. One with no pole is a plain bound at the point 1."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self._bodies = plan, plan.bodies.above
        self._up = Arithmetic(plan.bits, up=True, exact=settings.POLE_EXACT_BITS * plan.bits)
        self._facts: dict[Key, ByBody | None] = {}
        self._links: dict[Key, list[Key | None]] = {}
        self._rows: dict[Key, Row] = {}

    def best(self, function: int, args: Point) -> tuple[Row, Fraction] | None:
        """The pole with the least bound at these arguments, and its factor there."""
        if self._is_finite(function):
            return None
        axes = tuple([i for i, x in enumerate(args) if x < self._up.one])
        keys = [Key(function, pole) for pole in dict.fromkeys([*zip(axes), axes]) if pole]
        found = [
            (pole_value(fact, args, self._up), key)
            for key in keys
            if isinstance(fact := self._solved(key), ByPole) and fact.value
        ]
        value, key = min(found, default=(INF, None))
        if key is None or isinstance(value, Infinity):
            return None
        row = self._row(key)
        return row, Fraction(value) / cast(Number, row.value)

    def _is_finite(self, function: int) -> bool:
        capped = self._bodies.system.functions[function].capped
        return capped or self._solved(Key(function, ())) is not None

    def _solved(self, key: Key) -> ByBody | None:
        if key not in self._facts:
            new = reached([key], self._open_links)
            position = {each: i for i, each in enumerate(new)}
            uses = [[position[k] for k in self._links[each] if k in position] for each in new]
            for block in components(range(len(new)), uses.__getitem__):
                self._solve([new[i] for i in block])
        return self._facts[key]

    def _open_links(self, key: Key) -> list[Key]:
        """Link each call to the pole of its arguments that start below 1, unless it needs none."""
        one, links = self._up.one, []
        slots = parameter_curves(self._point(key), key.pole, one)
        for step in self._bodies[key.function].steps:
            if not isinstance(step, Call):
                slots.append(sum_curve(step, slots, self._up))
                continue
            callee, args = (
                self._bodies.system.functions[step.function],
                [slots[i] for i in step.args],
            )
            pole = tuple([i for i, x in enumerate(args) if x.near < one and x.most <= one])
            if not key.pole or self._is_finite(step.function):
                pole = ()
            links.append(None if callee.capped else Key(step.function, pole))
            slots.append(call_curve(step, callee, None, slots, self._up))
        self._links[key] = links
        return [link for link in links if link and link not in self._facts]

    def _point(self, key: Key) -> Point:
        return tuple(
            [self._up.one * (i not in key.pole) for i in range(self._bodies[key.function].arity)]
        )

    def _solve(self, block: Sequence[Key]) -> None:
        bounded = all(self._bodies[f].steps and not self._bodies[f].free for f, _ in block)
        degrees = range(1, settings.MAX_POLE_DEGREE + 1) if block[0].pole else [0]
        if not (bounded and any(self._settles(block, degree) for degree in degrees)):
            self._facts |= dict.fromkeys(block)

    def _settles(self, block: Sequence[Key], degree: int) -> bool:
        """Raise each value a little past its body, until none is below it."""
        facts = {
            key: ByPole(key.function, self._point(key), 0, (), True, key.pole, degree)
            if key.pole
            else ByBody(key.function, self._point(key), 0)
            for key in block
        }
        self._facts |= facts
        for _ in range(settings.POLE_ROUNDS):
            settled = True
            for key, fact in facts.items():
                order, _, far = self._body(key)
                if isinstance(far, Infinity) or order > degree * bool(key.pole):
                    return False
                if far > fact.value:
                    fact.value, settled = int(far * settings.POLE_INFLATION) + 1, False
            if settled:
                return True
        return False

    def _body(self, key: Key) -> Curve:
        steps, links = self._bodies[key.function].steps, iter(self._links[key])
        self.plan.budget.spend(20 * len(steps))
        slots = parameter_curves(self._point(key), key.pole, self._up.one)
        for step in steps:
            if isinstance(step, Call):
                fact = self._facts[link] if (link := next(links)) else None
                callee = self._bodies.system.functions[step.function]
                slots.append(call_curve(step, callee, fact, slots, self._up))
            else:
                slots.append(sum_curve(step, slots, self._up))
        return slots[-1]

    def _row(self, key: Key) -> Row:
        def links(each: Key) -> list[Key]:
            return [k for k in self._links[each] if k and self._facts[k] and k not in self._rows]

        new = [] if key in self._rows else reached([key], links)
        for each in new:
            fact = self._facts[each]
            assert fact is not None
            proof = Proof(None, INF, (), each.pole, fact.degree if isinstance(fact, ByPole) else 0)
            body = self._bodies[each.function]
            estimate = Estimate(
                1, None, flow=1, factors=[0.5 / len(body.calls) for _ in body.calls]
            )
            row = Row(each.function, fact.point, body, proof, estimate)
            row.value, row.block, self._rows[each] = fact.value, [row], row
        for each in new:
            self._rows[each].links = [link and self._rows.get(link) for link in self._links[each]]
        return self._rows[key]


class PoleTable(UpperTable):
    """Its rows have poles where those of a `ConeTable` have cones."""

    def __init__(self, plan: Plan, method: MethodFor, previous: Table | None = None) -> None:
        super().__init__(plan, method, previous)
        same = isinstance(previous, PoleTable) and previous.plan.bits == plan.bits
        self.poles: Poles = cast(PoleTable, previous).poles if same else Poles(plan)

    def place(self, caller: Row, call: int, args: Arguments) -> Row | None:
        function, point = caller.body.calls[call].function, self.clamped(caller, call, args)
        found = (
            None if point is None or caller.body.static[call] else self.poles.best(function, point)
        )
        if point is None or found is None:
            return super().place(caller, call, args)
        (target, factor), (weight, guide) = found, self._guides.follow(caller, call)
        if weight * real(factor * target.value, self.one) < self.plan.tolerance:
            row = blend(function, cast(Point, args), [target], [factor])
            row.proof.degree, row.proof.cap = target.proof.degree, INF
            return row
        cell = self._guides.cell(point, weight, guide)
        rooms = [int(self.one - x).bit_length() - settings.POLE_CLEARANCE for x in point]
        cell = [min(width, max(room, 0)) for width, room in zip(cell, rooms, strict=True)]
        return self._row(function, self._corner(point, cell), weight, guide)

    def facts(self) -> Facts:
        facts = super().facts()
        upper = [
            ByPole(f.function, f.point, f.value, f.links, True, f.cone, f.degree)
            if isinstance(f, ByCone)
            else f
            for f in facts.upper
        ]
        return replace(facts, upper=upper)
