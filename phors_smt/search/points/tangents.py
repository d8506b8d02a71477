"""Slopes and witnesses for the facts of a lower table in which results feed arguments."""

from __future__ import annotations

from phors_smt.base.graph import reached
from phors_smt.exact.numbers import INF
from phors_smt.search import settings
from phors_smt.search.blocks.elimination import solve_floats
from phors_smt.search.points.bodies import HUGE
from phors_smt.search.points.derivatives import differentiate, slope_matrix
from phors_smt.search.points.rows import Row, in_units, solving_order
from phors_smt.search.points.table import Table


def add_tangents(table: Table) -> None:
    """The checker judges the outcome: there is no contraction if a guess has overshot."""
    rows = reached(
        [table.root], lambda row: [link for link in row.links if link and link.proof.fact]
    )
    blocks = solving_order(rows)
    guessed = {row for block in table.blocks if table.guesses.made.keys() & block for row in block}
    moving: set[Row] = set()
    for block in reversed(blocks):
        if block[0] in guessed or moving.intersection(block):
            moving.update(link for row in block for link in row.links if link and link.point)
    for block in blocks:
        fed = block[0] in guessed
        if not (fed or moving.intersection(block)):
            continue
        table.plan.budget.spend(100 * len(block))
        _bound_gradients(table, block)
        for row in moving.intersection(block):
            assert row.proof.fact is not None
            slopes = [
                INF if g > settings.STEEP else in_units(g, table.one) + 1
                for g in row.estimate.gradient
            ]
            row.proof.fact.slopes = tuple(slopes)
        if fed and (solutions := solve_floats(slope_matrix(block), [], table.plan.budget)):
            for row, witness in zip(block, solutions[0], strict=True):
                assert row.proof.fact is not None
                row.proof.fact.witness = in_units(witness, table.one)
        if fed:
            step = [row.proof.fact for row in block if row.proof.fact]
            for fact in step:
                fact.step = step


def _bound_gradients(table: Table, block: list[Row]) -> None:
    for inflation in settings.INFLATIONS:
        if differentiate(table, block, inflation):
            return
    for row in block:
        row.estimate.gradient = [HUGE] * len(row.point)
    differentiate(table, block, settings.INFLATIONS[-1])
