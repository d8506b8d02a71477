"""A block of rows as a problem for z3: each unknown is at least the right side of its equation."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from math import ceil

from phors_smt.exact.numbers import INF, Infinity, Number, Value, plain
from phors_smt.kernel.system import Call, operands
from phors_smt.search.blocks.block import Terms, in_rationals
from phors_smt.search.points.flatten import Slot, sum_terms
from phors_smt.search.points.rows import Row
from phors_smt.search.points.upper import UpperTable
from phors_smt.search.symbolic.windows import Cell, Window
from phors_smt.smt.problem import Choice, Piecewise, Polynomial, Unknown, evaluate, satisfies

_ZERO, _ONE = Fraction(0), Fraction(1)


class Constraints:
    """The unknowns are the rows, and then the sums and arguments inside their bodies."""

    def __init__(
        self, table: UpperTable, rows: Sequence[Row], windows: Mapping[Row, Window]
    ) -> None:
        self._table, self._rows, self._windows = table, rows, windows
        self._position = {row: i for i, row in enumerate(rows)}
        self.problem = [Unknown(table.describe(row), _ZERO, None, ()) for row in rows]
        self.is_infinite = False
        """Whether a row with no cap has an infinite term."""
        self._arguments: dict[Row, list[int]] = {}
        """For each window, the unknowns that choose its cell."""
        self._ranges: list[tuple[int, Fraction, Fraction]] = []
        for row in rows:
            if row not in windows:
                self._add_row(row)
        for i, low, high in self._ranges:
            own = self.problem[i]
            high = high if own.high is None else min(high, own.high)
            self.problem[i] = replace(own, low=max(low, own.low), high=high)

    def raise_lows(self, below: Callable[[Row], int]) -> None:
        """Start each unknown at its lower bound."""
        lows = [Fraction(below(row), self._table.one) for row in self._rows]
        lows += [_ZERO] * (len(self.problem) - len(lows))
        for i, unknown in enumerate(self.problem):
            if i >= len(self._rows):
                lows[i] = min(evaluate(way, lows) for way in unknown.at_least)
                lows[i] = Fraction(lows[i] * self._table.one // 1, self._table.one)
            if unknown.high is not None:
                lows[i] = min(lows[i], unknown.high)
            self.problem[i] = replace(unknown, low=max(lows[i], unknown.low))

    def adopt(self, point: Sequence[Fraction]) -> list[Row]:
        """Give the rows a solution's values, and its cells. The result is the rows that stay."""
        table, one = self._table, self._table.one
        whole = [Fraction(ceil(x * one), one) for x in point]
        # Whole units keep a certificate short, where the table is not exact anyway.
        if not table.plan.keeps_fractions and satisfies(self.problem, whole):
            point = whole
        values = [plain(x * one) for x in point]
        for row, value in zip(self._rows, values, strict=False):
            row.value = value
        return [
            row
            for row in self._rows
            if row not in self._windows
            or self._windows[row].choose([values[i] for i in self._arguments[row]]) is row
        ]

    def _add_row(self, row: Row) -> None:
        steps, links = row.body.steps, iter(row.links)
        needed, slots = self._needed(row), list[Slot](row.point)
        terms: Terms = []
        for step in steps:
            if isinstance(step, Call):
                link = next(links)
                if link and link in self._windows:
                    self._add_window(self._windows[link], [slots[i] for i in step.args])
                slots.append(self._slot(step.function, link))
                terms = self._as_terms(slots[-1])
                continue
            terms = sum_terms(step, slots, self._table.arithmetic) if len(slots) in needed else []
            is_last = len(slots) == len(row.point) + len(steps) - 1
            slots.append(0 if is_last else self._inner(terms))
        ways = self._ways(terms, row.proof.cap)
        self.is_infinite = self.is_infinite or not ways
        cap = None if isinstance(row.proof.cap, Infinity) else self._real(row.proof.cap)
        i = self._position[row]
        self.problem[i] = replace(self.problem[i], high=cap, at_least=ways)

    def _needed(self, row: Row) -> set[int]:
        """The slots that the result or a window's argument depends on."""
        needed = {len(row.point) + len(row.body.steps) - 1}
        for call, link in zip(row.body.calls, row.links, strict=True):
            if link and link in self._windows:
                needed.update(call.args[i] for i in self._windows[link].axes)
        for slot, step in reversed(list(enumerate(row.body.steps, len(row.point)))):
            if slot in needed and not isinstance(step, Call):
                needed.update(operands(step))
        return needed

    def _slot(self, function: int, link: Row | None) -> Slot:
        if link is None:
            return self._table.unplaced(function)
        return (self._position[link],) if link in self._position else link.value

    def _as_terms(self, slot: Slot) -> Terms:
        if isinstance(slot, tuple):
            return [(self._table.one, slot)]
        return [(slot, ())] if slot else []

    def _inner(self, terms: Terms) -> Slot:
        if not any(factors for _, factors in terms):
            return sum(coefficient for coefficient, _ in terms)
        ways = self._ways(terms, INF)
        return (self._new("a sum inside a body", ways),) if ways else INF

    def _ways(self, terms: Terms, cap: Value) -> tuple[Polynomial, ...]:
        ways = in_rationals(terms, self._table.one), in_rationals([(cap, ())], self._table.one)
        return tuple([way for way in ways if way is not None])

    def _new(self, name: str, ways: tuple[Polynomial, ...]) -> int:
        self.problem.append(Unknown(name, _ZERO, None, ways))
        return len(self.problem) - 1

    def _real(self, units: Number) -> Fraction:
        return Fraction(units, self._table.one)

    def _add_window(self, window: Window, args: Sequence[Slot]) -> None:
        row, own = window.row, self._position[window.row]
        name = self._table.system.functions[row.function].name
        free, arguments = self._table.bodies[row.function].free, {}
        for axis in window.axes:
            slot, lines = args[axis], window.lines[axis]
            is_clamped = axis not in free and lines[-1] >= self._table.one
            if isinstance(slot, tuple) and not is_clamped:
                arguments[axis] = slot[0]
            else:
                ways = self._ways(self._as_terms(slot), self._table.one if is_clamped else INF)
                ways = ways or (_impossible(len(self.problem)),)
                arguments[axis] = self._new(f"an argument of {name}", ways)
            self._ranges.append((arguments[axis], self._real(lines[0]), self._real(lines[-1])))
        self._arguments[row] = [*arguments.values()]
        spans = [range(max(1, len(lines) - 1)) for lines in window.lines]
        way = self._choice(window, arguments, spans)
        unknown = Unknown(f"{name}, in {len(window.cells)} open cell(s)", _ZERO, None, ())
        self.problem[own] = (
            replace(unknown, choice=way)
            if isinstance(way, Choice)
            else replace(unknown, at_least=(way,))
        )

    def _choice(
        self, window: Window, arguments: Mapping[int, int], spans: list[range]
    ) -> Piecewise:
        """Among the cells at the positions in `spans`, by halves."""
        axis = next((i for i, span in enumerate(spans) if len(span) > 1), None)
        if axis is None:
            return self._piece(window, arguments, window.cells[tuple([s[0] for s in spans])])
        half = len(spans[axis]) // 2
        below, above = (
            self._choice(window, arguments, [*spans[:axis], part, *spans[axis + 1 :]])
            for part in (spans[axis][:half], spans[axis][half:])
        )
        edge = self._real(window.lines[axis][spans[axis][half]])
        return Choice(arguments[axis], edge, below, above)

    def _piece(self, window: Window, arguments: Mapping[int, int], cell: Cell) -> Polynomial:
        """The multilinear interpolation of the cell's corners, multiplied out."""
        total: dict[tuple[int, ...], Fraction] = defaultdict(Fraction)
        corners: Sequence[Row | None] = cell or (None,)
        for corner in corners:
            slot = self._slot(window.row.function, corner)
            value = in_rationals(self._as_terms(slot), self._table.one)
            if value is None:
                return _impossible(self._position[window.row])
            for axis, x in enumerate(corner.point if corner and len(cell) > 1 else ()):
                # The corner's share rises from 0 on the far side of the cell to 1 on its own.
                far = cell[0].point[axis] + cell[-1].point[axis] - x
                if far == x:
                    continue
                slope = 1 / self._real(x - far)
                share: Polynomial = ((self._real(window.row.point[axis] - far) * slope, ()),)
                if axis in arguments:
                    share = ((-self._real(far) * slope, ()), (slope, (arguments[axis],)))
                value = tuple([(c * d, (*f, *g)) for c, f in share for d, g in value])
            for coefficient, factors in value:
                total[factors] += coefficient
        return tuple([(c, factors) for factors, c in total.items() if c])


def _impossible(unknown: int) -> Polynomial:
    """For infinity: no real u is at least 1 + u."""
    return (_ONE, ()), (_ONE, (unknown,))
