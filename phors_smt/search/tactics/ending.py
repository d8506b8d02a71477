"""Lower bounds from what endless runs do to a count. Each needs campaigns on other quantities."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from itertools import chain
from typing import ClassVar

from phors_smt.base.budget import Exhausted
from phors_smt.exact.numbers import Infinity
from phors_smt.proof.certificate import Part
from phors_smt.proof.ending import Recursions, counted_rules
from phors_smt.questions.counts import Count
from phors_smt.questions.machine import Machine
from phors_smt.questions.quantities import TERMINATION, Quantity
from phors_smt.scheme.subject import STEPS
from phors_smt.scheme.terms import OMEGA, Scheme
from phors_smt.search import settings
from phors_smt.search.campaign import Campaign
from phors_smt.search.goal import Goal, Threshold, Width
from phors_smt.search.growth import find_growth
from phors_smt.search.ledger import Evidence, Ledger, Offer
from phors_smt.search.tactics.base import Context, Tactic
from phors_smt.search.tactics.below import Below
from phors_smt.search.tactics.sparse import Sparse
from phors_smt.search.witness import find_recursions

_log = logging.getLogger("phors_smt")

_BELOW_ONE = Threshold(Fraction(1), at_least=True)
"""Refuting it shows that a probability is below 1."""


class _Indirect(Tactic):
    """Its work is a generator, which pauses after each step of a campaign of its own."""

    indirect: ClassVar[bool] = True

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._steps = self._work()

    def _work(self) -> Iterator[None]:
        raise NotImplementedError

    def advance(self) -> None:
        self.spent += 1
        self.finished = True  # Also if the work is cut short by an exception.
        self.finished = next(self._steps, True) is not None

    def _pursue(self, ledger: Ledger) -> Iterator[None]:
        context = self.context
        kinds = [kind for kind in context.kinds if not kind.indirect]
        inner = Context(ledger, context.options, context.budget, context.z3, asks_verdict=False)
        campaign, spent = Campaign(inner, kinds), self.spent
        while campaign.step() and not ledger.is_met():
            self.spent = spent + sum(tactic.spent for tactic in inner.tactics)
            yield

    def _ledger(self, quantity: Quantity, goal: Goal) -> Ledger:
        return Ledger(self.context.ledger.systems, goal, self.context.budget, None, (quantity,))

    def _recursions(self, count: Count) -> tuple[Recursions, Count] | None:
        subject = self.context.ledger.systems.subject
        steps = settings.RECURSION_STEPS + settings.RECURSION_STEPS_PER_RULE * len(
            subject.program.rules
        )
        try:
            allowed = self.context.budget.limited(steps)
            return find_recursions(subject, count, allowed, self.context.ledger.systems.notes)
        except Exhausted:
            return None


class SurelyEnds(_Indirect):
    """If almost every run ends, P is 1 minus the probability of failing, which is often 0."""

    @classmethod
    def applies(cls, context: Context) -> bool:
        ledger = context.ledger
        subject = ledger.systems.subject
        has_runs = isinstance(subject, Machine) or isinstance(subject.program, Scheme)
        return (
            has_runs
            and ledger.quantities == (TERMINATION,)
            and not context.tables_only
            and not context.fixed
        )

    def is_ready(self) -> bool:
        return self.context.find(Below).last is not None and not self.context.is_refined()

    def is_last_resort(self) -> bool:
        return True

    def penalty(self) -> int:
        context = self.context
        equality = context.wants_exact or context.ledger.goal == _BELOW_ONE
        if equality and self.spent < settings.HEAD_START:
            return 0
        return 1 if equality or context.ledger.hoped()[1] == 1 else settings.INDIRECT_PENALTY

    def _work(self) -> Iterator[None]:
        ledger = self.context.ledger
        found = self._recursions(())
        if found is None:
            return
        part = replace(found[0], count=found[1])
        failing = self._ledger(part.failing, _opposite(ledger.goal))
        mean = self._ledger(part.mean, Threshold(Fraction(settings.INFINITE)))

        def make() -> Evidence:
            failing.certify()
            return Evidence(part, premises=(*_upper_parts(mean), *_upper_parts(failing)))

        proved = not part.count
        for _ in chain(self._pursue(failing), [None]):
            upper = failing.hoped()[1]
            assert not isinstance(upper, Infinity)
            if 1 - upper > ledger.hoped()[1]:
                return  # That would be above an upper bound, so some runs are endless.
            if 1 - upper > ledger.hoped()[0]:
                if not proved:
                    yield from self._pursue(mean)
                    if not (proved := not isinstance(mean.upper, Infinity)):
                        return
                    _log.info("almost every run ends")
                ledger.offer_lower(Offer(1 - upper, make, self.refused))
            yield


class Endless(_Indirect):
    """A mean is infinite if some runs are endless, and cannot be so without adding to the count."""

    @classmethod
    def applies(cls, context: Context) -> bool:
        quantity = context.ledger.quantities[0]
        return (quantity.runs, quantity.power) == ("all", 1) and not context.tables_only

    def is_ready(self) -> bool:
        """A large system is first left to floats, unless a step into `Omega` is likely."""
        if not isinstance(self.context.ledger.hoped()[1], Infinity):
            return False
        waiting = (t for t in self.context.tactics if isinstance(t, Sparse) and not t.finished)
        return self._is_likely or not any(tactic.is_ready() for tactic in waiting)

    @cached_property
    def _is_likely(self) -> bool:
        ledger = self.context.ledger
        rules = ledger.systems.subject.program.rules
        return STEPS in dict(ledger.quantities[0].count) and any(OMEGA in r.body for r in rules)

    def _work(self) -> Iterator[None]:
        ledger = self.context.ledger
        count = ledger.quantities[0].count
        parts: tuple[Part, ...] = ()
        quantity = TERMINATION
        if STEPS not in dict(count):
            found = self._recursions(count)
            if found is None or found[1]:
                return
            parts, quantity = (found[0],), found[0].ending
        ending = self._ledger(quantity, _BELOW_ONE)
        yield from self._pursue(ending)
        if ending.upper < 1:
            *premises, last = *_upper_parts(ending), *parts
            ledger.accept(Evidence(last, premises=tuple(premises)))


class Growing(Endless):
    """A mean is infinite if each call of a recursion makes one more on average, or several."""

    @classmethod
    def applies(cls, context: Context) -> bool:
        return super().applies(context) and not isinstance(context.ledger.systems.subject, Machine)

    def _work(self) -> Iterator[None]:
        ledger = self.context.ledger
        subject, count = ledger.systems.subject, ledger.quantities[0].count
        found = self._recursions(count)
        if found is None or found[1] or found[0].chains:
            return
        parts = [found[0]]
        if subject.program.order > 1 and not (found[0].flat or found[0].witness):
            parts.append(replace(found[0], flat=True))
        for part in parts:
            budget = self.context.budget.limited(settings.FLAT_STEPS)
            try:
                growing = find_growth(*counted_rules(subject, count, part.flat, budget), budget)
            except Exhausted:
                return
            if growing and ledger.accept(Evidence(replace(part, growing=growing))):
                return
            yield


def _upper_parts(ledger: Ledger) -> tuple[Part, ...]:
    return ledger.upper_evidence.parts if ledger.upper_evidence else ()


def _opposite(goal: Goal) -> Goal:
    """The goal for the probability of failing that serves this one for P."""
    if isinstance(goal, Threshold):
        return Threshold(1 - goal.threshold, not goal.at_least)
    return Width(Fraction(0) if goal.relative else goal.precision / 2)
