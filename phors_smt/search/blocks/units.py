"""Blocks in whole units, and the approximate solutions that Newton's method gives for them."""

from __future__ import annotations

from dataclasses import dataclass

from phors_smt.exact.numbers import Infinity
from phors_smt.kernel.arithmetic import Arithmetic
from phors_smt.search.blocks.block import Block

WholeTerms = list[tuple[int, tuple[int, ...]]]
WholeBlock = list[WholeTerms]
"""A block whose coefficients are whole units."""

NOISE = 256
"""Units that cover the rounding errors of one monomial many times over."""


@dataclass(slots=True)
class Approximation:
    """`|F(x) - x| <= residual` and `(I - J) witness = 1`, roughly, for the Jacobian `J` at `x`.

    Moving along the witness therefore changes `F(x) - x` by the same amount in each row.
    """

    x: list[int]
    witness: list[int]
    residual: int

    def below(self, bits: int) -> list[int]:
        step = 2 * self.residual
        return [max(0, x - (v * step >> bits)) for x, v in zip(self.x, self.witness, strict=True)]

    def above(self, bits: int) -> list[int]:
        step = 2 * self.residual
        return [x + (v * step >> bits) for x, v in zip(self.x, self.witness, strict=True)]


def whole(block: Block, arithmetic: Arithmetic) -> WholeBlock | None:
    """The block in whole units, unless a coefficient is infinite."""
    sign = -1 if arithmetic.up else 1
    result = []
    for polynomial in block:
        terms = []
        for c, factors in polynomial:
            if isinstance(c, Infinity):
                return None
            if type(c) is not int:
                c = sign * (sign * c.numerator // c.denominator)
            terms.append((c, factors))
        result.append(terms)
    return result
