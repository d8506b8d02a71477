"""Windows: the cells that stay open for a call whose arguments z3 has yet to find.

In `f(f(x))` the outer call is placed before the inner one is known. That is at least its lower
bound, so the cells below that one are closed. The window is the next one or two. If z3 finds no
solution within the windows of a block, they are widened.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise, product
from math import ceil, frexp, prod

from phors_smt.exact.numbers import Number, Point, Value, plain
from phors_smt.kernel.system import Call
from phors_smt.kernel.upper import corner_shares
from phors_smt.search import settings
from phors_smt.search.points.rows import Row, blend, magnitude
from phors_smt.search.points.table import TooLarge
from phors_smt.search.points.upper import UpperTable

Lines = list[Number]
"""The edges of the open cells on one axis, in order. A single line is a cell with no width."""

Cell = list[Row]
"""The rows at its corners, between which a call interpolates. With one, the call takes that row's
value, and with none, it is placed nowhere."""


@dataclass(slots=True)
class Window:
    caller: Row
    call: int
    row: Row
    """Stands for the call until z3 has chosen. Its point has the arguments' lower bounds."""
    axes: list[int]
    """The arguments that are unknown."""
    lines: list[Lines]
    cells: dict[tuple[int, ...], Cell]
    """By their position on each axis."""
    is_widest: bool

    @property
    def width(self) -> Number:
        """Of its widest cell."""
        return max((each[1] - each[0] for each in self.lines if len(each) > 1), default=0)

    def choose(self, found: Sequence[Number]) -> Row | None:
        """Place the call, now that the unknown arguments are `found`. The result is its row."""
        row, point = self.row, list(self.row.point)
        for i, x in zip(self.axes, found, strict=True):
            point[i] = x
        position = [
            sum(x > line for line in each[1:-1]) for x, each in zip(point, self.lines, strict=True)
        ]
        cell = self.cells[tuple(position)]
        self.caller.args[self.call] = row.point = tuple(point)
        link = cell[0] if cell else None
        if len(cell) > 1:
            shares, whole = corner_shares(row.point, [corner.point for corner in cell])
            weights = [Fraction(share) / whole for share in shares]
            link, row.links = row, [*cell]
            row.body = blend(row.function, row.point, cell, weights).body
        self.caller.links[self.call] = link
        return link


def unknown_arguments(caller: Row, call: int) -> list[int]:
    """The arguments of the call that depend on rows which are not yet solved."""
    if not caller.recursive or caller.body.static[call]:
        return []
    unknown, calls = [False] * len(caller.point), 0
    for step in caller.body.steps:
        if not isinstance(step, Call):
            unknown.append(any(unknown[i] for _, factors in step.terms for i in factors))
        elif calls == call:
            break
        else:
            link = caller.links[calls]
            unknown.append(link is not None and link.block is None)
            calls += 1
    return [axis for axis, i in enumerate(caller.body.calls[call].args) if unknown[i]]


class Opening:
    """Opens the window of one call. `point` has its arguments, or lower bounds on the `axes`.

    `width` is that of the cell whose corner the caller is, or 0.
    """

    def __init__(
        self,
        table: UpperTable,
        caller: Row,
        call: int,
        point: Point,
        axes: list[int],
        width: Number,
    ) -> None:
        self._table, self._caller, self._call = table, caller, call
        self._point, self._axes, self._width = point, axes, width
        self._function = caller.body.calls[call].function
        self._weight, self._guide = table.guides.follow(caller, call)

    def window(self, widenings: int, *, cut: bool) -> Window:
        """Without `cut`, every cell up to 1 is open."""
        table, plan = self._table, self._table.plan
        interpolates = not self._caller.proof.degree
        if plan.mode == "grid":
            interpolates = interpolates and plan.shape == "linear"
            lines = [self._on_grid(i, widenings, cut) for i in range(len(self._point))]
        else:
            lines = [self._wide(i, widenings, cut) for i in range(len(self._point))]
            is_valid = table.is_valid(self._function, tuple([each[-1] for each in lines]))
            # A second unknown argument would double the corners, and so the rows at each depth.
            if cut and not (interpolates and is_valid and len(self._axes) == 1):
                interpolates = False
                lines = [self._narrow(i, widenings) for i in range(len(self._point))]
        spans = [[*pairwise(each)] or [(each[0], each[0])] for each in lines]
        if prod(map(len, spans)) > settings.MAX_OPEN_CELLS:
            raise TooLarge
        cells = {
            position: self._cell([spans[i][k] for i, k in enumerate(position)], interpolates)
            for position in product(*[range(len(each)) for each in spans])
        }
        point = [
            each[0] if len(each) == 1 else x for x, each in zip(self._point, lines, strict=True)
        ]
        # The link to the caller keeps the window in the caller's block.
        links = [self._caller, *dict.fromkeys(row for cell in cells.values() for row in cell)]
        row = blend(self._function, tuple(point), links, [Fraction(1)] * len(links))
        row.estimate.weight, row.proof.cap = self._weight, table.unplaced(self._function)
        is_widest = widenings >= settings.MAX_WIDENINGS + plan.grid.bit_length() or all(
            self._is_bounded(i) and lines[i][-1] >= table.one for i in self._axes
        )
        return Window(self._caller, self._call, row, self._axes, lines, cells, is_widest)

    def _is_bounded(self, axis: int) -> bool:
        return axis not in self._table.bodies[self._function].free

    def _may_be_zero(self, axis: int, widenings: int) -> bool:
        """Whether to try the argument 0 alone, as `f(f(0))` may need."""
        return not (self._point[axis] or widenings or all(self._caller.point or [0]))

    def _limit(self, axis: int, widenings: int) -> Number:
        """No window goes further. An argument with no bound passes 1 only at a late attempt."""
        x, one = self._point[axis], self._table.one
        if self._is_bounded(axis) or (x <= one and widenings <= self._table.plan.grid.bit_length()):
            return one
        return 2 * max(x, one)

    def _lines(self, axis: int, width: Number, reach: Number, widenings: int, cut: bool) -> Lines:
        """Of the cells that meet the stretch from the lower bound to `reach` above it."""
        x, limit = self._point[axis], self._limit(axis, widenings)
        if cut and self._may_be_zero(axis, widenings):
            return [0]
        end = min(x + reach, limit) if cut else limit
        first, last = x // width, ceil(Fraction(end) / width)
        if last - first > settings.MAX_OPEN_CELLS:
            raise TooLarge
        return [plain(Fraction(k * width)) for k in range(first, last + 1)]

    def _on_grid(self, axis: int, widenings: int, cut: bool) -> Lines:
        width = Fraction(self._table.one, self._table.plan.grid)
        if axis in self._axes:
            return self._lines(axis, width, width * 2**widenings, widenings, cut)
        cells = self._point[axis] / width
        return [plain(k * width) for k in range(cells // 1, ceil(cells) + 1)]

    def _wide(self, axis: int, widenings: int, cut: bool) -> Lines:
        """Interpolation loses the square of a cell's width."""
        plan = self._table.plan
        if axis not in self._axes:
            return self._narrow(axis, 0)
        share = min(
            (plan.tolerance / plan.scale / self._weight) ** 0.5, 0.5 ** max(2, plan.coarsest)
        )
        size = magnitude(self._point[axis], self._table.one)
        bits = max(0, plan.bits - 1 + frexp(share * size)[1])
        if cut:
            bits = min(bits, max(0, int(self._stride(axis) or 1 << bits).bit_length() - 1))
        bits += widenings * cut
        width = 1 << (min(bits, plan.bits) if self._is_bounded(axis) else bits)
        return self._lines(axis, width, Fraction(width, 2), widenings, cut)

    def _stride(self, axis: int) -> Number:
        """The widest cell that does not lead back to earlier rows, which would join their blocks.

        That is about the step from the caller. At the end of an orbit, cells keep their width.
        """
        x, origin = self._point[axis], self._caller.point
        if 0 < 2 * x < max(origin, default=0):
            return max(origin)
        if self._caller.function != self._function:
            return 0
        return max(x - origin[axis], origin[axis] - x, self._width) if self._width else 0

    def _narrow(self, axis: int, widenings: int) -> Lines:
        """One cell, for a call that takes the value at its top corner."""
        x = self._point[axis]
        width = 1 << self._table.guides.cell(self._point, self._weight, self._guide)[axis]
        if axis not in self._axes:
            return [-(-x // width) * width]
        if self._may_be_zero(axis, widenings):
            return [0]
        if self._caller.proof.degree:
            width = min(width, 1 << max(0, int(x).bit_length() - settings.CONE_WINDOW_BITS))
        width <<= 2 * widenings
        top = (x // width + settings.STEP_WINDOW) * width
        return [x, min(top, self._table.one) if self._is_bounded(axis) else top]

    def _cell(self, spans: Sequence[tuple[Number, Number]], interpolates: bool) -> Cell:
        table = self._table
        top: tuple[Value, ...] = tuple([high for _, high in spans])
        if self._caller.proof.degree:
            return [*filter(None, [table.place(self._caller, self._call, top)])]
        axes = [sorted(set(span)) for span in spans]
        corners = [*product(*axes)] if prod(map(len, axes)) <= settings.MAX_CORNERS else []
        # A fact at a point that is not valid covers only the valid ones below, so is no corner.
        if not (interpolates and corners and table.is_valid(self._function, corners[-1])):
            corners = [tuple([high for _, high in spans])]
        return [table.row_at(self._function, x, self._weight, self._guide) for x in corners]
