"""The binomial distribution as one draw."""

from __future__ import annotations

from fractions import Fraction
from math import comb

from phors_smt.python.library.registry import native
from phors_smt.python.limits import MAX_EXACT_BITS
from phors_smt.python.runtime.run import Run
from phors_smt.python.runtime.values import Float, Value


@native("op.binomial_weights")
def _weights(run: Run, trials: Value, chance: Value) -> tuple[Fraction, ...] | None:
    """By the number of successes. None if they are not known exactly, or are too long."""
    chance = chance.exact if type(chance) is Float else chance
    if type(trials) is not int or type(chance) is not Fraction or not 0 <= chance <= 1:
        return None
    if trials * chance.denominator.bit_length() > MAX_EXACT_BITS:
        return None
    run.handle(trials)
    return tuple(
        comb(trials, k) * chance**k * (1 - chance) ** (trials - k) for k in range(trials + 1)
    )
