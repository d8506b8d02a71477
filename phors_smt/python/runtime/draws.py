"""Uniform draws, which are decided only as far as the program looks at them.

The `data` of a draw is its two ends. Those of a whole number are `int`, and both can be drawn.
Those of a real number are spans, since it may have been compared with a widened number.
"""

from __future__ import annotations

from fractions import Fraction
from math import ceil, floor

from phors_smt.exact.expressions import Scalar
from phors_smt.exact.weights import Interval
from phors_smt.python.limits import MAX_BRANCHES
from phors_smt.python.places import NOTHING
from phors_smt.python.runtime import formulas, spans
from phors_smt.python.runtime.classes import DRAW
from phors_smt.python.runtime.growth import is_huge
from phors_smt.python.runtime.run import Choice, Run
from phors_smt.python.runtime.spans import ONE, ZERO
from phors_smt.python.runtime.values import Affine, End, Obj, Opaque, Span, Value
from phors_smt.python.signals import TooLarge, Unsettled

CONTINUOUS = "a continuous draw"

_NAUGHT, _UNIT = (ZERO, ZERO), (ONE, ONE)
"""The commonest cases are told by these very objects, which saves most arithmetic."""

_SMALLEST_SCALE, _LARGEST_SHIFT = Fraction(1, 1 << 900), 1 << 40

_DRAWN_AT_ONCE = 24
"""A tracked draw with at most so many values is not worth deciding in steps."""


def real(run: Run) -> Affine:
    """Between 0 and 1."""
    return _new(run, _NAUGHT, _UNIT)


def whole(run: Run, count: int) -> Value:
    """From 0 to `count - 1`."""
    if count == 1:
        return 0
    value = _new(run, 0, count - 1)
    is_small = value.draw.site.level != NOTHING and count <= _DRAWN_AT_ONCE
    return settled(run, value) if is_small else value


def _new(run: Run, low: int | Span, high: int | Span) -> Affine:
    if run.script is None:
        raise Unsettled
    return Affine(run.new(DRAW, None, (low, high)), _UNIT, _NAUGHT)


def is_whole(value: Affine) -> bool:
    return type(value.draw.data[0]) is int


def is_faithful(value: Affine) -> bool:
    """Whether floats can follow the moved draw: it neither underflows nor drowns in its shift."""
    if is_whole(value) or value.scale[0] != value.scale[1] or value.shift[0] != value.shift[1]:
        return True
    scale = spans.magnitude(value.scale)
    return (
        _SMALLEST_SCALE <= scale <= 1 / _SMALLEST_SCALE
        and spans.magnitude(value.shift) <= scale * _LARGEST_SHIFT
    )


def weighted(run: Run, weights: list[Scalar | Interval]) -> int:
    """An index. The weights sum to 1."""
    possible = [i for i, weight in enumerate(weights) if weight != 0]
    choice = Choice(run.site, len(possible), tuple(weights[i] for i in possible))
    return possible[run.decide(choice)]


def blurred(run: Run, value: Affine) -> Opaque:
    """The draw as a forgotten value."""
    site = value.draw.site
    run.world.leaked.add(site)
    if is_whole(value):
        return Opaque(
            ("int",), frozenset({site, *[run.world.huge] * is_huge(value)}), span=bounds(value)
        )
    return Opaque(("float",), frozenset({site.untrackable(CONTINUOUS)}), span=bounds(value))


def bounds(value: Affine) -> Span | None:
    """Of the draw as CPython has it. The rounding of a moved one is not followed."""
    if is_whole(value):
        return extent(value)
    return (ZERO, ONE) if value.scale is _UNIT and value.shift is _NAUGHT else None


def settled(run: Run, value: Value) -> Value:
    """The value, but no `Affine`: a whole draw is decided if its site is tracked."""
    if type(value) is not Affine:
        return value
    draw = value.draw
    low, high = draw.data
    if not is_whole(value) or (low != high and draw.site.level == NOTHING):
        return blurred(run, value)
    count = _few(high - low + 1)
    low += _fork(run, draw, (Fraction(1, count),) * count)
    draw.data = low, low
    return int(value.scale[0]) * low + int(value.shift[0])


def floored(run: Run, value: Affine) -> Value:
    """Of a real draw."""
    draw = value.draw
    if draw.site.level == NOTHING:
        run.world.leaked.add(draw.site)
        return Opaque(("int",), frozenset({draw.site}))
    low, high = extent(value)
    if isinstance(low, float) or isinstance(high, float):
        return Opaque(("int",), frozenset({run.world.wide}))
    first, last = floor(low), ceil(high) - 1
    _few(last - first + 1)
    while first < last:
        middle = Fraction((first + last + 1) // 2)
        if is_below(run, value, (middle, middle), strictly=True):
            last = int(middle) - 1
        else:
            first = int(middle)
    return first


def extent(value: Affine) -> Span:
    low, high = value.draw.data
    ends = (Fraction(low), Fraction(high)) if is_whole(value) else (low[0], high[1])
    return spans.add(spans.multiply(ends, value.scale), value.shift)


def is_below(run: Run, value: Affine, bound: Span, *, strictly: bool) -> bool:
    """The scale has one sign. For a whole draw the bound is one finite number."""
    edge = bound if value.shift is _NAUGHT else spans.add(bound, spans.negate(value.shift))
    rises = value.scale is _UNIT or value.scale[1] > 0
    if value.scale is not _UNIT:
        edge = spans.multiply(edge, spans.invert(value.scale))
    if not is_whole(value):
        return _split_real(run, value.draw, edge) == rises
    last = ceil(edge[0]) - 1 if strictly == rises else floor(edge[0])
    return _split_whole(run, value.draw, last) == rises


def _split_whole(run: Run, draw: Obj, last: int) -> bool:
    """Whether it is at most `last`."""
    low, high = draw.data
    if not low <= last < high:
        return bool(last >= high)
    share = Fraction(last - low + 1, high - low + 1)
    is_low = not _fork(run, draw, (share, 1 - share))
    draw.data = (low, last) if is_low else (last + 1, high)
    return is_low


def _split_real(run: Run, draw: Obj, edge: Span) -> bool:
    """The chance of lying below rises with the edge, and falls with both ends of the draw."""
    low, high = draw.data
    share = edge[0]
    if low is _NAUGHT and high is _UNIT and share is edge[1] and isinstance(share, Fraction):
        if 0 < share.numerator < share.denominator:
            is_low = not _fork(run, draw, (share, 1 - share))
            draw.data = (low, edge) if is_low else (edge, high)
            return is_low
        return share.numerator > 0
    if edge[1] <= low[0] or edge[0] >= high[1]:
        return bool(edge[0] >= high[1])
    if (is_below := _split_by_formula(run, draw, edge)) is not None:
        return is_below
    least = ZERO if edge[0] <= low[1] else _share(edge[0], low[1], high[1])
    most = ONE if edge[1] >= high[0] else _share(edge[1], low[0], high[0])
    weights = (Interval(least, most), Interval(1 - most, 1 - least))
    is_low = not _fork(run, draw, (least, 1 - least) if least == most else weights)
    edge = max(edge[0], low[0]), min(edge[1], high[1])
    if is_low:
        draw.data = low, (min(high[0], edge[0]), edge[1])
    else:
        draw.data = (edge[0], max(low[1], edge[1])), high
    return is_low


def _split_by_formula(run: Run, draw: Obj, edge: Span) -> bool | None:
    """None unless the edge is on one side of each end at all points of the ranges."""
    low, high = draw.data
    if formulas.Formula not in (type(low), type(edge), type(high)):
        return None
    below, above = spans.add(edge, spans.negate(low)), spans.add(high, spans.negate(edge))
    if below[1] <= 0 or above[1] <= 0:
        return bool(above[1] <= 0)
    whole = spans.add(high, spans.negate(low))
    share = formulas.scalar(below if whole == _UNIT else spans.multiply(below, spans.invert(whole)))
    if share is None or below[0] < 0 or above[0] < 0 or whole[0] <= 0:
        return None
    is_low = not _fork(run, draw, (share, 1 - share))
    draw.data = (low, edge) if is_low else (edge, high)
    return is_low


def _share(edge: End, low: Fraction, high: Fraction) -> Fraction:
    return (Fraction(edge) - low) / (high - low)


def _fork(run: Run, draw: Obj, weights: tuple[Scalar | Interval, ...]) -> int:
    return run.decide(Choice(run.site, len(weights), weights, frozenset({draw.site})))


def _few(count: int) -> int:
    if count > MAX_BRANCHES:
        raise TooLarge(
            f"the run depends on which of more than {MAX_BRANCHES:,} values is drawn",
            "compare the draw with a bound, which costs nothing, or draw from fewer values",
        )
    return count
