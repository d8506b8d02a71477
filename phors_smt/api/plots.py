"""Pictures of a sweep, of a comparison and of a distribution."""

from __future__ import annotations

import io
import math
import os
import textwrap
import warnings
from collections import defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import pairwise

import matplotlib
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullFormatter

from phors_smt.api import decimals, questions
from phors_smt.api.batch.jobs import Job, Row
from phors_smt.api.batch.rows import assumed_in, engine_label
from phors_smt.api.batch.sweep import Sweep
from phors_smt.api.footers import with_assumptions
from phors_smt.api.histogram import Distribution
from phors_smt.base.diagnostics import printable
from phors_smt.base.errors import InputError
from phors_smt.search.goal import Threshold

Rows = Sequence[tuple[Job, Row]]

_MOST_LABELS = 12
_MOST_PANELS = 36
_LARGEST = 10**300
_MARKERS = "osD^v"
_TITLE_COLUMNS = 40
_LABEL_COLUMNS = 45
_LINEAR_SPAN = 1e3
"""Values further apart than this factor get a logarithmic axis."""


def sweep_figure(rows: Rows, sweep: Sweep) -> Figure:
    """The band against the longest range, once for each file and value of the other ranges."""
    axis = max(sweep.varied, key=lambda name: sweep.ranges[name].count)
    others = [name for name in sweep.varied if name != axis]
    names = {job.name for job, _ in rows}
    series = defaultdict(list)
    for job, row in sorted(rows, key=lambda pair: pair[0].number):
        if row.result is not None:
            point = job.reading.parameters[axis], row.result.lower, row.result.upper
            series[_label(job, others, len(names) > 1)].append(point)
    figure = Figure(figsize=(7, 4.2), layout="constrained")
    axes = figure.subplots()
    legend: dict[str, Artist] = {}
    for number, (label, points) in enumerate(series.items()):
        colour = f"C{number}"
        x, lower, upper = zip(*([*map(_float, p)] for p in sorted(points)), strict=True)
        axes.fill_between(x, lower, upper, color=colour, alpha=0.25, linewidth=0)
        (above,) = axes.plot(x, upper, "v-", color=colour, linewidth=0.8, markersize=3)
        (below,) = axes.plot(x, lower, "^-", color=colour, linewidth=0.8, markersize=3)
        legend |= {label: below} if label else {"upper bound": above, "lower bound": below}
        legend |= _mark_undrawn(axes, points, colour)
    first, _ = rows[0]
    asked = questions.options_of(first.query)
    drawn = [_float(b) for points in series.values() for _, *bounds in points for b in bounds]
    finite = [bound for bound in drawn if not math.isnan(bound)]
    if asked and finite and 0 < min(finite) < max(finite) / _LINEAR_SPAN:
        axes.set_yscale("log")
    if any(upper >= _LARGEST for points in series.values() for *_, upper in points):
        axes.margins(y=0.15)  # Sets the marks on the edge apart from the finite bounds.
    if isinstance(first.goal, Threshold):
        line = axes.axhline(_float(first.goal.threshold), color="0.3", linestyle="--", linewidth=1)
        legend[f"threshold {decimals.number(first.goal.threshold)}"] = line
    equations = any(row.result is not None and row.result.format == "eqs" for _, row in rows)
    widest = max(row.result.width for _, row in rows if row.result is not None)
    title = "certified bounds"
    if widest < math.inf:
        title += f", at most {decimals.rounded_up(widest, 1)} apart"
    if len(names) == 1:
        title = f"{printable(os.path.basename(first.name))}: {title}"
    quantity = "value" if equations and not asked else _caption(questions.words(asked))
    _annotate(axes, title, axis, textwrap.fill(quantity, _LABEL_COLUMNS), legend)
    return with_assumptions(figure, _assumed(rows))


def _mark_undrawn(
    axes: Axes, points: Sequence[tuple[Fraction, decimals.Upper, decimals.Upper]], colour: str
) -> dict[str, Artist]:
    """Bounds that fit on no axis are marked on the upper edge."""
    places = defaultdict(list)
    for x, lower, upper in points:
        if lower == math.inf:
            places["proved infinite", "*"].append(_float(x))
        elif upper >= _LARGEST:
            label = "no finite upper bound" if upper == math.inf else "too large to draw"
            places[label, "x" if upper == math.inf else "+"].append(_float(x))
    edge = axes.get_xaxis_transform()
    marks: dict[str, Artist] = {}
    for (label, marker), xs in places.items():
        (marks[label],) = axes.plot(
            xs, [1] * len(xs), marker, color=colour, transform=edge, clip_on=False
        )
    return marks


def histogram_figure(result: Distribution, name: str) -> Figure:
    """A bar is solid up to its lower bound, and pale from there to its upper bound."""
    figure = Figure(figsize=(7, 4.2), layout="constrained")
    axes = figure.subplots()
    try:
        x = [_float(Fraction(row.value)) for row in result.rows]
        if any(a >= b for a, b in pairwise(x)):
            raise ValueError  # Such as 1 and 1.0.
        if all(place.is_integer() for place in x):
            axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    except (ValueError, ZeroDivisionError):
        x = [*map(float, range(len(result.rows)))]
        labels = [printable(row.value) for row in result.rows]
        axes.set_xticks(x, labels, rotation=45, ha="right", parse_math=False)
    half = 0.4 * min((abs(b - a) for a, b in pairwise(x)), default=1)
    edges = [edge for place in x for edge in (place - half, place + half)]
    legend: dict[str, Artist] = {}
    for label, heights, colour in [
        ("up to the upper bound", [row.upper for row in result.rows], "#f5c08a"),
        ("up to the lower bound", [row.lower for row in result.rows], "C0"),
    ]:
        steps = [step for height in heights for step in (float(height), 0)][:-1]
        if steps:
            legend[label] = axes.stairs(
                steps, edges, fill=True, color=colour, linewidth=0, zorder=2
            )
    highest = max((row.upper for row in result.rows), default=0)
    positive = [float(row.lower) for row in result.rows if float(row.lower)]
    if positive and min(positive) < max(positive) / _LINEAR_SPAN and result.total.relative:
        axes.set_yscale("log")
        axes.set_ylim(min(positive) / 10 or min(positive), 2 * float(highest))
    else:
        axes.set_ylim(bottom=0)
    widths = [row.upper - row.lower for row in result.rows]
    widest = decimals.rounded_up(max(widths, default=Fraction(0)), 1)
    title = "exact probabilities" if widest == "0" else f"certified bounds, at most {widest} apart"
    rest = decimals.around(result.rest.lower, result.rest.upper, 3)
    remark = f"not drawn: {' to '.join(dict.fromkeys(rest))} for {result.rest_holds}"
    runs = (
        "of terminating with that value" if result.given is None else questions.among(result.given)
    )
    _annotate(
        axes,
        f"{printable(os.path.basename(name))}: {title}",
        f"{printable(result.of)}\n{textwrap.fill(remark, 2 * _TITLE_COLUMNS)}",
        textwrap.fill(_caption(f"probability {runs}"), _LABEL_COLUMNS),
        {} if widest == "0" else legend,
    )
    return with_assumptions(figure, result.assumptions)


def _caption(words: str) -> str:
    return printable(words.removeprefix("the ").replace("`", ""))


def comparison_figure(rows: Rows, sweep: Sweep) -> Figure:
    """Each engine's certified width over time, in one panel for each model."""
    panels = defaultdict(list)
    for job, row in sorted(rows, key=lambda pair: pair[0].number):
        panels[_label(job, sweep.varied, True)].append((job, row))
    if len(panels) > _MOST_PANELS:
        raise InputError(f"a plot compares at most {_MOST_PANELS} models, not {len(panels)}")
    engines = list(
        dict.fromkeys(engine_label(job.options) for p in panels.values() for job, _ in p)
    )
    columns = math.ceil(math.sqrt(len(panels)))
    lines = math.ceil(len(panels) / columns)
    figure = Figure(figsize=(2 + 4.5 * columns, 1 + 3.2 * lines), layout="constrained")
    legend: dict[str, Artist] = {}
    for place, (title, runs) in enumerate(panels.items(), 1):
        axes = figure.add_subplot(lines, columns, place, xscale="log", yscale="log")
        traces = {engine_label(job.options): _trace(row) for job, row in runs}
        floor = min((w for trace in traces.values() for _, w in trace if w), default=1e-3) / 100
        for engine, trace in traces.items():
            style = engines.index(engine)
            (line,) = axes.step(
                [seconds for seconds, _ in trace],
                [width or floor for _, width in trace],
                where="post",
                color=f"C{style}",
                marker=_MARKERS[style],
                markersize=4,
            )
            legend[engine] = line
        if any(not width for trace in traces.values() for _, width in trace):
            legend["exact"] = axes.axhline(floor, color="0.3", linestyle=":", linewidth=1)
        _whole_decades(axes)
        _annotate(axes, textwrap.fill(title, _TITLE_COLUMNS), "seconds", "certified width", {})
    if asked := questions.options_of(rows[0][0].query):
        heading = textwrap.fill(_caption(questions.words(asked)), _LABEL_COLUMNS * columns)
        figure.suptitle(heading, parse_math=False)
    figure.legend(
        legend.values(), legend, loc="outside lower center", ncols=len(legend), fontsize="small"
    )
    return with_assumptions(figure, _assumed(rows))


def _assumed(rows: Rows) -> list[str]:
    return [*dict.fromkeys(each for job, row in rows for each in assumed_in(job, row))]


def render(figure: Figure, kind: str) -> bytes:
    picture = io.BytesIO()
    with warnings.catch_warnings(), matplotlib.rc_context({"svg.fonttype": "none"}):
        warnings.simplefilter("ignore")  # About letters that the font lacks.
        figure.savefig(picture, format=kind, dpi=130)
    return picture.getvalue()


def _trace(row: Row) -> list[tuple[float, float]]:
    """The result is rounded outward, so nothing is drawn narrower, or the line would rise to it."""
    if row.result is None:
        return []
    last = row.result.width
    points = [(seconds, max(width, last)) for seconds, width in row.trace]
    points.append((row.result.seconds, last))
    return [(seconds, _float(width)) for seconds, width in points if width < _LARGEST]


def _whole_decades(axes: Axes) -> None:
    """Only powers of ten get a label. Those of the ticks between them would run into each other."""
    for axis, set_limits in ((axes.xaxis, axes.set_xlim), (axes.yaxis, axes.set_ylim)):
        low, high = axis.get_view_interval()
        if 1 / _LARGEST < low < high < _LARGEST:
            set_limits(10.0 ** math.floor(math.log10(low)), 10.0 ** math.ceil(math.log10(high)))
        axis.set_minor_formatter(NullFormatter())


def _annotate(axes: Axes, title: str, x: str, y: str, legend: dict[str, Artist]) -> None:
    """Users' names are set as they are: neither `$` nor a leading `_` means anything."""
    texts = [axes.set_title(title), axes.set_xlabel(x), axes.set_ylabel(y)]
    if 0 < len(legend) <= _MOST_LABELS:
        box = axes.legend(legend.values(), ["-"] * len(legend), fontsize="small")
        for text, label in zip(box.get_texts(), legend, strict=True):
            text.set_text(label)
            texts.append(text)
    for text in texts:
        text.set(parse_math=False, usetex=False)
    axes.grid(alpha=0.3)


def _label(job: Job, parameters: Iterable[str], with_file: bool) -> str:
    values = [f"{name} = {decimals.number(job.reading.parameters[name])}" for name in parameters]
    return printable(", ".join([job.name, *values] if with_file else values))


def _float(value: Fraction | float) -> float:
    """What is too large to draw leaves a gap."""
    return float(value) if -_LARGEST < value < _LARGEST else math.nan
