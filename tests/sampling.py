"""Tallies of the sampler's runs."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass

from phors_smt.base.budget import Budget
from phors_smt.scheme.sampler import random_runs
from phors_smt.scheme.terms import Scheme

DEFAULT_STEPS = 10_000


@dataclass(frozen=True)
class Sample:
    """How many runs ended in each way."""

    terminated: int = 0
    diverged: int = 0
    """Runs that reached `Omega`."""
    cut_off: int = 0
    """Runs that were still going at the step limit, and might yet have terminated."""

    @property
    def runs(self) -> int:
        return self.terminated + self.diverged + self.cut_off


def sample(
    scheme: Scheme,
    runs: int,
    seed: int,
    max_steps: int = DEFAULT_STEPS,
    budget: Budget | None = None,
) -> Sample:
    """Make `runs` runs that rewrite at most `max_steps` rules each, or fewer if the budget ends."""
    made = zip(range(runs), random_runs(scheme, seed, max_steps, budget or Budget()), strict=False)
    return Sample(**Counter[str](run.end for _, run in made))
