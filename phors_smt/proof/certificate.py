"""A certificate: claims about a model, and parts that together prove them."""

from __future__ import annotations

from dataclasses import dataclass

from phors_smt.base.json_values import Object
from phors_smt.base.reading import Reading
from phors_smt.equations.choices import Choices
from phors_smt.exact.numbers import Bound
from phors_smt.exact.weights import Box
from phors_smt.kernel.facts import Facts
from phors_smt.kernel.system import System
from phors_smt.proof.abstraction import Abstraction
from phors_smt.proof.ending import Recursions
from phors_smt.proof.planes import Planes
from phors_smt.questions.quantities import TERMINATION, Quantity
from phors_smt.questions.query import Query


@dataclass(frozen=True, eq=False)
class Derived:
    """Facts on the system to which `choices` lead."""

    choices: Choices
    facts: Facts
    system: System | None = None
    """As its author had it. The checker derives it again and compares. Format 1 has none."""


@dataclass(frozen=True)
class Zero:
    """No run adds to the quantity. The checker decides that again."""

    quantity: Quantity = TERMINATION


Part = Derived | Zero | Abstraction | Recursions | Planes


@dataclass(frozen=True)
class Claim:
    query: Query
    lower: Bound
    upper: Bound


@dataclass(frozen=True)
class Compilation:
    """How a Python program became the scheme that the parts speak of."""

    revision: int
    digest: str
    """The SHA-256 of the program's text."""
    counts: tuple[str, ...]
    conditions: tuple[str, ...]
    values: bool
    level: int
    scheme: Object
    """As `proof/schemes.py` writes it. It is read only if the compiler no longer gives it."""
    strict: bool = False


@dataclass(frozen=True, eq=False)
class Cell:
    """Bounds on the answer that hold throughout a part of the ranges, or at one point."""

    box: Box
    lower: Bound
    upper: Bound
    parts: tuple[Part, ...]
    compilation: Compilation | None = None
    """If a Python program was compiled for this box alone."""


@dataclass(frozen=True)
class Certificate:
    reading: Reading
    notes: tuple[str, ...]
    """What the reader did to the weights, for people. The checker does not rely on it."""
    claims: tuple[Claim, ...]
    """The first is the answer."""
    parts: tuple[Part, ...]
    compilation: Compilation | None = None
    cells: tuple[Cell, ...] = ()
    """If the model has ranges, these prove the answer in place of `parts`."""
