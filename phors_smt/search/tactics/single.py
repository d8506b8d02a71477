"""Upper bounds that take one step: the decision of P = 0, and the discrete engine."""

from __future__ import annotations

import logging
from fractions import Fraction

from phors_smt.base.budget import Exhausted
from phors_smt.equations.specialise import needs_specialising
from phors_smt.proof.certificate import Zero
from phors_smt.questions.quantities import TERMINATION
from phors_smt.scheme.reachability import reachable
from phors_smt.search import settings
from phors_smt.search.ledger import Evidence, Offer
from phors_smt.search.tactics.base import Context, Tactic
from phors_smt.search.tactics.below import Below

_log = logging.getLogger("phors_smt")


class Unreachable(Tactic):
    """Tries the decision with twice the steps each time, for as long as no run has terminated."""

    @classmethod
    def applies(cls, context: Context) -> bool:
        return len(context.ledger.quantities) == 1 and not (context.fixed or context.tables_only)

    def is_ready(self) -> bool:
        return self.context.find(Below).guides_others()

    def penalty(self) -> int:
        return settings.UNREACHABLE_PENALTY

    def advance(self) -> None:
        ledger = self.context.ledger
        steps = max(settings.FIRST_DECISION_STEPS, settings.STEPS_PER_ROW * self.spent)
        self.spent += steps // settings.STEPS_PER_ROW
        self.finished = bool(ledger.hoped()[0]) or steps > settings.MAX_DECISION_STEPS
        if self.finished:
            return
        program = ledger.program
        try:
            (positive,) = reachable(program, [program.start], self.context.budget.limited(steps))
        except Exhausted:
            return
        _log.info("the value is %s", "above 0" if positive else "0")
        self.finished = True
        if not positive:
            ledger.offer_upper(Offer(Fraction(0), lambda: Evidence(Zero(*ledger.quantities))))


class Discrete(Tactic):
    @classmethod
    def applies(cls, context: Context) -> bool:
        return context.options.engine == "discrete"

    def advance(self) -> None:
        context = self.context
        self.finished = True
        program, options, budget = context.ledger.program, context.options, context.budget
        if needs_specialising(program) and context.ledger.quantities == (TERMINATION,):
            from phors_smt.search.abstraction import abstract_upper

            evidence = Evidence(abstract_upper(program, options, budget), {"discrete": 1})
            context.ledger.accept(evidence)
        else:
            from phors_smt.search.discrete import discrete_upper

            stage = context.find(Below).stage
            facts, blocks = discrete_upper(stage.system, options, budget)
            evidence = Evidence(stage.part(facts), {"discrete": blocks})
            context.ledger.accept(evidence)
