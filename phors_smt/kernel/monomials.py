"""A system without parameters as one table of monomials, which can be evaluated in bulk."""

from __future__ import annotations

from dataclasses import dataclass
from typing import cast

from phors_smt.kernel.system import Call, Sum, System

ONE = -1
"""In a column, the factor 1."""

_TAIL_CALL = Sum(((1, (-1,)),), 1, 1)


@dataclass(frozen=True)
class Monomials:
    """Row i is the sum of its `lengths[i]` monomials, divided by `denominators[i]`.

    Monomial m is `coefficients[m]` times the row `column[m]` of each column. There is a row for
    each function, and then one for each sum inside a body.
    """

    callees: list[tuple[int, ...]]
    """For each function, those that it calls, in order."""
    lengths: list[int]
    denominators: list[int]
    coefficients: list[int]
    columns: list[list[int]]


def monomials(system: System) -> Monomials | None:
    """None if a function has a parameter or is a cut."""
    if "monomials" not in system.tables:
        system.tables["monomials"] = _tabulate(system)
    return cast(Monomials | None, system.tables["monomials"])


def _tabulate(system: System) -> Monomials | None:
    table = Monomials([], [], [], [], [[], []])
    coefficients, (first, second) = table.coefficients, table.columns
    inner: list[tuple[Sum, list[int]]] = []
    further: list[tuple[int, list[int]]] = []

    def add_row(step: Sum, slots: list[int]) -> None:
        table.lengths.append(len(step.terms))
        table.denominators.append(step.denominator)
        for coefficient, used in step.terms:
            degree = len(used)
            if degree > 2:
                further.append((len(first), [slots[i] for i in used[2:]]))
            coefficients.append(coefficient)
            first.append(slots[used[0]] if degree else ONE)
            second.append(slots[used[1]] if degree > 1 else ONE)

    count = len(system.functions)
    for function in system.functions:
        if function.parameters or not function.steps:
            return None
        last, known = function.steps[-1], len(inner)
        slots: list[int] = []
        for step in function.steps:
            if type(step) is Call:
                slots.append(step.function)
            elif step is not last and type(step) is Sum:
                slots.append(count + len(inner))
                inner.append((step, slots))
        table.callees.append(
            tuple(slots if len(inner) == known else [i for i in slots if i < count])
        )
        add_row(last if type(last) is Sum else _TAIL_CALL, slots)
    for step, slots in inner:
        add_row(step, slots)
    for monomial, factors in further:
        for k, factor in enumerate(factors, 2):
            if k == len(table.columns):
                table.columns.append([ONE] * len(first))
            table.columns[k][monomial] = factor
    return table
