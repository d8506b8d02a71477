"""The summaries that occur in the runs of a tree-stack automaton.

A *summary* is a symbol with the states in which the pointer has entered and left a node so far. It
is all that the parent can know of that subtree, and the subtree knows no more of the parent. A
*visit* is a summary with one more entry. A *point* is a moment in a node's own run: its visit, its
head and its children's summaries, or between visits, its summary, its memory and those.

So the probability of a finite run is a product over its nodes, and sums of such products factor:
the weight of a summary is a sum over its points, of the node's own moves times the weights of the
children's summaries. Only what the start leads to is built.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from phors_smt.base.budget import Budget, Exhausted
from phors_smt.formats.tree_stack import Automaton, Head, Move
from phors_smt.formats.tree_stack_loops import later_children, symbol_bits

MAX_WORK = 3_000_000
"""Ways into points, and the children that they hold. So many take about a GiB."""
_SPARE_WORK = 20_000
"""For following runs past a wrong restriction, on top of a multiple of the work within it."""
_SPARE_FACTOR = 4
_MOST_DOUBLINGS = 6


@dataclass(eq=False, slots=True)
class Summary:
    symbol: str
    entries: int
    visits: dict[str, Visit] = field(default_factory=dict)
    """By the state of the next entry."""
    points: list[Point] = field(default_factory=list)


@dataclass(eq=False, slots=True)
class Visit:
    summary: Summary
    points: list[Point] = field(default_factory=list)
    returns: dict[str, Summary] = field(default_factory=dict)
    """By the state in which the pointer leaves."""
    callers: list[tuple[Point, Move]] = field(default_factory=list)


class Way(NamedTuple):
    """Into a point: from another unless the node is new, by a move unless it is being entered."""

    source: Point | None
    move: Move | None
    finished: tuple[Summary, ...]
    """Of the children that the node can no longer enter. The point does not hold them."""


@dataclass(eq=False, slots=True)
class Point:
    owner: Visit | Summary
    head: Head
    """Between visits, its state is empty."""
    children: tuple[Summary, ...]
    """In the order of their symbols."""
    ways: list[Way]


class Exploration:
    """Follows every run until it would enter some node more than `limit` times."""

    def __init__(self, automaton: Automaton, limit: int, budget: Budget) -> None:
        self.automaton, self.limit = automaton, limit
        self.cuts: list[tuple[Point, Move]] = []
        """The moves that would pass the limit."""
        self.visits: list[Visit] = []
        self.work = 0
        self._budget = budget
        self._bits = symbol_bits(automaton)
        self._later = later_children(automaton, self._bits)
        self._new: dict[str, Summary] = {}
        self._points: dict[tuple[Visit | Summary, str, str, tuple[Summary, ...]], Point] = {}
        self._waiting: list[Point] = []
        self.root = self._visit(Summary(automaton.start.symbol, 0), automaton.start.state)
        while self._waiting:
            self._follow(self._waiting.pop())
        self._points.clear()

    def _follow(self, point: Point) -> None:
        """A point is filed only now, so that it meets each visit of its summary just once."""
        owner = point.owner
        owner.points.append(point)
        if isinstance(owner, Summary):
            for state, visit in owner.visits.items():
                self._reach(visit, state, point.head.memory, point.children, point, None)
            return
        for move in self.automaton.rows.get(point.head, ()):
            if move.kind == "stay":
                self._reach(owner, move.state, point.head.memory, point.children, point, move)
            elif move.kind == "up":
                self._enter(point, move)
            elif move.kind == "down" and owner is not self.root:
                summary = self._return(owner, move.state)
                self._reach(summary, "", move.memory, point.children, point, move)

    def _enter(self, point: Point, move: Move) -> None:
        self._spend(1)
        child = next((each for each in point.children if each.symbol == move.child), None)
        child = child or self._new.setdefault(move.child, Summary(move.child, 0))
        if child.entries >= self.limit:
            self.cuts.append((point, move))
            return
        visit = child.visits.get(move.state) or self._visit(child, move.state)
        visit.callers.append((point, move))
        for state, summary in visit.returns.items():
            self._resume(point, move, state, summary)

    def _visit(self, summary: Summary, state: str) -> Visit:
        visit = summary.visits[state] = Visit(summary)
        self.visits.append(visit)
        if not summary.entries:
            self._reach(visit, state, self.automaton.start.memory, (), None, None)
        for point in summary.points:
            self._reach(visit, state, point.head.memory, point.children, point, None)
        return visit

    def _return(self, visit: Visit, state: str) -> Summary:
        if state not in visit.returns:
            summary = Summary(visit.summary.symbol, visit.summary.entries + 1)
            visit.returns[state] = summary
            for point, move in visit.callers:
                self._resume(point, move, state, summary)
        return visit.returns[state]

    def _resume(self, point: Point, move: Move, state: str, child: Summary) -> None:
        children = [each for each in point.children if each.symbol != child.symbol]
        children.insert(sum(each.symbol < child.symbol for each in children), child)
        self._reach(point.owner, state, move.memory, tuple(children), point, move)

    def _reach(
        self,
        owner: Visit | Summary,
        state: str,
        memory: str,
        children: tuple[Summary, ...],
        source: Point | None,
        move: Move | None,
    ) -> None:
        self._spend(1 + len(children))
        symbol = (owner.summary if isinstance(owner, Visit) else owner).symbol
        later, bits = self._later.get((memory, symbol), 0), self._bits
        finished = tuple([each for each in children if not later & bits[each.symbol]])
        if finished:
            children = tuple([each for each in children if later & bits[each.symbol]])
        key = owner, state, memory, children
        point = self._points.get(key)
        if point is None:
            point = self._points[key] = Point(owner, Head(state, memory, symbol), children, [])
            self._waiting.append(point)
        point.ways.append(Way(source, move, finished))

    def _spend(self, work: int) -> None:
        self.work += work
        self._budget.spend(work)


def explore(automaton: Automaton) -> Exploration:
    """Within the restriction, and if runs pass it, as much further as a little work allows.

    The result depends on the automaton alone, so a checker finds it again. Raises `Exhausted`.
    """
    found = Exploration(automaton, automaton.restriction, Budget(MAX_WORK))
    spare = Budget(min(_SPARE_WORK + _SPARE_FACTOR * found.work, MAX_WORK - found.work))
    with suppress(Exhausted):
        for doubling in range(_MOST_DOUBLINGS + 1):
            if found.cuts:
                found = Exploration(automaton, automaton.restriction + (1 << doubling), spare)
    return found
