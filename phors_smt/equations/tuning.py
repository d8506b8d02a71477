"""The thresholds of the passes. Any values are sound, and a certificate records those in use."""

from __future__ import annotations

from dataclasses import dataclass

from phors_smt.kernel.system import MAX_DEGREE


@dataclass(frozen=True)
class Tuning:
    degree: int = 8
    """A product is multiplied out up to this degree. Numbers grow with it."""
    product_terms: int = 6
    """And up to so many terms, which keeps a body linear in the work that built it."""
    operand_terms: int = 64
    """A longer sum gets a slot of its own before it is used."""
    coefficient_bits: int = 1024
    """So does one with a longer coefficient."""
    inlined_size: int = 40
    """A function that does not recurse is inlined up to this size. A call counts as 4."""
    inlined_bits: int = 256
    """Unless it has a longer constant, which each copy would repeat."""
    inlined_nodes: int = 12
    """Likewise the nodes of a higher-order equation."""
    inlining_rounds: int = 3
    """Inlining a function argument can expose further calls."""
    merged_terms: int = 8
    """A higher-order sum with up to so many terms is merged into the sum that uses it."""
    folded_bits: int = 256
    """Longer constants are not multiplied there."""


LARGEST = Tuning(MAX_DEGREE, 1000, 10_000, 16_384, 10_000, 16_384, 10_000, 100, 10_000, 16_384)
"""What a certificate may ask for. Each value is at least 2."""
