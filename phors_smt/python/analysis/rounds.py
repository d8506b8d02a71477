"""Exploring again and again, and tracking more each time, until nothing unknown steers a run."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from phors_smt.base.graph import reached
from phors_smt.exact.weights import Interval
from phors_smt.python.analysis.exploration import Exploration, Limits
from phors_smt.python.analysis.graph import Marks, Node, entries
from phors_smt.python.analysis.holes import Holes
from phors_smt.python.analysis.irrelevance import Survey, collapse
from phors_smt.python.places import NOTHING, VALUE, Origins, Spot, sources, track
from phors_smt.python.program import UNBOUNDED, Program, Verdict
from phors_smt.python.request import Remark
from phors_smt.python.runtime.run import Choice
from phors_smt.python.signals import Outgrown, Refusal, Thaw, TooLarge

_FIRST = Limits(breadth=32, states=8_000, room=1_500)
_GROWTH = 4
"""Of each limit, from one level to the next."""

_SECOND_TRY = 8
"""A graph that takes less than this part of its limit is tried with more breadth too."""

_STATES_PER_DEPTH = 30
"""Extra room for each level of a recursion limit."""

_ITEMS_COST = 10
"""The items of a container count as so many variables, when choosing what to track."""

_MORE = "the start returns more values than are followed"
_NEAR = "a probability is known only as a float, so it is taken with a margin"


class Settled(NamedTuple):
    root: Node
    nodes: list[Node]
    exploration: Exploration
    assumptions: list[Remark]
    doubts: list[Choice]
    """Operations that are assumed not to raise."""
    gaps: list[Remark]
    notes: list[Remark]

    @property
    def can_refine(self) -> bool:
        is_cut = any(node.kind != "exit" and _is_outgrown(node) for node in self.nodes)
        is_wide = any(gap.text != _NEAR for gap in self.gaps)
        return is_cut or (is_wide and bool(self.exploration.widening.widened))


def _is_outgrown(node: Node) -> bool:
    is_left = node.kind == "state" and not node.children
    return is_left or (node.kind == "stop" and isinstance(node.detail, Outgrown))


class Rounds:
    """What it has learnt stays, so the result of a level depends on the levels before."""

    def __init__(self, program: Program) -> None:
        self.program, self.world = program, program.world
        self.holes = Holes()

    def at(self, level: int) -> Settled:
        scale = _GROWTH**level
        states = _FIRST.states * scale + _STATES_PER_DEPTH * (self.world.recursion_limit or 0)
        limits = Limits(_FIRST.breadth * scale, states, _FIRST.room * scale)
        settled = self._settle(limits)
        is_small = settled.exploration.states * _SECOND_TRY < states
        may_be_finite = settled.exploration.widening.widened <= {"int", "length"}
        if settled.can_refine and is_small and may_be_finite:
            has_lengths = "length" in settled.exploration.widening.widened
            breadth = limits.breadth * _SECOND_TRY if has_lengths else states
            wider = limits._replace(breadth=breadth, states=states // 4)
            settled = self._better(settled, wider, [])
        if settled.doubts and not level:
            settled = self._better(settled, settled.exploration.limits, settled.doubts)
        return settled

    def _better(self, settled: Settled, limits: Limits, doubts: Sequence[Choice]) -> Settled:
        """Try with other limits, or without doubts. That is kept if it is exact, or if it shows
        that an operation does raise.
        """
        levels = self._levels()
        doubted = {each.site.spot.line for each in doubts}
        other = settled
        try:
            if not doubts:
                other = self._settle(limits)
            while doubts and self._track([(each.origins, VALUE) for each in doubts]):
                other = self._settle(limits)
                doubts = [] if other.can_refine else other.doubts
        except Refusal:
            other = settled
        if not other.can_refine or any(note.line in doubted for note in other.notes):
            return other
        self._restore(levels)
        return settled

    def _levels(self) -> list[int]:
        return [place.level for place in self.world.places]

    def _restore(self, levels: list[int]) -> None:
        for i, place in enumerate(self.world.places):
            place.level = levels[i] if i < len(levels) else NOTHING
        self.holes.start_again()

    def _settle(self, limits: Limits) -> Settled:
        given, may_broaden = limits, True
        while True:
            exploration = Exploration(self.program, self.holes, limits)
            try:
                root = exploration.explore()
            except Thaw as thaw:
                self.world.thaw(thaw.site, to_lose=thaw.to_lose)
                self.holes.start_again()
                continue
            needs = [(need.origins, need.level) for need in exploration.needs]
            if self._track(needs) or self.world.is_stale or self.holes.has_grown:
                continue
            nodes, survey = collapse(root, self.world)
            doubts = [node for node in nodes if node.is_branch and node.detail.errors]
            if doubts and self._track(_foreseen(nodes, survey)):
                continue
            assumed = [node.detail for node in doubts]
            for node in doubts:
                node.kind, node.detail, node.children = "marks", Marks(), node.children[:1]
            if doubts:
                nodes, survey = collapse(root, self.world)
            certain = _certain(root, survey)
            _refuse_if_certain(root, certain)
            traps = survey.traps(nodes) if survey.tainted else []
            if any(_is_widened(node) for trap in traps for node in trap):
                # A loop may only seem endless because its bound was forgotten, or its counter
                # widened. A value that flows from nothing forgotten is cheap to track.
                guards = [each for trap in traps for each in _guards(trap)]
                if self._track([each for each in guards if _is_single(each[0])]):
                    continue
                is_small = not exploration.is_spent
                if may_broaden and is_small and exploration.widening.widened == {"int"}:
                    limits, may_broaden = limits._replace(breadth=limits.states), False
                    continue
                if limits != given:
                    limits = given
                    continue
            # At the first level, unexplored states may be all that keeps a branch in the graph.
            is_hasty = exploration.is_spent and given.breadth == _FIRST.breadth
            if is_hasty or not any(map(self._track, _suspects(nodes, traps))):
                remarks = [*self.world.assumptions, *map(_assumption, assumed)]
                gaps = [gap for node in nodes if (gap := self._gap(node))]
                if any(isinstance(each, Verdict) and each.wide for each in exploration.outcomes):
                    gaps.append(Remark(0, _MORE))
                notes = [n for node in certain if node.kind == "marks" for n in node.detail.notes]
                remarks, gaps, notes = (sorted(set(each)) for each in (remarks, gaps, notes))
                return Settled(root, nodes, exploration, remarks, assumed, gaps, notes)

    def _track(self, wanted: Sequence[tuple[Origins, int]]) -> bool:
        for insist in (False, True):
            if [each for each in dict.fromkeys(wanted) if track(*each, insist=insist)]:
                self.holes.start_again()
                return True
        return False

    def _gap(self, node: Node) -> Remark | None:
        """Why the node's weights are not known. Raises `Refusal` if no level could help."""
        detail = node.detail
        if node.kind == "ticks" and any(name.startswith(UNBOUNDED) for name, _ in detail):
            return Remark(0, _MORE)
        if node.kind == "state" and not node.children:
            return Remark(0, "the program has more states than were explored")
        if node.kind == "stop" and isinstance(detail, Refusal):
            return Remark(detail.spot.line if detail.spot else 0, detail.cause)
        if node.kind == "stop" or node.is_branch:
            spot = detail.site.spot if node.is_branch else detail.spot or Spot(0, 0)
            causes = [
                p for p in sources(detail.origins, VALUE) if p.why and p is not self.world.wide
            ]
            if causes:
                cause = min(causes, key=lambda place: (place.spot, place.why))
                where = f", from line {cause.spot.line}" if cause.spot.line else ""
                raise Refusal(
                    f"the run depends here on {cause.why}{where}",
                    "such a value may be stored and shown, but may not steer; a uniform draw "
                    "steers when it is compared with a number",
                    spot,
                )
            return Remark(spot.line, "the run depends on a number beyond those that are followed")
        if node.kind == "choice" and isinstance(weight := _widest(detail), Interval):
            is_near = (weight.high - weight.low) * 10**12 < weight.high
            text = "a probability depends on a number beyond those that are followed"
            return Remark(detail.site.spot.line, _NEAR if is_near else text)
        return None


def _is_single(origins: Origins) -> bool:
    return sum(not place.why for place in sources(origins, VALUE)) == 1


def _is_widened(node: Node) -> bool:
    return node.is_branch and not node.detail.origins


def _widest(choice: Choice) -> Interval | None:
    """Of its interval weights, the one that is widest for its size."""
    ranged = [weight for weight in choice.weights or () if isinstance(weight, Interval)]
    return min(ranged, key=lambda weight: weight.low / weight.high, default=None)


def _assumption(doubt: Choice) -> Remark:
    return Remark(doubt.site.spot.line, f"this does not raise {' or '.join(doubt.errors)}")


def _suspects(nodes: list[Node], traps: list[list[Node]]) -> Iterator[list[tuple[Origins, int]]]:
    """What to track, in order. Most branches stay only because a loop in them might not end, so
    the guards of such loops come first, and the lengths of finite loops last.
    """
    branches = [node for node in nodes if node.is_branch]
    if not branches:
        return
    guards = [_guards(trap) for trap in traps]
    for rank in range(max(map(len, guards), default=0)):
        yield [each[rank] for each in guards if rank < len(each)]
    others = [node for node in branches if not node.detail.loop]
    for tier in (others, branches):
        yield [(node.detail.origins, node.detail.level) for node in tier]


def _foreseen(nodes: list[Node], survey: Survey) -> list[tuple[Origins, int]]:
    """The draws in loops that would be sure to end, if no forgotten value depended on them."""
    draws = [
        n for trap in survey.traps(nodes) for n in trap if n.kind == "choice" and not n.is_branch
    ]
    return [(node.detail.origins, VALUE) for node in draws if survey.is_adverse(node)]


def _guards(trap: list[Node]) -> list[tuple[Origins, int]]:
    """What decides the way in it. One may do, so the cheapest of the ways out come first."""
    inside = set(trap)
    ranks: dict[tuple[Origins, int], tuple[bool, int]] = {}
    for node in trap:
        if node.kind == "choice" and (wanted := (node.detail.origins, node.detail.level))[0]:
            leaves = not node.detail.loop and not inside.issuperset(node.children)
            if leaves or (node.is_branch and wanted not in ranks):
                places = (place for place in sources(*wanted) if place.level < VALUE)
                ranks[wanted] = not leaves, sum(1 + _ITEMS_COST * p.holds_items for p in places)
    return sorted(ranks, key=ranks.__getitem__)


def _certain(root: Node, survey: Survey) -> list[Node]:
    """The nodes that some run surely reaches."""

    def onward(node: Node) -> list[Node]:
        is_drawn = node.kind == "choice" and not node.is_branch and _widest(node.detail) is None
        is_open = node.kind in ("choice", "call") and survey.is_adverse(node) and not is_drawn
        return [*entries(node), *(() if is_open else node.children)]

    return reached([root], onward)


def _refuse_if_certain(root: Node, certain: list[Node]) -> None:
    """A refusal counts if some run surely meets it. A value that is too large, if all runs do."""

    def unforked(node: Node) -> list[Node]:
        return [*entries(node)][:1] or (node.children if len(node.children) == 1 else [])

    for nodes, kind in ((certain, Refusal), (reached([root], unforked), TooLarge)):
        for node in nodes:
            if node.kind == "stop" and type(node.detail) is kind:
                raise node.detail
