"""Tables of lower bounds, and the ordered facts that prove them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from operator import le
from typing import cast

from phors_smt.base.budget import Budget
from phors_smt.exact.numbers import Number, Point, Value
from phors_smt.kernel.facts import NO_FACT, Critical, Kleene, Lower, LowerStep, Newton
from phors_smt.kernel.system import System
from phors_smt.search import settings
from phors_smt.search.blocks.block import Block, evaluate, parts, restrict
from phors_smt.search.points.bodies import Bodies
from phors_smt.search.points.flatten import flatten
from phors_smt.search.points.plan import Plan
from phors_smt.search.points.rows import Arguments, Fact, Row
from phors_smt.search.points.table import Table, TooLarge


class LowerTable(Table):
    def __init__(self, plan: Plan, previous: Table | None = None) -> None:
        super().__init__(plan, previous, up=False)
        self._continues = isinstance(previous, LowerTable) and not previous.guesses.made
        self.unsolved: list[tuple[list[Row], list[int]]] = []
        """Blocks of rows, each with a part for which Newton's method found no solution."""

    def unplaced(self, function: int) -> Value:
        return 0

    def _place(self, caller: Row, call: int, args: Arguments) -> Row | None:
        free = self.bodies[caller.body.calls[call].function].free
        if free and not caller.body.static[call] and self.plan.is_within(caller.estimate.weight):
            # The call hardly counts, and a parameter with no bound must not grow for ever.
            most = max((self.one, *caller.point))
            args = tuple([min(x, most) for x in args])
        return self._on_cell(caller, call, cast(Point, args))

    def _covers(self, link: Row, args: Arguments) -> bool:
        return all(map(le, link.point, args))

    def _corner(self, args: Point, cell: Sequence[int]) -> Point:
        whole = cast(tuple[int, ...], args)
        return tuple([x >> width << width for x, width in zip(whole, cell, strict=True)])

    def _solve(self, rows: list[Row]) -> None:
        if not rows[0].recursive:
            _state(rows[0], rows[0].value).links = _facts(rows[0])
            return
        block = flatten(rows, self.arithmetic, self.unplaced, None)
        for row in rows:
            _state(row, 0)
        values: list[Value] = [0] * len(block)
        for part in parts(block):
            inner = restrict(block, part, values, self.arithmetic) if len(block) > 1 else block
            solution = self.solver.connected(inner)
            if solution is None:
                self.solved = False
                self.unsolved.append((rows, part))
                self._kleene_step(rows, block, sorted(part), values)
                continue
            own = []
            for i, value, witness in zip(part, solution.values, solution.witness, strict=True):
                values[i] = value
                if i < len(rows):
                    own.append((rows[i], _state(rows[i], value)))
                    own[-1][1].witness = witness
            step = [fact for _, fact in own if fact.value]
            for row, fact in own:
                fact.links, fact.step = _facts(row), step
                fact.rule = Critical if solution.exact else Newton
        if any(row in self.guesses.made for row in rows):
            # Arguments tie the parts together. `add_tangents` makes one step of them.
            for row in rows:
                if row.proof.fact:
                    row.proof.fact.links = _facts(row)

    def _kleene_step(
        self, rows: list[Row], block: Block, part: list[int], values: list[Value]
    ) -> None:
        """One step up from the table before, for rows whose least solution seems infinite."""
        own = [i for i in part if i < len(rows)]
        for i in own:
            guide = rows[i].estimate.guide
            if self._continues and guide and all(map(le, guide.point, rows[i].point)):
                rows[i].proof.fact, values[i] = guide.proof.fact, guide.value
        for i in part[len(own) :]:
            values[i] = evaluate(block[i], values, self.arithmetic)
        images = [(evaluate(block[i], values, self.arithmetic), _facts(rows[i])) for i in own]
        for i, (value, links) in zip(own, images, strict=True):
            _state(rows[i], value).links = links
            values[i] = value


class SideTable(LowerTable):
    """A table for a few points. It guesses nothing: arguments that need a guess count as 0."""

    def _guess(self, row: Row) -> Value:
        return 0

    def _place(self, caller: Row, call: int, args: Arguments) -> Row | None:
        fed = zip(caller.links, caller.body.feeds, strict=False)
        if args and any(feeds and link and link.block is None for link, feeds in fed):
            args = (0,) * len(args)
        return super()._place(caller, call, args)


def _state(row: Row, value: Value) -> Fact:
    """Give the row its value. That it is at least 0 needs no fact."""
    fact = Fact(row.function, row.point, cast(Number, value))
    row.value, row.proof.fact = value, fact if value else None
    return fact


def _facts(row: Row) -> list[Fact | None]:
    return [None if link is None else link.proof.fact for link in row.links]


def number_facts(wanted: Iterable[Fact | None]) -> tuple[list[LowerStep], dict[Fact | None, int]]:
    """The steps that the wanted facts rest on, in order, and the number of each fact."""
    numbers: dict[Fact | None, int] = {None: NO_FACT}
    steps: list[LowerStep] = []
    pending = [(fact, False) for fact in wanted]
    while pending:
        fact, ready = pending.pop()
        if fact is None or fact in numbers:
            continue
        step = fact.step or (fact,)
        if not ready:
            pending.append((fact, True))
            needs = [link for member in step for link in member.links]
            pending += [(f, False) for f in needs if f and f.step is not step and f not in numbers]
            continue
        for member in step:
            numbers[member] = len(numbers) - 1
        facts = [
            Lower(
                f.function,
                f.point,
                f.value,
                tuple([numbers[link] for link in f.links]),
                f.witness,
                f.slopes,
            )
            for f in step
        ]
        steps.append((fact.rule if fact.step else Kleene)(facts))
    return steps, numbers


def prove_lower(
    system: System, demands: Sequence[tuple[int, Point]], bits: int, budget: Budget
) -> tuple[list[LowerStep], list[int]]:
    """Steps, and the number of a fact at or below each demanded point, or `NO_FACT`."""
    bodies = Bodies(system)
    most_rows = (
        settings.SIDE_ROWS_PER_DEMAND * len(demands)
        + 2 * len(system.functions)
        + settings.SIDE_SPARE_ROWS
    )
    plans = [Plan(bodies, "exact", bits, most_rows, budget)]
    plans += [Plan(bodies, "cells", bits, most_rows, budget, t) for t in settings.SIDE_TOLERANCES]
    for plan in plans:
        table = SideTable(plan)
        try:
            facts = [
                table.demand(
                    f, point if plan.mode == "exact" else tuple(map(int, point))
                ).proof.fact
                for f, point in demands
            ]
        except TooLarge:
            continue
        steps, numbers = number_facts(facts)
        return steps, [numbers[fact] for fact in facts]
    return [], [NO_FACT] * len(demands)
