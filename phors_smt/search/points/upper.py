"""Tables of upper bounds: a pre-fixpoint on the rows, and the facts that state it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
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
from phors_smt.search.points.guides import Guides
from phors_smt.search.points.lower import LowerTable, SideTable, number_facts
from phors_smt.search.points.plan import Plan
from phors_smt.search.points.rows import Arguments, Row, real, solving_order
from phors_smt.search.points.table import Table


class Method(ABC):
    """How one upper table solves its recursive blocks."""

    def __init__(self, table: UpperTable) -> None:
        self.table = table

    @abstractmethod
    def stand_in(self, row: Row) -> Value:
        """What an unsolved row counts as, where it feeds an argument."""

    def open_window(self, caller: Row, call: int, args: Arguments) -> Row | None:
        """A row for a call that is to be placed only when its block is solved."""
        return None

    @abstractmethod
    def solve(self, rows: list[Row]) -> list[Row] | None:
        """Give values to a block. The result is its rows, or None if it must be built again."""


MethodFor = Callable[["UpperTable"], Method]


class UpperTable(Table):
    def __init__(self, plan: Plan, method: MethodFor, previous: Table | None = None) -> None:
        super().__init__(plan, previous, up=True)
        self._lower: LowerTable | None = None
        self._reach: Number = 0
        """The largest unbounded argument of a call that counts. Others must not pass it."""
        self._method = method(self)

    @property
    def guides(self) -> Guides:
        return self._guides

    def row_at(self, function: int, point: Point, weight: float, guide: Row | None) -> Row:
        return self._row(function, point, weight, guide)

    def unplaced(self, function: int) -> Value:
        return self.one if self.system.functions[function].capped else INF

    def _place(self, caller: Row, call: int, args: Arguments) -> Row | None:
        return self._method.open_window(caller, call, args) or self.place(caller, call, args)

    def place(self, caller: Row, call: int, args: Arguments) -> Row | None:
        """The row for a call with known arguments, if it gets one."""
        point = self.clamped(caller, call, args)
        return None if point is None else self._on_cell(caller, call, point)

    def clamped(self, caller: Row, call: int, args: Arguments) -> Point | None:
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

    def _guess(self, row: Row) -> Value:
        return self._method.stand_in(row)

    def _close(self, block: list[Row]) -> bool:
        solved = self._method.solve(block) if block[0].recursive else block
        if solved is not None:
            return super()._close(solved)
        for row in block:
            row.recursive = False
            if not row.blend:
                row.links, row.args = [], []
        return True

    def _solve(self, rows: list[Row]) -> None:
        """The method has solved a recursive block by now."""
        if not rows[0].recursive:
            rows[0].value = min(rows[0].value, rows[0].proof.cap)

    def has_siblings(self, row: Row) -> bool:
        """Whether lower bounds on other functions can clamp the row."""
        function = self.system.functions[row.function]
        is_plain = not (row.blend or row.proof.degree)
        has_any = function.capped and bool(function.siblings)
        return is_plain and has_any and self.is_valid(row.function, row.point)

    def clamp_by_siblings(self, rows: Iterable[Row]) -> bool:
        """Lower each row's cap to 1 minus its siblings' lower bounds. False if none has any."""
        return sum(map(self._sibling_clamp, filter(self.has_siblings, rows))) > 0

    def _sibling_clamp(self, row: Row) -> bool:
        function = self.system.functions[row.function]
        self._lower = self._lower or SideTable(self.plan)
        facts = []
        for sibling in function.siblings:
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

    def solved_by(self) -> Counter[str]:
        """How many of the recursive blocks that the target's bound rests on each engine solved."""
        counts = Counter(smt=0, numeric=0)
        for first, *others in solving_order(self.needed()):
            if first.proof.solver and (others or first in first.links):
                counts[first.proof.solver] += 1
        return counts

    def describe(self, row: Row) -> str:
        name = self.system.functions[row.function].name
        if row.point:
            name += f"({', '.join(f'{real(x, self.one):.12g}' for x in row.point)})"
        if row.proof.degree:
            how = "scaled from" if row.blend else "the apex of"
            return f"{name}, {how} a cone of degree {row.proof.degree}"
        return f"{name}, interpolated" if row.blend else name

    def facts(self) -> Facts:
        finite = self.needed()
        stated = [row for row in finite if not (row.blend and row.proof.degree)]
        numbers: dict[Row | None, int] = {row: i for i, row in enumerate(stated)}
        for row in finite:
            if row.blend and row.proof.degree:
                numbers[row] = numbers.get(row.links[0], NO_FACT)
        clamped = {row for row in stated if row.proof.siblings and row.value >= row.proof.cap}
        steps, lower = number_facts(
            f for row in stated if row in clamped for f in row.proof.siblings
        )
        upper: list[Upper] = []
        for row in stated:
            claim = row.function, row.point, cast(Number, row.value)
            links = tuple([numbers.get(link, NO_FACT) for link in row.links])
            restricted = not self.is_valid(row.function, row.point)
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

    def is_valid(self, function: int, point: Point) -> bool:
        return not point or self.system.functions[function].is_valid(point, self.one)
