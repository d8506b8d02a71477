"""Ctrl-C may come between any two lines of a search over ranges, and what is shown still holds."""

import math
import sys
from fractions import Fraction
from itertools import count

import pytest

from phors_smt.exact.weights import Interval
from phors_smt.proof.certificate import Cell
from phors_smt.search.goal import Threshold, Width
from phors_smt.search.ranges import cover, extremes
from phors_smt.search.ranges.survey import Probed, Prober, Survey

ZERO, ONE = Fraction(0), Fraction(1)
PEAK = Fraction(3, 7)


def search(probes):
    """Of `1 - |p - PEAK|`, with an error that shrinks with the cell."""
    found = []
    for probe in probes:
        low, high = probe.box["p"]
        value, error = 1 - abs((low + high) / 2 - PEAK), high - low
        found.append(Probed(Cell(probe.box, value - error, value + error, ())))
    return found


def interrupted_at(line, goal):
    lines, files = count(), {cover.__file__, extremes.__file__}
    survey = Survey(Prober(search), {"p": Interval(ZERO, ONE)}, math.inf)
    own = extremes.Extremes(survey, goal, (ZERO, Fraction(9)))
    whole = own._search

    def trace(frame, event, _):
        if event == "line" and next(lines) == line:
            raise KeyboardInterrupt
        return trace if frame.f_code.co_filename in files else None

    def traced(suggest):
        before = sys.gettrace()
        sys.settrace(trace)
        try:
            return whole(suggest)
        finally:
            sys.settrace(before)

    own._search = traced
    return own.run()


@pytest.mark.parametrize("goal", [Width(Fraction(1, 3)), Threshold(Fraction(19, 20))], ids=str)
def test_the_bounds_hold_wherever_the_search_is_interrupted(goal):
    for line in count(0, 2):
        found = interrupted_at(line, goal)
        assert found.lower <= PEAK and found.upper >= 1, line
        if not found.interrupted:
            break
    assert line > 100
