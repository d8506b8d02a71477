"""How far each row of a table moves the target, and what the target loses.

These estimates choose the next table's cells and guesses.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from phors_smt.search.blocks.elimination import solve_damped
from phors_smt.search.points.derivatives import differentiate, measure_losses, slope_matrix
from phors_smt.search.points.rows import Arguments, Row
from phors_smt.search.points.table import Table

_MAX_FLOW = 1e9


@dataclass
class Errors:
    """What the target loses, by cause."""

    rounding: float = 0.0
    lag: float = 0.0
    cuts: dict[int, float] = field(default_factory=dict)
    """The flow into each cut function."""

    @property
    def total(self) -> float:
        return self.rounding + self.lag + sum(self.cuts.values())


def analyse(table: Table) -> Errors:
    """Fill in the estimates of each row."""
    for block in table.blocks:
        table.plan.budget.spend(20 * len(block))
        differentiate(table, block)
        if block[0].recursive and _needs_second_round(block):
            differentiate(table, block)
        for row in reversed(block):
            measure_losses(table, row)
            row.flow, row.studied = 0.0, True
    errors = Errors()
    shared: dict[tuple[Row, Arguments], float] = defaultdict(float)
    table.root.flow = 1.0
    for block in reversed(table.blocks):
        if block[0].recursive:
            _circulate(table, block)
        for row in block:
            flow = row.flow = min(row.flow, _MAX_FLOW)
            errors.lag += flow * abs(row.lag)
            if not row.body.steps:
                errors.cuts[row.function] = errors.cuts.get(row.function, 0.0) + flow
            for call, (link, slope) in enumerate(zip(row.links, row.pulls, strict=True)):
                if link is None:
                    continue
                errors.rounding += flow * slope * row.losses[call]
                if link.block is not block:
                    link.flow += flow * slope
                if not row.body.static[call]:
                    shared[link, row.args[call]] += flow * slope
    for block in table.blocks:
        for row in block:
            row.factors = _factors(row, shared)
        if table.plan.bodies.nested:
            _forecast(table, block)
    return errors


def _needs_second_round(block: Sequence[Row]) -> bool:
    return any(
        link is not None and link.block is row.block and not static
        for row in block
        for link, static in zip(row.links, row.body.static, strict=True)
    )


def _circulate(table: Table, block: Sequence[Row]) -> None:
    """Spread what flows into a cycle."""
    if len(block) == 1:
        row = block[0]
        loop = sum(slope for link, slope in zip(row.links, row.slopes, strict=True) if link is row)
        row.amplification = 1 / (1 - loop) if loop < 1 - 1e-14 else 5.0
        row.flow *= row.amplification
        return
    budget = table.plan.budget
    inflow = [row.flow for row in block]
    _, flows = solve_damped(slope_matrix(block, flows=True), [inflow], budget)
    (amplifications,) = solve_damped(slope_matrix(block), [], budget)
    for row, flow, amplification in zip(block, flows, amplifications, strict=True):
        row.flow, row.amplification = max(flow, 0.0), amplification


def _factors(row: Row, shared: Mapping[tuple[Row, Arguments], float]) -> list[float]:
    """Calls with equal arguments will go on sharing a row. Others part when their cell is split."""
    factors = []
    for call, (link, slope) in enumerate(zip(row.links, row.pulls, strict=True)):
        if link is None or not row.flow:
            factors.append(min(slope, 0.5))
        elif row.body.static[call]:
            factors.append(link.flow / row.flow)
        else:
            flow = shared[link, row.args[call]] * link.amplification
            factors.append(min(link.flow, flow) / row.flow)
    return factors


def _forecast(table: Table, block: Sequence[Row]) -> None:
    """One step of Newton's method on the functions themselves, and a margin around its result.

    The margins exceed what the margins of the calls and the rounding can add, so guesses that keep
    them bear each other out.
    """
    tolerance = table.plan.tolerance
    drifts, margins = [], []
    for row in block:
        # A fixed grid keeps its bias.
        drift, margin = row.lag + (0.0 if table.plan.grid else row.bias), 0.0
        for link, slope, static in zip(row.links, row.slopes, row.body.static, strict=True):
            if link is not None and link.block is not row.block:
                drift += slope * link.drift
                margin += slope * link.margin
            if link is not None and not static:
                margin += min(0.5 / max(row.flow, tolerance), 0.1 * slope / tolerance)
        drifts.append(0.0 if table.is_capped(row) else drift)
        margins.append(margin)
    if block[0].recursive:
        _, drifts, margins = solve_damped(slope_matrix(block), [drifts, margins], table.plan.budget)
    most = 1.0 if table.system.bounded else 1e6
    for row, drift, margin in zip(block, drifts, margins, strict=True):
        row.drift, row.margin = max(-most, min(drift, most)), min(margin, 1 / tolerance)
