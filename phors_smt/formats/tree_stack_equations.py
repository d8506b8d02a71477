"""The equations over a tree-stack automaton's summaries, for one way of weighing its runs.

Their value is a sum over the finite beginnings of runs: the product of what each move weighs, times
what it weighs to *stop* there. Each summary is an unknown, and so is each visit in which, or above
which, the pointer can be at a stop.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple, Protocol

from phors_smt.base.budget import Budget
from phors_smt.base.graph import reached
from phors_smt.exact.weights import Symbolic, Weight
from phors_smt.formats.names import Names
from phors_smt.formats.tree_stack import Head, Move
from phors_smt.formats.tree_stack_loops import looping_heads
from phors_smt.formats.tree_stack_summaries import Exploration, Point, Summary, Visit
from phors_smt.scheme.terms import GROUND, OMEGA, E, Mix, Node, Product, Ref, Rule, Summaries

_ONE = Fraction(1)
_MOST_FACTORS, _MOST_BITS = 4, 256
"""A term that passes either gets an unknown of its own, so that none grows with the run."""


class Term(NamedTuple):
    coefficient: Fraction
    unknowns: tuple[int, ...] = ()


UNIT = Term(_ONE)


def times(*terms: Term) -> Term:
    coefficient, unknowns = _ONE, list[int]()
    for term in terms:
        if term.coefficient is not _ONE:
            coefficient = term.coefficient * coefficient
        unknowns += term.unknowns
    return Term(coefficient, tuple(sorted(unknowns)))


class Unknowns:
    """The rules so far. Equal sums are one unknown."""

    def __init__(self) -> None:
        self.rules: list[Rule] = []
        self._names = Names()
        self._shared: dict[Symbolic | tuple[Term, ...], Term] = {}

    def new(self, name: str) -> Term:
        self.rules.append(Rule(self._names.capitalised(name), (), GROUND, (OMEGA,)))
        return Term(_ONE, (len(self.rules) - 1,))

    def define(self, unknown: Term, terms: Iterable[Term]) -> None:
        sums: dict[tuple[int, ...], Fraction] = {}
        for coefficient, factors in terms:
            sums[factors] = sums[factors] + coefficient if factors in sums else coefficient
        body: dict[Node, int] = {}
        summands = []
        for factors in sums:
            args = tuple([body.setdefault(Ref(i), len(body)) for i in factors])
            node = Product(args) if args else E
            summands.append(args[0] if len(args) == 1 else body.setdefault(node, len(body)))
        if sums:
            mix = Mix(tuple(sums.values()), tuple(summands))
            self.rules[unknown.unknowns[0]].body = (*body, mix)

    def weight(self, weight: Weight) -> Term:
        if not isinstance(weight, Symbolic):
            return UNIT if weight == 1 else Term(weight)
        if weight not in self._shared:
            self._shared[weight] = self.new("Weight")
            self.rules[-1].body = (E, Mix((weight,), (0,)))
        return self._shared[weight]

    def total(self, terms: Sequence[Term]) -> Term:
        """Of at least one term."""
        if len(terms) > 1 and all(term.unknowns == terms[0].unknowns for term in terms):
            terms = [
                Term(sum((term.coefficient for term in terms), Fraction(0)), terms[0].unknowns)
            ]
        coefficient, factors = terms[0]
        bits = max(coefficient.numerator, coefficient.denominator).bit_length()
        if len(terms) == 1 and len(factors) <= _MOST_FACTORS and bits <= _MOST_BITS:
            return terms[0]
        key = tuple(terms)
        known = self._shared.get(key)
        if known is None:
            known = self._shared[key] = self.new("Part")
            self.define(known, terms)
        return known


class Weighing(Protocol):
    stops_exclude_each_other: bool
    """Whether a run stops at most once, so that the weight of a visit is a probability."""

    def of_move(self, move: Move) -> Term: ...

    def of_stop(self, head: Head | None, at_root: bool) -> Term | None:
        """None for 0. No head stands for the moment before the root is entered."""

    def of_cut(self, move: Move) -> Term:
        """It encloses all that a run can add, from a move that passes the limit on."""


def equations(
    found: Exploration, unknowns: Unknowns, weighing: Weighing, budget: Budget
) -> Summaries:
    return _Writer(found, unknowns, weighing, budget).write()


class _Writer:
    def __init__(
        self, found: Exploration, unknowns: Unknowns, weighing: Weighing, budget: Budget
    ) -> None:
        self._found, self._unknowns = found, unknowns
        self._weighing, self._budget = weighing, budget
        self._looping = looping_heads(found.automaton)
        self._values: dict[Summary | Visit | Point, Term] = {}
        self._undefined: list[Summary | Visit | Point] = []
        self._stops: dict[object, list[tuple[Point, Term]]] = defaultdict(list)
        self._calls: dict[object, list[tuple[Point, Move, Visit]]] = defaultdict(list)
        self._find_stops()

    def write(self) -> Summaries:
        found, weighing = self._found, self._weighing
        start = self._unknowns.new("Start")
        terms = [stop] if (stop := weighing.of_stop(None, True)) else []
        terms.append(times(weighing.of_move(found.automaton.opening), self._unknown(found.root)))
        self._unknowns.define(start, terms)
        probabilities = [*start.unknowns] if weighing.stops_exclude_each_other else []
        for each in self._undefined:
            if isinstance(each, Point):
                terms = self._ways(each)
            elif isinstance(each, Summary):
                terms = [self._whole(point) for point in each.points]
            else:
                terms = self._stopping(each)
            self._unknowns.define(self._values[each], terms)
            if isinstance(each, Summary) or (
                isinstance(each, Visit) and weighing.stops_exclude_each_other
            ):
                probabilities += self._values[each].unknowns
        return Summaries(tuple(self._unknowns.rules), start.unknowns[0], frozenset(probabilities))

    def _find_stops(self) -> None:
        found, weighing = self._found, self._weighing
        for visit in found.visits:
            self._budget.spend(len(visit.points))
            for point in visit.points:
                if stop := weighing.of_stop(point.head, visit is found.root):
                    self._stops[visit].append((point, stop))
        for point, move in found.cuts:
            self._stops[point.owner].append((point, weighing.of_cut(move)))
        visits = [visit for visit in found.visits if visit in self._stops]

        def callers(visit: Visit) -> list[Visit]:
            self._budget.spend(len(visit.callers))
            for point, move in visit.callers:
                self._calls[point.owner].append((point, move, visit))
            return [point.owner for point, _ in visit.callers if isinstance(point.owner, Visit)]

        reached(visits, callers)

    def _stopping(self, visit: Visit) -> list[Term]:
        terms = [times(self._whole(point), stop) for point, stop in self._stops[visit]]
        for point, move, above in self._calls[visit]:
            others = self._whole(point, without=move.child)
            terms.append(times(others, self._weighing.of_move(move), self._unknown(above)))
        return terms

    def _whole(self, point: Point, without: str | None = None) -> Term:
        """The weight of the point's whole subtree, or of all but one child."""
        self._budget.spend(20 + len(point.children))
        children = [self._unknown(each) for each in point.children if each.symbol != without]
        return times(self._own(point), *children)

    def _own(self, point: Point) -> Term:
        """The weight of the node's own moves so far, and of its finished children."""
        values, path = self._values, [point]
        while path:
            last = path[-1]
            if last in values:
                path.pop()
            elif last.head in self._looping:
                self._unknown(last)
            elif sources := [s for s, _, _ in last.ways if s is not None and s not in values]:
                path += sources
            else:
                values[last] = self._unknowns.total(self._ways(last))
        return values[point]

    def _ways(self, point: Point) -> list[Term]:
        self._budget.spend(10 * len(point.ways))
        return [
            times(
                UNIT if source is None else self._values.get(source) or self._own(source),
                UNIT if move is None else self._weighing.of_move(move),
                *map(self._unknown, finished),
            )
            for source, move, finished in point.ways
        ]

    def _unknown(self, each: Summary | Visit | Point) -> Term:
        if each not in self._values:
            if isinstance(each, Summary):
                name = f"{each.symbol}_left{each.entries}"
            elif isinstance(each, Visit):
                name = f"{each.summary.symbol}_in{each.summary.entries + 1}"
            else:
                name = f"{each.head.symbol}_at_{each.head.state}"
            self._values[each] = self._unknowns.new(name)
            self._undefined.append(each)
        return self._values[each]
