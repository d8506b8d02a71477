"""Two questions to z3 about the exact equations of a finite system. Neither has a certificate."""

from __future__ import annotations

import logging
from dataclasses import replace

from phors_smt.exact.numbers import Infinity
from phors_smt.search import settings
from phors_smt.search.goal import Threshold
from phors_smt.search.tactics.base import Context, Tactic
from phors_smt.search.tactics.below import Below
from phors_smt.search.tactics.exact import Exact
from phors_smt.search.tactics.summarised import leading
from phors_smt.smt.finite import exact_problem
from phors_smt.smt.problem import Problem

_log = logging.getLogger("phors_smt")


class Decide(Tactic):
    """Asks about the threshold, once, when certificates seem unable to answer."""

    @classmethod
    def applies(cls, context: Context) -> bool:
        return (
            context.asks_z3 and context.asks_verdict and isinstance(context.ledger.goal, Threshold)
        )

    def is_ready(self) -> bool:
        context = self.context
        stuck = context.ledger.gap() < settings.TIGHT or context.rows() > settings.ROWS_BEFORE_Z3
        if leading(context) is not context:
            # Summaries are solved before a proof that runs end has had its head start.
            proofs = (each for each in context.tactics if each.indirect and not each.finished)
            stuck = stuck and all(proof.penalty() for proof in proofs)
        return stuck and self.is_last_resort()

    def is_last_resort(self) -> bool:
        return leading(self.context).find(Exact).finished

    def advance(self) -> None:
        context, goal = self.context, self.context.ledger.goal
        assert isinstance(goal, Threshold)
        self.finished = True
        problem = _problem(context)
        if problem is None:
            return
        below = context.z3.decide(problem, 0, goal.threshold, goal.at_least, _seconds(context))
        _log.info("z3 on the exact system of %d unknowns: %s", len(problem), below)
        if below is not None:
            context.solver_verdict, self.conclusive = below != goal.at_least, True


class Isolate(Tactic):
    """Asks for a polynomial with the value as a root, if no exact value is found on request."""

    @classmethod
    def applies(cls, context: Context) -> bool:
        return context.asks_z3 and context.asks_verdict and context.wants_exact

    def is_ready(self) -> bool:
        return False

    def is_last_resort(self) -> bool:
        return True

    def advance(self) -> None:
        context, ledger = self.context, self.context.ledger
        self.finished = True
        ledger.certify()
        problem = _problem(context)
        if problem is None or len(problem) > settings.ISOLATED_UNKNOWNS:
            return
        high = None if isinstance(ledger.upper, Infinity) else ledger.upper
        target = replace(problem[0], low=ledger.lower, high=high)
        seconds = _seconds(context)
        if context.z3.ready(seconds):
            seconds = min(seconds, settings.ISOLATION_SECONDS)
            found = context.z3.root_polynomial([target, *problem[1:]], seconds)
            context.polynomial = tuple(found) if found else None


def _problem(context: Context) -> Problem | None:
    choices = leading(context).find(Below).stage.choices
    system = context.ledger.systems.derive(choices, context.budget)
    return exact_problem(system, context.budget)


def _seconds(context: Context) -> float:
    return (context.budget.nanoseconds_left() or 0) / 1e9 * settings.Z3_TIME_SHARE
