"""Newton's method for large blocks: steps in floats, and residuals in integers where needed."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from copy import copy
from itertools import chain, repeat, zip_longest
from math import ldexp
from operator import truediv

import numpy as np
from numpy.typing import NDArray

from phors_smt.base.budget import Budget
from phors_smt.kernel.monomials import ONE, Monomials
from phors_smt.search import settings
from phors_smt.search.blocks.linear import Floats, Indices, Pattern, Solver
from phors_smt.search.blocks.units import NOISE, Approximation, WholeBlock, WholeTerms

_FLOAT_NOISE = 2.0**-49


class Arrays:
    """A block in floats, with its monomials grouped by degree."""

    def __init__(self, lengths: Sequence[int], weights: Floats, columns: Indices) -> None:
        """Each unknown has `lengths` of the monomials, in order. Their columns end in `ONE`s."""
        self.size = len(lengths)
        self.longest = max(lengths)
        owners = np.repeat(np.arange(self.size), lengths)
        degrees = (columns != ONE).sum(axis=0)
        self._groups = []
        for degree in np.flatnonzero(np.bincount(degrees)):
            chosen = degrees == degree
            self._groups.append((owners[chosen], weights[chosen], columns[:degree, chosen].copy()))

    @staticmethod
    def of(block: WholeBlock, bits: int) -> Arrays:
        terms = list(chain.from_iterable(block))
        weights = np.array(to_floats([c for c, _ in terms], bits))
        columns = list(zip_longest(*[factors for _, factors in terms], fillvalue=ONE))
        return Arrays(
            list(map(len, block)), weights, np.array(columns, np.intp).reshape(-1, len(terms))
        )

    @staticmethod
    def of_table(table: Monomials) -> Arrays:
        if max(max(table.denominators), max(table.coefficients, default=0)) >> 1000:
            each = chain.from_iterable(map(repeat, table.denominators, table.lengths))
            weights = np.array([*map(truediv, table.coefficients, each)])
        else:
            denominators = np.repeat(np.array(table.denominators, np.float64), table.lengths)
            weights = np.array(table.coefficients, np.float64) / denominators
        columns = [np.fromiter(column, np.intp, len(weights)) for column in table.columns]
        return Arrays(table.lengths, weights, np.array(columns))

    def only(self, kept: NDArray[np.bool_]) -> Arrays:
        """The same pattern, with every other unknown at 0."""
        part = copy(self)
        part._groups = [(owners, w * kept[owners], columns) for owners, w, columns in self._groups]
        return part

    def values(self, x: Floats) -> Floats:
        total = np.zeros(self.size)
        for owners, weights, columns in self._groups:
            total += np.bincount(owners, weights * x[columns].prod(axis=0), self.size)
        return total

    def pattern(self, budget: Budget) -> Pattern:
        rows = [np.tile(owners, len(columns)) for owners, _, columns in self._groups]
        columns = [columns.ravel() for _, _, columns in self._groups]
        return Pattern(self.size, np.concatenate(rows), np.concatenate(columns), budget)

    def jacobian(self, x: Floats) -> Floats:
        """The entries of J, in the order of `pattern`."""
        entries = [np.zeros(0)]
        for _, weights, columns in self._groups:
            factors = x[columns]
            entries += [weights * np.delete(factors, k, 0).prod(0) for k in range(len(factors))]
        return np.concatenate(entries)


def to_floats(values: Iterable[int], bits: int) -> list[float]:
    one, most = 1 << bits, 1 << bits + 1000
    return [value / one if value < most else np.inf for value in values]


def to_units(values: Floats, bits: int) -> list[int]:
    kept = min(bits, 200)
    scaled = np.ldexp(values, kept)
    short = np.abs(scaled).max() < 2.0**62
    whole: list[int] = scaled.astype(np.int64).tolist() if short else [*map(int, scaled.tolist())]
    return whole if kept == bits else [value << bits - kept for value in whole]


def sparse_newton(block: WholeBlock, bits: int, error: int, budget: Budget) -> Approximation | None:
    arrays = Arrays.of(block, bits)
    pattern = arrays.pattern(budget)
    found = float_newton(arrays, pattern, 0.0, budget)
    if found is None:
        return None
    x, witness, residual = found
    units = to_units(np.array([residual]), bits)[0] + NOISE
    approximation = Approximation(to_units(x, bits), to_units(witness, bits), units)
    with np.errstate(all="ignore"):
        return _refined(block, arrays, pattern, approximation, bits, error, budget)


def float_newton(
    arrays: Arrays, pattern: Pattern, error: float, budget: Budget, start: Floats | None = None
) -> tuple[Floats, Floats, float] | None:
    """The fields of an `Approximation`, to about `error` or with all the digits of a float.

    The residual of a value above 1 counts as a share of it.
    """
    x = np.zeros(arrays.size) if start is None else start
    residuals = [np.inf]
    amplification = np.inf
    with np.errstate(all="ignore"):
        while True:
            budget.spend(arrays.size)
            residual = arrays.values(x) - x
            scale = np.maximum(x, 1)
            largest = float(np.abs(residual / scale).max())
            if not largest < residuals[max(0, len(residuals) - settings.PATIENCE)] / 2:
                return None
            noise = _FLOAT_NOISE * arrays.longest**0.5
            solve = pattern.solver(arrays.jacobian(x))
            stuck = largest <= noise or residuals[-1] <= largest < settings.STUCK_NOISE * noise
            if stuck or largest * amplification < error:
                witness = _witness(solve, scale)
                if witness is None:
                    return None
                amplification = float(witness.max())
                if stuck or largest * amplification < error:
                    return x, witness, largest + noise
            step = solve(residual, settings.STEP_TOLERANCE)
            # Below the least solution, steps go up. One that goes far down has passed a pole.
            if not np.isfinite(step).all() or 4 * step.min() < -max(x.max(), step.max()):
                return None
            x, amplification = np.maximum(x + step, 0), 4 * float(np.abs(step).max()) / largest
            residuals.append(largest)


def _witness(solve: Solver, scale: Floats) -> Floats | None:
    witness = solve(scale, 0.1 / float(np.linalg.norm(scale)))
    ratios = witness / scale
    return witness if ratios.min() > 0.5 and ratios.max() < settings.MAX_WITNESS else None


def _refined(
    block: WholeBlock,
    arrays: Arrays,
    pattern: Pattern,
    approximation: Approximation,
    bits: int,
    error: int,
    budget: Budget,
) -> Approximation:
    """Go on with exact residuals, until the error will do or the steps stop gaining."""
    noise = NOISE * arrays.longest
    x, previous = approximation.x, None
    while (
        approximation.residual > 2 * noise
        and approximation.residual * max(approximation.witness) >> bits > error
    ):
        budget.spend(10 * arrays.size)
        residual = [_residual(polynomial, x, bits) - x[i] for i, polynomial in enumerate(block)]
        largest = max(map(abs, residual))
        solve = pattern.solver(arrays.jacobian(np.array(to_floats(x, bits))))
        witness = _witness(solve, np.ones(arrays.size))
        if witness is None or (previous is not None and 2 * largest > previous):
            break
        approximation = Approximation(x, to_units(witness, bits), largest + noise)
        scale = largest.bit_length()
        step = solve(np.array(to_floats(residual, scale)), settings.STEP_TOLERANCE)
        if not np.isfinite(step).all():
            break
        changes = (int(ldexp(change, 60)) << scale >> 60 for change in step.tolist())
        x, previous = [max(0, old + d) for old, d in zip(x, changes, strict=True)], largest
    return approximation


def _residual(polynomial: WholeTerms, x: list[int], bits: int) -> int:
    total = 0
    for product, factors in polynomial:
        for i in factors:
            product = product * x[i] >> bits
        total += product
    return total


def capped_iterate(block: WholeBlock, caps: Sequence[int], bits: int, rounds: int) -> list[bool]:
    """Which unknowns Kleene iteration takes to their caps within `rounds`."""
    arrays, most = Arrays.of(block, bits), np.array(to_floats(caps, bits))
    x = np.zeros(len(block))
    with np.errstate(all="ignore"):
        for _ in range(rounds):
            x = np.fmin(arrays.values(x), most)
    return [bool(reached) for reached in x >= most]
