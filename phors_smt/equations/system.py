"""First-order fixpoint equations as straight-line code: what the search and the checker read.

A body works on slots. The parameters fill the first ones, each step fills the next, and the last
step is the result.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from phors_smt.equations.numbers import Point

if TYPE_CHECKING:
    from phors_smt.equations.polynomials import Polynomials

Term = tuple[int, tuple[int, ...]]
"""A positive integer coefficient and the slots that it multiplies, with repeats for powers."""


@dataclass(slots=True)
class Sum:
    """The sum of `terms`, divided by `denominator`. No term has more than `degree` >= 1 slots."""

    terms: tuple[Term, ...]
    denominator: int
    degree: int


@dataclass(slots=True)
class Call:
    """The function at position `function`, at the values of the slots `args`."""

    function: int
    args: tuple[int, ...]


Step = Sum | Call


@dataclass(slots=True)
class Sibling:
    """A function for an event that excludes the owner's.

    Its i-th argument is the owner's parameter `args[i]`, or 0 where that is None.
    """

    function: int
    args: tuple[int | None, ...]

    def point(self, point: Point) -> Point:
        return tuple(0 if i is None else point[i] for i in self.args)


@dataclass(slots=True)
class Function:
    name: str
    parameters: tuple[str, ...]
    steps: tuple[Step, ...]
    """Empty for a cut: a function whose body was not unfolded, and so is unknown."""
    groups: tuple[tuple[int, ...], ...] = ()
    """Parameters that stand for exclusive events."""
    siblings: tuple[Sibling, ...] = ()
    capped: bool = False
    """It is a probability: at a valid point, it and its siblings sum to at most 1."""

    def is_valid(self, point: Point, one: int) -> bool:
        """Whether each group sums to at most 1, which is `one` units."""
        return all(sum(point[i] for i in group) <= one for group in self.groups)


@dataclass(frozen=True, eq=False)
class System:
    """Equations whose target is `functions[0]`, which has no parameters.

    `bounded` says that they come from a scheme. Then, in the least solution, every call that is
    made from a valid point is at a valid point.
    """

    functions: tuple[Function, ...]
    bounded: bool

    @cached_property
    def extents(self) -> list[tuple[int, int]]:
        """For each function, the calls and the operations in its body."""
        extents = []
        for function in self.functions:
            calls = operations = 0
            for step in function.steps:
                if isinstance(step, Sum):
                    operations += len(step.terms) * step.degree
                else:
                    calls += 1
                    operations += len(step.args)
            extents.append((calls, calls + operations))
        return extents

    @cached_property
    def polynomials(self) -> Polynomials | None:
        from phors_smt.equations.polynomials import tabulate

        return tabulate(self)
