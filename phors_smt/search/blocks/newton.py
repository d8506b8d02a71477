"""Newton's method from 0, which rises to the least solution of a block (Etessami, Yannakakis)."""

from __future__ import annotations

from dataclasses import dataclass

from phors_smt.base.budget import Budget
from phors_smt.exact.numbers import Infinity
from phors_smt.kernel.arithmetic import Arithmetic
from phors_smt.search.blocks.block import Block

WholeBlock = list[list[tuple[int, tuple[int, ...]]]]
"""A block whose coefficients are whole units."""

NOISE = 256
"""Units that cover the rounding errors of one monomial many times over."""

_MAX_DENSE = 12
"""Up to here, elimination in integers is quicker than NumPy."""

_MAX_DENSE_RETRY = 60
"""Up to here, integers take over where floats have too few digits."""


@dataclass(slots=True)
class Estimate:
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


def newton(block: WholeBlock, bits: int, error: int, budget: Budget) -> Estimate | None:
    """The least solution of a strongly connected block, or None if it seems to be infinite.

    An `error` above 0 lets a large block stop once it is within that many units.
    """
    if len(block) > _MAX_DENSE:
        from phors_smt.search.blocks.sparse import sparse_newton

        estimate = sparse_newton(block, bits, error, budget)
        if estimate is None or len(block) > _MAX_DENSE_RETRY:
            return estimate
        if estimate.residual * max(estimate.witness) >> bits <= max(error, 1 << bits // 2):
            return estimate
    return _dense_newton(block, bits, budget)


def _dense_newton(block: WholeBlock, bits: int, budget: Budget) -> Estimate | None:
    size, one = len(block), 1 << bits
    noise = NOISE * max(map(len, block))
    x = [0] * size
    previous = None
    # A critical block gains one bit in a step, and the residual then gains two.
    for _ in range(bits + 64):
        budget.spend(size**3 + 5 * size)
        matrix = [_linearised(i, polynomial, x, bits) for i, polynomial in enumerate(block)]
        residual = max([abs(row[size]) for row in matrix])
        solution = _solve(matrix, bits)
        if solution is None:
            return None
        step, witness = solution
        if max(witness) > one << bits - 16:
            return None
        if residual <= noise or (previous and previous <= residual < 1 << bits // 2):
            return Estimate(x, witness, residual + noise)
        previous = residual
        x = [max(0, old + change) for old, change in zip(x, step, strict=True)]
    return None


def _linearised(
    i: int, polynomial: list[tuple[int, tuple[int, ...]]], x: list[int], bits: int
) -> list[int]:
    """Row `i` of `I - J`, followed by the two right sides `F(x) - x` and 1."""
    row = [0] * len(x)
    row[i] = 1 << bits
    total = -x[i]
    for coefficient, factors in polynomial:
        for position, j in enumerate(factors):
            partial = coefficient
            for other in factors[:position] + factors[position + 1 :]:
                partial = partial * x[other] >> bits
            row[j] -= partial
        total += partial * x[factors[-1]] >> bits if factors else coefficient
    return [*row, total, 1 << bits]


def _solve(matrix: list[list[int]], bits: int) -> tuple[list[int], list[int]] | None:
    """Gauss-Jordan elimination. All pivots are positive just if J has spectral radius below 1."""
    for k, row in enumerate(matrix):
        pivot = row[k]
        if pivot <= 0:
            return None
        tail = row[k + 1 :] = [(entry << bits) // pivot for entry in row[k + 1 :]]
        for other in matrix:
            if other is not row and (factor := other[k]):
                other[k + 1 :] = [
                    entry - (factor * above >> bits)
                    for entry, above in zip(other[k + 1 :], tail, strict=True)
                ]
    return [row[-2] for row in matrix], [row[-1] for row in matrix]
