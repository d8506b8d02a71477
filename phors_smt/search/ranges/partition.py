"""Splits a box into regions on which a claim is proved or refuted, the largest first."""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import count
from typing import Literal

from phors_smt.exact.boxes import axes, volume
from phors_smt.exact.weights import Box, Interval
from phors_smt.search.goal import Threshold
from phors_smt.search.ranges import cells
from phors_smt.search.ranges.survey import Probed, Survey

Validity = Callable[[Box], bool | None]
"""Whether the weights are probabilities throughout a box (True), nowhere inside it, or neither."""

Verdict = Literal["proved", "refuted", "unknown"]


@dataclass(eq=False)
class _Part:
    box: Box
    fate: Probed | tuple[_Part, ...] | Literal["skipped"] | None = None
    """What decided it, or its halves. It is set in one step, so Ctrl-C cannot lose a part."""


class Partitioning:
    def __init__(self, survey: Survey, goal: Threshold, validity: Validity) -> None:
        self._survey, self._goal, self._validity = survey, goal, validity
        self._numbers, self._root = count(1), _Part(survey.whole)
        self._open: list[tuple[Fraction, int, _Part]] = [(Fraction(-1), 0, self._root)]
        self.refusal: str | None = None
        """The last reason for which a cell could not be searched."""
        self._decided = self._skipped = Fraction(0)
        self._has_pace = False

    @property
    def coverage(self) -> Fraction:
        """The decided share of what is not skipped."""
        return self._decided / (1 - self._skipped) if self._skipped < 1 else Fraction(0)

    @property
    def decided(self) -> list[Probed]:
        return [part.fate for part in self._parts() if isinstance(part.fate, Probed)]

    @property
    def skipped(self) -> list[Box]:
        return [part.box for part in self._parts() if part.fate == "skipped"]

    def run(self, wanted: Fraction, report: Callable[[Fraction], None]) -> str | None:
        """Why it falls short, if it does."""
        while self._open and self.coverage < wanted:
            self._survey.time_left()  # Where no cell is valid, no search looks at the clock.
            taken = [heapq.heappop(self._open)[-1] for _ in self._open[: self._survey.at_once]]
            for part, outcome in zip(taken, self._search([p.box for p in taken]), strict=True):
                self._settle(part, outcome)
            report(self.coverage)
        return None if self.coverage >= wanted else "the cells became too small to split"

    def regions(self) -> list[tuple[Box, Verdict]]:
        by_verdict: dict[Verdict, list[Box]] = {"proved": [], "refuted": []}
        for each in self.decided:
            holds = self._goal.verdict(each.cell.lower, each.cell.upper)
            by_verdict["proved" if holds else "refuted"].append(each.cell.box)
        by_verdict["unknown"] = [part.box for part in self._parts() if part.fate is None]
        regions = [(box, verdict) for verdict, each in by_verdict.items() for box in merged(each)]
        return sorted(regions, key=lambda region: [*region[0].values()])

    def _parts(self) -> list[_Part]:
        """The larger splits first."""
        parts = [self._root]
        for part in parts:
            parts += part.fate if isinstance(part.fate, tuple) else ()
        return parts

    def _search(self, boxes: Sequence[Box]) -> list[Probed | bool | None]:
        """For each what its search found, or else its validity."""
        states = [*map(self._validity, boxes)]
        valid = [box for box, state in zip(boxes, states, strict=True) if state]
        if valid and not self._has_pace:
            self._has_pace = True
            self._survey.first(cells.centre(valid[0]))
        found = iter(self._survey.search(valid, self._goal))
        return [next(found) if state else state for state in states]

    def _settle(self, part: _Part, outcome: Probed | bool | None) -> None:
        box, whole = part.box, self._survey.whole
        found = outcome if isinstance(outcome, Probed) else None
        self.refusal = (found and found.refusal) or self.refusal
        if outcome is False:
            part.fate = "skipped"
            self._skipped += volume(box, whole)
        elif found and not found.refusal and self._goal.is_met(found.cell.lower, found.cell.upper):
            part.fate = found
            self._decided += volume(box, whole)
        elif halves := cells.split(box, whole):
            part.fate = parts = tuple(map(_Part, halves))
            for half in parts:
                heapq.heappush(self._open, (-volume(half.box, whole), next(self._numbers), half))


def merged(boxes: Iterable[Box]) -> Sequence[Box]:
    """The same set, with neighbours that share a whole face joined."""
    result, before = list(boxes), None
    while result and len(result) != before:
        before = len(result)
        for name in axes(result[0]):
            rows = defaultdict[object, list[Box]](list)
            for box in sorted(result, key=lambda box: box[name]):
                row = rows[tuple(ends for other, ends in box.items() if other != name)]
                if row and row[-1][name].high == box[name].low:
                    box = {**box, name: Interval(row.pop()[name].low, box[name].high)}
                row.append(box)
            result = [box for row in rows.values() for box in row]
    return result
