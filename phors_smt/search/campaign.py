"""Shares the work among the tactics until the goal is met, or none of them can help."""

from __future__ import annotations

import gc
import logging
import time
from dataclasses import replace
from fractions import Fraction

from phors_smt.equations.choices import Choices
from phors_smt.exact.numbers import Infinity
from phors_smt.search.goal import Threshold, Width
from phors_smt.search.points.cones import ConeTable
from phors_smt.search.points.grid import GridTable
from phors_smt.search.points.rows import real
from phors_smt.search.points.upper import UpperTable
from phors_smt.search.tactics.above import Above
from phors_smt.search.tactics.base import Context, Tactic
from phors_smt.search.tactics.below import Below
from phors_smt.search.tactics.exact import Exact
from phors_smt.search.tactics.flat import Flat, is_large_and_flat
from phors_smt.search.tactics.single import Discrete, Unreachable
from phors_smt.smt.finite import exact_problem
from phors_smt.smt.problem import Problem

_log = logging.getLogger("phors_smt")

_FIRST_CHECKPOINT = 1.0
_FIRST_WATCHED_CHECKPOINT = 0.05
"""Seconds, without and with a watcher. Then offers are checked each time that the time doubles."""

_ROWS_BEFORE_RESERVES = 3000
"""The plain upper tables get so many rows before the other ways from above join in."""

_ROWS_FOR_ENCLOSURE = 8000
_TIGHT = 1e-20
"""If the exact value is asked for and not found, this width or that many rows will do."""

_FLOAT_WIDTH = 1e-9
_ROWS_BETWEEN_COLLECTIONS = 200_000

_ISOLATED_UNKNOWNS = 16
_ISOLATION_SECONDS = 3.0
"""z3 finds an algebraic solution at once or not at all, since the degree grows exponentially."""

INFINITE = 10**30
"""A lower bound beyond which the value is not worth enclosing."""


class Campaign:
    def __init__(self, context: Context, *, tables_only: bool = False) -> None:
        self._context, self._ledger = context, context.ledger
        options = context.options
        self.fixed = options.engine == "discrete" or options.grid is not None
        """Whether the user has fixed the upper side's points."""
        self.below = Below(context, Choices(split=not self.fixed))
        self.exact = Exact(context, self.below, with_upper=not self.fixed)
        self.above: Tactic
        self._trivial = self._ledger.upper
        self._reserves: list[Tactic] = []
        self._zero = Unreachable(context)
        self._zero.finished = self.fixed or tables_only
        self._shortcuts = options.engine in ("auto", "numeric") and not (self.fixed or tables_only)
        if options.engine == "discrete":
            self.above = Discrete(context, self.below)
        elif self.fixed:
            self.above = Above(context, self.below, GridTable, 0)
        else:
            self.above = Above(context, self.below, UpperTable, 0)
            self._reserves.append(Above(context, self.below, ConeTable, 3))
            if self._shortcuts and not isinstance(self._ledger.upper, Infinity):
                self._reserves.append(Below(context, Choices(complement=True, split=True)))
        self.solver_verdict: bool | None = None
        self.polynomial: tuple[int, ...] | None = None
        self._asks_solver = options.engine in ("auto", "smt") and not self.fixed
        self.wants_exact = self._ledger.goal == Width(Fraction(0))

    def run(self) -> None:
        ledger, context = self._ledger, self._context
        started, checkpoint, collected = time.monotonic(), _FIRST_CHECKPOINT, 0
        if ledger.progress:
            checkpoint = _FIRST_WATCHED_CHECKPOINT
        if ledger.is_met():
            return
        stage = self.below.stage
        if self._shortcuts and not self.wants_exact and is_large_and_flat(stage.system):
            Flat(context, stage).advance()
            # If floats have failed, integers in whole units are the next cheapest.
            self.exact.spent = int(ledger.gap() > _FLOAT_WIDTH)
        elif self._asks_solver or context.options.engine == "smt":
            context.z3.start()
        while not ledger.is_met():
            tactic = self._next()
            stuck = tactic is None or ledger.gap() < _TIGHT or self._spent() > _ROWS_BEFORE_RESERVES
            if stuck and self._solver_decides():
                return
            if tactic is None:
                self._isolate()
                return
            tactic.advance()
            if (elapsed := time.monotonic() - started) > checkpoint:
                ledger.certify()
                checkpoint = 2 * elapsed
            # Tables are cyclic, and the command line collects garbage only rarely.
            if self._spent() > collected + _ROWS_BETWEEN_COLLECTIONS:
                collected = self._spent()
                gc.collect()

    def _spent(self) -> int:
        return sum(tactic.spent for tactic in (self.below, self.above, *self._reserves))

    def _next(self) -> Tactic | None:
        """The tactic with the least work so far. Work counts more where it seems not to help."""
        ledger, below = self._ledger, self.below
        gap, upper = min(ledger.gap(), 1), ledger.hoped()[1]
        penalties: dict[Tactic, int] = {}
        if self.exact.is_ready():
            penalties[self.exact] = 1 if self.wants_exact or gap < _TIGHT else 30
        if not self._is_refined():
            penalties[below] = 1 if below.error >= gap / 8 else 8 if below.error > gap / 1e6 else 50
            if upper >= self._trivial:
                penalties[below] = min(penalties[below], 2)
            if below.last is not None:
                for tactic in self._from_above():
                    leads = tactic.upper is not None and tactic.upper <= upper < self._trivial
                    penalties[tactic] = (1 if leads else 3) * (6 if below.error > gap / 2 else 1)
                penalties[self._zero] = 4
        if isinstance(self.above, Discrete):
            penalties[self.above] = 1
        active = [tactic for tactic in penalties if not tactic.finished]
        if active == [below] and self._lower_is_final():
            return None
        return min(active, key=lambda tactic: tactic.spent * penalties[tactic], default=None)

    def _from_above(self) -> list[Tactic]:
        above = self.above
        stalled = isinstance(above, Above) and above.stalls
        if stalled or above.finished or above.spent > _ROWS_BEFORE_RESERVES:
            return [above, *self._reserves]
        return [above]

    def _is_refined(self) -> bool:
        """Whether finer tables are pointless."""
        goal = self._ledger.goal
        if isinstance(goal, Width) and self._ledger.hoped()[0] > INFINITE:
            return True
        return self.wants_exact and (
            self._ledger.gap() < _TIGHT or self._spent() > _ROWS_FOR_ENCLOSURE
        )

    def _lower_is_final(self) -> bool:
        """Whether the lower bound cannot move enough to matter, now that the upper one is final."""
        ledger, error = self._ledger, self.below.error
        if isinstance(ledger.goal, Threshold):
            return error < min(real(ledger.goal.threshold - ledger.hoped()[0], 1), 1) / 1000
        return error <= max(min(ledger.gap(), 1) / 1000 if self.fixed else 0, ledger.wanted() / 10)

    def _solver_decides(self) -> bool:
        """Ask z3 about the exact system, once, when certificates seem unable to answer."""
        ledger, context = self._ledger, self._context
        goal = ledger.goal
        if not (self._asks_solver and self.exact.finished and isinstance(goal, Threshold)):
            return False
        self._asks_solver = False
        problem = self._exact_problem()
        if problem is None:
            return False
        seconds = (context.budget.nanoseconds_left() or 0) / 2e9
        below = context.z3.decide(problem, 0, goal.threshold, goal.at_least, seconds)
        _log.info("z3 on the exact system of %d unknowns: %s", len(problem), below)
        self.solver_verdict = None if below is None else below != goal.at_least
        return below is not None

    def _isolate(self) -> None:
        """Ask z3 for the value's minimal polynomial, if the exact value is wanted and not found."""
        ledger, context = self._ledger, self._context
        if not (self._asks_solver and self.wants_exact):
            return
        ledger.certify()
        problem = self._exact_problem()
        if problem is None or len(problem) > _ISOLATED_UNKNOWNS:
            return
        high = None if isinstance(ledger.upper, Infinity) else ledger.upper
        target = replace(problem[0], low=ledger.lower, high=high)
        seconds = (context.budget.nanoseconds_left() or 0) / 2e9
        if context.z3.ready(seconds):
            seconds = min(seconds, _ISOLATION_SECONDS)
            found = context.z3.minimal_polynomial([target, *problem[1:]], seconds)
            self.polynomial = tuple(found) if found else None

    def _exact_problem(self) -> Problem | None:
        budget = self._context.budget
        return exact_problem(self._ledger.systems.derive(self.below.stage.choices, budget), budget)
