"""Bounds over a box of parameters, from planes around the solution of a finite system."""

from __future__ import annotations

from contextlib import suppress
from functools import cache
from itertools import chain, islice

from phors_smt.exact.boxes import Values, axes
from phors_smt.exact.intervals import Unbounded
from phors_smt.proof.planes import Planes
from phors_smt.search.deepen import Stage
from phors_smt.search.goal import Threshold
from phors_smt.search.ledger import Evidence
from phors_smt.search.ranges import cells, settings
from phors_smt.search.ranges.fitting import Corner, extreme_corner
from phors_smt.search.ranges.floats import is_plain
from phors_smt.search.tactics.base import Context, Tactic
from phors_smt.search.tactics.below import Below


class Planar(Tactic):
    """Where planes fit, tables on interval weights would hardly do better, so the campaign ends.

    So it does if the corners lie on both sides of a threshold, which no bound can then decide.
    """

    needs_z3 = False

    @classmethod
    def applies(cls, context: Context) -> bool:
        return context.shortcuts and bool(axes(context.ledger.systems.box))

    def advance(self) -> None:
        self.finished = True
        stage = self.context.find(Below).stage
        if is_plain(stage.system):
            with suppress(Unbounded, OverflowError):
                self._fit(stage)

    def _fit(self, stage: Stage) -> None:
        context, systems = self.context, self.context.ledger.systems
        system = systems.derive(stage.choices, context.budget)
        weights, box = systems.weights(stage.choices, context.budget), systems.box

        def at(point: Values, is_lower: bool) -> Corner:
            return Corner(system, weights, box, point, is_lower, context.budget)

        points = chain([cells.centre(box)], islice(cells.corners(box), 2**settings.CORNER_AXES))
        rises = next(filter(None, (at(point, True).rises() for point in points)), None)
        if not (weights and rises):
            return
        goal = context.ledger.goal
        corner = cache(lambda is_lower: at(extreme_corner(box, rises, is_lower), is_lower))
        if not isinstance(goal, Threshold):
            sides = [
                self._offer(stage, corner(is_lower), context.wants_exact)
                for is_lower in (True, False)
            ]
            self.conclusive = all(sides)
            return
        # A threshold needs one side: the claim's own, unless the whole box seems to refute it.
        own, may_be_infinite = corner(goal.at_least), not system.functions[0].capped
        is_split = False
        if self._refutes(own, goal, may_be_infinite):
            other = corner(not goal.at_least)
            is_split = other.value is not None and not self._refutes(other, goal, False)
            is_split = is_split or (other.value is None and goal.at_least and may_be_infinite)
            own = own if is_split else other
        ties = own.may_be(goal.threshold)
        fits = not (is_split and goal.verdict_only) and self._offer(stage, own, ties)
        self.conclusive = is_split or (fits and not ties)

    def _refutes(self, corner: Corner, goal: Threshold, may_be_infinite: bool) -> bool:
        if corner.value is None:
            return may_be_infinite and not goal.at_least
        return (corner.value < goal.threshold) == goal.at_least and not corner.may_be(
            goal.threshold
        )

    def _offer(self, stage: Stage, corner: Corner, needs_exact: bool) -> bool:
        context = self.context
        system = context.ledger.systems.derive(stage.choices, context.budget)
        for planes in corner.candidates(
            settings.EXACT_BITS if needs_exact else settings.SHORT_BITS
        ):
            part = Planes(stage.choices, corner.is_lower, corner.anchor, planes, system)
            if context.ledger.accept(Evidence(part, {"numeric": len(corner.unknowns.recursive)})):
                return True
        return False
