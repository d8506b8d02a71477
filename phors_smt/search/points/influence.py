"""How far each row of a table moves the target, and what the target loses.

These estimates choose the next table's cells and guesses.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from phors_smt.search import settings
from phors_smt.search.blocks.elimination import solve_damped
from phors_smt.search.points.derivatives import differentiate, measure_losses, slope_matrix
from phors_smt.search.points.rows import Arguments, Row, magnitude
from phors_smt.search.points.table import Table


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
            row.estimate.flow, row.estimate.studied = 0.0, True
    errors, most_flow = Errors(), settings.MAX_FLOW * magnitude(table.root.value, table.one)
    shared: dict[tuple[Row, Arguments], float] = defaultdict(float)
    table.root.estimate.flow = 1.0
    for block in reversed(table.blocks):
        if block[0].recursive:
            _circulate(table, block)
        for row in block:
            flow = row.estimate.flow = min(row.estimate.flow, most_flow)
            errors.lag += flow * abs(row.estimate.lag)
            if not row.body.steps:
                errors.cuts[row.function] = errors.cuts.get(row.function, 0.0) + flow
            for call, (link, slope) in enumerate(zip(row.links, row.estimate.pulls, strict=True)):
                if link is None:
                    continue
                errors.rounding += flow * slope * row.estimate.losses[call]
                if link.block is not block:
                    link.estimate.flow += flow * slope
                if not row.body.static[call]:
                    shared[link, row.args[call]] += flow * slope
    for block in table.blocks:
        for row in block:
            row.estimate.factors = _factors(row, shared)
        if table.bodies.nested:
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
        loop = sum(
            slope for link, slope in zip(row.links, row.estimate.slopes, strict=True) if link is row
        )
        row.estimate.amplification = (
            1 / (1 - loop) if loop < 1 - settings.LEAST_PIVOT else settings.CRITICAL_AMPLIFICATION
        )
        row.estimate.flow *= row.estimate.amplification
        return
    budget = table.plan.budget
    inflow = [row.estimate.flow for row in block]
    _, flows = solve_damped(slope_matrix(block, flows=True), [inflow], budget)
    (amplifications,) = solve_damped(slope_matrix(block), [], budget)
    for row, flow, amplification in zip(block, flows, amplifications, strict=True):
        row.estimate.flow, row.estimate.amplification = max(flow, 0.0), amplification


def _factors(row: Row, shared: Mapping[tuple[Row, Arguments], float]) -> list[float]:
    """Calls with equal arguments will go on sharing a row. Others part when their cell is split."""
    factors = []
    for call, (link, slope) in enumerate(zip(row.links, row.estimate.pulls, strict=True)):
        if link is None or not row.estimate.flow:
            factors.append(min(slope, settings.IDLE_FACTOR))
        elif row.body.static[call]:
            factors.append(link.estimate.flow / row.estimate.flow)
        else:
            flow = shared[link, row.args[call]] * link.estimate.amplification
            factors.append(min(link.estimate.flow, flow) / row.estimate.flow)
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
        drift, margin = (
            row.estimate.lag + (0.0 if table.plan.mode == "grid" else row.estimate.bias),
            0.0,
        )
        for link, slope, static in zip(
            row.links, row.estimate.slopes, row.body.static, strict=True
        ):
            if link is not None and link.block is not row.block:
                drift += slope * link.estimate.drift
                margin += slope * link.estimate.margin
            if link is not None and not static:
                margin += min(
                    settings.CELL_MARGIN / max(row.estimate.flow, tolerance),
                    settings.MAX_ROUNDING * magnitude(link.value, table.one) * slope / tolerance,
                )
        drifts.append(0.0 if table.is_capped(row) else drift)
        margins.append(margin)
    if block[0].recursive:
        _, drifts, margins = solve_damped(slope_matrix(block), [drifts, margins], table.plan.budget)
    for row, drift, margin in zip(block, drifts, margins, strict=True):
        capped = table.system.functions[row.function].capped
        most = 1.0 if capped else settings.MAX_DRIFT * magnitude(row.value, table.one)
        row.estimate.drift, row.estimate.margin = (
            max(-most, min(drift, most)),
            min(margin, magnitude(row.value, table.one) / tolerance),
        )
