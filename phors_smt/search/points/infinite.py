"""Finds a block of a lower table that grows without end, and follows it to the target."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from operator import mul
from typing import cast

from phors_smt.base.budget import Budget
from phors_smt.exact.numbers import INF, Infinity, Number, Value, plain
from phors_smt.kernel.facts import Infinite, LowerStep
from phors_smt.search import settings
from phors_smt.search.blocks.block import Block, degree, evaluate
from phors_smt.search.blocks.elimination import solve_exactly
from phors_smt.search.points.flatten import flatten
from phors_smt.search.points.lower import LowerTable, number_facts
from phors_smt.search.points.rows import Fact, Row, real
from phors_smt.search.walker import partials

_Matrix = list[dict[int, Fraction]]


def infinite_steps(table: LowerTable, climbs: int) -> list[LowerStep] | None:
    """Steps that show the target to be infinite. A block may first climb so many Kleene steps."""
    users: dict[Row, list[Row]] = defaultdict(list)
    for row in (row for block in table.blocks for row in block):
        for link in filter(None, row.links):
            users[link].append(row)
    for rows, part in table.unsolved:
        found = _growing(table, rows, part, climbs)
        if found is None:
            continue
        bases, infinite = found
        pending = list(infinite)
        for row in (user for done in pending for user in users[done]):
            if row not in infinite and _is_infinite(table, row, infinite):
                fact = Fact(row.function, row.point, 0, _links(row, infinite), rule=Infinite)
                infinite[row], fact.step = fact, [fact]
                pending.append(row)
        if table.root in infinite:
            return number_facts([infinite[table.root], *bases])[0]
    return None


def _links(row: Row, facts: dict[Row, Fact]) -> list[Fact | None]:
    return [None if link is None else facts.get(link, link.proof.fact) for link in row.links]


def _is_infinite(table: LowerTable, row: Row, infinite: dict[Row, Fact]) -> bool:
    table.plan.budget.spend(20)
    values: dict[Row, Value] = {link: INF for link in row.links if link and link in infinite}
    return isinstance(table.slots(row, values)[-1], Infinity)


def _growing(
    table: LowerTable, rows: Sequence[Row], part: Sequence[int], climbs: int
) -> tuple[list[Fact], dict[Row, Fact]] | None:
    """The facts that the part's values rest on, and the step that makes its rows infinite."""
    arithmetic, budget = table.arithmetic, table.plan.budget
    own = [rows[i] for i in part if i < len(rows)]
    block = flatten(own, arithmetic, table.unplaced, None)
    known = {row: row.proof.fact for row in own if row.proof.fact}
    values: list[Value] = [row.value for row in own]
    for climb in range(1 + climbs // len(own) if degree(block) > 1 else 1):
        budget.spend(20 * len(block))
        values[len(own) :] = []
        for terms in block[len(own) :]:
            values.append(evaluate(terms, values, arithmetic))
        if not climb & (climb - 1) and (witness := _expanding(block, values, table.one, budget)):
            facts = {
                row: Fact(row.function, row.point, cast(Number, x), (), plain(v * table.one))
                for row, x, v in zip(own, values, witness, strict=False)
            }
            step = list(facts.values())
            for row, fact in facts.items():
                fact.links, fact.step, fact.rule = _links(row, facts), step, Infinite
            return list(known.values()), facts
        if max(values) > table.one * settings.INFINITE:
            break
        at = dict(zip(own, values, strict=False))
        values = [table.slots(row, at)[-1] for row in own]
        known = {
            row: Fact(row.function, row.point, cast(Number, x), _links(row, known))
            for row, x in zip(own, values, strict=True)
        }
    return None


def _expanding(block: Block, x: Sequence[Value], one: int, budget: Budget) -> list[Fraction] | None:
    """Some `v > 0` with `J v >= v`."""
    if any(isinstance(value, Infinity) for value in x):
        return None
    point, most = cast(Sequence[Number], x), degree(block)
    # The sums stay in units, which are mostly whole, and each is divided once.
    scales, unit = [one ** (most - k) for k in range(most + 1)], one**most
    jacobian: _Matrix = []
    for terms in block:
        budget.spend(20 * len(terms))
        row: dict[int, Number] = {}
        for coefficient, factors in terms:
            scaled = cast(Number, coefficient) * scales[len(factors)]
            for i, slope in partials(scaled, factors, point, mul):
                row[i] = row.get(i, 0) + slope
        jacobian.append({i: Fraction(slope, unit) for i, slope in row.items()})
    for v in _candidates(jacobian, budget):
        budget.spend(10 * len(v))
        images = (sum(slope * v[i] for i, slope in row.items()) for row in jacobian)
        if all(image >= own > 0 for image, own in zip(images, v, strict=True)):
            return v
    return None


def _candidates(jacobian: _Matrix, budget: Budget) -> Iterator[list[Fraction]]:
    """Ones; estimates of the Perron vector; and, for a critical block, that vector itself."""
    yield [Fraction(1)] * len(jacobian)
    floats = [[(i, real(slope, 1)) for i, slope in row.items()] for row in jacobian]
    v = [1.0] * len(floats)
    for count in range(1, settings.POWER_ROUNDS + 1):
        budget.spend(3 * len(v))
        v = [
            own + sum([slope * v[i] for i, slope in row])
            for own, row in zip(v, floats, strict=True)
        ]
        largest = max(v)
        v = [x / largest for x in v]
        if count > 4 and not count & (count - 1):
            yield [Fraction(x) for x in v]
    first = [Fraction(not i) for i in range(len(jacobian))]
    if exact := solve_exactly([{}, *jacobian[1:]], first, budget):
        yield exact
