"""Solves `(I - J) d = r` in floats, by the method that suits the pattern of `J`."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from phors_smt.budget import Budget

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Solver = Callable[[Floats, float], Floats]
"""Takes a right side and the relative residual that will do. Fails with values that are NaN."""

_MAX_DENSE = 300
"""Up to here, a dense solve takes less time than importing SciPy."""

_MAX_FILL = 30_000_000
"""Entries that the factors of a direct solve may hold, at 12 bytes each."""

_CHEAP_FILL = 100
"""Entries in each row of the factors, up to which no iteration is quicker."""

_RESTART = 40
_PATIENCE = 4
"""Restarts of GMRES before a direct solve takes over, where one fits in memory."""

_MAX_RESTARTS = 60


class Pattern:
    """The positions of the entries of `J`. Entries at one position add up."""

    def __init__(self, size: int, rows: Indices, columns: Indices, budget: Budget) -> None:
        self._size, self._rows, self._columns, self._budget = size, rows, columns, budget
        self._order: Indices | None = None
        self._fill = 0
        self.recursive_blocks = 1
        """The components that have a cycle. A small pattern is not taken apart."""
        if size > _MAX_DENSE:
            self._order, self._fill = self._ordering()
        self._direct = self._fill <= min(_CHEAP_FILL * size, _MAX_FILL)

    def solver(self, entries: Floats) -> Solver:
        size = self._size
        if self._order is None:
            flat = np.bincount(self._rows * size + self._columns, entries, size * size)
            dense = np.identity(size) - flat.reshape(size, size)
            return lambda right, _: _dense_solve(dense, right)
        from scipy import sparse

        jacobian = sparse.csr_array((entries, (self._rows, self._columns)), shape=(size, size))
        matrix = sparse.eye_array(size, format="csr") - jacobian
        order = self._order
        factors: list[Any] = []

        def solve(right: Floats, tolerance: float) -> Floats:
            if not self._direct:
                result, converged = self._iterate(matrix, right, tolerance)
                if converged or self._fill > _MAX_FILL:
                    return result
                self._direct = True
            result = np.full(size, np.nan)
            if not factors:
                factors.append(_factorise(matrix[order][:, order]))
            if factors[0] is not None:
                result[order] = factors[0].solve(right[order])
            return result

        return solve

    def _iterate(self, matrix: Any, right: Floats, tolerance: float) -> tuple[Floats, bool]:
        from scipy.sparse.linalg import gmres

        result, failed = gmres(
            matrix,
            right,
            rtol=tolerance,
            restart=_RESTART,
            maxiter=_MAX_RESTARTS if self._fill > _MAX_FILL else _PATIENCE,
            callback=lambda _: self._budget.spend(self._size // 10),
            callback_type="pr_norm",
        )
        return result, not failed

    def _ordering(self) -> tuple[Indices, int]:
        """Components in topological order, each with a narrow band, and the size of those bands."""
        from scipy import sparse
        from scipy.sparse import csgraph

        size, rows, columns = self._size, self._rows, self._columns
        graph = sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=(size, size))
        _, labels = csgraph.connected_components(graph, connection="strong")
        inside = labels[rows] == labels[columns]
        rows, columns = rows[inside], columns[inside]
        self.recursive_blocks = len(np.unique(labels[rows]))
        graph = sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=(size, size))
        order = csgraph.reverse_cuthill_mckee(graph).astype(np.intp)
        order = order[np.argsort(-labels[order], kind="stable")]
        position = np.empty(size, np.intp)
        position[order] = np.arange(size)
        rows, columns = position[rows], position[columns]
        reach = np.zeros(size, np.intp)
        np.maximum.at(reach, np.maximum(rows, columns), np.abs(rows - columns))
        return order, 2 * int(reach.sum())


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
        return [np.nan_to_num(solve(np.array(right), 1e-8)).tolist() for right in rights]
