"""Turns rows into a block of polynomial equations."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

from phors_smt.exact.numbers import Value
from phors_smt.kernel.arithmetic import Arithmetic
from phors_smt.kernel.system import Call, Sum
from phors_smt.search.blocks.block import Block, Terms
from phors_smt.search.points.rows import Row
from phors_smt.search.walker import walk

Slot = Value | tuple[int]
"""A constant, or the number of an unknown."""


def flatten(
    rows: Sequence[Row],
    arithmetic: Arithmetic,
    unplaced: Callable[[int], Value],
    values: Mapping[Row, Value] | None,
) -> Block:
    """The equations of `rows`, then one for each sum inside a body that depends on them.

    Another row counts as its entry in `values` or else its value, and no row as `unplaced` says.
    A cut has no body, and equals its cap.
    """
    position = {row: i for i, row in enumerate(rows)}
    block: Block = [[] for _ in rows]

    def add(step: Sum, slots: list[Slot]) -> Slot:
        at = len(slots) - body.arity
        if not body.direct[at]:
            return 0
        terms = sum_terms(step, slots, arithmetic)
        if at == len(body.steps) - 1:
            block[i] = terms
            return 0
        if any(factors for _, factors in terms):
            block.append(terms)
            return (len(block) - 1,)
        return sum(coefficient for coefficient, _ in terms)

    for i, row in enumerate(rows):
        body, links = row.body, iter(row.links)
        slots: list[Slot] = list(row.point)
        for call in walk(body.steps, slots, add):
            if (link := next(links)) is None:
                slots.append(unplaced(call.function))
            elif link in position:
                slots.append((position[link],))
            else:
                slots.append(values.get(link, link.value) if values else link.value)
        if not body.steps or isinstance(body.steps[-1], Call):
            result = slots[-1] if body.steps else row.proof.cap
            if isinstance(result, tuple):
                block[i] = [(arithmetic.one, result)]
            elif result:
                block[i] = [(result, ())]
    return block


def sum_terms(step: Sum, slots: Sequence[Slot], arithmetic: Arithmetic) -> Terms:
    """The sum as a polynomial in the unknowns."""
    terms: Terms = []
    powers = arithmetic.powers
    product: Value
    for product, factors in step.terms:
        own: tuple[int, ...] = ()
        for slot in factors:
            factor = slots[slot]
            if isinstance(factor, tuple):
                own += factor
            else:
                product = product * factor
        if product:
            divisor = step.denominator * powers[len(factors) - len(own)]
            if coefficient := arithmetic.divide(product * powers[1], divisor):
                terms.append((coefficient, own))
    return terms
