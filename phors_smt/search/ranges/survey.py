"""Has cells and points searched, each for a share of the time, by whoever runs the searches."""

from __future__ import annotations

import time
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from phors_smt.base.budget import OutOfTime
from phors_smt.exact.boxes import Values, axes, only
from phors_smt.exact.weights import Box
from phors_smt.proof.certificate import Cell
from phors_smt.search.goal import Goal, Width
from phors_smt.search.ranges import settings


class Probe(NamedTuple):
    box: Box
    goal: Goal
    seconds: float
    level: int = 0
    """For a cell of a Python program: how far the compiler is to follow it."""


@dataclass(frozen=True, eq=False)
class Probed:
    """What one search proved. The checker has accepted it."""

    cell: Cell
    blocks: Mapping[str, int] = field(default_factory=dict)
    size: int = 0
    reason: str | None = None
    interrupted: bool = False
    refusal: str | None = None
    """Why the question has no answer in this cell, or the model no reading."""
    notes: tuple[str, ...] = ()
    assumptions: tuple[tuple[int, str], ...] = ()
    seconds: float = 0

    @property
    def point(self) -> Values:
        return {name: ends.low for name, ends in self.cell.box.items()}


class Prober(NamedTuple):
    run: Callable[[Sequence[Probe]], Sequence[Probed]]
    workers: int = 1


class Survey:
    """Its searches raise `OutOfTime` past the deadline, and `KeyboardInterrupt` after Ctrl-C."""

    def __init__(self, prober: Prober, whole: Box, deadline: float) -> None:
        self.whole, self.deadline, self._run = whole, deadline, prober.run
        self.at_once = 1 if prober.workers == 1 else prober.workers * settings.PROBES_PER_WORKER
        self._level = 0
        """The highest that a point has needed. A cell cannot tell, as its width hides the gain."""
        self._seconds = settings.LEAST_SECONDS

    def first(self, point: Values) -> Probed:
        """It sets the pace."""
        seconds = max(self.time_left() * settings.FIRST_SHARE, self._seconds)
        (found,) = self._probe([Probe(only(point), Width(settings.FIRST_WIDTH), seconds)])
        pace = found.seconds * settings.PACE
        self._seconds = max(self._seconds, min(pace, seconds / settings.POINT_PATIENCE))
        return found

    def search(self, boxes: Iterable[Box], goal: Goal) -> Sequence[Probed]:
        patience = {True: 1, False: settings.POINT_PATIENCE}
        each = ((box, self._seconds * patience[bool(axes(box))]) for box in boxes)
        probes = [Probe(box, goal, seconds, self._level) for box, seconds in each]
        found = self._probe(probes) if probes else []
        pairs = zip(probes, found, strict=True)
        late = [own for probe, own in pairs if own.reason and own.seconds > probe.seconds / 2]
        if late:
            is_empty = any(not own.cell.parts for own in late)
            longer = self._seconds * (settings.SLOWING_IF_EMPTY if is_empty else settings.SLOWING)
            most = (self.deadline - time.monotonic()) * settings.LONGEST_SHARE
            self._seconds = max(self._seconds, min(longer, most))
        return found

    def time_left(self) -> float:
        """In seconds. Raises `OutOfTime` if there is none."""
        if (left := self.deadline - time.monotonic()) <= 0:
            raise OutOfTime
        return left

    def _probe(self, probes: Sequence[Probe]) -> Sequence[Probed]:
        found: list[Probed] = []
        for start in range(0, len(probes), self.at_once):
            some = probes[start : start + self.at_once]
            most = self.time_left() / min(len(some), settings.PROBES_PER_WORKER)
            found += self._run([probe._replace(seconds=min(probe.seconds, most)) for probe in some])
            compiled = [each.cell.compilation for each in found if not each.reason]
            self._level = max([self._level, *(each.level for each in compiled if each)])
            if any(each.interrupted for each in found):
                raise KeyboardInterrupt
        return found


def until_stopped(work: Callable[[], str | None]) -> tuple[str | None, bool]:
    """Why the work stopped short, if it did, and whether that was Ctrl-C."""
    try:
        return work(), False
    except OutOfTime:
        return "the time limit was reached", False
    except MemoryError:
        return "the memory ran out", False
    except KeyboardInterrupt:
        return "interrupted", True


def blocks_of(found: Iterable[Probed]) -> dict[str, int]:
    total = Counter({"smt": 0, "numeric": 0})
    for each in found:
        total.update(each.blocks)
    return dict(total)
