"""What all tactics share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from math import prod
from typing import ClassVar, TypeVar, cast

from phors_smt.base.budget import Budget, Exhausted
from phors_smt.equations.choices import Choices
from phors_smt.equations.counting import highest_powers
from phors_smt.equations.uses import Parameter
from phors_smt.exact.numbers import Bound, Infinity, from_units
from phors_smt.kernel.facts import Facts
from phors_smt.search import settings
from phors_smt.search.deepen import Stage
from phors_smt.search.goal import Options, Threshold, Width
from phors_smt.search.handover import Handover, has_allowance
from phors_smt.search.ledger import Evidence, Ledger, Offer
from phors_smt.search.legible import legible
from phors_smt.search.points.lower import LowerTable, number_facts
from phors_smt.search.points.numerical import Numerical
from phors_smt.search.points.rows import magnitude, real
from phors_smt.search.points.tangents import add_tangents
from phors_smt.search.points.upper import Method, UpperTable
from phors_smt.search.symbolic.method import Record, Symbolic
from phors_smt.smt.worker import Z3

_V = TypeVar("_V")
_T = TypeVar("_T", bound="Tactic")


@dataclass
class Context:
    """What the tactics of one campaign share."""

    ledger: Ledger
    options: Options
    budget: Budget
    z3: Z3
    tables_only: bool = False
    """Every upper bound must come from an upper table."""
    asks_verdict: bool = True
    """Whether z3's word, with no certificate, would be of use."""
    real: tuple[Parameter, ...] | None = None
    """If given, the tactics work on the scheme's summaries, with these parameters real."""
    kinds: Sequence[type[Tactic]] = ()
    tactics: list[Tactic] = field(default_factory=list)
    solver_verdict: bool | None = None
    polynomial: tuple[int, ...] | None = None
    """These two are z3's word, as in an `Outcome`."""
    unsolved: tuple[Stage, LowerTable] | None = None
    """A new lower table with a block that seems to have no solution."""
    record: Record = field(default_factory=Record)

    def __post_init__(self) -> None:
        self.trivial_upper = self.ledger.upper

    @property
    def fixed(self) -> bool:
        """Whether the user has fixed the upper side's points."""
        return self.options.engine == "discrete" or self.options.grid is not None

    @property
    def shortcuts(self) -> bool:
        """Whether an upper bound may come from elsewhere than an upper table, numerically."""
        return self.options.engine in ("auto", "numeric") and not (self.fixed or self.tables_only)

    @property
    def asks_z3(self) -> bool:
        return self.options.engine in ("auto", "smt") and not self.fixed

    @property
    def wants_exact(self) -> bool:
        return isinstance(self.ledger.goal, Width) and not self.ledger.goal.precision

    def gives_z3(self, lower: LowerTable) -> bool:
        """Whether z3 gets the blocks of the upper table that goes with a lower one."""
        if self.options.engine != "auto":
            return self.options.engine == "smt"
        # Intervals mostly come from a range, which takes a search for each of its many cells.
        system = lower.system
        is_small = len(system.functions) <= settings.AUTO_FUNCTIONS and system.above is system
        return is_small and lower.solved and has_allowance(self.record)

    def method(self, lower: LowerTable, table: UpperTable) -> Method:
        if not self.gives_z3(lower):
            return Numerical(table)
        symbolic = Symbolic(table, lower, self.z3, self.record, cut=self.options.cut)
        return symbolic if self.options.engine == "smt" else Handover(symbolic)

    def choices(self, *, complement: bool = False, flat: bool = False) -> Choices:
        """A fixed grid gets the paper's equations, unsplit, unless they are those of a mean."""
        quantities = self.ledger.quantities
        if self.real is not None:
            plain = Choices(complement=complement, split=True, quantities=quantities)
            return replace(plain, summarise=True, real=self.real)
        values = prod(power + 1 for power in highest_powers(quantities)[1:])
        flat = flat or (values > settings.FLAT_COEFFICIENTS and self.ledger.program.order > 1)
        split = not flat and (not self.fixed or bool(quantities[0].power))
        return Choices(complement=complement, flat=flat, split=split, quantities=quantities)

    def find(self, kind: type[_T]) -> _T:
        """The first tactic of a kind that is known to take part."""
        return next(tactic for tactic in self.tactics if isinstance(tactic, kind))

    def once(self, key: object, work: Callable[[], _V]) -> _V:
        """For work that no weight changes. Its result is kept, or that it was too much."""
        systems = self.ledger.systems
        if key not in systems.notes:
            try:
                systems.notes[key] = work()
            except Exhausted:
                systems.notes[key] = Exhausted
        if systems.notes[key] is Exhausted:
            raise Exhausted
        return cast(_V, systems.notes[key])

    def rows(self) -> int:
        """The work of all tactics that refine tables."""
        return sum(tactic.spent for tactic in self.tactics if tactic.refines)

    def magnitude(self) -> float:
        """The size of the value, but at least 1."""
        return magnitude(self.ledger.hoped()[0], 1)

    def gap(self) -> float:
        """The hoped width, as far as it can be compared with an estimate of an error."""
        return min(self.ledger.gap(), self.magnitude())

    def is_refined(self) -> bool:
        """Whether finer tables are pointless."""
        ledger = self.ledger
        if isinstance(ledger.goal, Width) and ledger.hoped()[0] > settings.INFINITE:
            return True
        return self.wants_exact and (
            ledger.gap() < settings.TIGHT or self.rows() > settings.ROWS_FOR_ENCLOSURE
        )

    def negligible(self, bound: Bound) -> float:
        """An error in one of the bounds that is far too small to decide whether the goal is met."""
        ledger, goal = self.ledger, self.ledger.goal
        if isinstance(bound, Infinity):
            return 0.0
        if isinstance(goal, Threshold):
            missing = real(abs(goal.threshold - bound), 1)
        else:
            missing = ledger.gap() - real(goal.allowed(ledger.hoped()[0]), 1)
        return min(missing, magnitude(bound, 1)) * settings.NEGLIGIBLE_SHARE

    def bits(self) -> int:
        """Enough for the goal even in a critical block, which halves the digits."""
        goal = self.ledger.goal
        if isinstance(goal, Threshold):
            needed = max(settings.THRESHOLD_BITS, goal.threshold.denominator.bit_length())
        else:
            needed = (
                int(1 / goal.precision).bit_length() if goal.precision else settings.EXACT_GOAL_BITS
            )
        return min(2 * needed + settings.GUARD_BITS, settings.MOST_BITS)


class Tactic(ABC):
    """Of those that are ready, the one with the least `spent * penalty()` advances next."""

    refines: ClassVar[bool] = False
    """It builds ever finer tables."""
    indirect: ClassVar[bool] = False
    """It runs campaigns of its own, in which it takes no part."""
    needs_z3: ClassVar[bool] = True
    """False if it is likely to meet the goal alone, so that z3 need not start before it."""

    def __init__(self, context: Context) -> None:
        self.context = context
        self.spent = 0
        """Its work so far, in rows of a table. Counting rows keeps the search deterministic."""
        self.finished = False
        self.conclusive = False
        """No tactic can add to what it has found, so the campaign ends."""
        self.upper: Bound | None = None
        """The last upper bound that it offered."""

    @classmethod
    def applies(cls, context: Context) -> bool:
        """Whether it takes part at all, going by the goal and the options."""
        return True

    def is_ready(self) -> bool:
        """Whether it could help now. Not asked once it has finished."""
        return True

    def is_last_resort(self) -> bool:
        """Whether it should advance when no tactic is ready."""
        return False

    def penalty(self) -> int:
        """How many times its work counts now: more, where it seems not to help."""
        return 1

    @abstractmethod
    def advance(self) -> None:
        """Do the next piece of work."""

    def refused(self) -> None:
        self.finished = True

    def offer_lower(self, stage: Stage, table: LowerTable) -> None:
        fact, bits = table.root.proof.fact, table.plan.bits
        value = Fraction(fact.value, table.one) if fact else Fraction(0)

        def make() -> Evidence:
            if table.guesses.made:
                add_tangents(table)
            facts = Facts(bits, number_facts([fact])[0])
            return Evidence(stage.part(legible(facts) if table.plan.mode == "exact" else facts))

        if table.unsolved and not stage.choices.complement:
            self.context.unsolved = stage, table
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
            facts, blocks = table.facts(), table.solved_by()
            return Evidence(
                stage.part(legible(facts) if table.plan.mode == "exact" else facts), blocks
            )

        self.upper = from_units(table.root.value, table.plan.bits)
        context.ledger.offer_upper(Offer(self.upper, make, self.refused))
