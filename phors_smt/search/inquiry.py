"""Answers queries: a search for each family of quantities, ever tighter until the goal is met."""

from __future__ import annotations

import time
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from fractions import Fraction

from phors_smt.base.diagnostics import quote
from phors_smt.base.errors import ImpossibleCondition
from phors_smt.exact.numbers import Bound, Infinity
from phors_smt.proof.certificate import Claim
from phors_smt.proof.knowledge import Knowledge
from phors_smt.proof.systems import Systems
from phors_smt.questions.counts import TERMINATES
from phors_smt.questions.quantities import Quantity
from phors_smt.questions.query import Query, confirm_all
from phors_smt.scheme.subject import Subject
from phors_smt.search import settings
from phors_smt.search.goal import Effort, Goal, Options, Outcome, Progress, Threshold, Width
from phors_smt.search.solve import shortened, solve
from phors_smt.smt.worker import Z3

_Family = tuple[Quantity, ...]


def inquire(
    subject: Subject | Systems,
    queries: Sequence[Query],
    goal: Goal,
    options: Options,
    progress: Progress | None = None,
    *,
    z3: Z3 | None = None,
    asks_verdict: bool = True,
) -> tuple[Outcome, list[Claim]]:
    """The outcome of the first query, whose parts prove a claim on each. The goal is for each too.

    Raises `InputError` if the model lacks a count, and `ImpossibleCondition` if no run meets a
    condition.
    """
    systems = subject if isinstance(subject, Systems) else Systems(subject)
    confirm_all(queries, systems.subject)
    quantity = queries[0].quantity
    if len(queries) == 1 and quantity is not None:
        found = solve(
            systems,
            goal,
            options,
            progress,
            z3=z3,
            quantities=(quantity,),
            asks_verdict=asks_verdict,
        )
        return found, [Claim(queries[0], found.lower, found.upper)]
    with ExitStack() as stack:
        inquiry = _Inquiry(systems, queries, goal, options, z3 or stack.enter_context(Z3()))
        return inquiry.run(progress)


class _Inquiry:
    def __init__(
        self, systems: Systems, queries: Sequence[Query], goal: Goal, options: Options, z3: Z3
    ) -> None:
        self._systems, self._queries, self._goal = systems, queries, goal
        self._options, self._z3 = options, z3
        self._deadline = time.monotonic() + options.timeout
        families: dict[object, dict[Quantity, None]] = {}
        for quantity in (q for query in queries for q in query.quantities):
            families.setdefault(quantity.family, {})[quantity] = None
        self._families: list[_Family] = [tuple(family) for family in families.values()]
        self._found: dict[_Family, Outcome] = {}
        self._final: set[_Family] = set()
        """Those that are exact, or have missed a goal and so cannot meet a tighter one."""
        self._known = Knowledge(systems.subject.program)
        self._interrupted = False
        self._effort = Effort()

    def run(self, progress: Progress | None) -> tuple[Outcome, list[Claim]]:
        for precision in self._precisions():
            waiting = [family for family in self._families if family not in self._final]
            for left, family in zip(range(len(waiting), 0, -1), waiting, strict=True):
                if self._is_met() or self._interrupted:
                    break
                self._search(family, Width(precision, relative=True), left)
                lower, upper = self._queries[0].bounds(self._known)
                if progress and not isinstance(lower, Infinity):
                    progress(lower, upper)
            if self._is_met() or self._interrupted or len(self._final) == len(self._families):
                break
        return self._answer()

    def _precisions(self) -> Iterator[Fraction]:
        """Relative widths for the quantities. 0 asks for their exact values."""
        goal = self._goal
        if isinstance(goal, Threshold):
            yield from map(Fraction, settings.THRESHOLD_ROUNDS)
            return
        precision = min(goal.precision, Fraction(1)) / settings.QUANTITY_MARGIN
        for _ in range(settings.WIDTH_ROUNDS):
            yield precision
            known = self._known
            achieved: Bound = max(map(_relative_width, self._found.values()))
            excess: Bound = max(goal.excess(*query.bounds(known)) for query in self._queries)
            if not isinstance(achieved, Infinity):
                precision = min(precision, achieved)
            precision /= settings.QUANTITY_MARGIN
            precision = (
                precision**2
                if isinstance(excess, Infinity)
                else precision / max(excess, Fraction(1))
            )

    def _search(self, family: _Family, goal: Width, left: int) -> None:
        """It may take its share of the time that is left."""
        seconds = max(0.0, self._deadline - time.monotonic()) / left
        options = replace(self._options, timeout=seconds)
        found = solve(
            self._systems, goal, options, z3=self._z3, quantities=family, asks_verdict=False
        )
        self._interrupted = found.interrupted
        self._effort += found.effort
        earlier = self._found.get(family)
        if earlier is None or _relative_width(found) <= _relative_width(earlier):
            self._found[family] = found
        elif found.reason:
            self._found[family] = replace(earlier, reason=found.reason)
        if found.lower == found.upper or found.reason:
            self._final.add(family)
        self._known = Knowledge(self._systems.subject.program)
        for each, outcome in self._found.items():
            for quantity, bounds in zip(each, outcome.enclosures, strict=True):
                self._known.learn(quantity, *bounds)
        for query in self._queries:
            if not query.condition(self._known)[1]:
                ends = "returns" if query.has_result else "terminates"
                if query.given is not None and query.given.strip() != TERMINATES:
                    ends += f" with {quote(query.given)}"
                raise ImpossibleCondition(f"no run {ends}, so there is nothing to ask about")

    def _is_met(self) -> bool:
        """A condition must first be known to be possible."""
        known = self._known
        return all(
            query.condition(known)[0] and self._goal.is_met(*query.bounds(known))
            for query in self._queries
        )

    def _answer(self) -> tuple[Outcome, list[Claim]]:
        known, found = self._known, self._found.values()
        claims = [Claim(q, *shortened(*q.bounds(known), self._goal)) for q in self._queries]
        blocks = Counter({"smt": 0, "numeric": 0})
        for each in found:
            blocks.update(each.blocks)
        reason = None
        if not self._is_met():
            reasons = (
                f"for {_describe(f[0])}, {o.reason}" for f, o in self._found.items() if o.reason
            )
            reason = "interrupted" if self._interrupted else next(reasons, _NO_END)
        outcome = Outcome(
            claims[0].lower,
            claims[0].upper,
            tuple(part for each in found for part in each.parts),
            dict(blocks),
            sum(each.size for each in found),
            reason,
            interrupted=self._interrupted,
            effort=self._effort,
        )
        return outcome, claims


_NO_END = "the search reached its limit on digits"


def _relative_width(found: Outcome) -> Bound:
    return Width(Fraction(1), relative=True).excess(found.lower, found.upper)


def _describe(quantity: Quantity) -> str:
    if quantity.is_plain:
        return "the termination probability"
    if quantity.only_starts:
        return "the probability of the condition"
    return ["the probability of the counts", "the mean", "the second moment"][quantity.power]
