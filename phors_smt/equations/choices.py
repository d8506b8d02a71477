"""What the search chooses on the way from a model to a system, and a certificate records."""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction

from phors_smt.equations.tuning import Tuning
from phors_smt.questions.quantities import TERMINATION, Quantity


@dataclass(frozen=True)
class Choices:
    unfolded: tuple[int, ...] = ()
    """The cuts that were unfolded, in order."""
    dead: tuple[tuple[int, int], ...] = ()
    """Remaining cuts, each with an outcome that has probability 0."""
    complement: bool = False
    """Start from the complement of the scheme, whose value is at most 1 minus the scheme's."""
    flat: bool = False
    """Specialise a scheme on all its closures, which leaves no function with parameters."""
    split: bool = False
    """Split functions that are affine in some parameters into their coefficients."""
    tuning: Tuning = field(default_factory=lambda: Tuning())
    quantities: tuple[Quantity, ...] = (TERMINATION,)
    """What the targets stand for."""
    ceilings: tuple[tuple[str, Fraction], ...] = ()
    """For a mean: the most that a call of each rule can add, which bounds the cuts."""
    summarise: bool = False
    """Translate a scheme by how its rules use their parameters, and specialise nothing."""
    real: tuple[tuple[int, int], ...] = ()
    """Then: the rule and position of each parameter whose use is not counted."""
