"""Asks z3 for values of the parameters, on the constraints of a small finite system.

They are only suggestions: each is searched as a point, and counts once the checker has agreed.
"""

from __future__ import annotations

import logging
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Literal

from phors_smt.base.budget import Budget, OutOfTime
from phors_smt.equations.choices import Choices
from phors_smt.equations.specialise import needs_specialising
from phors_smt.exact.boxes import Values
from phors_smt.proof.systems import Systems
from phors_smt.questions.query import Query
from phors_smt.search.goal import Options, Threshold
from phors_smt.search.ranges import settings
from phors_smt.search.ranges.extremes import Suggestions
from phors_smt.smt.finite import exact_problem
from phors_smt.smt.freedom import Demand, Freedom, Tie, freed
from phors_smt.smt.problem import Unknown
from phors_smt.smt.transcript import Transcript
from phors_smt.smt.worker import Z3

_log = logging.getLogger("phors_smt")

Wanted = tuple[Systems, Query, Literal["<", "=", ">"], Fraction]
"""The answer to a query about those systems, in that relation to a number."""


class Suggester:
    def __init__(self, systems: Systems, z3: Z3, deadline: float, options: Options) -> None:
        self._systems, self._z3, self._deadline, self._options = systems, z3, deadline, options

    def counterexamples(self, query: Query) -> Suggestions:
        def suggest(goal: Threshold) -> Iterator[Values]:
            found = self.solve(
                [(self._systems, query, "<" if goal.at_least else ">", goal.threshold)]
            )
            yield from [found] if found is not None else []

        return suggest

    def solve(self, wanted: Sequence[Wanted]) -> Values | None:
        """A point at which z3 finds all that true, if the systems suit it and it is quick."""
        budget, box = Budget(deadline=int(self._deadline * 1e9)), self._systems.box
        problem: list[Unknown] = []
        ties: dict[str, Tie] = {}
        demands = []
        for number, (systems, query, relation, value) in enumerate(wanted):
            if query.quantity is None or needs_specialising(systems.subject.program):
                return None
            choices = Choices(split=True, quantities=(query.quantity,))
            system = systems.derive(choices, budget)
            if len(system.functions) > 2 * settings.Z3_UNKNOWNS:
                return None
            label = f" of target {number + 1}" if len(wanted) > 1 else ""
            system, freedom = freed(system, systems.weights(choices, budget), box, label)
            own = exact_problem(system, budget)
            if own is None or not freedom.is_complete:
                return None
            demands.append(Demand(len(problem), relation, value))
            problem += [_shifted(unknown, len(problem)) for unknown in own]
            ties |= freedom.ties
        if sum(unknown.name not in ties for unknown in problem) > settings.Z3_UNKNOWNS:
            return None
        return self._ask(problem, Freedom(box, ties), demands)

    def _ask(
        self, problem: Sequence[Unknown], freedom: Freedom, demands: Sequence[Demand]
    ) -> Values | None:
        z3, folder = self._z3, self._options.log_smt
        if (left := self._deadline - time.monotonic()) <= 0:
            raise OutOfTime
        z3.transcript = None if folder is None else Transcript(folder)
        try:
            seconds = min(left * settings.Z3_SHARE, settings.Z3_SECONDS)
            found = z3.parameters(problem, freedom, demands, seconds) if z3.ready(left) else None
        finally:
            z3.transcript = None
        _log.info("z3, with the parameters free: %s", "a point" if found else "no point")
        if found is None:
            return None
        pairs = zip(freedom.box.items(), found, strict=True)
        return {name: min(max(x, low), high) for (name, (low, high)), x in pairs}


def _shifted(unknown: Unknown, by: int) -> Unknown:
    ways = [
        tuple([(c, tuple([i + by for i in factors])) for c, factors in polynomial])
        for polynomial in unknown.at_least
    ]
    return replace(unknown, at_least=tuple(ways))
