"""The quantities that systems of equations stand for. Every answer is made of some."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

from phors_smt.questions.counts import Count

Runs = Literal["terminating", "all", "failing", "failing or stuck", "ending", "ending or stuck"]
"""A run *fails* if it reaches `Omega`, and *ends* if it terminates or fails. It is *stuck* once it
makes a call that can never finish (`scheme/stuck.py`)."""

RUNS: tuple[Runs, ...] = get_args(Runs)


class Window(NamedTuple):
    """`least <= of <= most`, for a count with whole coefficients."""

    of: Count
    least: int
    most: int


@dataclass(frozen=True)
class Quantity:
    """The expectation of `count ** power` over those `runs` that are in every window.

    With power 0 that is their probability. Only terminating runs have windows.
    """

    runs: Runs = "terminating"
    count: Count = ()
    power: int = 0
    windows: tuple[Window, ...] = ()
    start: str | None = None
    """A rule without parameters at which the runs begin. `Subject.start_of` finds it."""

    @property
    def is_plain(self) -> bool:
        """Whether it is the termination probability of some scheme."""
        return not (self.power or self.windows) and self.start is None

    @property
    def only_starts(self) -> bool:
        """Whether it is the termination probability from another start."""
        return not (self.power or self.windows) and self.start is not None

    @property
    def family(self) -> object:
        """Probabilities from several starts, or with windows that end elsewhere, share a system."""
        return (
            self.runs,
            self.count,
            self.power,
            tuple(w.of for w in self.windows),
            self.only_starts or self.start,
        )

    @property
    def is_well_formed(self) -> bool:
        counts = [self.count, *(window.of for window in self.windows)]
        powers = {"terminating": (0, 1, 2), "all": (1, 2)}.get(self.runs, (0,))
        return (
            self.power in powers
            and bool(self.count) == bool(self.power)
            and (self.runs == "terminating" or not self.windows)
            and (self.start is None or self.runs == "terminating")
            and all(c > 0 for count in counts for _, c in count)
            and all(0 <= window.least <= window.most for window in self.windows)
        )


TERMINATION = Quantity()
"""For equations, their least solution."""
