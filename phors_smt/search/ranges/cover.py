"""One side's bound over a box: cells that cover it, of which the worst is split next."""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Iterable
from fractions import Fraction
from itertools import count
from typing import NamedTuple

from phors_smt.exact.boxes import Values
from phors_smt.exact.numbers import Bound, Infinity
from phors_smt.exact.weights import Box
from phors_smt.proof.planes import Planes
from phors_smt.search.goal import Goal
from phors_smt.search.ranges import cells, settings
from phors_smt.search.ranges.survey import Probed, Survey

Height = Fraction | float
"""A bound, negated on the upper side, so that the greater is the better. A float is infinite."""


class Leaf(NamedTuple):
    height: Height
    number: int
    box: Box
    support: Probed | None
    """The search that proved its bound: its own, or that of a cell around it."""
    searched: bool = False


class Cover:
    def __init__(self, survey: Survey, is_lower: bool, trivial: Bound) -> None:
        self._survey, self.is_lower, self._numbers = survey, is_lower, count(1)
        self._open = [Leaf(self.height(trivial), 0, survey.whole, None)]
        self._stuck: list[Leaf] = []
        self._leaves = {0: self._open[0]}
        """They cover the box at every instant, even one at which Ctrl-C breaks into a step."""
        self.last: Probed | None = None
        """The latest search that fell short."""

    def height(self, bound: Bound) -> Height:
        value = math.inf * (1 if bound > 0 else -1) if isinstance(bound, Infinity) else bound
        return value if self.is_lower else -value

    def proved(self, found: Probed) -> Height:
        return self.height(found.cell.lower if self.is_lower else found.cell.upper)

    def conceded(self, found: Probed) -> Height:
        """No bound on a box that holds this cell can be better."""
        return self.height(found.cell.upper if self.is_lower else found.cell.lower)

    @property
    def worst(self) -> Leaf:
        return min(self._open[:1] + self._stuck)

    def supports(self) -> list[Probed | None]:
        return [*dict.fromkeys(leaf.support for leaf in sorted(self._leaves.values()))]

    def close(self) -> None:
        """End the search, whose last step may have been cut short with some leaves in hand."""
        self._open, self._stuck = [], [*self._leaves.values()]

    def can_gain(self, wanted: Height) -> bool:
        is_open = bool(self._open) and self._open[0].height < wanted
        return is_open and len(self._stuck) < settings.MOST_STUCK

    def step(
        self, wanted: Height, goal: Goal, sample: Callable[[Iterable[Values]], None], best: Values
    ) -> None:
        """Search the worst cells, or split those that have been searched. Each that falls short
        gets a point sampled, which may change what is wanted. `best` is the extreme so far.
        """
        taken: list[Leaf] = []
        while len(taken) < self._survey.at_once and self.can_gain(wanted):
            leaf = heapq.heappop(self._open)
            if not leaf.searched:
                taken.append(leaf)
            elif halves := cells.split(leaf.box, self._survey.whole):
                for half in halves:
                    self._put(Leaf(leaf.height, next(self._numbers), half, leaf.support))
                del self._leaves[leaf.number]
            else:
                self._stuck.append(leaf)
        found = self._survey.search([leaf.box for leaf in taken], goal)
        taken = [self._improved(*pair) for pair in zip(taken, found, strict=True)]
        for leaf in taken:
            self._put(leaf)
        short = [each for each, leaf in zip(found, taken, strict=True) if leaf.height < wanted]
        self.last = short[-1] if short else self.last
        sample(self._suspect(each, best) for each in short)

    def _put(self, leaf: Leaf) -> None:
        self._leaves[leaf.number] = leaf
        heapq.heappush(self._open, leaf)

    def _improved(self, leaf: Leaf, found: Probed) -> Leaf:
        if self.proved(found) > leaf.height:
            leaf = leaf._replace(height=self.proved(found), support=found)
        return leaf._replace(searched=True)

    def _suspect(self, found: Probed, best: Values) -> Values:
        """The anchor of its planes. Or its centre, moved to each face that the best point is on."""
        match found.cell.parts:
            case [Planes() as part] if part.is_lower == self.is_lower:
                return part.anchor
        box, whole = found.cell.box, self._survey.whole
        faces = {n: x for n, x in best.items() if x in whole[n] and x in box[n]}
        return {**cells.centre(box), **(faces if len(faces) < len(box) else {})}
