"""The weight of a branch: a number, or something that stays a symbol through the passes."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple, cast

from phors_smt.base.errors import InputError


class Interval(NamedTuple):
    low: Fraction
    high: Fraction


Box = Mapping[str, Interval]
"""A range for each of some parameters."""


class Symbolic(ABC):
    """A weight that is not known as a number, and may be above 0. Equal ones hash alike."""

    __slots__ = ()

    @abstractmethod
    def enclose(self, box: Box) -> Interval:
        """Holds every value that it takes. `box` narrows the ranges of some of its parameters."""


Weight = Fraction | Symbolic


def numeric(weights: Sequence[Weight]) -> tuple[Fraction, ...]:
    """For the work that needs each weight as one number."""
    if any(isinstance(weight, Symbolic) for weight in weights):
        raise InputError("this needs one value for each weight, and the model has a range")
    return cast(tuple[Fraction, ...], tuple(weights))


def high_end(weight: Weight) -> Fraction:
    """Of a weight in a choice, which is at most 1."""
    return min(weight.enclose({}).high, Fraction(1)) if isinstance(weight, Symbolic) else weight
