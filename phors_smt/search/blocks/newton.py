"""Newton's method from 0, which rises to the least solution of a block (Etessami, Yannakakis)."""

from __future__ import annotations

from phors_smt.base.budget import Budget
from phors_smt.search import settings
from phors_smt.search.blocks.units import NOISE, Approximation, WholeBlock, WholeTerms
from phors_smt.search.walker import partials


def newton(block: WholeBlock, bits: int, error: int, budget: Budget) -> Approximation | None:
    """The least solution of a strongly connected block, or None if it seems to be infinite.

    An `error` above 0 lets a large block stop once it is within that many units.
    """
    if len(block) > settings.MAX_INTEGER_BLOCK:
        from phors_smt.search.blocks.sparse import sparse_newton

        approximation = sparse_newton(block, bits, error, budget)
        if approximation is None or len(block) > settings.MAX_INTEGER_RETRY:
            return approximation
        if approximation.residual * max(approximation.witness) >> bits <= max(
            error, 1 << bits // 2
        ):
            return approximation
    return _dense_newton(block, bits, budget)


def _dense_newton(block: WholeBlock, bits: int, budget: Budget) -> Approximation | None:
    size, one = len(block), 1 << bits
    noise = NOISE * max(map(len, block))
    x = [0] * size
    previous = None
    # A critical block gains one bit in a step, and the residual then gains two.
    for _ in range(bits + settings.SPARE_NEWTON_STEPS):
        budget.spend(size**3 + 5 * size)
        matrix = [_linearised(i, polynomial, x, bits) for i, polynomial in enumerate(block)]
        residual = max([abs(row[size]) for row in matrix])
        solution = _solve(matrix, bits)
        if solution is None:
            return None
        step, witness = solution
        if max(witness) > one << bits - settings.WITNESS_SPARE_BITS:
            return None
        if residual <= noise or (previous and previous <= residual < 1 << bits // 2):
            return Approximation(x, witness, residual + noise)
        previous = residual
        x = [max(0, old + change) for old, change in zip(x, step, strict=True)]
    return None


def _linearised(i: int, polynomial: WholeTerms, x: list[int], bits: int) -> list[int]:
    """Row `i` of `I - J`, followed by the two right sides `F(x) - x` and 1."""

    def times(a: int, b: int) -> int:
        return a * b >> bits

    row = [0] * len(x)
    row[i] = 1 << bits
    total = -x[i]
    for coefficient, factors in polynomial:
        for j, partial in partials(coefficient, factors, x, times):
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
