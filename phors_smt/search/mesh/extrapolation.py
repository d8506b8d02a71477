"""Shortens an iteration whose steps have come to shrink by a fixed factor (Aitken's method)."""

from __future__ import annotations

import numpy as np

from phors_smt.search.mesh import settings
from phors_smt.search.mesh.columns import Floats


class Extrapolation:
    """It watches the first line of `state`, in which each column counts by its weight."""

    def __init__(self, state: Floats, weights: Floats) -> None:
        self._state, self._weights = state, weights
        self._earlier: list[Floats] = []

    def after_sweep(self) -> None:
        """Jump to where the last steps seem to lead, if they agree."""
        state, earlier = self._state, self._earlier
        earlier.append(state.copy())
        if len(earlier) < settings.SWEEPS_BETWEEN_JUMPS:
            return
        before, step = earlier[-2] - earlier[-3], state - earlier[-2]
        del earlier[0]
        pairs = (before, before), (before, step), (step, step)
        old, mixed, new = [(a[0] * b[0] * self._weights).sum() for a, b in pairs]
        if 0 < mixed < settings.SLOWEST * old and mixed**2 > settings.AGREEMENT * old * new:
            np.maximum(state + step * (settings.JUMP * mixed / (old - mixed)), 0, out=state)
            earlier.clear()
