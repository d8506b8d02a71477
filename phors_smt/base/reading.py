"""The choices that, with a file's text, determine a model."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction


@dataclass(frozen=True)
class Reading:
    """How to read a file. A certificate records this, so that `check` needs no options."""

    format: str | None = None
    """One of `formats.detection.FORMATS`; None tells it by extension, then content."""
    start: str | None = None
    parameters: Mapping[str, Fraction] = field(default_factory=dict)
    normalize: bool = False
    """Scale each row of weights to sum to 1."""
    allow_deficit: bool = False
    """Let the mass that a row of weights leaves over diverge."""
    ranges: Mapping[str, tuple[Fraction, Fraction]] = field(default_factory=dict)
    """An `Interval` for each parameter that is to stay a symbol. None of them has a value."""
    recursion_limit: int | None = None
    """In a Python program, a call at a greater depth raises `RecursionError`."""
    partly_valid: bool = False
    """The ranges may hold points at which a weight is no probability. Nothing is said of those."""
    strict: bool = field(default=False, compare=False)
    """Nothing is assumed of an operation, an order or a recursion of a Python program."""
    dependent: tuple[str, ...] = field(default=(), compare=False)
    """After reading: the parameters that have no value, since they are worked out from a range."""
