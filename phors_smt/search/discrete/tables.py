"""Kleene iteration on whole tables of discrete values, in floats.

A table holds levels: the number `k` stands for `k / levels`. Floats only guide: the exact pass in
`proof.py` lifts any entry that they left too low.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import inf, prod
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from phors_smt.base.budget import Budget
from phors_smt.kernel.system import Function, Sum, System, callees
from phors_smt.smt.grid import Grid, Index, Place

Floats = NDArray[np.float64]

_NOISE = 1e-13
"""A float this close, relatively, to a level or a grid line is taken to be on it."""

HEIGHT = 2
"""The paper's h. Above it, a probability rounds up to ∞, and other values to coarse levels."""

_COARSE_BITS = 5
_TOP_LEVEL = 2.0**52


@dataclass
class _Location:
    """Where the arguments of a call lie in a flat table, at every point of the caller."""

    base: NDArray[np.intp]
    axes: list[tuple[NDArray[np.intp], Floats]]
    """For each axis that needs interpolating, the offset of the upper corner and its weight."""
    outside: NDArray[np.bool_]


class Patience(NamedTuple):
    """For a table's first `rounds`, it may use every level. Later it uses each `stride`-th, and
    fewer still above the height, so that the iteration soon ends.
    """

    rounds: int = 0
    stride: int = 1


class _Table:
    def __init__(self, function: Function, grid: Grid) -> None:
        self.bounded, self.capped = function.bounded_parameters(), function.capped
        self.lasts = grid.last_lines(function)
        sides = [last + 1 for last in self.lasts]
        self.strides = [prod(sides[i + 1 :]) for i in range(len(sides))]
        cube = np.arange(prod(sides))
        indices = [cube // stride % side for stride, side in zip(self.strides, sides, strict=True)]
        inside, valid = np.full(len(cube), True), np.full(len(cube), True)
        for group in function.groups:
            total = sum(indices[i] for i in group)
            inside &= total <= grid.group_limit(group)
            valid &= total <= grid.size
        self.rows = cube[inside]
        self.levels: Floats = np.where(inside, 0.0, inf)
        self.limit: Floats = np.where(valid[inside], 1.0, inf)
        """What a probability, or an argument in a group, is at most in a call from each row."""
        self.parameters = [_coordinates(index[inside], grid.size) for index in indices]
        self.rounds = 0
        self.locations: dict[tuple[tuple[int, ...], tuple[bool, ...]], _Location] = {}
        """Of the arguments that do not change while the function's block is iterated."""
        self.settled: dict[int, Floats] = {}
        """Likewise, the slots."""

    def position(self, index: Index) -> int:
        return sum(i * stride for i, stride in zip(index, self.strides, strict=True))


class Tables:
    """One table for each function of the blocks. `clamps` caps entries at the given levels."""

    def __init__(
        self,
        system: System,
        blocks: Sequence[Sequence[int]],
        grid: Grid,
        levels: int,
        clamps: Mapping[Place, int],
        patience: Patience,
        budget: Budget,
    ) -> None:
        self._system, self._blocks, self._grid = system, blocks, grid
        self._levels, self._patience, self._budget = levels, patience, budget
        self._tables: dict[int, _Table] = {}
        self._caps: dict[int, Floats] = {}
        for f in (f for block in blocks for f in block):
            table = self._tables[f] = _Table(system.functions[f], grid)
            self._caps[f] = table.limit * (levels if table.capped else inf)
            budget.spend(20 + len(table.levels) // 20)
        for (f, index), level in clamps.items():
            table = self._tables[f]
            self._caps[f][np.searchsorted(table.rows, table.position(index))] = level

    def level(self, place: Place) -> int | None:
        """None for ∞."""
        table = self._tables[place[0]]
        level = table.levels[table.position(place[1])]
        return None if level == inf else int(level)

    def lift(self, place: Place, level: int | None) -> None:
        """Raise an entry to at least `level`, or to its cap."""
        table = self._tables[place[0]]
        position = table.position(place[1])
        wanted = np.array([inf if level is None or level > _TOP_LEVEL else float(level)])
        cap = self._caps[place[0]][np.searchsorted(table.rows, position)]
        table.levels[position] = min(self._coarsen(wanted, table)[0], cap)

    def iterate(self) -> None:
        """Raise the tables to a fixpoint, block by block."""
        with np.errstate(all="ignore"):
            for block in self._blocks:
                self._iterate_block(block)

    def _iterate_block(self, block: Sequence[int]) -> None:
        callers: dict[int, list[int]] = {f: [] for f in block}
        for f in block:
            for callee in callers.keys() & callees(self._system.functions[f].steps):
                callers[callee].append(f)
        queue, waiting = deque(reversed(block)), set(block)
        while queue:
            f = queue.popleft()
            waiting.remove(f)
            table = self._tables[f]
            old = table.levels[table.rows]
            new = np.ceil(self._body(f, callers) * (self._levels * (1 - _NOISE)))
            table.rounds += 1
            new = np.minimum(np.where(new > old, self._coarsen(new, table), old), self._caps[f])
            if (new > old).any():
                table.levels[table.rows] = np.maximum(old, new)
                queue.extend(caller for caller in callers[f] if caller not in waiting)
                waiting.update(callers[f])
        for f in block:
            self._tables[f].locations.clear()
            self._tables[f].settled.clear()

    def _coarsen(self, levels: Floats, table: _Table) -> Floats:
        """Leave few levels above the height, so that a divergent entry soon reaches ∞."""
        is_patient = table.rounds < self._patience.rounds
        if not is_patient and self._patience.stride > 1:
            levels = np.ceil(levels / self._patience.stride) * self._patience.stride
        high = levels > HEIGHT * self._levels
        if table.capped or not high.any():
            return np.where(high, inf, levels)
        if is_patient:
            return np.where(levels > _TOP_LEVEL, inf, levels)
        mantissa, exponent = np.frexp(levels)
        coarse = np.ldexp(np.ceil(np.ldexp(mantissa, _COARSE_BITS)), exponent - _COARSE_BITS)
        return np.where(high, np.where(coarse > _TOP_LEVEL, inf, np.ceil(coarse)), levels)

    def _body(self, f: int, block: Mapping[int, object]) -> Floats:
        """The function's body at all its points. What the block cannot change is computed once."""
        table, steps = self._tables[f], self._system.functions[f].steps
        if not steps:
            return np.full(len(table.rows), inf)
        slots: list[Floats] = list(table.parameters)
        settled = table.settled
        settled.update(enumerate(slots))
        for slot, step in enumerate(steps, len(slots)):
            if slot in settled:
                slots.append(settled[slot])
                continue
            if isinstance(step, Sum):
                self._budget.spend((1 + len(step.terms)) * (3 + len(table.rows) // 300))
                fixed = all(i in settled for _, factors in step.terms for i in factors)
                value = _sum(step, slots, len(table.rows))
            else:
                callee = self._tables[step.function]
                key = step.args, tuple(callee.bounded)
                location = table.locations.get(key) or self._locate(
                    [slots[i] for i in step.args], table, callee
                )
                fixed = all(i in settled for i in step.args)
                if fixed:
                    table.locations[key] = location
                fixed = fixed and step.function not in block
                self._budget.spend((5 + len(table.rows) // 100) << len(location.axes))
                value = _interpolate(callee.levels, location.base, location.axes) / self._levels
                value = np.where(location.outside, inf, value)
                if callee.capped:
                    value = np.minimum(value, table.limit)
            slots.append(value)
            if fixed:
                settled[slot] = value
        return slots[-1]

    def _locate(self, args: Sequence[Floats], caller: _Table, callee: _Table) -> _Location:
        size, count = self._grid.size, len(caller.rows)
        location = _Location(np.zeros(count, np.intp), [], np.full(count, False))
        axes = zip(args, callee.strides, callee.bounded, callee.lasts, strict=True)
        for arg, stride, bounded, last in axes:
            x = (np.minimum(arg, caller.limit) if bounded else arg) * size
            if last > size:
                mantissa, exponent = np.frexp(arg)
                x = np.where(arg > 1, size + exponent + 2 * mantissa - 2, x)
            nearest = np.rint(x)
            x = np.where(np.abs(x - nearest) <= _NOISE * nearest, nearest, x)
            location.outside |= x > last
            x = np.minimum(x, last)
            line = np.floor(x) if self._grid.linear else np.ceil(x)
            location.base += line.astype(np.intp) * stride
            between = x > line
            if between.any():
                location.axes.append((between * stride, x - line))
        return location


def _coordinates(lines: NDArray[np.intp], size: int) -> Floats:
    return np.where(lines > size, np.exp2(np.maximum(lines - size, 0)), lines / size)


def _sum(step: Sum, slots: Sequence[Floats], count: int) -> Floats:
    total = np.zeros(count)
    for numerator, factors in step.terms:
        product: Floats | float = min(numerator, step.denominator << 1000) / step.denominator
        for i in factors:
            product = product * slots[i]
        total += np.fmax(product, 0)  # 0·∞ is NaN, which this turns into 0.
    return total


def _interpolate(
    levels: Floats, base: NDArray[np.intp], axes: Sequence[tuple[NDArray[np.intp], Floats]]
) -> Floats:
    if not axes:
        return levels[base]
    (offset, weight), rest = axes[0], axes[1:]
    below, above = _interpolate(levels, base, rest), _interpolate(levels, base + offset, rest)
    return (1 - weight) * below + np.fmax(weight * above, 0)
