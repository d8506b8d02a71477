"""The picture of a partition: a strip for one range, and a map for two."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping, Sequence
from fractions import Fraction

from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from phors_smt.api.footers import with_assumptions
from phors_smt.base.diagnostics import printable
from phors_smt.base.errors import InputError
from phors_smt.exact.boxes import Ranges
from phors_smt.formats.model import Assumption

_COLOURS = {"proved": "#4393c3", "refuted": "#f4a259", "unknown": "#222222", "skipped": "#e6e6e6"}
"""Blue and orange stay apart for most colour-blind readers. The thin unknown band needs black."""


def drawn_axes(ranges: Ranges) -> list[str]:
    names = [name for name, (low, high) in ranges.items() if low < high]
    if not 1 <= len(names) <= 2:
        raise InputError(f"a map has one or two parameters with ranges, not {len(names)}")
    if any(abs(end) > 10**300 for name in names for end in ranges[name]):
        raise InputError("a range is too large to draw")
    return names


def partition_figure(
    claim: str,
    whole: Ranges,
    parts: Mapping[str, Sequence[Ranges]],
    shares: Mapping[str, Fraction],
    assumptions: Sequence[Assumption],
) -> Figure:
    """`parts` has the boxes of each verdict and those that are skipped, which have no share."""
    names = drawn_axes(whole)
    figure = Figure(figsize=(7, 5.6 if len(names) == 2 else 2.2), layout="constrained")
    axes = figure.subplots()
    legend = []
    for verdict, colour in _COLOURS.items():
        label = f"{verdict}, {float(shares[verdict]):.1%}" if verdict in shares else "skipped"
        if parts[verdict]:
            outlines = [_outline(box, names) for box in parts[verdict]]
            axes.add_collection(PolyCollection(outlines, color=colour, linewidth=0.4))
            legend.append(Patch(color=colour, label=label))
    (left, bottom), _, (right, top), _ = _outline(whole, names)
    axes.set(xlim=(left, right), ylim=(bottom, top))
    axes.set_xlabel(printable(names[0]), parse_math=False)
    if len(names) == 2:
        axes.set_ylabel(printable(names[1]), parse_math=False)
    else:
        axes.set_yticks([])
    title = textwrap.fill(printable(f"Where {claim}".replace("`", "")), 70)
    axes.set_title(title, parse_math=False)
    figure.legend(handles=legend, loc="outside lower center", ncols=len(legend), frameon=False)
    return with_assumptions(figure, assumptions)


def _outline(box: Ranges, names: Sequence[str]) -> list[tuple[float, float]]:
    left, right = map(float, box[names[0]])
    bottom, top = map(float, box[names[1]]) if len(names) == 2 else (0.0, 1.0)
    return [(left, bottom), (right, bottom), (right, top), (left, top)]
