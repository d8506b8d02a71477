"""What all tactics share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from fractions import Fraction

from phors_smt.base.budget import Budget
from phors_smt.exact.numbers import Bound, from_units
from phors_smt.kernel.context import MAX_BITS
from phors_smt.kernel.facts import Facts
from phors_smt.search.deepen import Stage
from phors_smt.search.goal import Options, Threshold
from phors_smt.search.ledger import Evidence, Ledger, Offer
from phors_smt.search.legible import legible
from phors_smt.search.minimise import minimise
from phors_smt.search.points.lower import LowerTable, number_facts
from phors_smt.search.points.tangents import add_tangents
from phors_smt.search.points.upper import UpperTable
from phors_smt.smt.worker import Z3


@dataclass
class Context:
    ledger: Ledger
    options: Options
    budget: Budget
    z3: Z3

    def bits(self) -> int:
        """Enough for the goal even in a critical block, which halves the digits."""
        goal = self.ledger.goal
        if isinstance(goal, Threshold):
            needed = max(30, goal.threshold.denominator.bit_length())
        else:
            needed = int(1 / goal.precision).bit_length() if goal.precision else 100
        return min(2 * needed + 48, MAX_BITS // 4)


class Tactic(ABC):
    def __init__(self, context: Context) -> None:
        self.context = context
        self.spent = 0
        """Its work so far, in rows of a table. Counting rows keeps the search deterministic."""
        self.finished = False
        self.upper: Bound | None = None
        """The last upper bound that it offered."""

    @abstractmethod
    def advance(self) -> None:
        """Do the next piece of work."""

    def refused(self) -> None:
        self.finished = True

    def offer_lower(self, stage: Stage, table: LowerTable) -> None:
        fact, bits = table.root.fact, table.plan.bits
        value = Fraction(fact.value, table.one) if fact else Fraction(0)

        def make() -> Evidence:
            if table.guesses.hints:
                add_tangents(table)
            facts = Facts(bits, number_facts([fact])[0])
            return Evidence(stage.part(facts if table.plan.tolerance else legible(facts)))

        if stage.choices.complement:
            self.upper = 1 - value
            if value:
                offer = Offer(self.upper, make, self.refused)
                self.context.ledger.offer_upper(offer)
        else:
            self.context.ledger.offer_lower(Offer(value, make, self.refused))

    def offer_upper(self, stage: Stage, table: UpperTable) -> None:
        context = self.context

        def make() -> Evidence:
            values, blocks = minimise(table, context.options.engine, context.z3, context.budget)
            facts = table.facts(values)
            return Evidence(stage.part(facts if table.plan.tolerance else legible(facts)), blocks)

        self.upper = from_units(table.root.value, table.plan.bits)
        context.ledger.offer_upper(Offer(self.upper, make, self.refused))
