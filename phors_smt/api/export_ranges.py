"""Chooses the part of the ranges on which an exported query leaves the parameters free."""

from __future__ import annotations

import time
from dataclasses import replace
from fractions import Fraction

from phors_smt.api.exporting import is_finite
from phors_smt.api.probing import Prospector
from phors_smt.api.ranging import surveyed
from phors_smt.exact.boxes import Values, only
from phors_smt.exact.weights import Box, Interval
from phors_smt.formats.load import read_again
from phors_smt.formats.model import Model
from phors_smt.questions.query import Query
from phors_smt.search.goal import Options, Threshold
from phors_smt.search.ranges.extremes import Extremes
from phors_smt.search.ranges.survey import until_stopped
from phors_smt.smt.spares import borrowed_z3

_SHARE = 1 / 4
"""Of the time, for finding a point at which the claim holds, and as much for a box around it."""

_SHRINKINGS = 12


def freed_model(
    model: Model, query: Query, threshold: Fraction, options: Options, plain: bool
) -> Model:
    """The whole ranges if the constraints hold on all of them. The points of a search, and the
    certified bounds that stand in for other quantities, suit only a box around some solution.
    """
    started, seconds = time.monotonic(), options.timeout * _SHARE
    quick = replace(options, engine="numeric", grid=None, timeout=seconds)
    with borrowed_z3() as z3:
        own = Prospector(model, query, quick, z3, started + options.timeout)
        survey = surveyed(own, quick, started, None)
        systems = own.systems.within(survey.whole)
        if own.is_shared and (plain or (not options.grid and is_finite(systems, query, options))):
            return own.model
        found = Extremes(survey, Threshold(threshold, at_least=True), own.trivial).run()
        if found.interrupted:
            raise KeyboardInterrupt
        if found.counterexample is None:
            return own.model
        point, gridded = found.counterexample.point, replace(quick, grid=options.grid)
        other = Prospector(own.model, query, gridded, z3, started + options.timeout)
        survey, chosen = surveyed(other, gridded, time.monotonic(), None), [only(point)]

        def shrink() -> None:
            for step in range(_SHRINKINGS):
                box = _around(point, survey.whole, Fraction(1, 4**step))
                if survey.search([box], Threshold(threshold))[0].cell.upper <= threshold:
                    return chosen.append(box)

        if until_stopped(shrink)[1]:
            raise KeyboardInterrupt
    return read_again(model, {}, chosen[-1], query)


def _around(point: Values, whole: Box, share: Fraction) -> Box:
    box = {}
    for name, (low, high) in whole.items():
        reach = (high - low) * share
        box[name] = Interval(max(low, point[name] - reach), min(high, point[name] + reach))
    return box
