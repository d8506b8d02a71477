"""Tables of upper bounds: a pre-fixpoint on the rows, and the facts that state it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from operator import le
from typing import cast

from phors_smt.base.graph import reached
from phors_smt.exact.numbers import INF, Infinity, Number, Point, Value
from phors_smt.kernel.facts import (
    NO_FACT,
    ByBody,
    ByCone,
    ByInterpolation,
    BySiblings,
    Facts,
    Upper,
)
from phors_smt.search import settings
from phors_smt.search.points.flatten import flatten
from phors_smt.search.points.lower import LowerTable, SideTable, number_facts
from phors_smt.search.points.plan import Plan
from phors_smt.search.points.rows import Arguments, Row, real
from phors_smt.search.points.table import Table


class UpperTable(Table):
    def __init__(self, plan: Plan, previous: Table | None = None) -> None:
        super().__init__(plan, previous, up=True)
        self._lower: LowerTable | None = None
        self._reach: Number = 0
        """The largest unbounded argument of a call that counts. Others must not pass it."""

    def unplaced(self, function: int) -> Value:
        return self.one if self.system.functions[function].capped else INF

    def _place(self, caller: Row, call: int, args: Arguments) -> Row | None:
        point = self._clamped(caller, call, args)
        return None if point is None else self._on_cell(caller, call, point)

    def _clamped(self, caller: Row, call: int, args: Arguments) -> Point | None:
        """The arguments as the checker bounds them, unless no row should follow them."""
        one = self.one
        body = self.bodies[caller.body.calls[call].function]
        largest = max([args[i] for i in body.free], default=0)
        if isinstance(largest, Infinity):
            return None
        if not self.plan.is_within(caller.estimate.weight, settings.NEGLIGIBLE_WEIGHT):
            self._reach = max(self._reach, largest)
        elif largest > max((self._reach, *caller.point)) + one and not caller.body.static[call]:
            return None
        return cast(Point, body.clamp(args, one))

    def _covers(self, link: Row, args: Arguments) -> bool:
        if not (link.proof.degree and link.blend):
            args = self.bodies[link.function].clamp(args, self.one)
        return all(map(le, args, link.point))

    def _corner(self, args: Point, cell: Sequence[int]) -> Point:
        whole = cast(tuple[int, ...], args)
        return tuple([-(-x >> width) << width for x, width in zip(whole, cell, strict=True)])

    def _solve(self, rows: list[Row]) -> None:
        if not rows[0].recursive:
            rows[0].value = min(rows[0].value, rows[0].proof.cap)
            return
        block = flatten(rows, self.arithmetic, self.unplaced, None)
        inner = [INF] * (len(block) - len(rows))
        values, solved = self.solver.capped(block, [*(row.proof.cap for row in rows), *inner])
        if not solved:
            self.solved = False
            small = len(rows) <= settings.MAX_CLAMPED_ROWS or self.plan.mode == "exact"
            if small and sum(map(self._sibling_clamp, rows)):
                values, _ = self.solver.capped(block, [*(row.proof.cap for row in rows), *inner])
        for row, value in zip(rows, values, strict=False):
            row.value = value

    def _sibling_clamp(self, row: Row) -> bool:
        """Lower the row's cap to 1 minus its siblings' lower bounds, if they have any."""
        function = self.system.functions[row.function]
        if row.blend or row.proof.degree or not function.capped:
            return False
        if not function.is_valid(row.point, self.one):
            return False
        if function.siblings and self._lower is None:
            self._lower = SideTable(self.plan)
        facts = []
        for sibling in function.siblings:
            assert self._lower is not None
            facts.append(self._lower.demand(sibling.function, sibling.point(row.point)).proof.fact)
        row.proof.siblings = [fact for fact in facts if fact]
        if row.proof.siblings:
            row.proof.cap = max(0, self.one - sum(fact.value for fact in row.proof.siblings))
        return bool(row.proof.siblings)

    def needed(self) -> list[Row]:
        """The finite rows that the target's bound may rest on, in order from the target."""

        def links(row: Row) -> Iterable[Row]:
            trivial = row.value >= self.unplaced(row.function) and not (
                row.blend or row.proof.degree
            )
            return () if trivial and self.size > settings.STATED_WHOLE else filter(None, row.links)

        return [row for row in reached([self.root], links) if not isinstance(row.value, Infinity)]

    def unstated(self, needed: Sequence[Row]) -> dict[Row, Value]:
        """What the checker takes for the links of the `needed` rows that get no fact."""
        kept = set(needed)
        links = (link for row in needed for link in row.links if link and link not in kept)
        return {link: self.unplaced(link.function) for link in links}

    def describe(self, row: Row) -> str:
        name = self.system.functions[row.function].name
        if row.point:
            name += f"({', '.join(f'{real(x, self.one):.12g}' for x in row.point)})"
        if row.proof.degree:
            how = "scaled from" if row.blend else "the apex of"
            return f"{name}, {how} a cone of degree {row.proof.degree}"
        return f"{name}, interpolated" if row.blend else name

    def facts(self, values: Mapping[Row, Value]) -> Facts:
        """The table as facts. `values` overrides the rows' own."""
        finite = self.needed()
        stated = [row for row in finite if not (row.blend and row.proof.degree)]
        numbers: dict[Row | None, int] = {row: i for i, row in enumerate(stated)}
        for row in finite:
            if row.blend and row.proof.degree:
                numbers[row] = numbers.get(row.links[0], NO_FACT)
        clamped = {
            row
            for row in stated
            if row.proof.siblings and values.get(row, row.value) >= row.proof.cap
        }
        steps, lower = number_facts(
            f for row in stated if row in clamped for f in row.proof.siblings
        )
        upper: list[Upper] = []
        for row in stated:
            claim = row.function, row.point, cast(Number, values.get(row, row.value))
            links = tuple([numbers.get(link, NO_FACT) for link in row.links])
            restricted = not self._is_valid(row.function, row.point)
            if row.blend:
                upper.append(ByInterpolation(*claim, links))
            elif row in clamped:
                upper.append(
                    BySiblings(*claim, tuple([lower[fact] for fact in row.proof.siblings]))
                )
            elif row.proof.degree:
                upper.append(ByCone(*claim, links, restricted, row.proof.cone, row.proof.degree))
            else:
                upper.append(ByBody(*claim, links, restricted))
        return Facts(self.plan.bits, steps, upper)

    def _is_valid(self, function: int, point: Point) -> bool:
        return not point or self.system.functions[function].is_valid(point, self.one)
