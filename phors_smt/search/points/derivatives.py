"""Differentiates the rows of a solved table, in floats. No bound depends on the results."""

from __future__ import annotations

from collections.abc import Sequence
from operator import mul

from phors_smt.exact.numbers import INF
from phors_smt.kernel.system import Call
from phors_smt.search import settings
from phors_smt.search.blocks.elimination import Matrix, solve_damped
from phors_smt.search.points.bodies import HUGE, FloatTerms
from phors_smt.search.points.rows import Row, difference, magnitude, real
from phors_smt.search.points.table import Table
from phors_smt.search.walker import evaluate, partials


def differentiate(table: Table, block: Sequence[Row], inflation: float | None = None) -> bool:
    """Set the rows' slopes, and move their gradients towards the solution of the chain rule.

    Calls that pass parameters on are solved for, so one round is enough if all within the block
    are such. With an `inflation`, rows that are 0 are left out and gradients aim that much higher;
    True then says that they were high enough already, and so were left alone.
    """
    images = [_row_gradient(table, row, inflation is None) for row in block]
    if inflation is not None:
        pairs = [
            p
            for row, image in zip(block, images, strict=True)
            for p in zip(row.estimate.gradient, image, strict=False)
        ]
        known = all(row.estimate.gradient or not row.point for row in block)
        if known and all(g >= min(x * (1 + inflation / 4) + 1e-13, HUGE) for g, x in pairs):
            return True
        images = [[min(x * (1 + inflation) + 1e-12, HUGE) for x in image] for image in images]
    if not block[0].recursive:
        block[0].estimate.gradient = images[0]
        return inflation is not None
    first: dict[Row, int] = {}
    residual: list[float] = []
    for row, image in zip(block, images, strict=True):
        first[row] = len(residual)
        row.estimate.gradient = row.estimate.gradient or [0.0] * len(image)
        residual += [new - old for new, old in zip(image, row.estimate.gradient, strict=True)]
    matrix: Matrix = [{} for _ in residual]
    for row, at in first.items():
        for call, link, slope in zip(row.body.calls, row.links, row.estimate.slopes, strict=True):
            if not (link and slope and link in first):
                continue
            for j, slot in enumerate(call.args, first[link]):
                if slot < len(row.point):
                    matrix[at + slot][j] = matrix[at + slot].get(j, 0.0) + slope
    _, steps = solve_damped(matrix, [residual], table.plan.budget)
    for row, at in first.items():
        row.estimate.gradient = [
            min(max(g + steps[i], 0.0), HUGE) for i, g in enumerate(row.estimate.gradient, at)
        ]
    return False


def slope_matrix(block: Sequence[Row], *, flows: bool = False) -> Matrix:
    """The derivative of each row's body by the block's values, or how `flows` go the other way."""
    position = {row: i for i, row in enumerate(block)}
    matrix: Matrix = [{} for _ in block]
    for i, row in enumerate(block):
        for link, slope in zip(
            row.links, row.estimate.pulls if flows else row.estimate.slopes, strict=True
        ):
            if slope and link in position:
                a, b = (position[link], i) if flows else (i, position[link])
                matrix[a][b] = matrix[a].get(b, 0.0) + slope
    return matrix


def measure_losses(table: Table, row: Row) -> None:
    """What rounding and guesses have done to a row that has been differentiated."""
    one = table.one
    row.estimate.losses = losses = [0.0] * len(row.links)
    bias = lag = 0.0
    slack = 0.0 if row.body.steps else 1.0
    direct = None
    row.estimate.pulls = _pulls(row)
    for call, (link, slope) in enumerate(zip(row.links, row.estimate.slopes, strict=True)):
        if link is None:
            continue
        if link.blend:
            losses[call] = real(link.value, one) if link.proof.degree else 0.0
        elif not row.blend and row.args[call] != link.point:
            shift = loss = 0.0
            capped = table.system.functions[link.function].capped
            size = 1.0 if capped else max(table.plan.scale, magnitude(link.value, one))
            args = link.body.clamp(row.args[call], one)
            for x, corner, g in zip(args, link.point, link.estimate.gradient, strict=False):
                distance = difference(x, corner, one)
                shift += g * distance
                loss += (g + size * abs(distance) / magnitude(x, one) ** 2) * abs(distance)
            most = max(size, magnitude(max(args), one))
            losses[call] = min(loss, most)
            bias += slope * max(-most, min(shift, most))
        if link.block is row.block and row.body.feeds[call] and link in table.guesses.made:
            direct = direct or _backward(row, _forward(table, row), through_calls=False)[1]
            lag += max(slope - direct[call], 0.0) * difference(
                link.value, table.guesses.made[link], one
            )
        slack += row.estimate.pulls[call] * (losses[call] + link.estimate.slack)
    row.estimate.bias, row.estimate.lag, row.estimate.slack = bias, lag, min(slack + abs(lag), 1.0)


def _pulls(row: Row) -> Sequence[float]:
    """A product of zeros that may yet rise has no slope."""
    if any(link is not None and not link.value and link.estimate.slack for link in row.links):
        return [
            slope or settings.ZERO_PULL / len(row.estimate.slopes) for slope in row.estimate.slopes
        ]
    return row.estimate.slopes


def _row_gradient(table: Table, row: Row, with_zeros: bool) -> list[float]:
    adjoints, row.estimate.slopes = _backward(row, _forward(table, row), with_zeros=with_zeros)
    if row.blend and (last := row.links[-1]) is not None:
        return list(last.estimate.gradient or adjoints)
    if table.is_capped(row):
        # Under a cap the slopes mean little, and they must not let flows grow.
        scale = settings.DAMPED / max(settings.DAMPED, sum(row.estimate.slopes))
        row.estimate.slopes = [slope * scale for slope in row.estimate.slopes]
        return [min(g, 1.0) for g in adjoints]
    return adjoints


def _forward(table: Table, row: Row) -> list[float]:
    one = table.one
    results = [
        0.0 if link is None else 1.0 if link.value is INF else real(link.value, one)
        for link in row.links
    ]
    return evaluate(row.body.floats, [real(x, one) for x in row.point], _add, results)


def _add(terms: FloatTerms, slots: Sequence[float]) -> float:
    total = 0.0
    for product, factors in terms:
        for i in factors:
            product *= slots[i]
        total += product
    return total if total < HUGE else HUGE


def _backward(
    row: Row, slots: Sequence[float], *, through_calls: bool = True, with_zeros: bool = True
) -> tuple[list[float], list[float]]:
    """The body's derivatives by its parameters and by its calls."""
    steps = row.body.floats
    adjoints = [0.0] * len(slots)
    if steps:
        adjoints[-1] = 1.0
    slopes = [0.0] * len(row.links)
    slot, call = len(slots), len(slopes)
    for step in reversed(steps):
        slot -= 1
        adjoint = min(adjoints[slot], HUGE)
        if isinstance(step, Call):
            call -= 1
            link = row.links[call]
            if link is not None and (with_zeros or link.value):
                slopes[call] = adjoint
                if through_calls:
                    for i, g, x in zip(step.args, link.estimate.gradient, link.point, strict=False):
                        adjoints[i] += adjoint * g if x or with_zeros else 0.0
            continue
        for coefficient, factors in step if adjoint else ():
            if len(factors) == 1:
                adjoints[factors[0]] += adjoint * coefficient
                continue
            for i, partial in partials(adjoint * coefficient, factors, slots, mul):
                adjoints[i] += partial
    return [min(g, HUGE) for g in adjoints[: len(row.point)]], slopes
