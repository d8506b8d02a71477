"""Solves `(I - J) d = r` in floats, by the method that suits the pattern of `J`."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from phors_smt.base.budget import Budget
from phors_smt.base.graph import components
from phors_smt.search import settings

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Solver = Callable[[Floats, float], Floats]
"""Takes a right side and the relative residual that will do. Fails with values that are NaN."""


class Pattern:
    """The positions of the entries of `J`. Entries at one position add up."""

    def __init__(self, size: int, rows: Indices, columns: Indices, budget: Budget) -> None:
        self._size, self._rows, self._columns, self._budget = size, rows, columns, budget
        self._cycles: tuple[int, int] | None = settings.SHORT_GMRES
        """How to iterate, or None to solve directly. Each failure changes it for good."""
        if (
            settings.MAX_NUMPY_BLOCK < size < settings.ITERATIVE_FIRST
            and self._work <= settings.CHEAP_WORK * size
        ):
            self._cycles = None

    def solver(self, entries: Floats) -> Solver:
        size = self._size
        if size <= settings.MAX_NUMPY_BLOCK:
            summed = np.bincount(self._rows * size + self._columns, entries, size * size)
            dense = np.identity(size) - summed.reshape(size, size)
            return lambda right, _: _dense_solve(dense, right)
        from scipy import sparse

        jacobian = sparse.csr_array((entries, (self._rows, self._columns)), shape=(size, size))
        matrix = sparse.eye_array(size, format="csr") - jacobian
        factors: list[Any] = []

        def solve(right: Floats, tolerance: float) -> Floats:
            while self._cycles:
                result, converged = self._iterate(matrix, right, tolerance, *self._cycles)
                if converged or (
                    self._cycles == settings.LONG_GMRES and self._work > settings.MAX_DIRECT_WORK
                ):
                    return result
                costly = self._work > min(settings.CHEAP_WORK * size, settings.MAX_DIRECT_WORK)
                self._cycles = (
                    settings.LONG_GMRES if costly and self._cycles == settings.SHORT_GMRES else None
                )
            order, result = self._ordering[0], np.full(size, np.nan)
            if not factors:
                factors.append(_factorise(matrix[order][:, order]))
            if factors[0] is not None:
                result[order] = factors[0].solve(right[order])
            return result

        return solve

    def _iterate(
        self, matrix: Any, right: Floats, tolerance: float, steps: int, cycles: int
    ) -> tuple[Floats, bool]:
        from scipy.sparse.linalg import gmres

        result, failed = gmres(
            matrix,
            right,
            rtol=tolerance,
            restart=steps,
            maxiter=cycles,
            callback=lambda _: self._budget.spend(self._size // 10),
            callback_type="pr_norm",
        )
        return result, not failed

    @cached_property
    def _components(self) -> Indices:
        if self._size <= settings.MAX_NUMPY_BLOCK:
            return self._few_components()
        from scipy import sparse
        from scipy.sparse import csgraph

        rows, shape = self._rows, (self._size, self._size)
        graph = sparse.csr_array((np.ones(len(rows)), (rows, self._columns)), shape=shape)
        return np.asarray(csgraph.connected_components(graph, connection="strong")[1], np.intp)

    def _few_components(self) -> Indices:
        """Without SciPy, which takes longer to import than a dense system takes to solve."""
        edges = np.zeros((self._size, self._size), np.bool_)
        edges[self._rows, self._columns] = True
        labels = np.zeros(self._size, np.intp)
        blocks = components(range(self._size), lambda i: np.flatnonzero(edges[i]).tolist())
        for label, block in enumerate(blocks):
            labels[block] = label
        return labels

    @property
    def recursive_blocks(self) -> int:
        owners = self._components[self._rows]
        return int(np.count_nonzero(np.bincount(owners[owners == self._components[self._columns]])))

    @property
    def _work(self) -> int:
        return self._ordering[1]

    @cached_property
    def _ordering(self) -> tuple[Indices, int]:
        """Components in topological order, each with a narrow band, and the work that they make."""
        from scipy import sparse
        from scipy.sparse import csgraph

        size, rows, columns, labels = self._size, self._rows, self._columns, self._components
        inside = labels[rows] == labels[columns]
        rows, columns = rows[inside], columns[inside]
        graph = sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=(size, size))
        order = csgraph.reverse_cuthill_mckee(graph).astype(np.intp)
        order = order[np.argsort(-labels[order], kind="stable")]
        position = np.empty(size, np.intp)
        position[order] = np.arange(size)
        rows, columns = position[rows], position[columns]
        reach = np.zeros(size, np.intp)
        np.maximum.at(reach, np.maximum(rows, columns), np.abs(rows - columns))
        return order, int(np.square(reach, dtype=np.float64).sum())


def _dense_solve(matrix: Floats, right: Floats) -> Floats:
    try:
        return np.asarray(np.linalg.solve(matrix, right), np.float64)
    except np.linalg.LinAlgError:
        return np.full(len(right), np.nan)


def _factorise(matrix: Any) -> Any:
    """`I - J` needs no pivoting while J has spectral radius below 1, so the order is kept."""
    from scipy.sparse.linalg import splu

    try:
        return splu(matrix.tocsc(), permc_spec="NATURAL", diag_pivot_thresh=0)
    except RuntimeError:
        return None


def solve_sparse(
    matrix: Sequence[Mapping[int, float]], rights: Sequence[Sequence[float]], budget: Budget
) -> list[list[float]]:
    """Solve for each right side, to a few digits. `matrix` is `J`, row by row."""
    rows = np.repeat(np.arange(len(matrix)), list(map(len, matrix)))
    columns = np.array([j for row in matrix for j in row], np.intp)
    entries = np.array([entry for row in matrix for entry in row.values()])
    solve = Pattern(len(matrix), rows, columns, budget).solver(entries)
    with np.errstate(all="ignore"):
        return [
            np.nan_to_num(solve(np.array(right), settings.ESTIMATE_TOLERANCE)).tolist()
            for right in rights
        ]
