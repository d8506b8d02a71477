"""The plain rules once more, for a large system without parameters and one fact for each function.

It applies them to whole columns of numbers, exactly, which is several times quicker. It only ever
accepts: whatever it does not is left to the rules proper, which name the fact that fails.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import accumulate
from operator import add, ge, le, lt, mul, sub
from typing import Any

from phors_smt.budget import Budget
from phors_smt.equations.polynomials import Polynomials
from phors_smt.equations.system import System
from phors_smt.proof.facts import Facts, Lower, Upper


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
            return Upper(i, (), self.values[i], self.links[i])
        return Lower(i, (), self.values[i], self.links[i], self.witnesses[i])


def holds_in_bulk(system: System, facts: Facts, budget: Budget) -> bool:
    """Whether the facts are a single lower step or else upper ones, kept by column, and hold."""
    sides = [*facts.lower, *([facts.upper] if facts.upper else [])]
    if len(sides) != 1 or not isinstance(columns := sides[0], Columns):
        return False
    table = system.polynomials
    if table is None or columns.links != table.callees or len(columns) != len(table.lengths):
        return False
    budget.spend(len(table.coefficients) * len(table.columns))
    x, v, one = columns.values, columns.witnesses, 1 << facts.bits
    if len(x) != len(table.callees) or min(x) < 0:
        return False
    if v is None:
        return not facts.lower and _pre_fixpoint(table, x, one)
    return bool(facts.lower) and len(v) == len(x) and min(v) > 0 and _newton(table, x, v, one)


def _newton(table: Polynomials, x: list[int], v: list[int], one: int) -> bool:
    """`x <= F(x)` and `J v < v`."""
    x_or_one, v_or_zero = [*x, one], [*v, 0]
    products: list[int] = table.coefficients
    rates: Iterable[int] | None = None
    for column in table.columns:
        factors = [*map(x_or_one.__getitem__, column)]
        rises = map(mul, products, map(v_or_zero.__getitem__, column))
        rates = rises if rates is None else map(add, map(mul, rates, factors), rises)
        products = [*map(mul, products, factors)]
    scales = _scales(table, one)
    return all(map(ge, _sums(table, products), map(mul, x, scales))) and all(
        map(lt, _sums(table, rates or ()), map(mul, v, scales))
    )


def _pre_fixpoint(table: Polynomials, x: list[int], one: int) -> bool:
    """`F(x) <= x`."""
    x_or_one = [*x, one]
    products: Iterable[int] = table.coefficients
    for column in table.columns:
        products = map(mul, products, map(x_or_one.__getitem__, column))
    return all(map(le, _sums(table, products), map(mul, x, _scales(table, one))))


def _scales(table: Polynomials, one: int) -> list[int]:
    """What a function's value is multiplied by, to be in the units of its monomials."""
    unit: int = one ** (len(table.columns) - 1)
    return [*map(unit.__mul__, table.denominators)]


def _sums(table: Polynomials, monomials: Iterable[int]) -> Iterable[int]:
    totals = [0, *accumulate(monomials)]
    ends = [*map(totals.__getitem__, accumulate(table.lengths, initial=0))]
    return map(sub, ends[1:], ends)
