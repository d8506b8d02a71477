"""First-order fixpoint equations over [0, ∞], as straight-line code.

A body works on slots. The parameters fill the first ones, each step fills the next, and the last
step is the result.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property

from phors_smt.exact.numbers import Point

MAX_DEGREE = 32
"""Factors in one term."""

Term = tuple[int, tuple[int, ...]]
"""A positive integer coefficient and the slots that it multiplies, with repeats for powers."""


@dataclass(slots=True)
class Sum:
    """The sum of `terms`, divided by `denominator`. No term has more than `degree` >= 1 slots."""

    terms: tuple[Term, ...]
    denominator: int
    degree: int

    @staticmethod
    def constant(value: Fraction) -> Sum:
        return Sum(((value.numerator, ()),) if value else (), value.denominator, 1)


@dataclass(slots=True)
class Call:
    """The function at position `function`, at the values of the slots `args`."""

    function: int
    args: tuple[int, ...]


Step = Sum | Call


def operands(step: Step) -> Sequence[int]:
    if isinstance(step, Call):
        return step.args
    return [slot for _, slots in step.terms for slot in slots]


def callees(steps: Sequence[Step]) -> list[int]:
    return [step.function for step in steps if isinstance(step, Call)]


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
    """Parameters that stand for exclusive events. A parameter in no group has no bound."""
    siblings: tuple[Sibling, ...] = ()
    capped: bool = False
    """It is a probability: at a valid point, it and its siblings sum to at most 1."""
    high: Fraction | None = None
    """If it is an interval weight, the upper end. Its body is then the constant lower end."""

    def weighing(self, low: Fraction, high: Fraction) -> Function:
        """As a weight in that interval."""
        return replace(self, steps=(Sum.constant(low),), high=None if high == low else high)

    def is_valid(self, point: Point, one: int) -> bool:
        """Whether each group sums to at most 1, which is `one` units."""
        return all(sum(point[i] for i in group) <= one for group in self.groups)

    def bounded_parameters(self) -> list[bool]:
        """For each parameter, whether it is at most 1 at a valid point."""
        grouped = {i for group in self.groups for i in group}
        return [i in grouped for i in range(len(self.parameters))]


@dataclass(frozen=True, eq=False)
class System:
    """Equations, and the promise that a call made from a valid point is at a valid point."""

    functions: tuple[Function, ...]
    targets: tuple[int, ...] = (0,)
    """The functions, with no parameters, whose values are asked for. A search works on function 0,
    which is their sum."""
    tables: dict[str, object] = field(default_factory=dict, init=False, repr=False)
    """Other forms of the same equations, kept by the modules that make them."""

    @cached_property
    def above(self) -> System:
        """The equations that upper facts speak of: each interval weight is at its upper end."""
        if all(function.high is None for function in self.functions):
            return self
        raised = [
            f if f.high is None else replace(f, steps=(Sum.constant(f.high),), high=None)
            for f in self.functions
        ]
        return System(tuple(raised), self.targets)

    @cached_property
    def extents(self) -> list[tuple[int, int]]:
        """For each function, the calls and the operations in its body."""
        extents = []
        for function in self.functions:
            calls = operations = 0
            for step in function.steps:
                if isinstance(step, Sum):
                    operations += len(step.terms) * step.degree or 1
                else:
                    calls += 1
                    operations += len(step.args)
            extents.append((calls, calls + operations))
        return extents
