"""The list of assumptions at the foot of a picture."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence

from matplotlib.figure import Figure

from phors_smt.base.diagnostics import printable

_POINTS = 8
_LINE_INCHES = 1.3 * _POINTS / 72
_COLUMNS_PER_INCH = 14
_LEGEND_INCHES = 0.35
_MOST_LISTED = 40


def with_assumptions(figure: Figure, assumptions: Sequence[object]) -> Figure:
    """The figure grows by a strip for them, so what it shows keeps its size."""
    if not assumptions:
        return figure
    listed = [printable(str(each)) for each in assumptions[:_MOST_LISTED]]
    if more := len(assumptions) - len(listed):
        listed.append(f"and {more:,} more, which the text of the answer lists")
    width, height = figure.get_size_inches()
    wrapper = textwrap.TextWrapper(
        int(width * _COLUMNS_PER_INCH), initial_indent="  ", subsequent_indent="      "
    )
    lines = ["Proved only assuming the following:"]
    lines += [line for each in listed for line in wrapper.wrap(each)]
    strip = (len(lines) + 1) * _LINE_INCHES
    share = strip / (height + strip)
    # The layout leaves no room for a legend that has been moved.
    bottom = share + _LEGEND_INCHES * len(figure.legends) / (height + strip)
    figure.set_size_inches(width, height + strip)
    figure.set_layout_engine("constrained", rect=(0, bottom, 1, 1 - bottom))
    for legend in figure.legends:
        legend.set_bbox_to_anchor((0, share, 1, 1 - share))
    text = "\n".join(lines)
    figure.text(0.02, share / 2, text, size=_POINTS, va="center", parse_math=False, usetex=False)
    return figure
