"""The baseline for scale: an uncertified Newton solve with SciPy, using none of the search."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, eye_array
from scipy.sparse.linalg import gmres

from phors_smt.kernel.system import Call, System

_MOST_STEPS = 100


class Quadratic(NamedTuple):
    """x[row] is the sum of its terms `weight * x[left] * x[right]`, where x[size] is 1."""

    size: int
    row: np.ndarray
    weight: np.ndarray
    left: np.ndarray
    right: np.ndarray


def arrays(system: System) -> Quadratic:
    """Each body must be calls without arguments, then at most one sum of degree 2 or less."""
    size = len(system.functions)
    row, weight, left, right = [], [], [], []
    for i, function in enumerate(system.functions):
        steps, last = function.steps, function.steps[-1]
        if isinstance(last, Call):
            terms, denominator = [(1, (len(steps) - 1,))], 1
        else:
            terms, denominator = last.terms, last.denominator
        for coefficient, slots in terms:
            if len(slots) > 2:
                raise ValueError(f"{function.name} is not quadratic")
            row.append(i)
            weight.append(coefficient / denominator)
            left.append(steps[slots[0]].function if slots else size)
            right.append(steps[slots[1]].function if len(slots) == 2 else size)
    return Quadratic(size, *map(np.array, (row, weight, left, right)))


def solve(system: Quadratic, accuracy: float) -> np.ndarray:
    """Newton's method from 0, until a step is below `accuracy`."""
    size, row, weight, left, right = system
    rows, columns = np.concatenate([row, row]), np.concatenate([left, right])
    variable = columns < size
    positions = rows[variable], columns[variable]
    identity = eye_array(size, format="csr")
    x = np.append(np.zeros(size), 1)
    for _ in range(_MOST_STEPS):
        residual = np.bincount(row, weight * x[left] * x[right], size) - x[:size]
        slopes = np.concatenate([weight * x[right], weight * x[left]])[variable]
        jacobian = csr_array((slopes, positions), shape=(size, size))
        # Newton's method corrects a loose linear solve, and is quicker with one.
        step, _ = gmres(identity - jacobian, residual, rtol=1e-3, atol=1e-14, restart=30)
        x[:size] += step
        if np.abs(step).max() < accuracy:
            return x[:size]
    raise ArithmeticError("Newton's method did not converge")
