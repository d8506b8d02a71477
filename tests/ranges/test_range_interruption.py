"""Ctrl-C may come between any two lines of a search over ranges, and what is shown still holds."""

import math
import sys
import time
from fractions import Fraction
from functools import partial
from itertools import count

import pytest

from phors_smt.exact.weights import Interval
from phors_smt.proof.certificate import Cell
from phors_smt.search.goal import Threshold, Width
from phors_smt.search.ranges import cover, extremes, partition
from phors_smt.search.ranges.survey import Probed, Prober, Survey, until_stopped

ZERO, ONE = Fraction(0), Fraction(1)
WHOLE = {"p": Interval(ZERO, ONE)}
PEAK = Fraction(3, 7)


def search(probes):
    """Of `1 - |p - PEAK|`, with an error that shrinks with the cell."""
    found = []
    for probe in probes:
        low, high = probe.box["p"]
        value, error = 1 - abs((low + high) / 2 - PEAK), high - low
        found.append(Probed(Cell(probe.box, value - error, value + error, ())))
    return found


def survey(seconds=math.inf):
    return Survey(Prober(search), WHOLE, time.monotonic() + seconds)


def interrupted_at(line, work):
    """The work, with Ctrl-C at that line of its run."""
    lines, files = count(), {cover.__file__, extremes.__file__, partition.__file__}

    def trace(frame, event, _):
        if event == "line" and next(lines) == line:
            raise KeyboardInterrupt
        return trace if frame.f_code.co_filename in files else None

    def traced(*arguments):
        before = sys.gettrace()
        sys.settrace(trace)
        try:
            return work(*arguments)
        finally:
            sys.settrace(before)

    return traced


@pytest.mark.parametrize("goal", [Width(Fraction(1, 3)), Threshold(Fraction(19, 20))], ids=str)
def test_the_bounds_hold_wherever_the_search_is_interrupted(goal):
    for line in count(0, 2):
        own = extremes.Extremes(survey(), goal, (ZERO, Fraction(9)))
        own._search = interrupted_at(line, own._search)
        found = own.run()
        assert found.lower <= PEAK and found.upper >= 1, line
        if not found.interrupted:
            break
    assert line > 100


def test_the_regions_divide_the_box_wherever_a_partition_is_interrupted():
    for line in count():
        own = partition.Partitioning(survey(), Threshold(Fraction(3, 4)), lambda _: True)
        run = partial(interrupted_at(line, own.run), Fraction(1, 2), lambda _: None)
        _, interrupted = until_stopped(run)
        assert sum(box["p"].high - box["p"].low for box, _ in own.regions()) == 1, line
        if not interrupted:
            break
    assert line > 100


def test_a_partition_keeps_its_time_limit_where_no_cell_is_valid():
    own = partition.Partitioning(survey(-1), Threshold(ONE), lambda _: None)
    run = partial(own.run, ONE, lambda _: pytest.fail("it went on"))
    assert until_stopped(run) == ("the time limit was reached", False)
