"""Newton's method for large blocks: steps in floats, and residuals in integers where needed."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import chain
from math import ldexp

import numpy as np

from phors_smt.budget import Budget
from phors_smt.search.blocks.linear import Floats, Pattern, Solver
from phors_smt.search.blocks.newton import NOISE, Estimate, WholeBlock

_FLOAT_NOISE = 2.0**-49
_MAX_STEPS = 100
_MAX_WITNESS = 2.0**44
"""Beyond this, a float cannot tell whether the witness contracts."""


class Arrays:
    """A block in floats, with its monomials grouped by degree."""

    def __init__(
        self,
        lengths: Sequence[int],
        coefficients: Sequence[float],
        factors: Sequence[tuple[int, ...]],
    ) -> None:
        """`lengths` says how many of the monomials, in order, belong to each unknown."""
        self.size = len(lengths)
        self.longest = max(lengths)
        owners = np.repeat(np.arange(self.size), lengths)
        weights = np.array(coefficients, np.float64)
        degrees = np.fromiter(map(len, factors), np.intp, len(factors))
        flat = np.fromiter(chain.from_iterable(factors), np.intp)
        starts = np.cumsum(degrees) - degrees
        self._groups = []
        for degree in np.flatnonzero(np.bincount(degrees)):
            chosen = degrees == degree
            columns = flat[starts[chosen] + np.arange(degree)[:, None]]
            self._groups.append((owners[chosen], weights[chosen], columns))

    @staticmethod
    def of(block: WholeBlock, bits: int) -> Arrays:
        terms = list(chain.from_iterable(block))
        coefficients = to_floats([c for c, _ in terms], bits)
        return Arrays(list(map(len, block)), coefficients, [factors for _, factors in terms])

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
    return [int(value) << bits - kept for value in np.ldexp(values, kept).tolist()]


def sparse_newton(block: WholeBlock, bits: int, error: int, budget: Budget) -> Estimate | None:
    arrays = Arrays.of(block, bits)
    pattern = arrays.pattern(budget)
    estimate = float_newton(arrays, pattern, bits, budget)
    if estimate is None:
        return None
    with np.errstate(all="ignore"):
        return _refined(block, arrays, pattern, estimate, bits, error, budget)


def float_newton(arrays: Arrays, pattern: Pattern, bits: int, budget: Budget) -> Estimate | None:
    """As many digits as floats give."""
    x = np.zeros(arrays.size)
    previous = np.inf
    with np.errstate(all="ignore"):
        for _ in range(_MAX_STEPS):
            budget.spend(arrays.size)
            residual = arrays.values(x) - x
            largest = float(np.abs(residual).max())
            noise = _FLOAT_NOISE * max(1.0, float(x.max())) * arrays.longest**0.5
            solve = pattern.solver(arrays.jacobian(x))
            if largest <= noise or previous <= largest < 1e4 * noise:
                witness = _witness(solve, arrays.size)
                if witness is None:
                    return None
                residual_units = to_units(np.array([largest + noise]), bits)[0] + NOISE
                return Estimate(to_units(x, bits), to_units(witness, bits), residual_units)
            step = solve(residual, max(1e-10, min(1e-3, largest), noise / largest / 100))
            # Below the least solution, steps go up. One that goes far down has passed a pole.
            if not np.isfinite(step).all() or step.min() < -max(1e-6, 0.1 * step.max()):
                return None
            x, previous = np.maximum(x + step, 0), largest
    return None


def _witness(solve: Solver, size: int) -> Floats | None:
    witness = solve(np.ones(size), 0.01 / size**0.5)
    return witness if witness.min() > 0.5 and witness.max() < _MAX_WITNESS else None


def _refined(
    block: WholeBlock,
    arrays: Arrays,
    pattern: Pattern,
    estimate: Estimate,
    bits: int,
    error: int,
    budget: Budget,
) -> Estimate:
    """Go on with exact residuals, until the error will do or the steps stop gaining."""
    noise = NOISE * arrays.longest
    x, previous = estimate.x, None
    while (
        estimate.residual > 2 * noise and estimate.residual * max(estimate.witness) >> bits > error
    ):
        budget.spend(10 * arrays.size)
        residual = [_residual(polynomial, x, bits) - x[i] for i, polynomial in enumerate(block)]
        largest = max(map(abs, residual))
        solve = pattern.solver(arrays.jacobian(np.array(to_floats(x, bits))))
        witness = _witness(solve, arrays.size)
        if witness is None or (previous is not None and 2 * largest > previous):
            break
        estimate = Estimate(x, to_units(witness, bits), largest + noise)
        scale = largest.bit_length()
        step = solve(np.array(to_floats(residual, scale)), 1e-8)
        if not np.isfinite(step).all():
            break
        changes = (int(ldexp(change, 60)) << scale >> 60 for change in step.tolist())
        x, previous = [max(0, old + d) for old, d in zip(x, changes, strict=True)], largest
    return estimate


def _residual(polynomial: list[tuple[int, tuple[int, ...]]], x: list[int], bits: int) -> int:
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
