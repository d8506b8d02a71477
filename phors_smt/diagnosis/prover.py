"""Puts many questions to the search, under one deadline."""

from __future__ import annotations

import time
from collections.abc import Iterable, Sequence
from fractions import Fraction

from phors_smt.base.budget import Budget
from phors_smt.diagnosis.findings import ONE
from phors_smt.proof.checker import Systems
from phors_smt.questions.quantities import Quantity
from phors_smt.questions.query import Bounds
from phors_smt.scheme.subject import Subject
from phors_smt.search.goal import Goal, Options, Threshold, Width
from phors_smt.search.solve import solve
from phors_smt.smt.worker import Z3

SURELY = Threshold(ONE, at_least=True)

MAJOR, MINOR = 1 / 6, 1 / 40
"""The shares of all the time that one question may take, so that a hard one starves no other."""

_SLOWER = 4
"""But it may always take this many times as long as the slowest that was answered."""

_MEAN = Width(Fraction(1, 10**5), relative=True)


class Prover:
    """Asking raises `OutOfTime` once the deadline, a `time.monotonic`, has passed."""

    def __init__(self, deadline: float, z3: Z3) -> None:
        self._allowed = min(deadline - time.monotonic(), 1e9)
        self._deadline, self._z3 = time.monotonic() + self._allowed, z3
        self._slowest = 0.0
        self.budget = Budget(None, int(self._deadline * 1e9))
        self.cut_short = False
        """Whether the last question used up its time without an answer."""

    def ask(
        self, subject: Subject, family: Sequence[Quantity], goal: Goal, share: float
    ) -> list[Bounds]:
        self.budget.spend()
        started = time.monotonic()
        seconds = min(self._deadline - started, max(share * self._allowed, _SLOWER * self._slowest))
        options = Options(timeout=max(0.0, seconds))
        found = solve(Systems(subject), goal, options, z3=self._z3, quantities=tuple(family))
        if found.interrupted:
            raise KeyboardInterrupt
        taken = time.monotonic() - started
        self.cut_short = found.reason is not None and taken > seconds / 2
        if found.reason is None:
            self._slowest = max(self._slowest, taken)
        return [(found.lower, found.upper)] if len(family) == 1 else list(found.enclosures)

    def mean(self, subject: Subject, counts: Iterable[str], share: float = MINOR) -> Bounds:
        """Of the sum of the counts, over all runs."""
        count = tuple((name, ONE) for name in sorted(counts))
        return self.ask(subject, [Quantity("all", count, 1)], _MEAN, share)[0]
