"""Bounds that hold throughout a box, and points that show how tight they are or refute a claim."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction

from phors_smt.base.budget import Budget
from phors_smt.base.errors import InputError
from phors_smt.exact.boxes import Values, axes, gap, only, show_point
from phors_smt.exact.numbers import Bound
from phors_smt.questions.query import Bounds
from phors_smt.search.goal import Goal, Progress, Threshold, Width
from phors_smt.search.ranges import cells, settings
from phors_smt.search.ranges.cover import Cover, Height
from phors_smt.search.ranges.survey import Probed, Survey, until_stopped

Suggestions = Callable[[Threshold], Iterable[Values]]
"""Points at which a claim may fail, from a solver."""


@dataclass(frozen=True)
class Ranged:
    lower: Bound
    upper: Bound
    used: Sequence[Probed]
    """The cells that prove those bounds, and the points below."""
    least: Probed | None
    greatest: Probed | None
    """For a width: the points with the least upper and the greatest lower bound."""
    counterexample: Probed | None
    by_solver: bool
    """Whether a solver suggested the counterexample."""
    reason: str | None
    interrupted: bool


class Extremes:
    """Raises `InputError` if it meets a point at which the question has no answer."""

    def __init__(
        self, survey: Survey, goal: Goal, trivial: Bounds, progress: Progress | None = None
    ) -> None:
        self._survey, self._goal, self._trivial, self._progress = survey, goal, trivial, progress
        sides = [goal.at_least] if isinstance(goal, Threshold) else [True, False]
        self._covers = [Cover(survey, side, trivial[not side]) for side in sides]
        self._seen: set[tuple[Fraction, ...]] = set()
        self._best: dict[Cover, Probed] = {}
        self._by_solver, self._rounds = False, 0

    def run(self, suggest: Suggestions | None = None) -> Ranged:
        reason, interrupted = until_stopped(lambda: self._search(suggest))
        for cover in self._covers:
            cover.close()
        lower, upper = self._bounds()
        points = [self._best.get(cover) for cover in self._covers]
        least, greatest = points if isinstance(self._goal, Width) else (None, None)
        counterexample = self._counterexample()
        supports = [each for cover in self._covers for each in cover.supports()]
        used = [
            each for each in dict.fromkeys([least, greatest, counterexample, *supports]) if each
        ]
        if self._is_met():
            reason = None
        elif not interrupted:
            reason = self._why(reason)
        found = least, greatest, counterexample, self._by_solver
        return Ranged(lower, upper, used, *found, reason, interrupted)

    def _search(self, suggest: Suggestions | None) -> None:
        whole, goal = self._survey.whole, self._goal
        self._learn(self._survey.first(cells.centre(whole)))
        if isinstance(goal, Threshold):
            self._round()
        if not self._is_met():
            self._sample([cells.centre(whole)])
        if not self._is_met() and len(axes(whole)) <= settings.CORNER_AXES:
            self._sample(cells.corners(whole))
        if suggest and isinstance(goal, Threshold) and not self._is_met():
            self._sample(suggest(goal))
            self._by_solver = self._is_met()
        while self._round():
            pass

    def _round(self) -> bool:
        """A step on each side that can still gain. False if none can."""
        has_stepped = False
        for cover in self._covers:
            wanted = self._wanted(cover)
            if cover.can_gain(wanted) and not self._is_met():
                goal: Goal = Width(Fraction(1), relative=True)  # It ends on a proof of infinity.
                if isinstance(wanted, Fraction):
                    goal = Threshold(wanted if cover.is_lower else -wanted, cover.is_lower)
                cover.step(wanted, goal, self._sample, self._best[cover].point)
                has_stepped = True
        self._rounds += has_stepped
        if self._progress and has_stepped and self._rounds.bit_count() == 1:
            self._report(self._progress)
        return has_stepped

    def _report(self, progress: Progress) -> None:
        """Only what the checker finds covered. That is slow, so it is done as the rounds double."""
        lower, upper = self._bounds()
        covers = [[s.cell.box for s in cover.supports() if s] for cover in self._covers]
        is_covered = all(gap(self._survey.whole, each, Budget()) is None for each in covers)
        if is_covered and isinstance(lower, Fraction):
            progress(lower, upper)

    def _wanted(self, cover: Cover) -> Height:
        """Where a point is not enclosed tightly enough, as much as can be hoped for."""
        goal, best = self._goal, self._best[cover]
        if isinstance(goal, Threshold):
            return cover.height(goal.threshold)
        least, most = cover.proved(best), cover.conceded(best)
        if not isinstance(least, Fraction):
            return least
        size = abs(least if isinstance(most, float) else most)
        allowed = goal.precision * size / (1 + goal.precision) if goal.relative else goal.precision
        if isinstance(most, Fraction) and most - least <= allowed / 2:
            return most - allowed
        width = size * settings.FIRST_WIDTH if isinstance(most, float) else most - least
        return least - max(width, size * settings.LEAST_SLACK)

    def _sample(self, points: Iterable[Values]) -> None:
        goal, whole = self._goal, self._survey.whole
        if isinstance(goal, Width):
            goal = Width(goal.precision / settings.POINT_SHARE, goal.relative)
        fresh = {tuple(point[name] for name in whole): point for point in points}
        boxes = [only(point) for key, point in fresh.items() if key not in self._seen]
        self._seen.update(fresh)
        for start in range(0, len(boxes), self._survey.at_once):
            if self._counterexample() is None:
                for found in self._survey.search(boxes[start : start + self._survey.at_once], goal):
                    self._learn(found)

    def _learn(self, found: Probed) -> None:
        if found.refusal is not None:
            raise InputError(f"at {show_point(found.point)}: {found.refusal}")

        def best(cover: Cover) -> Probed:
            both = [self._best.get(cover, found), found]
            return min(both, key=lambda p: (cover.conceded(p), -cover.proved(p)))

        self._best = {cover: best(cover) for cover in self._covers}

    def _counterexample(self) -> Probed | None:
        goal, best = self._goal, self._best.get(self._covers[0])
        if isinstance(goal, Threshold) and best is not None:
            return best if goal.verdict(best.cell.lower, best.cell.upper) is False else None
        return None

    def _bounds(self) -> Bounds:
        """The cells of either side cover the box, and so also bound the other side."""
        lower, upper = self._trivial
        for cover in self._covers:
            supports = cover.supports()
            if None not in supports:
                found = [each.cell for each in supports if each]
                lower = max(lower, min(cell.lower for cell in found))
                upper = min(upper, max(cell.upper for cell in found))
        return lower, upper

    def _is_met(self) -> bool:
        goal = self._goal
        if isinstance(goal, Threshold):
            cover = self._covers[0]
            return cover.worst.height >= cover.height(goal.threshold) or bool(
                self._counterexample()
            )
        return bool(self._best) and all(map(self._is_tight, self._covers))

    def _is_tight(self, cover: Cover) -> bool:
        assert isinstance(self._goal, Width)
        bound, point = cover.worst.height, cover.conceded(self._best[cover])
        if bound >= point or math.inf in (abs(bound), abs(point)):
            return bound >= point
        ends = (bound, point) if cover.is_lower else (-point, -bound)
        return self._goal.is_met(Fraction(ends[0]), Fraction(ends[1]))

    def _why(self, stop: str | None) -> str:
        """With the place at which the bounds are weakest."""
        if not self._best:
            return stop or ""
        is_width = isinstance(self._goal, Width)
        cover = next(c for c in self._covers if not (is_width and self._is_tight(c)))
        best, worst = self._best[cover], cover.worst
        if is_width and worst.height >= self._wanted(cover):
            cause = best.reason or "the search reached its limits"
            return f"the value at {show_point(best.point)} is not known well enough: {cause}"
        side = "lower" if cover.is_lower else "upper"
        causes = [stop or "the cells became too small to split"]
        causes.append(f"the {side} bound is weakest near {show_point(cells.centre(worst.box), 9)}")
        causes += [cover.last.refusal] if cover.last and cover.last.refusal else []
        return "; ".join(causes)
