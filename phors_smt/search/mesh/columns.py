"""Evaluates and differentiates a body in floats, at many points at once."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from phors_smt.kernel.system import Call, Sum
from phors_smt.search.mesh import settings
from phors_smt.search.points.bodies import Body

Floats = NDArray[np.float64]
Rows = NDArray[np.intp]
Mask = NDArray[np.bool_]

_SHORT = 1 << 11
"""Coefficients that sum to less keep a sum of short numbers exact."""


def forward(
    body: Body, points: Floats, call: Callable[[int, Floats], Floats], side: int = 0
) -> Floats:
    """Every slot, a line for each. `call` is given a call's position and its arguments.

    With a `side` of -1 or 1, sums that feed arguments are moved past the error of floats.
    """
    slots = np.empty((body.arity + len(body.steps), points.shape[1]))
    slots[: body.arity] = points[: body.arity]
    position = 0
    for slot, (step, terms) in enumerate(zip(body.steps, body.floats, strict=True), body.arity):
        if isinstance(step, Call):
            slots[slot] = call(position, slots[list(step.args)])
            position += 1
            continue
        assert not isinstance(terms, Call)
        total = slots[slot]
        total[:] = 0
        for coefficient, factors in terms:
            total += _product(coefficient, factors, slots)
        if side and slot < len(slots) - 1:
            slots[slot] = _directed(step, slots, total, side)
    return slots


def backward(body: Body, slots: Floats, gradients: Sequence[Floats]) -> tuple[Floats, Floats]:
    """The derivatives by the parameters and by the calls, given each call's own gradient."""
    pulls = np.zeros_like(slots)
    pulls[-1] = 1
    calls: list[int] = []
    for slot in reversed(range(body.arity, len(slots))):
        step = body.floats[slot - body.arity]
        if isinstance(step, Call):
            calls.append(slot)
            for i, share in zip(step.args, gradients[-len(calls)] * pulls[slot], strict=True):
                pulls[i] += share
            continue
        for coefficient, factors in step:
            scaled = coefficient if slot == len(slots) - 1 else coefficient * pulls[slot]
            for k, i in enumerate(factors):
                pulls[i] += _product(scaled, factors[:k] + factors[k + 1 :], slots)
    return pulls[: body.arity], pulls[calls[::-1]]


def _product(start: float | Floats, factors: Sequence[int], slots: Floats) -> float | Floats:
    for i in factors:
        start = start * slots[i]
    return start


def _directed(step: Sum, slots: Floats, total: Floats, side: int) -> Floats:
    """The sum, on that side of what the checker finds. A sum of short numbers stays exact."""
    moved: Floats = total * (1 + side * settings.NOISE) + side * settings.FINEST * (total > 0)
    moved = np.maximum(moved, 0)
    if step.denominator + sum(c for c, _ in step.terms) > _SHORT:
        return moved
    used = slots[sorted({i for _, factors in step.terms for i in factors})]
    scaled = used * 2.0 ** (settings.EXACT_BITS // step.degree)
    whole = sum(_product(float(c), factors, slots) for c, factors in step.terms)
    scaled_sum = whole * 2.0**settings.EXACT_BITS
    short = ((scaled == np.floor(scaled)) & (used <= 1)).all(axis=0)
    return np.where(short & (scaled_sum % step.denominator == 0), whole / step.denominator, moved)


def in_units(numbers: Floats) -> list[int]:
    """Rounded down."""
    return list(map(int, np.ldexp(numbers, settings.BITS).tolist()))


def tuples_in_units(lines: Floats) -> list[tuple[int, ...]]:
    """A tuple for each column."""
    return list(zip(*map(in_units, lines), strict=True)) or [()] * lines.shape[1]
