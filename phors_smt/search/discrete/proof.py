"""Exact facts for the table entries that the target rests on."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction

from phors_smt.base.budget import Budget
from phors_smt.exact.numbers import INF, Infinity, Number, Point, Value, plain
from phors_smt.kernel.arithmetic import MAX_EXACT_BITS, Arithmetic
from phors_smt.kernel.facts import NO_FACT, ByBody, ByInterpolation, BySiblings, Upper
from phors_smt.kernel.system import Sum, System, callees
from phors_smt.search.discrete.siblings import BITS, ONE, Clamp, in_units
from phors_smt.search.discrete.tables import Tables
from phors_smt.smt.grid import Grid, Place


def level_above(value: Number, levels: int) -> int:
    """The least level that is at least `value` units."""
    return -(-value * levels // ONE)


def _shortened(value: Number) -> Number:
    """The value, or if it is a long fraction, the next whole unit."""
    return value if value.denominator <= ONE else -(-value // 1)


def _limit(is_probability: bool) -> Value:
    return ONE if is_probability else INF


class Proof:
    """`facts` starts with the target's, unless that is infinite."""

    def __init__(
        self,
        system: System,
        grid: Grid,
        levels: int,
        tables: Tables,
        clamps: Mapping[Place, Clamp],
        budget: Budget,
    ) -> None:
        self.facts: list[Upper] = []
        self._system, self._grid, self._levels = system, grid, levels
        self._tables, self._clamps, self._budget = tables, clamps, budget
        self._arithmetic = Arithmetic(BITS, up=True, exact=MAX_EXACT_BITS)
        self._has_siblings = any(function.siblings for function in system.functions)
        self._entries: dict[Place, int] = {}
        self._interpolations: dict[tuple[int, Point], int] = {}
        self._open: list[Place] = []

    def complete(self) -> bool:
        """State all the facts. If some do not hold, lift their entries and return False."""
        self._entry((0, ()))
        too_low = {}
        for place in self._open:
            fact = self.facts[self._entries[place]]
            assert isinstance(fact, ByBody)
            value = self._justify(fact, place)
            if value > fact.value:
                too_low[place] = value
        for place, value in too_low.items():
            level = None if isinstance(value, Infinity) else level_above(value, self._levels)
            self._tables.lift(place, level)
        return not too_low

    def clampable(self) -> list[Place]:
        """The entries in use that the sibling clamp might lower."""
        return [
            place
            for place, number in self._entries.items()
            if self._system.functions[place[0]].siblings
            and self._system.functions[place[0]].capped
            and self._is_valid(place)
            and self.facts[number].value
        ]

    def _is_valid(self, place: Place) -> bool:
        function = self._system.functions[place[0]]
        return function.is_valid(place[1], self._grid.size)

    def _entry(self, place: Place) -> int:
        """The number of the fact for a table entry, or NO_FACT if that is infinite."""
        if place not in self._entries:
            level = self._tables.level(place)
            if level is None:
                return NO_FACT
            self._entries[place] = len(self.facts)
            self._open.append(place)
            value = plain(Fraction(level * ONE, self._levels))
            self.facts.append(ByBody(place[0], in_units(self._grid.point(place[1])), value))
        return self._entries[place]

    def _justify(self, fact: ByBody, place: Place) -> Value:
        """Fill in what the fact rests on, and return the bound that this gives.

        A probability of 1 needs no body, but a clamp on something that it calls might lower it.
        """
        function, valid = self._system.functions[fact.function], self._is_valid(place)
        steps, capped = function.steps, valid and function.capped
        trivial = capped and fact.value >= ONE
        if trivial and not self._has_siblings:
            fact.links = (NO_FACT,) * len(callees(steps))
            return ONE
        clamp = self._clamps.get(place)
        if clamp and not trivial and fact.value >= clamp.value:
            stated = BySiblings(fact.function, fact.point, fact.value, clamp.facts)
            self.facts[self._entries[place]] = stated
            return clamp.value
        slots: list[Value] = list(fact.point)
        links = []
        for step in steps:
            if isinstance(step, Sum):
                self._budget.spend(5 + 5 * len(step.terms))
                slots.append(self._arithmetic.sum(step, slots))
                continue
            callee = self._system.functions[step.function]
            pairs = zip(step.args, callee.bounded_parameters(), strict=True)
            args = [min(slots[i], _limit(valid and bounded)) for i, bounded in pairs]
            link, limit = self._call(step.function, args), _limit(valid and callee.capped)
            links.append(link)
            slots.append(limit if link == NO_FACT else min(self.facts[link].value, limit))
        fact.links = tuple(links)
        return min(slots[-1] if steps else INF, _limit(capped))

    def _call(self, function: int, args: Sequence[Value]) -> int:
        """The number of a fact at or above the arguments, or NO_FACT."""
        lasts = self._grid.last_lines(self._system.functions[function])
        point = tuple(
            _shortened(x)
            for x, last in zip(args, lasts, strict=True)
            if not isinstance(x, Infinity) and x <= ONE << (last - self._grid.size)
        )
        if len(point) < len(args):
            return NO_FACT
        if (function, point) not in self._interpolations:
            self._interpolations[function, point] = self._interpolate(function, point)
        return self._interpolations[function, point]

    def _interpolate(self, function: int, point: Point) -> int:
        corners = self._grid.corners([Fraction(x, ONE) for x in point])
        self._budget.spend(10 * len(corners) * (1 + len(point)))
        if any(self._tables.level((function, index)) is None for index, _ in corners):
            return NO_FACT
        numbers = tuple(self._entry((function, index)) for index, _ in corners)
        if len(numbers) == 1:
            return numbers[0]
        value = sum(w * self.facts[n].value for n, (_, w) in zip(numbers, corners, strict=True))
        self.facts.append(
            ByInterpolation(function, point, _shortened(plain(Fraction(value))), numbers)
        )
        return len(self.facts) - 1
