"""The SMT-LIB query for a threshold: the problem that the search solves, with its unknowns free."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from phors_smt.api import decimals, questions
from phors_smt.api.reducing import reduce_threshold
from phors_smt.api.reliance import qualified
from phors_smt.api.results import public_bound, show_ranges
from phors_smt.base.budget import Budget, OutOfTime
from phors_smt.base.errors import InputError
from phors_smt.equations.choices import Choices
from phors_smt.exact.numbers import INF, MINUS_INF, Bound, Infinity
from phors_smt.exact.weights import Box
from phors_smt.kernel.system import Sum, System
from phors_smt.proof.certificate import Derived
from phors_smt.proof.checker import check_part
from phors_smt.proof.knowledge import Knowledge
from phors_smt.proof.systems import Systems
from phors_smt.questions.counts import NEGATIVE, POSITIVE, show_count
from phors_smt.questions.quantities import Quantity
from phors_smt.questions.query import Query, confirm_all
from phors_smt.scheme.subject import ENDING, Subject
from phors_smt.scheme.terms import Program
from phors_smt.search.deepen import Deepener
from phors_smt.search.discrete.siblings import sibling_values
from phors_smt.search.goal import Goal, Options, Threshold, Width
from phors_smt.search.inquiry import inquire
from phors_smt.search.solve import search
from phors_smt.smt.export import export_problem
from phors_smt.smt.finite import exact_problem
from phors_smt.smt.freed import freed_problem
from phors_smt.smt.freedom import Freedom, freed
from phors_smt.smt.plain import export_plain
from phors_smt.smt.problem import Polynomial, Problem, Unknown
from phors_smt.smt.script import Meaning

_PLAIN_GRID = 16
_NAUGHT = Sum.constant(Fraction(0))
_WIDTH = Fraction(1, 1000)


def export_query(
    subject: Subject | Program,
    threshold: Fraction,
    options: Options,
    plain: bool = False,
    query: Query = questions.PLAIN,
    assumed: Sequence[str] = (),
    box: Box | None = None,
) -> str:
    """A script that is satisfiable only if the answer to `query` is at most `threshold`."""
    export = _Export(Systems(subject).within(box or {}), options, plain)
    free = [f"The parameters are free within {show_ranges(box)}."] if box else []
    meaning = Meaning(remarks=[*assumed, *free], is_parametric=bool(box))
    if asked := questions.options_of(query):
        confirm_all([query], export.systems.subject)
        meaning = meaning._replace(symbol=questions.symbol(asked), words=questions.words(asked))
    meaning = meaning._replace(words=qualified(meaning.words, assumed))
    try:
        if query.quantity is None:
            return export.compound(query, threshold, meaning._replace(threshold=threshold))
        return export.single(query.quantity, threshold, meaning)
    except OutOfTime:
        raise InputError("the time limit was reached before the query was built") from None


def is_finite(systems: Systems, query: Query, options: Options) -> bool:
    """Whether the query's constraints are the exact ones, with no search and no other bounds."""
    export = _Export(systems, options, plain=False)
    return query.quantity is not None and export.exact(export.choices(query.quantity)) is not None


class _Export:
    def __init__(self, systems: Systems, options: Options, plain: bool) -> None:
        self.systems, self._options, self._plain = systems, options, plain
        self._budget = Budget(deadline=time.monotonic_ns() + int(min(options.timeout, 1e9) * 1e9))

    def choices(self, quantity: Quantity) -> Choices:
        wanted = Choices(split=not self._plain, quantities=(quantity,))
        return Deepener(self.systems, self._budget, wanted).stage.choices

    def exact(self, choices: Choices) -> tuple[Problem, Freedom] | None:
        system, freedom = self._freed(choices)
        problem = exact_problem(system, self._budget)
        return None if problem is None else (problem, freedom)

    def _freed(self, choices: Choices) -> tuple[System, Freedom]:
        systems, budget = self.systems, Budget()
        weights = systems.weights(choices, budget) if systems.box else {}
        return freed(systems.derive(choices, budget), weights, systems.box)

    def single(self, quantity: Quantity, threshold: Fraction, meaning: Meaning) -> str:
        """The exact system if it is finite, and else the rows that a search found."""
        options, budget, choices = self._options, self._budget, self.choices(quantity)
        system = self.systems.derive(choices, budget)
        if self._plain:
            named, freedom = self._freed(choices)
            return export_plain(
                named,
                threshold,
                options.grid or _PLAIN_GRID,
                options.shape,
                lambda demands: sibling_values(system, demands, budget),
                meaning,
                freedom,
            )
        if found := None if options.grid else self.exact(choices):
            # No real number solves an infinite unknown, even where its weight is 0.
            weights = [f for f in system.functions if f.high is not None]
            is_real = all(f.steps != (_NAUGHT,) for f in weights) or all(
                f.capped for f in system.functions if f.high is None
            )
            exact = found[1].is_complete and is_real
            return export_problem(found[0], 0, threshold, exact, meaning, found[1])
        # A search that refutes the threshold at once has built no upper table yet.
        part = self._upper_facts(quantity, Threshold(threshold))
        part = part or self._upper_facts(quantity, Width(_WIDTH))
        problem, freedom = None, Freedom(self.systems.box, {})
        if part and part.system:
            named = part.system
            if named.functions == self.systems.derive(part.choices, Budget()).functions:
                named, freedom = self._freed(part.choices)
            problem = freed_problem(named, part.facts, Budget())
        # With no table, all that is known is that a probability is at most 1.
        target = system.functions[0]
        problem = problem or _at_least(target.name, Fraction(1) if target.capped else INF)
        return export_problem(problem, 0, threshold, False, meaning, freedom)

    def compound(self, query: Query, threshold: Fraction, meaning: Meaning) -> str:
        """One quantity stays free, and certified bounds stand in for the others."""
        known = self._knowledge(query, threshold)
        reduced = reduce_threshold(query, threshold, known)
        if reduced is None:
            remark = (
                f"Nothing is left to solve: the query has a certified bound on {meaning.symbol}."
            )
            most = query.bounds(known)[1]
            problem = _at_least(meaning.symbol, threshold if most is MINUS_INF else most)
            return export_problem(
                problem,
                0,
                threshold,
                False,
                meaning._replace(remarks=[*meaning.remarks, remark]),
                Freedom(self.systems.box, {}),
            )
        remarks = [
            *meaning.remarks,
            f"The query asks for Q <= {decimals.exact(reduced.threshold)},",
            f"where Q is {_describe(reduced.quantity)}.",
            f"That bounds {meaning.symbol} together with these certified bounds, which the solver",
            "does not check:",
        ]
        for quantity in query.quantities:
            lower, upper = (decimals.exact(public_bound(bound)) for bound in known(quantity))
            if quantity == reduced.quantity:
                remarks.append(f"  Q is at least {lower}")
            else:
                remarks.append(f"  {_describe(quantity)} is in [{lower}, {upper}]")
        return self.single(*reduced, meaning._replace(remarks=remarks))

    def _knowledge(self, query: Query, threshold: Fraction) -> Knowledge:
        """What the checker takes from a search for the threshold, in half of the time."""
        subject, options = self.systems.subject, Options(timeout=self._seconds_left() / 2)
        found, _ = inquire(self.systems, [query], Threshold(threshold), options)
        if found.interrupted:
            raise KeyboardInterrupt
        known = Knowledge(subject.program)
        for part in found.parts:
            check_part(self.systems, part, known, self._budget)
        return known

    def _upper_facts(self, quantity: Quantity, goal: Goal) -> Derived | None:
        """Facts that the checker has accepted."""
        options = replace(self._options, engine="numeric", timeout=self._seconds_left())
        searched = search(self.systems, goal, options, tables_only=True, quantities=(quantity,))
        if searched.interrupted:
            raise KeyboardInterrupt
        evidence = searched.ledger.upper_evidence
        if evidence is None or not isinstance(evidence.part, Derived):
            return None
        return evidence.part if evidence.part.choices.quantities == (quantity,) else None

    def _seconds_left(self) -> float:
        return (self._budget.nanoseconds_left() or 0) / 1e9


def _at_least(name: str, bound: Bound) -> Problem:
    """For infinity: no real u is at least 1 + u."""
    one = Fraction(1)
    low = min(Fraction(0), bound) if isinstance(bound, Fraction) else Fraction(0)
    least: Polynomial = ((one, ()), (one, (0,))) if isinstance(bound, Infinity) else ((bound, ()),)
    return [Unknown(name, low, None, (least,))]


def _describe(quantity: Quantity) -> str:
    clauses = [f"{w.least} <= {show_count(w.of)} <= {w.most}" for w in quantity.windows]
    clauses += [f"`{quantity.start.removeprefix(ENDING)}`"] if quantity.start else []
    event = " with " * bool(clauses) + " and ".join(clauses)
    if not quantity.power:
        return f"the probability that a run terminates{event}"
    count = show_count(quantity.count)
    count = count.replace(POSITIVE, "max(result, 0)").replace(NEGATIVE, "max(-result, 0)")
    mean = f"the mean of {count if quantity.power == 1 else f'({count})^{quantity.power}'}"
    if quantity.runs == "all":
        return f"{mean} over all runs"
    return f"{mean}, taken as 0 unless the run terminates{event}"
