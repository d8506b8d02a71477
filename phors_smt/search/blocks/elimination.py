"""Sparse Gaussian elimination for `x = A x + b`, where `A` has no negative entry."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import TypeVar

from phors_smt.base.budget import Budget, Exhausted
from phors_smt.search import settings

_N = TypeVar("_N", Fraction, float)

Matrix = list[dict[int, float]]


def eliminate(
    rows: list[dict[int, _N]], rights: Sequence[list[_N]], charge: Callable[[int, _N], None]
) -> bool:
    """Turn each right side into its solution, and spoil `rows`.

    False if `A` has spectral radius 1 or more. `charge` hears of the work, with a typical number.
    """
    users: list[set[int]] = [set() for _ in rows]
    for i, row in enumerate(rows):
        for j in row:
            users[j].add(i)
    order = sorted(range(len(rows)), key=lambda k: len(rows[k]) * len(users[k]))
    done = set()
    for k in order:
        row = rows[k]
        done.add(k)
        if k in row:
            pivot = 1 - row.pop(k)
            if pivot <= 0:
                return False
            row = rows[k] = {j: entry / pivot for j, entry in row.items()}
            for right in rights:
                right[k] /= pivot
        waiting = users[k] - done
        charge(len(waiting) * (1 + len(row)), next(iter(row.values()), rights[0][k]))
        for i in waiting:
            other = rows[i]
            factor = other.pop(k)
            for right in rights:
                right[i] += factor * right[k]
            for j, entry in row.items():
                if j in other:
                    other[j] += factor * entry
                else:
                    other[j] = factor * entry
                    users[j].add(i)
    for right in rights:
        for k in reversed(order):
            for j, entry in rows[k].items():
                right[k] += entry * right[j]
            charge(0, right[k])
    return True


def solve_exactly(
    rows: list[dict[int, Fraction]], right: list[Fraction], budget: Budget
) -> list[Fraction] | None:
    """`v = A v + right`, unless A does not contract or the work would be too much."""
    allowed = budget.limited(settings.WITNESS_STEPS)

    def charge(operations: int, number: Fraction) -> None:
        allowed.spend(operations * (1 + number.denominator.bit_length() // 256) ** 2)

    try:
        return right if eliminate([*map(dict, rows)], [right], charge) else None
    except Exhausted:
        return None


def solve_floats(
    matrix: Matrix, rights: Sequence[list[float]], budget: Budget
) -> list[list[float]] | None:
    """The solution for a right side of ones, then for each of `rights`, if `A` contracts."""
    size = len(matrix)
    solutions = [[1.0] * size, *map(list, rights)]
    allowed = budget.limited(settings.OPERATIONS_PER_ROW * size + settings.SPARE_OPERATIONS)
    try:
        if not eliminate([*map(dict, matrix)], solutions, lambda work, _: allowed.spend(work)):
            return None
    except Exhausted:
        from phors_smt.search.blocks.linear import solve_sparse

        solutions = solve_sparse(matrix, [[1.0] * size, *rights], budget)
    return solutions if all(0.5 < x < 1 / settings.LEAST_PIVOT for x in solutions[0]) else None


def solve_damped(
    matrix: Matrix, rights: Sequence[list[float]], budget: Budget
) -> list[list[float]]:
    """Like `solve_floats`, but if `A` does not contract, its rows are scaled down until it does."""
    solutions = solve_floats(matrix, rights, budget)
    if solutions is None:
        scales = [settings.DAMPED / max(settings.DAMPED, sum(row.values())) for row in matrix]
        damped = [{j: x * s for j, x in row.items()} for row, s in zip(matrix, scales, strict=True)]
        solutions = solve_floats(damped, rights, budget)
    return solutions or [[1.0] * len(matrix), *map(list, rights)]
