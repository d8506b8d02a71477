"""The best bounds so far: those that searches offer, and those that the checker has accepted."""

from __future__ import annotations

import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction

from phors_smt.base.budget import Budget, Exhausted
from phors_smt.base.errors import InvalidCertificate
from phors_smt.exact.numbers import Bound, Infinity
from phors_smt.kernel.context import MAX_WORK, show_units
from phors_smt.proof.certificate import Derived, Part
from phors_smt.proof.checker import check_part
from phors_smt.proof.codec import MAX_CERTIFICATE_BYTES, estimated_bytes
from phors_smt.proof.knowledge import Knowledge
from phors_smt.proof.systems import Systems
from phors_smt.questions.quantities import TERMINATION, Quantity
from phors_smt.questions.query import Bounds
from phors_smt.scheme.terms import Program
from phors_smt.search import settings
from phors_smt.search.goal import Goal, Progress, Threshold
from phors_smt.search.points.rows import real

_log = logging.getLogger("phors_smt")

_PART_SHARE = 0.45
"""Of the size of a certificate, for the evidence on one side."""


@dataclass(frozen=True)
class Evidence:
    part: Part
    blocks: Mapping[str, int] = field(default_factory=dict)
    premises: tuple[Part, ...] = ()
    """Parts about other quantities, which this one builds on."""

    @property
    def parts(self) -> tuple[Part, ...]:
        return (*self.premises, self.part)


@dataclass(frozen=True)
class Offer:
    """A bound that a search expects the checker to accept. Its evidence is made when needed."""

    value: Bound
    make: Callable[[], Evidence]
    refused: Callable[[], None] = lambda: None
    """Called if the checker does not accept it."""


class Ledger:
    """It follows the sum of `quantities`, which are of one family."""

    def __init__(
        self,
        program: Program | Systems,
        goal: Goal,
        budget: Budget,
        progress: Progress | None = None,
        quantities: tuple[Quantity, ...] = (TERMINATION,),
    ) -> None:
        self.systems = program if isinstance(program, Systems) else Systems(program)
        self.goal, self.quantities = goal, quantities
        self._budget, self.progress = budget, progress
        known = Knowledge(self.systems.subject.program)
        self._lower_known = self._upper_known = known
        self.lower, self.upper = Fraction(0), self._total(known)[1]
        self.infinite = False
        """Whether `lower_evidence` proves that, in place of `lower`."""
        self.lower_evidence: Evidence | None = None
        self.upper_evidence: Evidence | None = None
        self._lower_offers: list[Offer] = []
        self._upper_offers: list[Offer] = []
        """Each better than the one before, which is kept in case the checker refuses."""

    @property
    def program(self) -> Program:
        """The scheme or equations that the quantities are read from."""
        return self.systems.counted(self.quantities, self._budget).program

    def offer_lower(self, offer: Offer) -> None:
        if offer.value > self.hoped()[0]:
            _keep(self._lower_offers, offer)

    def offer_upper(self, offer: Offer) -> None:
        first = not (self._upper_offers or self.upper_evidence or isinstance(offer.value, Infinity))
        if offer.value < self.hoped()[1] or (first and offer.value == self.upper):
            _keep(self._upper_offers, offer)

    def hoped(self) -> tuple[Fraction, Bound]:
        """The enclosure if the checker accepts what is on offer."""
        lower = self._lower_offers[-1].value if self._lower_offers else self.lower
        assert not isinstance(lower, Infinity)
        return lower, self._upper_offers[-1].value if self._upper_offers else self.upper

    def gap(self) -> float:
        """The width of the hoped enclosure."""
        lower, upper = self.hoped()
        return real(upper if isinstance(upper, Infinity) else upper - lower, 1)

    def wanted(self) -> float:
        """The width that is likely to meet the goal."""
        lower, upper = self.hoped()
        size = max(1.0, real(lower, 1))
        if isinstance(self.goal, Threshold):
            return min(self.gap(), size) * settings.THRESHOLD_SHARE
        return min(real(self.goal.allowed(lower or min(upper, Fraction(1))), 1), size)

    def enclosures(self) -> tuple[Bounds, ...]:
        """What is proved of each quantity."""
        return tuple((self._lower_known(q)[0], self._upper_known(q)[1]) for q in self.quantities)

    def is_hoped_for(self) -> bool:
        return self.goal.is_met(*self.hoped())

    def is_met(self) -> bool:
        """Whether certified bounds meet the goal. Offers are checked as soon as they would."""
        if self.is_hoped_for():
            self.certify()
        return self.infinite or self.goal.is_met(self.lower, self.upper)

    def certify(self) -> None:
        """Check what is on offer. An offer stays if time runs out, or Ctrl-C is pressed."""
        for offers in (self._lower_offers, self._upper_offers):
            while offers and not self.accept(offers[-1].make()):
                offers.pop().refused()
            offers.clear()

    def accept(self, evidence: Evidence) -> bool:
        """Take what the evidence proves, unless the checker refuses it."""
        # A certificate has two parts, and `check` must afford both and their reductions.
        allowed, known = (
            self._budget.limited(MAX_WORK // 3),
            Knowledge(self.systems.subject.program),
        )
        try:
            size = sum(
                estimated_bytes(part) for part in evidence.parts if isinstance(part, Derived)
            )
            if size > _PART_SHARE * MAX_CERTIFICATE_BYTES:
                raise Exhausted
            for part in evidence.parts:
                check_part(self.systems, part, known, allowed)
        except (InvalidCertificate, Exhausted) as error:
            _log.info("the checker refused a bound: %s", str(error) or "it is too large")
            return False
        lower, upper = self._total(known)
        if isinstance(lower, Infinity):
            self.lower_evidence, self._lower_known, self.infinite = evidence, known, True
            self._lower_offers.clear()
            _log.info("checked: the value is infinite")
            return True
        if lower > self.lower:
            self.lower_evidence, self._lower_known, self.lower = evidence, known, lower
        tie = upper == self.upper and bool(evidence.blocks) and not self.upper_evidence
        if upper < self.upper or tie:
            self.upper_evidence, self._upper_known, self.upper = evidence, known, upper
        _log.info("checked: %s to %s", show_units(self.lower, 0), show_units(self.upper, 0))
        if self.progress:
            self.progress(self.lower, self.upper)
        return True

    def _total(self, known: Knowledge) -> Bounds:
        lows, highs = zip(*map(known, self.quantities), strict=True)
        return sum(lows, Fraction(0)), sum(highs, Fraction(0))


def _keep(offers: list[Offer], offer: Offer) -> None:
    """The first offer is the safest, and the latest are the best."""
    offers.append(offer)
    del offers[1:-2]
