"""Says why a search stopped short, and what holds the enclosure open."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction

from phors_smt.exact.rationals import show_exact
from phors_smt.search import settings
from phors_smt.search.points.rows import Arguments, real
from phors_smt.search.points.table import Table
from phors_smt.search.tactics.above import Above
from phors_smt.search.tactics.base import Context
from phors_smt.search.tactics.below import Below
from phors_smt.search.tactics.exact import Exact
from phors_smt.search.tactics.sparse import Sparse
from phors_smt.search.tactics.summarised import leading

_SHARE = 0.9
"""The range shown holds this share of the function's loss."""


def why_finished(context: Context) -> str:
    ledger, options = context.ledger, context.options
    if ledger.lower > settings.INFINITE:
        return "the value is above 1e30, and may be infinite"
    if options.grid is not None:
        return "the fixed grid gives no tighter upper bound"
    if options.engine == "discrete":
        return "the discrete engine's default grid and levels give no tighter upper bound"
    if _held_by_intervals(context):
        return "the intervals of the weights hold the bounds apart"
    if context.polynomial and len(context.polynomial) > 2:
        return "z3 finds the value irrational"
    if context.polynomial:
        value = show_exact(Fraction(-context.polynomial[0], context.polynomial[1]))
        return f"z3 finds that the value is {value}, but no certificate shows it"
    if context.wants_exact:
        if leading(context).find(Exact).irrational:
            return "no exact value was found: a recursive block has no short rational solution"
        return "no exact value was found: the equations do not reduce to a small finite system"
    return "the search reached its limits on size and digits"


def why_z3_failed(context: Context) -> str | None:
    """Unless it met its block only when the time was nearly up."""
    lost = context.record.lost_seconds / context.options.timeout if context.record.failure else 0
    if context.options.engine != "smt" or lost < settings.Z3_TO_BLAME:
        return None
    return f"{context.record.failure}; the engine auto leaves such blocks to Newton's method"


def _held_by_intervals(context: Context) -> bool:
    context = leading(context)
    in_floats = any(isinstance(each, Sparse) and each.conclusive for each in context.tactics)
    return in_floats or context.find(Below).has_converged()


def culprit(context: Context) -> str | None:
    """The function and argument range at which the target loses most."""
    if not context.rows() or context.options.engine == "discrete" or _held_by_intervals(context):
        return None
    below, above = leading(context).find(Below), leading(context).find(Above)
    table: Table | None = below.last.table if below.last else None
    if above.refiner and below.error < context.ledger.gap() / 2:
        table = above.refiner.studied or table
    if table is None:
        return None
    losses: dict[int, list[tuple[float, Arguments]]] = defaultdict(list)
    for index, loss, args in _losses(table):
        if loss:
            losses[index].append((loss, args))
    if not losses:
        return None
    index = max(losses, key=lambda other: sum(loss for loss, _ in losses[other]))
    entries = sorted(losses[index], key=lambda entry: -entry[0])
    left, points = _SHARE * sum(loss for loss, _ in entries), []
    for loss, args in entries:
        if left > 0:
            points.append([real(x, table.one) for x in args])
        left -= loss
    function = table.system.functions[index]
    ranges = [
        f"{name} = {min(axis):.4g}"
        if f"{min(axis):.4g}" == f"{max(axis):.4g}"
        else f"{name} in [{min(axis):.4g}, {max(axis):.4g}]"
        for name, axis in zip(function.parameters, zip(*points, strict=True), strict=False)
    ]
    cut = "" if function.steps else ", whose closure is not unfolded"
    return (
        f"most of the width is in {function.name}{' at ' if ranges else ''}{', '.join(ranges)}{cut}"
    )


def _losses(table: Table) -> Iterator[tuple[int, float, Arguments]]:
    for block in table.blocks:
        for row in block:
            if (row.recursive and table.is_capped(row)) or not row.body.steps:
                yield row.function, row.estimate.flow, row.point
            yield row.function, row.estimate.flow * abs(row.estimate.lag), row.point
            for link, args, slope, loss in zip(
                row.links, row.args, row.estimate.slopes, row.estimate.losses, strict=False
            ):
                if link is not None:
                    yield link.function, row.estimate.flow * slope * loss, args
