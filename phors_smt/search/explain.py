"""Says why a search stopped short, and what holds the enclosure open."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction

from phors_smt.exact.rationals import show_exact
from phors_smt.search.campaign import INFINITE, Campaign
from phors_smt.search.goal import Options
from phors_smt.search.ledger import Ledger
from phors_smt.search.points.rows import Arguments, real
from phors_smt.search.points.table import Table
from phors_smt.search.tactics.above import Above
from phors_smt.search.tactics.single import Discrete

_SHARE = 0.9
"""The range shown holds this share of the function's loss."""


def why_finished(campaign: Campaign, ledger: Ledger, options: Options) -> str:
    if ledger.lower > INFINITE:
        return "the value is above 1e30, and may be infinite"
    if options.grid is not None:
        return "the fixed grid gives no tighter upper bound"
    if options.engine == "discrete":
        return "the discrete engine's default grid and levels give no tighter upper bound"
    if campaign.polynomial and len(campaign.polynomial) > 2:
        return "z3 finds the value irrational"
    if campaign.polynomial:
        value = show_exact(Fraction(-campaign.polynomial[0], campaign.polynomial[1]))
        return f"z3 finds that the value is {value}, but no certificate shows it"
    if campaign.wants_exact:
        if campaign.exact.irrational:
            return "no exact value was found: a recursive block has no short rational solution"
        return "no exact value was found: the equations do not reduce to a small finite system"
    return "the search reached its limits on size and digits"


def culprit(campaign: Campaign, ledger: Ledger) -> str | None:
    """The function and argument range at which the target loses most."""
    lower, above = campaign.below.last, campaign.above
    table: Table | None = lower.table if lower else None
    if isinstance(above, Above) and above.refiner and campaign.below.error < ledger.gap() / 2:
        table = above.refiner.studied or table
    elif isinstance(above, Discrete):
        return None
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
                yield row.function, row.flow, row.point
            yield row.function, row.flow * abs(row.lag), row.point
            for link, args, slope, loss in zip(
                row.links, row.args, row.slopes, row.losses, strict=False
            ):
                if link is not None:
                    yield link.function, row.flow * slope * loss, args
