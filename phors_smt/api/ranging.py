"""`verify` and `bounds` for a model whose parameters have ranges."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from phors_smt.api.notes import goal_notes, range_notes
from phors_smt.api.probing import Prospector
from phors_smt.api.recompiling import record
from phors_smt.api.reliance import Reliance, joined, reliance
from phors_smt.api.results import Bounds, Sample, Verification, enclosure, public_bound
from phors_smt.exact.boxes import box_of
from phors_smt.exact.numbers import Bound
from phors_smt.formats.model import Assumption
from phors_smt.proof.cells import confirm_cover
from phors_smt.proof.certificate import Certificate, Claim
from phors_smt.proof.codec import dumps
from phors_smt.search.goal import Goal, Options, Progress, Threshold, Width
from phors_smt.search.ranges.extremes import Extremes
from phors_smt.search.ranges.suggestions import Suggester
from phors_smt.search.ranges.survey import Probed, Prober, Survey, blocks_of
from phors_smt.search.settings import SEARCH_SHARE


def surveyed(own: Prospector, chosen: Options, started: float, prober: Prober | None) -> Survey:
    """With a `prober`, the cells are searched elsewhere."""
    whole = box_of(own.model.reading.ranges)
    return Survey(prober or Prober(own.run), whole, started + chosen.timeout * SEARCH_SHARE)


def answer_over_ranges(
    own: Prospector,
    goal: Goal,
    chosen: Options,
    started: float,
    *,
    certify: bool,
    progress: Progress | None,
    prober: Prober | None,
) -> tuple[Bounds | Verification, bool]:
    """The result, and whether Ctrl-C stopped the search."""
    survey = surveyed(own, chosen, started, prober)
    suggest = None
    if own.is_shared and chosen.engine in ("auto", "smt"):
        suggester = Suggester(own.systems.within(survey.whole), own.z3, survey.deadline, chosen)
        suggest = suggester.counterexamples(own.query)
    found = Extremes(survey, goal, own.trivial, progress).run(suggest)
    relied = joined(cell_reliance(own, each) for each in found.used)
    ends = found.lower, found.upper
    fields = shared_fields(own, goal, *ends, found.used, relied, started, certify)
    if isinstance(goal, Width):
        extremes = {"least": _sample(found.least), "greatest": _sample(found.greatest)}
        fields |= {"precision": goal.precision, "relative": goal.relative, **extremes}
        return Bounds(reason=found.reason, **fields), found.interrupted
    is_proved = goal.verdict(found.lower, found.upper) is True
    result = Verification(
        threshold=goal.threshold,
        at_least=goal.at_least,
        verdict="proved" if is_proved else "refuted" if found.counterexample else "unknown",
        evidence="certificate",
        refutation=_sample(found.counterexample, found.by_solver),
        reason=found.reason,
        **fields,
    )
    return result, found.interrupted


def cell_reliance(own: Prospector, found: Probed, deciding: Threshold | None = None) -> Reliance:
    """Of the bounds in a cell, or only of the one that is `deciding` that claim."""
    model, cell = own.model, found.cell
    if not own.is_shared:
        # The cell had a scheme of its own, and has told only what either bound rests on.
        assumed = tuple(Assumption(*each) for each in found.assumptions)
        model = replace(model, assumptions=assumed, stops={})
    if deciding is None:
        return reliance(model, own.query, cell.lower, cell.upper)
    if deciding.verdict(cell.lower, cell.upper) == deciding.at_least:
        return reliance(model, own.query, lower=cell.lower)
    return reliance(model, own.query, upper=cell.upper)


def shared_fields(
    own: Prospector,
    goal: Goal,
    lower: Bound,
    upper: Bound,
    used: Sequence[Probed],
    relied: Reliance,
    started: float,
    certify: bool,
) -> dict[str, Any]:
    """Those of an `Answer`, but for its reason. The checker confirms that the cells prove it."""
    model, query = own.model, own.query
    if not own.is_shared:
        notes = tuple(dict.fromkeys(note for found in used for note in found.notes))
        model = replace(model, notes=notes)
    claim, cells, text = Claim(query, lower, upper), tuple(found.cell for found in used), ""
    confirm_cover(box_of(model.reading.ranges), claim, cells, model.program)
    if certify:
        compilation = None if model.python is None else record(model.python)
        text = dumps(Certificate(model.reading, model.notes, (claim,), (), compilation, cells))
    return {
        **vars(enclosure(model, query, lower, upper, time.monotonic() - started, relied)),
        "notes": model.notes + range_notes(model) + goal_notes(goal, model, query),
        "certificate": text,
        "blocks": blocks_of(used),
        "size": sum(found.size for found in used),
    }


def _sample(found: Probed | None, by_solver: bool = False) -> Sample | None:
    if found is None:
        return None
    lower, upper = map(public_bound, (found.cell.lower, found.cell.upper))
    return Sample(parameters=found.point, lower=lower, upper=upper, by_z3=by_solver)
