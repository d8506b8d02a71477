"""Puts many questions to the search, under one deadline."""

from __future__ import annotations

import time
from collections.abc import Iterable, Sequence
from fractions import Fraction

from phors_smt.base.budget import Budget
from phors_smt.diagnosis.findings import ONE, meet
from phors_smt.exact.numbers import INF
from phors_smt.proof.systems import Systems
from phors_smt.questions.quantities import Quantity
from phors_smt.questions.query import Bounds
from phors_smt.scheme.subject import Subject
from phors_smt.search.goal import Goal, Options, Threshold, Width
from phors_smt.search.solve import shortened, solve
from phors_smt.smt.worker import Z3

SURELY = Threshold(ONE, at_least=True)

MAJOR, MINOR = 1 / 6, 1 / 40
"""The shares of all the time that one question may take, so that a hard one starves no other."""

_SLOWER = 4
"""But it may always take this many times as long as the slowest that was answered."""

_SECONDS_PER_RULE = 0.002
"""And at least this long, or a short timeout would leave a large model no answer at all."""

_FINE, _COARSE, _FINITE = (Width(Fraction(1, n), relative=True) for n in (10**6, 10**3, 1))
"""For a mean: up to order 1, above that, and to learn just whether it is finite."""


class Prover:
    """Asking raises `OutOfTime` once the deadline, a `time.monotonic`, has passed."""

    def __init__(self, deadline: float, z3: Z3) -> None:
        self._allowed = min(deadline - time.monotonic(), 1e9)
        self._deadline, self._z3 = time.monotonic() + self._allowed, z3
        self._slowest = 0.0
        self.budget = Budget(None, int(self._deadline * 1e9))
        self.cut_short = False
        """Whether the last question used up its time without an answer."""

    def last_start(self, share: float) -> float:
        """Until when to ask, in work that begins now and should take that share of the time."""
        return time.monotonic() + share * self._allowed - self._slowest

    def ask(
        self, subject: Subject, family: Sequence[Quantity], goal: Goal, share: float
    ) -> list[Bounds]:
        self.budget.spend()
        started = time.monotonic()
        least = max(_SLOWER * self._slowest, _SECONDS_PER_RULE * len(subject.program.rules))
        seconds = min(self._deadline - started, max(share * self._allowed, least))
        options = Options(timeout=max(0.0, seconds))
        found = solve(Systems(subject), goal, options, z3=self._z3, quantities=tuple(family))
        if found.interrupted:
            raise KeyboardInterrupt
        taken = time.monotonic() - started
        self.cut_short = found.reason is not None and taken > seconds / 2
        if found.reason is None:
            self._slowest = max(self._slowest, taken)
        return [shortened(lower, upper, goal) for lower, upper in found.enclosures]

    def mean(self, subject: Subject, counts: Iterable[str], *, insist: bool = False) -> Bounds:
        """Of the sum of the counts. With `insist`, it tries longer to tell if it is finite."""
        count = tuple((name, ONE) for name in sorted(counts))
        family = [Quantity("all", count, 1)]
        goal = _FINE if subject.program.order <= 1 else _COARSE
        (bounds,) = self.ask(subject, family, goal, MINOR)
        if insist and self.cut_short and bounds[0] < bounds[1] == INF:
            bounds = meet(bounds, self.ask(subject, family, _FINITE, MAJOR)[0])
        return bounds
