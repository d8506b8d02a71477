"""A campaign of its own on the summaries of a scheme whose parameters have bounded use."""

from __future__ import annotations

import logging
from dataclasses import replace
from functools import cached_property
from typing import ClassVar

from phors_smt.base.budget import Budget, Exhausted
from phors_smt.equations.series import TooManyTerms
from phors_smt.equations.uses import Parameter
from phors_smt.exact.numbers import Bound
from phors_smt.kernel.system import System
from phors_smt.scheme.terms import Scheme
from phors_smt.search import settings
from phors_smt.search.bounded_use import closures_multiply, first_steps, real_parameters
from phors_smt.search.campaign import Campaign
from phors_smt.search.tactics.base import Context, Tactic
from phors_smt.search.tactics.below import Below
from phors_smt.search.tactics.exact import Exact
from phors_smt.search.tactics.planar import Planar
from phors_smt.search.tactics.single import Unreachable
from phors_smt.search.tactics.sparse import Sparse

_log = logging.getLogger("phors_smt")


class Summarised(Tactic):
    """Every parameter is counted, so the system is finite."""

    _in_part: ClassVar[bool] = False

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.spent = settings.ROWS_BEFORE_SUMMARIES
        self.campaign: Campaign | None = None
        self.failures = 0
        self._patience, self._growth = settings.FIRST_PATIENCE, 1
        self._head_start = 0
        self._offered: list[Bound | None] = [None, None]
        """The last lower and upper bound that its campaign improved."""

    @classmethod
    def applies(cls, context: Context) -> bool:
        program = context.ledger.systems.subject.program
        is_scheme = isinstance(program, Scheme) and program.order > 1
        return is_scheme and context.real is None and not context.fixed

    def is_ready(self) -> bool:
        context = self.context
        if self.campaign:
            return True
        if self._arity == 0 or context.find(Exact).irrational:
            return False
        afforded = settings.SUMMARY_STEPS_PER_ROW * context.rows()
        return self._growth == 1 or self._growth * self._first_steps <= afforded

    def penalty(self) -> int:
        if self.campaign is None:
            return settings.SUMMARY_RETRY_PENALTY if self.failures else int(not self._multiplies)
        if self.spent < self._head_start:
            return 0
        return 1 if self.leads() else settings.SUMMARY_TRAILING_PENALTY

    def leads(self) -> bool:
        """Whether one of the best bounds is from its campaign."""
        return any(a == b for a, b in zip(self._offered, self.context.ledger.hoped(), strict=True))

    def advance(self) -> None:
        if self.campaign is None:
            self._attempt()
            return
        context, inner = self.context, self.campaign.context
        earlier, work = context.ledger.hoped(), _work(inner)
        self.finished = not self.campaign.step()
        self.spent += 1 + (_work(inner) - work) // settings.SUMMARY_DISCOUNT
        for side, bound in enumerate(context.ledger.hoped()):
            if bound != earlier[side]:
                self._offered[side] = bound
        # Intervals hold the tables of the other tactics at least as far apart.
        held = inner.find(Below).has_converged() or any(
            isinstance(tactic, Planar | Sparse) and tactic.conclusive for tactic in inner.tactics
        )
        self.conclusive = self.finished and held and not self._in_part

    @cached_property
    def _multiplies(self) -> bool:
        """Whether closures multiply, so that the other tactics would start with cuts."""
        return closures_multiply(self.context.ledger.program, self.context.budget)

    @cached_property
    def _arity(self) -> int | None:
        """The most parameters in the other tactics' system, or None if it has cuts."""
        if self._multiplies:
            return None
        stage = self.context.find(Below).stage
        return None if stage.cuts() else _most_parameters(stage.system)

    @cached_property
    def _first_steps(self) -> int:
        return first_steps(self.context.ledger.program)

    def _attempt(self) -> None:
        """A failure allows the next attempt more of what this one lacked."""
        context = self.context
        steps = min(self._growth * self._first_steps, settings.MAX_SUMMARY_STEPS)
        allowed = context.budget.limited(steps)
        try:
            program, patience, in_part = context.ledger.program, self._patience, self._in_part
            real = context.once(
                (context.ledger.quantities, patience, in_part, steps),
                lambda: real_parameters(program, patience, allowed, in_part=in_part),
            )
            if real is None:
                self._patience *= 2
                self.finished = self._patience > settings.MOST_PATIENCE
            else:
                self._begin(real, context.budget.limited(settings.BUILDING_FACTOR * steps))
        except TooManyTerms:
            self.finished = True
        except Exhausted:
            self._growth *= settings.SUMMARY_GROWTH
            self.finished = steps == settings.MAX_SUMMARY_STEPS
        if self.campaign is None:
            self.failures += 1
            self.spent += (steps - (allowed.steps or 0)) // settings.STEPS_PER_ROW

    def _begin(self, real: tuple[Parameter, ...], budget: Budget) -> None:
        context = self.context
        inner = replace(context, real=real, asks_verdict=False, unsolved=None)
        inner.trivial_upper = context.trivial_upper
        system = context.ledger.systems.derive(inner.choices(), budget)
        arity = _most_parameters(system)
        _log.info("bounded use: %d summaries, of up to %d reals", len(system.functions), arity)
        if self._arity is not None and arity >= self._arity:
            self.finished = True
            return
        kinds = [kind for kind in context.kinds if not (kind.indirect or kind is Unreachable)]
        self.campaign = Campaign(inner, kinds)
        rows = settings.SUMMARY_HEAD_START + settings.ROWS_PER_FUNCTION * len(system.functions)
        self._head_start = self.spent + rows // (settings.SUMMARY_DISCOUNT if arity else 1)


class SummarisedInPart(Summarised):
    """Parameters of order 1 that have no bound stay real, and are left to tables."""

    _in_part = True

    def is_ready(self) -> bool:
        whole = self.context.find(Summarised)
        return bool(whole.failures) and whole.campaign is None and super().is_ready()


def leading(context: Context) -> Context:
    """The campaign whose tables are behind the bounds."""
    for tactic in context.tactics:
        if isinstance(tactic, Summarised) and tactic.campaign and tactic.leads():
            return tactic.campaign.context
    return context


def _work(context: Context) -> int:
    return sum(tactic.spent for tactic in context.tactics)


def _most_parameters(system: System) -> int:
    return max(len(function.parameters) for function in system.functions)
