"""What can be asked about the runs of a tree-stack automaton."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cached_property

from phors_smt.base.budget import Budget
from phors_smt.base.diagnostics import quote
from phors_smt.base.errors import InputError
from phors_smt.base.graph import reached
from phors_smt.exact.weights import numeric
from phors_smt.formats.tree_stack_equations import Unknowns, equations
from phors_smt.formats.tree_stack_runs import random_runs
from phors_smt.formats.tree_stack_summaries import Exploration, Visit
from phors_smt.formats.tree_stack_weighing import QuantityWeighing, amount
from phors_smt.questions.machine import MOVES, CountedRun, Machine, Outline
from phors_smt.questions.quantities import Quantity
from phors_smt.scheme.subject import STEPS, split_name
from phors_smt.scheme.terms import Program, Summaries


def equations_of(found: Exploration, quantities: Sequence[Quantity], budget: Budget) -> Summaries:
    unknowns = Unknowns()
    weighing = QuantityWeighing(found.automaton, quantities, unknowns)
    return equations(found, unknowns, weighing, budget)


class TreeStackSubject(Machine):
    """A call of a symbol enters one of its nodes from the parent. The start calls the root."""

    unit = "stack symbol"

    def __init__(self, program: Program, found: Exploration) -> None:
        super().__init__(program)
        self._found = found

    @cached_property
    def callables(self) -> Mapping[str, Sequence[int]]:
        """No rule of the equations stands for a call."""
        automaton = self._found.automaton
        moves = [automaton.opening, *(move for row in automaton.rows.values() for move in row)]
        entered = [move.child for move in moves if move.kind == "up"]
        return dict.fromkeys([*entered, *(head.symbol for head in automaton.rows)], ())

    def confirm(self, names: Iterable[str]) -> None:
        for name in names:
            if name not in (STEPS, MOVES):
                if split_name(name)[0] == "rule":
                    raise InputError(f"the model has no count {quote(name)}")
                self.ticks(name)

    def equations(self, quantities: Sequence[Quantity], budget: Budget) -> Summaries:
        first = quantities[0]
        counts = [first.count, *(window.of for window in first.windows)]
        self.confirm(name for count in counts for name, _ in count)
        return equations_of(self._found, quantities, budget)

    def outline(self, budget: Budget) -> Outline:
        found = self._found
        safe = {
            head
            for head, row in found.automaton.rows.items()
            if sum(numeric([move.weight for move in row if move.kind != "diverge"])) == 1
        }
        budget.spend(found.work)
        diverging = [v for v in found.visits if any(point.head not in safe for point in v.points)]
        fallible = reached(
            diverging, lambda v: [p.owner for p, _ in v.callers if isinstance(p.owner, Visit)]
        )
        root = found.automaton.start.symbol
        recurs = any(move.child == root for row in found.automaton.rows.values() for move in row)
        return Outline(_symbols(diverging), _symbols(fallible), None if recurs else root)

    def random_runs(
        self, names: Sequence[str], seed: int, max_steps: int, budget: Budget
    ) -> Iterator[CountedRun]:
        self.confirm(names)
        automaton = self._found.automaton
        for end, made in random_runs(automaton, seed, max_steps, budget):
            counts: dict[str, Fraction] = {}
            for name in names:
                first = amount(automaton.opening, name, opening=True)
                counts[name] = sum((n * amount(move, name) for move, n in made.items()), first)
            yield end, counts


def _symbols(visits: Iterable[Visit]) -> list[str]:
    return [*dict.fromkeys(visit.summary.symbol for visit in visits)]
