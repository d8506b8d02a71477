"""Fits planes to a finite system, for `proof/planes.py` to check.

They touch the solution at the corner where the target is likely to be extreme. Their slopes are
then corrected until no body crosses its plane. If the target's plane falls away from that corner,
the bound is the corner's value, however wide the box.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any, cast

from phors_smt.base.budget import Budget
from phors_smt.exact.boxes import Values, axes, only
from phors_smt.exact.intervals import Unbounded
from phors_smt.exact.slopes import Ends, Sloped, Slopes
from phors_smt.exact.weights import Box, Interval, Symbolic
from phors_smt.kernel.system import System
from phors_smt.proof.planes import Plane, body_of
from phors_smt.search.blocks.elimination import solve_floats
from phors_smt.search.ranges import settings
from phors_smt.search.ranges.floats import Floats, Unknowns

_Planes = dict[int, Plane]
_DROPS = 3
"""Times that lower planes which go below 0 are left out, and the rest fitted again."""


def _add(a: Interval, b: Interval) -> Interval:
    return Interval(a[0] + b[0], a[1] + b[1])


def _multiply(a: Interval, b: Interval) -> Interval:
    products = a[0] * b[0], a[0] * b[1], a[1] * b[0], a[1] * b[1]
    return Interval(min(products), max(products))


def _divide(a: Interval, b: Interval) -> Interval:
    if b[0] <= 0 <= b[1]:
        raise Unbounded
    return _multiply(a, Interval(1 / b[1], 1 / b[0]))


def _rounded(number: Fraction) -> Interval:
    near = cast(Fraction, float(number))
    return Interval(near, near)


_FLOATS = Ends(_add, _multiply, _divide, _rounded)


class Corner:
    """The solution at one point of the box, from one side, and the planes through it."""

    def __init__(
        self,
        system: System,
        weights: Mapping[int, Symbolic],
        box: Box,
        anchor: Values,
        is_lower: bool,
        budget: Budget,
    ) -> None:
        self.anchor, self.is_lower = anchor, is_lower
        self._system, self._box, self._budget = system, box, budget
        self._symbols, self._sign = weights, -1 if is_lower else 1
        there = only(anchor)
        self._ends = {
            i: max(w.enclose(there)[not is_lower], Fraction(0)) for i, w in weights.items()
        }
        self._slopes = Slopes(box, anchor, _FLOATS)
        self._leave_out(())

    @cached_property
    def _weights(self) -> dict[int, Sloped]:
        return {i: self._slopes.weight(weight) for i, weight in self._symbols.items()}

    @property
    def value(self) -> float | None:
        """The target's, if it is finite."""
        return None if self._values is None else self._values[0]

    def may_be(self, number: Fraction) -> bool:
        """Whether the target is too near to tell. Floats have half their digits at criticality."""
        if self._values is None:
            return False
        padded, value = self._padded(self._values), self._values[0]
        error = settings.GUESS_ERRORS[-1] * value if padded is None else abs(padded[0] - value)
        return abs(value - number) <= error + settings.TIE * value

    def rises(self) -> list[bool] | None:
        """For each axis, whether the target seems to rise with it."""
        if self._values is None:
            return None
        moves = self._moves(self.unknowns.order, self._known(self._values, self._level()))
        middles = [{i: float(sum(ends)) for i, ends in move.items()} for move in moves]
        found = self.unknowns.spread(self._values, middles)
        return [each[0] > 0 for each in found] if found else None

    def candidates(self, bits: int) -> Iterator[_Planes]:
        """The likeliest to give the exact extreme come first. Exact values may have `bits`."""
        for _ in range(_DROPS):
            if self._values is None:
                return
            exact = self.unknowns.exactly(self._values, self._ends, bits)
            if exact is not None and self._may_be_level(exact):
                yield from self._witnessed(exact, self._level())
            values = self._padded(self._values) if exact is None else exact
            floats = {i: float(x) for i, x in (values or {}).items()}
            slopes = self._fitted(self._values | floats) if values else None
            dropped = [i for i in self.unknowns.order if not self._values[i]]
            if values and slopes is not None:
                known = self._known(floats, slopes)
                dropped = [i for i in floats if known[i].span.low < 0]
                if not dropped:
                    yield from self._witnessed(values, slopes)
            if not (self.is_lower and dropped) or 0 in dropped:
                return
            self._leave_out({*dropped, *self._left_out})

    def _leave_out(self, functions: Collection[int]) -> None:
        self._left_out = functions
        self.unknowns = Unknowns(self._system, self._symbols, self._budget, functions)
        self._values = self.unknowns.solve({i: float(x) for i, x in self._ends.items()})

    def _level(self) -> list[Floats]:
        return [dict.fromkeys(self.unknowns.order, 0.0) for _ in self._slopes.offsets]

    def _known(self, values: Floats, slopes: list[Floats]) -> dict[int, Sloped]:
        plane = cast(Any, self._slopes.plane)
        own = {i: plane(values[i], [each[i] for each in slopes]) for i in self.unknowns.order}
        return own | self._weights

    def _moves(
        self, block: Sequence[int], known: Mapping[int, Sloped]
    ) -> list[dict[int, Interval]]:
        """For each axis, the slopes by which the bodies move away from their planes."""
        arithmetic = self._slopes
        moves: list[dict[int, Interval]] = [{} for _ in arithmetic.offsets]
        for index in block:
            self._budget.spend(10 * self._system.extents[index][1])
            steps = self._system.functions[index].steps
            body = body_of(steps, arithmetic, lambda i: known.get(i, arithmetic.zero))
            for move, ends in zip(
                moves, arithmetic.subtract(body, known[index]).slopes, strict=True
            ):
                move[index] = ends
        return moves

    def _holds(self, moves: Sequence[Mapping[int, Interval]], values: Floats) -> bool:
        return all(
            self._excess(axis, ends) <= settings.CONVERGED * values[index]
            for axis, move in enumerate(moves)
            for index, ends in move.items()
        )

    def _direction(self, axis: int) -> int:
        """The sign of a slope by which a body moves across its plane, away from the anchor."""
        return self._sign if self._slopes.offsets[axis].high > 0 else -self._sign

    def _excess(self, axis: int, ends: Interval) -> float:
        return float(ends.high if self._direction(axis) > 0 else -ends.low)

    def _may_be_level(self, values: Mapping[int, Fraction]) -> bool:
        """Either no body crosses, or the values are also a fixpoint at some other point."""
        floats = {i: float(x) for i, x in values.items()}
        if self._holds(self._moves([*floats], self._known(floats, self._level())), floats):
            return True
        shares = (Fraction(3 + 2 * k, 7 + 6 * k) for k in range(len(self._box)))
        pairs = zip(self._box.items(), shares, strict=True)
        other = {name: Interval(x := low + (high - low) * s, x) for (name, (low, high)), s in pairs}
        known = {**values, **{i: w.enclose(other).low for i, w in self._symbols.items()}}
        return all(self.unknowns.image(index, known) == x for index, x in values.items())

    def _padded(self, values: Floats) -> dict[int, Fraction] | None:
        residuals = self.unknowns.residuals(values)
        room = {i: 2 * abs(r) + settings.PADDING * values[i] for i, r in residuals.items()}
        found = self.unknowns.spread(values, [room])
        if found is None:
            return None
        return {i: Fraction(max(0.0, values[i] + self._sign * d)) for i, d in found[0].items()}

    def _fitted(self, values: Floats) -> list[Floats] | None:
        """Block by block. One that does not recurse takes its body's slopes as they are."""
        slopes, plane = self._level(), cast(Any, self._slopes.plane)
        known = self._known(values, slopes)
        rows = dict(zip(self.unknowns.order, self.unknowns.jacobian(values), strict=True))
        for block in self.unknowns.blocks:
            for done in range(settings.SLOPE_ROUNDS):
                moves = self._moves(block, known)
                if done > 1 and self._holds(moves, values):
                    break
                steps = self._corrections(block, rows, moves, values, slopes)
                if steps is None:
                    return None
                for k, index in enumerate(block):
                    for own, step in zip(slopes, steps, strict=True):
                        own[index] += step[k]
                    known[index] = plane(values[index], [own[index] for own in slopes])
                if block[0] not in self.unknowns.recursive:
                    break
            else:
                return None
        return slopes

    def _corrections(
        self,
        block: Sequence[int],
        rows: Mapping[int, Mapping[int, float]],
        moves: Sequence[Mapping[int, Interval]],
        values: Floats,
        slopes: Sequence[Floats],
    ) -> list[list[float]] | None:
        """For each axis, what to add to the block's slopes. `rows` has the derivatives."""
        order, position = self.unknowns.order, {index: k for k, index in enumerate(block)}
        share = settings.SPREAD_MARGIN * (block[0] in self.unknowns.recursive)
        rights = []
        for axis, (move, own) in enumerate(zip(moves, slopes, strict=True)):
            rights.append(right := list[float]())
            for index in block:
                low, high = map(float, move[index])
                size = sum(x * abs(own[order[j]]) for j, x in rows[index].items())
                margin = settings.SLOPE_PADDING * (size + abs(own[index]) + max(-low, high))
                margin += share * (high - low) + 10 * settings.PADDING * values[index]
                right.append(self._direction(axis) * (self._excess(axis, move[index]) + margin))
        matrix = [
            {position[order[j]]: x for j, x in rows[index].items() if order[j] in position}
            for index in block
        ]
        found = solve_floats(matrix, rights, self._budget)
        return found and found[1:]

    def _witnessed(self, values: Mapping[int, Fraction], slopes: list[Floats]) -> Iterator[_Planes]:
        witness = dict.fromkeys(values, 0.0)
        if self.is_lower:
            known = self._known({i: float(x) for i, x in values.items()}, slopes)
            greatest = {i: float(each.span.high) for i, each in known.items()}
            found = self.unknowns.spread(greatest, [dict.fromkeys(values, 1.0)])
            if found is None:
                return
            witness = found[0]
        yield {
            i: Plane(x, tuple([Fraction(each[i]) for each in slopes]), Fraction(witness[i]))
            for i, x in values.items()
        }


def extreme_corner(box: Box, rises: list[bool], is_lower: bool) -> Values:
    ends = dict(zip(axes(box), rises, strict=True))
    return {name: box[name][ends.get(name, False) != is_lower] for name in box}
