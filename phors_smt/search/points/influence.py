"""Differentiates a solved table in floats: how far each row moves the target, and what it loses.

These estimates choose the next table's cells. No bound depends on them.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import repeat

from phors_smt.equations.system import Call
from phors_smt.search.points.bodies import HUGE
from phors_smt.search.points.rows import Arguments, Row, excess, real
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
        _forward(table, block)
    errors = Errors()
    shared: dict[tuple[Row, Arguments], float] = defaultdict(float)
    table.root.flow = 1.0
    for block in reversed(table.blocks):
        if block[0].recursive:
            _circulate(table, block)
        for row in block:
            flow = row.flow = min(row.flow, _MAX_FLOW)
            errors.lag += flow * row.lag
            if not row.body.steps:
                errors.cuts[row.function] = errors.cuts.get(row.function, 0.0) + flow
            for call, (link, slope) in enumerate(zip(row.links, row.slopes, strict=True)):
                if link is None:
                    continue
                errors.rounding += flow * slope * row.losses[call]
                if link.block is not block:
                    link.flow += flow * slope
                if not row.body.static[call]:
                    shared[link, row.args[call]] += flow * slope
    for block in table.blocks:
        for row in block:
            row.factors = _factors(table, row, shared)
    return errors


def _amplification(table: Table, row: Row) -> float:
    return min(max(1.0, real(row.witness, table.one)), 1 / (table.plan.tolerance or 1e-9))


def _forward(table: Table, block: Sequence[Row]) -> None:
    """Gradients and slack. In a cycle, two sweeps give the shape, and the witness the scale."""
    if len(block) == 1:
        sweeps = {block[0]: 1.0}
        _differentiate(table, block[0])
    else:
        sweeps = dict.fromkeys(block, 0.0)
        for row in [*reversed(block)] * 2:
            _differentiate(table, row)
            inner = zip(row.links, row.slopes, strict=True)
            sweeps[row] = min(
                HUGE, 1 + sum(s * sweeps[link] for link, s in inner if link in sweeps)
            )
    if block[0].recursive:
        for row, swept in sweeps.items():
            scale = _amplification(table, row) / swept
            row.gradient = [g * scale for g in row.gradient]
            row.slack = min(row.slack * scale, 1.0)


def _differentiate(table: Table, row: Row) -> None:
    """Reverse-mode differentiation of the body.

    A lower table is differentiated a little above its values, so that a product of two rows that
    are still 0 keeps both in view.
    """
    one, body = table.one, row.body
    below = not table.arithmetic.up
    blur = min(0.5, table.plan.tolerance / row.weight) if below else 0.0
    most = 1.0 if table.system.bounded else HUGE
    slots = [min(most, real(x, one) + blur) for x in row.point]
    links = iter(row.links)
    steps = body.floats
    for step in steps:
        value = 0.0
        if not isinstance(step, Call):
            for product, factors in step:
                for i in factors:
                    product *= slots[i]
                value += product
            value = min(value, HUGE)
        elif (link := next(links)) is not None:
            value = min(most, real(link.value, one) + (link.slack + blur if below else 0.0))
        slots.append(value)
    adjoints = [0.0] * len(slots)
    call = len(row.links)
    slopes, losses = [0.0] * call, [0.0] * call
    slack, lag = 0.0 if steps else 1.0, 0.0
    if steps:
        adjoints[-1] = 1.0
    for slot, step in zip(range(len(slots) - 1, -1, -1), reversed(steps), strict=False):
        adjoint = min(adjoints[slot], HUGE)
        if not isinstance(step, Call):
            for coefficient, factors in step if adjoint else ():
                if len(factors) == 1:
                    adjoints[factors[0]] += adjoint * coefficient
                    continue
                for k, i in enumerate(factors):
                    partial = adjoint * coefficient
                    for j in factors[:k] + factors[k + 1 :]:
                        partial *= slots[j]
                    adjoints[i] += partial
            continue
        call -= 1
        link = row.links[call]
        if link is None:
            continue
        slopes[call] = adjoint
        gradient = link.gradient
        for i, g in zip(step.args, gradient, strict=False):
            adjoints[i] += adjoint * g
        if link.blend:
            losses[call] = real(link.value, one) if link.degree else 0.0
        elif not row.blend and row.args[call] != link.point:
            losses[call] = _loss(row.args[call], link, one, below)
        if link.hint is not None and body.feeds[call] and link.block is row.block:
            gap = excess(link.hint, link.value, one) + excess(link.value, link.hint, one)
            lag += adjoint * min(gap, 1.0)
        slack += adjoint * (losses[call] + (link.slack if link is not row else 0.0))
    row.slopes, row.losses, row.lag, row.slack = slopes, losses, lag, min(slack + lag, 1.0)
    row.gradient = [min(g, HUGE) for g in adjoints[: body.arity]]
    if row.blend and row.links[-1] is not None:
        row.gradient = row.links[-1].gradient


def _loss(args: Arguments, link: Row, one: int, below: bool) -> float:
    loss = 0.0
    for x, corner, slope in zip(args, link.point, link.gradient or repeat(1.0), strict=False):
        distance = excess(x, corner, one) if below else excess(corner, x, one)
        loss += distance * (distance + slope)
    return min(loss, 1.0)


def _circulate(table: Table, block: Sequence[Row]) -> None:
    """Spread what flows into a cycle. The witness gives the total, and two sweeps the shape."""
    total = sum(row.flow * _amplification(table, row) for row in block)
    if len(block) == 1:
        block[0].flow = total
        return
    pending = {row: row.flow for row in block}
    for row in block:
        row.flow = 0.0
    for row in [*block] * 3:
        flow, pending[row] = min(pending[row], HUGE), 0.0
        loop = sum(s for link, s in zip(row.links, row.slopes, strict=True) if link is row)
        flow *= min(1 / max(1 - loop, 1e-9), _amplification(table, row))
        row.flow += flow
        for link, slope in zip(row.links, row.slopes, strict=True):
            if link is not row and link in pending:
                pending[link] += flow * slope
    scale = total / (sum(row.flow for row in block) or 1.0)
    for row in block:
        row.flow *= scale


def _factors(table: Table, row: Row, shared: Mapping[tuple[Row, Arguments], float]) -> list[float]:
    """Calls with equal arguments will go on sharing a row. Others part when their cell is split."""
    factors = []
    for call, (link, slope) in enumerate(zip(row.links, row.slopes, strict=True)):
        if link is None or not row.flow:
            factors.append(min(slope, 0.5))
        elif row.body.static[call]:
            factors.append(link.flow / row.flow)
        else:
            flow = shared[link, row.args[call]] * _amplification(table, link)
            factors.append(min(link.flow, flow) / row.flow)
    return factors
