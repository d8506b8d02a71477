"""The paper's uniform grid: which points a function's table has, and how a call reads it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from math import prod

from phors_smt.base.graph import components
from phors_smt.kernel.system import Function, System, callees

Index = tuple[int, ...]
"""The grid point at which the grid lines with these numbers meet."""

Place = tuple[int, Index]
"""A function's position, and a point of its table."""


def blocks(system: System) -> list[list[int]]:
    """The functions that the target calls, in mutually recursive blocks, callees first."""
    return components([0], lambda index: callees(system.functions[index].steps))


@dataclass(frozen=True)
class Grid:
    """`size` equal cells on [0, 1], read by multilinear interpolation or else as steps.

    The axis of a parameter with no bound goes on for `octaves` more cells, to 2, 4, 8 and so on.
    """

    size: int
    linear: bool
    octaves: int = 0

    def line(self, i: int) -> Fraction:
        """The coordinate of a grid line."""
        return Fraction(i, self.size) if i <= self.size else Fraction(1 << (i - self.size))

    def last_lines(self, function: Function) -> list[int]:
        """The last grid line on the axis of each parameter."""
        bounded = function.bounded_parameters()
        return [self.size if each else self.size + self.octaves for each in bounded]

    def group_limit(self, group: Sequence[int]) -> int:
        """The most that a group's indices sum to in a table.

        That reaches past the valid points, to the corners of each cell that holds one.
        """
        return self.size + max(2, len(group) - 1)

    def cells(self, function: Function, limit: int) -> int:
        """The points of the function's whole cube, or some number above `limit`."""
        return prod(last + 1 for last in self.last_lines(function)[: limit.bit_length()])

    def points(self, function: Function) -> list[Index]:
        return [
            index
            for index in product(*(range(last + 1) for last in self.last_lines(function)))
            if all(sum(index[i] for i in g) <= self.group_limit(g) for g in function.groups)
        ]

    def point(self, index: Index) -> tuple[Fraction, ...]:
        return tuple(map(self.line, index))

    def axis(self, x: Fraction) -> list[tuple[int, Fraction]]:
        """The grid lines that the coordinate `x` is read from, with their non-zero weights."""
        if x <= 1:
            below, rest = divmod(x * self.size, 1)
        else:
            octave = int(x).bit_length() - 1
            below, rest = self.size + octave, x / (1 << octave) - 1
        if not rest:
            return [(below, Fraction(1))]
        return [(below, 1 - rest), (below + 1, rest)] if self.linear else [(below + 1, Fraction(1))]

    def corners(self, point: Sequence[Fraction]) -> list[tuple[Index, Fraction]]:
        """The grid points that a call at `point` is read from, with their non-zero weights."""
        return [
            (tuple(i for i, _ in choice), prod((w for _, w in choice), start=Fraction(1)))
            for choice in product(*map(self.axis, point))
        ]
