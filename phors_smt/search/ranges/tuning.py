"""Finds short decimals in a box at which several means meet their targets.

Newton's method takes its derivatives from the means at neighbouring points, so it serves
every kind of model. A mean has a pole where the recursion becomes critical, and its inverse is
then nearly linear. So each step is tried for the inverses, the logarithms and the means.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import chain, count, islice
from typing import NamedTuple

import numpy as np

from phors_smt.exact.boxes import Values, axes
from phors_smt.exact.weights import Box
from phors_smt.search.ranges import cells, settings

Measure = Callable[[Values], Sequence[float] | None]
"""The means at a point. None if it is skipped, or one of them is not known to be finite."""

_POWERS = -1, 0, 1


class Trial(NamedTuple):
    miss: float
    """The length of the vector of relative errors."""
    point: Values
    means: Sequence[float]


class Tuner:
    def __init__(self, measure: Measure, box: Box, targets: Sequence[float], precision: float):
        self._measure, self._box, self._targets = measure, box, targets
        self._precision, self._axes = precision, axes(box)
        self._widths = [box[name].high - box[name].low for name in self._axes]
        self.nearest: Trial | None = None

    def candidates(self, suggested: Iterable[Values]) -> Iterator[tuple[Values, bool]]:
        """Points that seem to meet the targets, the shortest first, and whether z3 led to each."""
        for point in suggested:
            if start := self._try(point):
                yield from ((each, True) for each in self._from(start))
        spread, fresh = self._spread(), 1
        for _ in range(settings.TUNING_STARTS if self._axes else 1):
            points = islice(spread, settings.TUNING_SAMPLES * max(1, len(self._axes)))
            trials = [*islice(filter(None, map(self._try, points)), fresh)]
            fresh = settings.TUNING_FRESH
            if trials:
                yield from ((each, False) for each in self._from(min(trials, key=_miss)))

    def _from(self, trial: Trial) -> Iterator[Values]:
        for _ in range(settings.TUNING_STEPS):
            if trial.miss <= self._precision * settings.TUNING_MARGIN or not self._axes:
                break
            better = self._step(trial)
            if better is None or better.miss > trial.miss * settings.TUNING_GAIN:
                trial = better or trial
                break
            trial = better
        if self._meets(trial):
            for point in self._shortened(trial.point):
                if (short := self._try(point)) and self._meets(short):
                    yield point

    def _meets(self, trial: Trial) -> bool:
        pairs = zip(trial.means, self._targets, strict=True)
        return all(abs(x - t) <= self._precision * (abs(t) or 1) for x, t in pairs)

    def _try(self, point: Values) -> Trial | None:
        means = self._measure(point)
        if means is None:
            return None
        trial = Trial(math.hypot(*self._errors(means, 0, means)), point, means)
        self.nearest = min(self.nearest or trial, trial, key=_miss)
        return trial

    def _errors(self, means: Sequence[float], power: int, beside: Sequence[float]) -> list[float]:
        """Relative errors of that power, or with 0 of the logarithm, where those are defined."""
        errors = []
        for x, other, target in zip(means, beside, self._targets, strict=True):
            if min(x, other, target) <= 0:
                errors.append((x - target) / (abs(target) or 1))
            else:
                errors.append(
                    ((x / target) ** power - 1) / power if power else math.log(x / target)
                )
        return errors

    def _step(self, trial: Trial) -> Trial | None:
        neighbours = [self._neighbour(trial, axis) for axis in range(len(self._axes))]
        steps = [self._direction(trial, neighbours, power) for power in _POWERS]
        best = None
        for halvings in range(settings.TUNING_HALVINGS):
            for step in steps:
                moved = self._try(self._moved(trial.point, [x / 2**halvings for x in step]))
                if moved and moved.miss < (best or trial).miss:
                    best = moved
                if best and best.miss < trial.miss / 4:
                    return best
            if best:
                break
        return best

    def _neighbour(self, trial: Trial, axis: int) -> tuple[float, Sequence[float]] | None:
        """A share of that range to move by, and the means there. Near a pole it is smaller."""
        name, found = self._axes[axis], None
        for share in settings.TUNING_OFFSETS:
            for sign in (1, -1):
                step = [sign * share * (k == axis) for k in range(len(self._axes))]
                point = self._moved(trial.point, step)
                if point[name] != trial.point[name] and (near := self._try(point)):
                    moved = (point[name] - trial.point[name]) / self._widths[axis]
                    found = float(moved), near.means
                    pairs = zip(near.means, trial.means, strict=True)
                    if all(abs(a - b) <= settings.TUNING_LINEAR * (abs(b) or 1) for a, b in pairs):
                        return found
                    break
        return found

    def _direction(
        self, trial: Trial, neighbours: Sequence[tuple[float, Sequence[float]] | None], power: int
    ) -> list[float]:
        """The shortest step that would leave the least error, along the faces that it is on."""
        errors = np.array(self._errors(trial.means, power, trial.means))
        matrix = np.zeros((len(errors), len(neighbours)))
        for axis, near in enumerate(neighbours):
            if near is not None:
                there, here = near[1], trial.means
                change = np.subtract(
                    self._errors(there, power, here), self._errors(here, power, there)
                )
                matrix[:, axis] = change / near[0]
        if not (np.isfinite(matrix).all() and np.isfinite(errors).all()):
            return [0.0] * len(neighbours)
        while True:
            step = np.linalg.lstsq(matrix, -errors, rcond=None)[0].tolist()
            blocked = [
                axis
                for axis, (name, x) in enumerate(zip(self._axes, step, strict=True))
                if matrix[:, axis].any() and trial.point[name] == self._box[name][x > 0]
            ]
            if not blocked:
                return [float(x) for x in step]
            matrix[:, blocked] = 0

    def _moved(self, point: Values, shares: Sequence[float]) -> Values:
        moved = dict(point)
        for name, share, width in zip(self._axes, shares, self._widths, strict=True):
            if share and math.isfinite(x := float(point[name]) + share * float(width)):
                moved[name] = self._clipped(name, Fraction(f"{x:.15g}"))
        return moved

    def _clipped(self, name: str, x: Fraction) -> Fraction:
        return min(max(x, self._box[name].low), self._box[name].high)

    def _shortened(self, point: Values) -> Iterator[Values]:
        earlier = None
        for digits in range(1, 17):
            rounded = {n: Fraction(f"{float(point[n]):.{digits}g}") for n in self._axes}
            short = {**point, **{name: self._clipped(name, x) for name, x in rounded.items()}}
            if short != earlier:
                yield short
            earlier = short

    def _spread(self) -> Iterator[Values]:
        """The centre, the diagonal, the corners of a small box, and then Halton's sequence.

        Of many weights that share one choice, only a corner is valid, and less of it finite.
        """
        few = len(self._axes) <= settings.CORNER_AXES
        primes = (n for n in count(2) if all(n % k for k in range(2, n)))
        bases, origin = [*islice(primes, len(self._axes))], next(cells.corners(self._box))
        inner = (self._moved(origin, [_mirrored(i, base) for base in bases]) for i in count(2))
        shares = [share for k in settings.TUNING_DIAGONAL for share in (0.5**k, 1 - 0.5**k)]
        diagonal = [self._moved(origin, [share] * len(self._axes)) for share in shares]
        first = [cells.centre(self._box), *diagonal, *islice(inner, 2 * len(self._axes))]
        return chain(first, cells.corners(self._box) if few else (), inner)


def _miss(trial: Trial) -> float:
    return trial.miss


def _mirrored(number: int, base: int) -> float:
    """Its digits, reversed behind the point."""
    return (number % base + _mirrored(number // base, base)) / base if number else 0.0
