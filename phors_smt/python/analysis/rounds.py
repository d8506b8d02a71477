"""Exploring again and again, and tracking more each time, until nothing unknown steers a run."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress

from phors_smt.python.analysis.exploration import Exploration, Limits
from phors_smt.python.analysis.graph import Marks, Node
from phors_smt.python.analysis.heap_shape import HeapShape
from phors_smt.python.analysis.holes import Holes
from phors_smt.python.analysis.irrelevance import collapse
from phors_smt.python.analysis.settled import (
    Settled,
    certain_nodes,
    conclude,
    premise_of,
    refuse_if_certain,
)
from phors_smt.python.analysis.suspects import (
    Wanted,
    cheap_guards,
    foreseen,
    has_widened,
    lengths,
    suspects,
)
from phors_smt.python.places import NOTHING, track
from phors_smt.python.premises import Premise
from phors_smt.python.program import Program
from phors_smt.python.runtime.cycles import is_well_founded
from phors_smt.python.runtime.growth import overflowing
from phors_smt.python.runtime.run import Choice
from phors_smt.python.signals import Refusal, Thaw

_FIRST = Limits(breadth=32, states=8_000, room=1_500)
_GROWTH = 4
"""Of each limit, from one level to the next."""


_TRIAL_SHARE = 4
"""A trial on a graph that is settled already gets this part of the level's states."""

_LONGER = 8
"""Times the breadth, for a trial with more lengths. Their states grow faster than their number."""

_STATES_PER_DEPTH = 30
"""Extra room for each level of a recursion limit."""


class _Spent(Exception):
    """A trial has run out of states."""


class Rounds:
    """What it has learnt stays, so the result of a level depends on the levels before.

    What may help, but may as well make the graph explode, is done as a *trial*: it is kept if the
    result is better, and undone otherwise.
    """

    def __init__(self, program: Program) -> None:
        self.program, self.world = program, program.world
        self.holes = Holes()

    def at(self, level: int) -> Settled:
        scale = _GROWTH**level
        states = _FIRST.states * scale + _STATES_PER_DEPTH * (self.world.recursion_limit or 0)
        limits = Limits(_FIRST.breadth * scale, states, _FIRST.room * scale)
        settled = self._settle(limits)
        if settled.exploration.is_spent:
            settled = self._with_lengths(settled) or settled
        if settled.can_refine:
            settled = self._broader(settled.exploration, states // _TRIAL_SHARE) or settled
        if not level and any(each.premise is Premise.ENDS for each in settled.assumptions):
            settled = self._without_recursions(settled) or settled
        if settled.doubts and not level:
            settled = self._without_doubts(settled) or settled
        return settled

    def _trial(
        self, attempt: Callable[[], Settled | None], is_better: Callable[[Settled], bool] = bool
    ) -> Settled | None:
        levels = {place: place.level for place in self.world.places}
        self.holes = self.holes.copy()  # The graph from before may yet be emitted with its own.
        with suppress(Refusal, _Spent):
            if (found := attempt()) and is_better(found):
                return found
        for place in self.world.places:
            place.level = levels.get(place, NOTHING)
        self.holes.start_again()
        return None

    def _broader(self, before: Exploration, states: int) -> Settled | None:
        """Whole numbers and lengths that were widened may be finitely many."""
        widened, limits = before.widening.widened, before.limits
        if 2 * before.states >= states or not widened <= {"int", "length"}:
            return None
        breadth = limits.breadth * _LONGER if "length" in widened else limits.states
        broader = limits._replace(breadth=breadth, states=states)
        return self._trial(
            lambda: self._settle(broader, must_fit=True), lambda found: not found.can_refine
        )

    def _with_lengths(self, before: Settled) -> Settled | None:
        """A sum over a collection of forgotten length takes endlessly many values."""
        limits, wanted = before.exploration.limits, lengths(before.nodes)
        if not wanted:
            return None
        return self._trial(
            lambda: self._settle(limits, must_fit=True) if self._track(wanted) else None
        )

    def _without_recursions(self, before: Settled) -> Settled | None:
        """The data through which a recursion is assumed to end may be small enough to follow."""
        premises = self.world.premises
        self.world.premises = premises - {Premise.ENDS}
        limits = before.exploration.limits
        found = self._trial(
            lambda: self._settle(limits, must_fit=True), lambda it: not it.can_refine
        )
        self.world.premises = self.world.premises if found else premises
        return found

    def _without_doubts(self, before: Settled) -> Settled | None:
        """Better if it is exact, or shows that an operation does raise."""
        lines = {each.site.spot.line for each in before.doubts}

        def attempt() -> Settled | None:
            found, doubts = None, before.doubts
            while self._track([(each.origins, each.level) for each in doubts]):
                found = self._settle(before.exploration.limits)
                doubts = [] if found.can_refine else found.doubts
            return found

        return self._trial(
            attempt, lambda found: not found.can_refine or any(n.line in lines for n in found.notes)
        )

    def _settle(self, limits: Limits, *, must_fit: bool = False) -> Settled:
        """If it `must_fit`, it raises `_Spent` rather than leave states unexplored.

        Doubts that may not be assumed are set aside at first, since they keep branches in the
        graph that need no tracking. Those that tracking cannot settle are kept in the end.
        """
        may_try, keeps_doubts = not must_fit, False
        while True:
            root, exploration, shape = self._explore(limits)
            if must_fit and exploration.is_spent:
                raise _Spent
            nodes, survey = collapse(root, self.world, shape)
            doubted = [node for node in nodes if node.is_branch and node.detail.errors]
            barred = [n.detail for n in doubted if not self._may_assume(n.detail, exploration)]
            if keeps_doubts or exploration.is_spent:
                doubted = [n for n in doubted if self._may_assume(n.detail, exploration)]
                barred = []
            if doubted and self._track(foreseen(nodes, survey)):
                continue
            doubts = [node.detail for node in doubted]
            for node in doubted:
                node.kind, node.detail, node.children = "marks", Marks(), node.children[:1]
            if doubted:
                nodes, survey = collapse(root, self.world, shape)
            certain = [] if barred else certain_nodes(root, survey)
            if not barred:
                refuse_if_certain(root, certain)
            traps = survey.traps(nodes) if survey.tainted else []
            if has_widened(traps):
                if self._track(cheap_guards(traps)):
                    continue
                # This comes before the suspects, since nothing would undo their tracking.
                if may_try and exploration.widening.widened == {"int"}:
                    if found := self._broader(exploration, limits.states):
                        return found
                    may_try = False
                    continue
            # At the first level, unexplored states may be all that keeps a branch in the graph.
            is_hasty = exploration.is_spent and limits.breadth == _FIRST.breadth
            if not is_hasty and any(map(self._track, suspects(nodes, traps))):
                continue
            if not barred:
                return conclude(root, nodes, exploration, doubts, certain)
            keeps_doubts = not self._track([(each.origins, each.level) for each in barred])

    def _may_assume(self, doubt: Choice, exploration: Exploration) -> bool:
        return premise_of(doubt, exploration) in self.world.premises

    def _explore(self, limits: Limits) -> tuple[Node, Exploration, HeapShape]:
        """Again and again, until no run needs more than is tracked. Gives the root too."""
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
            shape = HeapShape(self.world.pointers, self.world.budget)
            hoped = self.world.untangled.items()
            tangled = [
                k for k, kinds in hoped if not is_well_founded(kinds, k[1], shape.is_acyclic)
            ]
            converted = overflowing(self.world)
            if not tangled and not converted:
                return root, exploration, shape
            self.world.overflowing.update(converted)
            self.world.tangled.update(tangled)

    def _track(self, wanted: Wanted) -> bool:
        for insist in (False, True):
            if [each for each in dict.fromkeys(wanted) if track(*each, insist=insist)]:
                self.holes.start_again()
                return True
        return False
