"""A certificate: a claim about a model, and independent parts that together prove it."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

from phors_smt.equations.numbers import Bound
from phors_smt.proof.abstraction import Abstraction
from phors_smt.proof.facts import Facts
from phors_smt.reading import Reading


@dataclass(frozen=True)
class Zero:
    """No run terminates. The checker decides that again."""


Part = Facts | Zero | Abstraction


@dataclass(frozen=True)
class Certificate:
    reading: Reading
    notes: tuple[str, ...]
    """What the reader did to the weights, for people. The checker does not rely on it."""
    lower: Fraction
    upper: Bound
    parts: tuple[Part, ...]
