"""The plain rules once more, for a large system without parameters and one fact for each function.

It applies them to whole columns of numbers, exactly, which is several times quicker. It only ever
accepts: whatever it does not is left to the rules proper, which name the fact that fails.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, chain
from operator import add, attrgetter, ge, le, lt, mul, sub
from typing import Any, NamedTuple

from phors_smt.base.budget import Budget
from phors_smt.exact.numbers import INF, Value
from phors_smt.kernel.facts import ByBody, Facts, Lower, Newton
from phors_smt.kernel.monomials import Monomials, monomials
from phors_smt.kernel.system import System

_RUN = 256
"""Rows at a time. Their numbers then stay in the processor's cache."""

_FEWEST_LINKS = 400
"""Fewer are soon checked one by one."""

_MOST_BITS = 512
"""Longer numbers are left to the rules proper, which charge for their length."""


@dataclass(frozen=True)
class Columns(Sequence[Any]):
    """Facts kept by column. Fact i is about function i, and is a lower one if it has a witness."""

    values: list[int]
    links: list[tuple[int, ...]]
    witnesses: list[int] | None = None

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, index: Any) -> Any:
        i = range(len(self))[index]
        if isinstance(i, range):
            return [self[j] for j in i]
        if self.witnesses is None:
            return ByBody(i, (), self.values[i], self.links[i])
        return Lower(i, (), self.values[i], self.links[i], self.witnesses[i])


def bounds_in_bulk(
    system: System, facts: Facts, budget: Budget
) -> list[tuple[Value, Value]] | None:
    """If the facts are one Newton step or else upper ones, one for each function, and hold."""
    match facts.lower, facts.upper:
        case [Newton(lower)], [] if (found := _by_column(lower, Lower)) and found.witnesses:
            if _hold(system, facts.bits, found.values, found.links, found.witnesses, budget):
                return [(found.values[target], INF) for target in system.targets]
        case [], upper if (found := _by_column(upper, ByBody)) and found.witnesses is None:
            if _hold(system.above, facts.bits, found.values, found.links, None, budget):
                return [(0, found.values[target]) for target in system.targets]
    return None


def _by_column(facts: Sequence[Any], kind: type[Lower | ByBody]) -> Columns | None:
    """Those of a saved certificate come as a list. They must say no more than columns can."""
    if isinstance(facts, Columns):
        return facts
    if not all(type(f) is kind and f.function == i and not f.point for i, f in enumerate(facts)):
        return None
    values, links = [fact.value for fact in facts], [fact.links for fact in facts]
    witnesses = [fact.witness for fact in facts] if kind is Lower else None
    if (
        sum(map(len, links)) < _FEWEST_LINKS
        or any(map(attrgetter("slopes" if kind is Lower else "valid_only"), facts))
        or not {int}.issuperset(map(type, chain(values, witnesses or ())))
    ):
        return None
    return Columns(values, links, witnesses)


def _hold(
    system: System,
    bits: int,
    x: list[int],
    links: list[tuple[int, ...]],
    v: list[int] | None,
    budget: Budget,
) -> bool:
    table = monomials(system)
    if table is None or links != table.callees or not len(x) == len(links) == len(table.lengths):
        return False
    if max(bits, max(chain(x, v or ())).bit_length()) > _MOST_BITS:
        return False
    budget.spend(len(table.coefficients) * len(table.columns))
    if min(x) < 0 or (v is not None and (len(v) != len(x) or min(v) <= 0)):
        return False
    x_or_one, runs = [*x, 1 << bits], _runs(table, 1 << bits * (len(table.columns) - 1))
    if v is None:
        return all(_pre_fixpoint(rows, x_or_one) for rows in runs)
    v_or_zero = [*v, 0]
    return all(_newton(rows, x_or_one, v_or_zero) for rows in runs)


class _Rows(NamedTuple):
    """Consecutive rows of a table."""

    own: slice
    coefficients: list[int]
    columns: list[list[int]]
    ends: list[int]
    """How many monomials come before each row, and how many there are."""
    scales: list[int]
    """What a row's value is multiplied by, to be in the units of its monomials."""

    def sums(self, terms: Iterable[int]) -> Iterable[int]:
        totals = [0, *accumulate(terms)]
        at_ends = [*map(totals.__getitem__, self.ends)]
        return map(sub, at_ends[1:], at_ends)

    def scaled(self, values: list[int]) -> Iterable[int]:
        return map(mul, values[self.own], self.scales)


def _runs(table: Monomials, unit: int) -> Iterator[_Rows]:
    first = 0
    for start in range(0, len(table.lengths), _RUN):
        own = slice(start, start + _RUN)
        ends = [*accumulate(table.lengths[own], initial=0)]
        terms = slice(first, first + ends[-1])
        columns = [column[terms] for column in table.columns]
        scales = [*map(unit.__mul__, table.denominators[own])]
        yield _Rows(own, table.coefficients[terms], columns, ends, scales)
        first += ends[-1]


def _newton(rows: _Rows, x: list[int], v: list[int]) -> bool:
    """`x <= F(x)` and `J v < v`."""
    products = rows.coefficients
    rates: Iterable[int] | None = None
    for column in rows.columns:
        factors = [*map(x.__getitem__, column)]
        rises = map(mul, products, map(v.__getitem__, column))
        rates = rises if rates is None else map(add, map(mul, rates, factors), rises)
        products = [*map(mul, products, factors)]
    return all(map(ge, rows.sums(products), rows.scaled(x))) and all(
        map(lt, rows.sums(rates or ()), rows.scaled(v))
    )


def _pre_fixpoint(rows: _Rows, x: list[int]) -> bool:
    """`F(x) <= x`."""
    products: Iterable[int] = rows.coefficients
    for column in rows.columns:
        products = map(mul, products, map(x.__getitem__, column))
    return all(map(le, rows.sums(products), rows.scaled(x)))
