"""Tables of lower bounds, and the ordered facts that prove them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from operator import le
from typing import cast

from phors_smt.budget import Budget
from phors_smt.equations.numbers import Number, Point, Value
from phors_smt.equations.system import System
from phors_smt.proof.facts import NO_FACT, Lower
from phors_smt.search.blocks.block import Block, evaluate, parts, restrict
from phors_smt.search.points.bodies import Bodies
from phors_smt.search.points.rows import Arguments, Row, flatten
from phors_smt.search.points.table import Plan, Table, TooLarge

_FLOOR_HISTORY = 8


@dataclass(slots=True, eq=False)
class Fact:
    """A lower fact that is not yet numbered. It may rest on those of earlier tables."""

    function: int
    point: Point
    value: Number
    links: Sequence[Fact | None] = ()
    earlier: Fact | None = None
    """The best fact of the tables before, at a point below."""
    is_fed: bool = False
    """Whether `earlier` stands in for it in an argument."""
    witness: Number = 0
    step: Sequence[Fact] = ()
    """The facts that are proved together with it, if it needs others."""


class LowerTable(Table):
    unplaced = 0

    def __init__(self, plan: Plan, previous: Table | None = None) -> None:
        super().__init__(plan, previous, up=False)
        self._keeps_floors = previous is not None and (plan.bodies.nested or not previous.solved)

    def _place(self, caller: Row, call: int, args: Arguments) -> Row:
        return self._on_cell(caller, call, cast(Point, args))

    def _corner(self, args: Point, cell: Sequence[int], guide: Row | None) -> Point:
        whole = cast(tuple[int, ...], args)
        if not self.system.bounded and min(cell) >= self.plan.bits:
            whole = tuple([min(x, self.one) for x in whole])
        point = tuple([x >> width << width for x, width in zip(whole, cell, strict=True)])
        # No point moves down, so that each row finds a floor in its guide.
        if self._keeps_floors and guide is not None and all(map(le, guide.point, args)):
            return tuple(map(max, point, guide.point))
        return point

    def _begin(self, row: Row, guide: Row | None) -> None:
        if not self._keeps_floors:
            return
        for candidate in {row.guide, guide}:
            fact = candidate and candidate.fact
            for _ in range(_FLOOR_HISTORY):
                if fact is None:
                    break
                if all(map(le, fact.point, row.point)):
                    if row.floor is None or row.floor.value < fact.value:
                        row.floor = fact
                    break
                fact = fact.earlier

    def _hint(self, row: Row) -> Value:
        return row.floor.value if row.floor else 0

    def _solve(self, rows: list[Row]) -> None:
        if not rows[0].recursive:
            row = rows[0]
            links = [link and link.fact for link in row.links]
            _adopt(row, Fact(row.function, row.point, cast(Number, row.value), links, row.floor))
            return
        block = flatten(rows, self.arithmetic, 0, None)
        for row in rows:
            row.fact, row.value = row.floor, self._hint(row)
        values: list[Value] = [0] * len(block)
        for part in parts(block):
            inner = restrict(block, part, values, self.arithmetic) if len(block) > 1 else block
            solution = self.solver.connected(inner)
            if solution is None:
                self.solved = False
                self._kleene_step(rows, block, sorted(part), values)
                continue
            step = {}
            for i, value, witness in zip(part, solution.values, solution.witness, strict=True):
                values[i] = value
                if i < len(rows):
                    row = rows[i]
                    row.witness, fed = witness, row.hint is not None
                    step[row] = Fact(
                        row.function, row.point, cast(Number, value), (), row.floor, fed, witness
                    )
            facts = list(step.values())
            for row, fact in step.items():
                fact.links = [link and step.get(link, link.fact) for link in row.links]
                fact.step = facts
            for row, fact in step.items():
                _adopt(row, fact)

    def _kleene_step(
        self, rows: list[Row], block: Block, part: list[int], values: list[Value]
    ) -> None:
        """One step up from the floors, for rows whose least solution seems to be infinite."""
        own = [i for i in part if i < len(rows)]
        for i in part:
            values[i] = (
                rows[i].value if i < len(rows) else evaluate(block[i], values, self.arithmetic)
            )
        facts = []
        for i in own:
            row, value = rows[i], cast(Number, evaluate(block[i], values, self.arithmetic))
            links = [link and link.fact for link in row.links]
            facts.append(Fact(row.function, row.point, value, links, row.floor))
        for i, fact in zip(own, facts, strict=True):
            _adopt(rows[i], fact)
            values[i] = rows[i].value


def _adopt(row: Row, fact: Fact) -> None:
    if row.floor is not None and row.floor.value >= fact.value:
        fact = row.floor
    row.fact, row.value = fact if fact.value else None, fact.value


def number_facts(wanted: Iterable[Fact | None]) -> tuple[list[list[Lower]], dict[Fact | None, int]]:
    """The steps that the wanted facts rest on, in order, and the number of each fact."""
    numbers: dict[Fact | None, int] = {None: NO_FACT}
    steps: list[list[Lower]] = []
    pending = [(fact, False) for fact in wanted]
    while pending:
        fact, ready = pending.pop()
        if fact is None or fact in numbers:
            continue
        step = fact.step or (fact,)
        if not ready:
            pending.append((fact, True))
            needs = [link for member in step for link in member.links]
            needs += [member.earlier for member in step if member.is_fed]
            pending += [(f, False) for f in needs if f and f.step is not step and f not in numbers]
            continue
        for member in step:
            numbers[member] = len(numbers) - 1
        steps.append(
            [
                Lower(
                    f.function,
                    f.point,
                    f.value,
                    tuple([numbers[link] for link in f.links]),
                    f.witness,
                    numbers[f.earlier] if f.is_fed else NO_FACT,
                )
                for f in step
            ]
        )
    return steps, numbers


def prove_lower(
    system: System, demands: Sequence[tuple[int, Point]], bits: int, budget: Budget
) -> tuple[list[list[Lower]], list[int]]:
    """Steps, and the number of a fact at or below each demanded point, or `NO_FACT`."""
    bodies = Bodies(system)
    most_rows = 20 * len(demands) + 2 * len(system.functions) + 500
    for tolerance in (0, 1e-6, 1e-3, 0.1):
        table = LowerTable(Plan(bodies, bits, tolerance, most_rows, budget))
        try:
            facts = [
                table.demand(f, tuple(map(int, point)) if tolerance else point).fact
                for f, point in demands
            ]
        except TooLarge:
            continue
        steps, numbers = number_facts(facts)
        return steps, [numbers[fact] for fact in facts]
    return [], [NO_FACT] * len(demands)
