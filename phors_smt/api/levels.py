"""Answers a question about a Python program, with ever finer schemes until the goal is met."""

from __future__ import annotations

import logging
import re
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from phors_smt.api.decimals import width
from phors_smt.api.models import READING_GRACE
from phors_smt.api.results import public_bound
from phors_smt.base.budget import OutOfTime
from phors_smt.base.errors import InputError
from phors_smt.exact.boxes import box_of
from phors_smt.formats.assumptions import Assumption, Sides, trivial_bounds
from phors_smt.formats.model import Model
from phors_smt.formats.python import asked_by, compiled_model
from phors_smt.formats.python_file import PythonFile, Version
from phors_smt.proof.certificate import Claim
from phors_smt.proof.systems import Systems
from phors_smt.python.premises import Premise
from phors_smt.python.request import Asked
from phors_smt.questions.query import Query
from phors_smt.scheme.subject import STEPS
from phors_smt.search.goal import Goal, Options, Outcome, Progress, Width
from phors_smt.search.inquiry import inquire
from phors_smt.smt.worker import Z3

_log = logging.getLogger("phors_smt")

_SHARE = 1 / 4
"""Of the time that is left, for the search at a level that is not the last."""

_MOST_GAPS = 3

_EXPLAINED = Fraction(1, 10**4)
"""The relative width at which a level is fine enough for an explanation."""

_TIME = "the time limit was reached"
_INTERVALS = "the intervals of the weights hold the bounds apart"
_CULPRIT = re.compile(r"; most of the width is in (\S+?)(?: at .*|, whose .*)?$")

Planner = Callable[[int, float], tuple[Model, Sequence[Query]]]
"""Gives the model and the queries at a level, by a deadline."""


class Attempt(NamedTuple):
    model: Model
    outcome: Outcome
    claims: list[Claim]

    @property
    def version(self) -> Version:
        assert self.model.python is not None
        return self.model.python

    def rank(self) -> tuple[Fraction | float, Fraction | float]:
        """The less the better: the widest claim, and then the lower bound of the first."""
        ends = [(public_bound(c.lower), public_bound(c.upper)) for c in self.claims]
        return max(width(*each) for each in ends), -ends[0][0]


def planner(file: PythonFile, queries: Sequence[Query]) -> Planner:
    asked = asked_by(queries)
    return lambda level, deadline: (compiled_model(file, asked, level, deadline), queries)


def climb(
    plan: Planner,
    goal: Goal,
    options: Options,
    progress: Progress | None = None,
    z3: Z3 | None = None,
) -> Attempt:
    """The best level. Raises `OutOfTime` if not even the first could be compiled.

    Where nothing may be assumed, a scheme that does assume may still give one of the bounds.
    """
    deadline = time.monotonic() + options.timeout
    model, queries = plan(0, deadline + READING_GRACE)
    assert model.python is not None
    free = None
    if model.reading.strict and model.python.compiled.gaps and len(queries) == 1:
        with suppress(OutOfTime, InputError):
            free = _free_side(model.python.file, queries[0], goal, options, deadline, z3)
    if free is not None and (free.outcome.reason is None or free.outcome.interrupted):
        return free
    best = _climb(plan, goal, options, deadline, progress, z3)
    if free is None or best.outcome.reason is None or best.rank() <= free.rank():
        return best
    causes = {"reason": best.outcome.reason, "interrupted": best.outcome.interrupted}
    return free._replace(outcome=replace(free.outcome, **causes))  # type: ignore[arg-type]


def _free_side(
    strict: PythonFile, query: Query, goal: Goal, options: Options, deadline: float, z3: Z3 | None
) -> Attempt | None:
    """The bounds that rest on nothing, from a scheme that may assume. None if there are none."""
    file = PythonFile(strict.text, replace(strict.reading, strict=False), strict.name)
    plan, halfway = planner(file, [query]), (time.monotonic() + deadline) / 2
    if all(_resting(plan(0, halfway)[0], query)):
        return None
    model, outcome, _ = _climb(plan, goal, options, halfway, None, z3)
    sides = zip(
        _resting(model, query), trivial_bounds(query), (outcome.lower, outcome.upper), strict=True
    )
    lower, upper = (trivial if rests else bound for rests, trivial, bound in sides)
    reason = None if goal.is_met(lower, upper) else outcome.reason or "nothing is assumed"
    outcome = replace(
        outcome, lower=lower, upper=upper, reason=reason, solver_verdict=None, polynomial=None
    )
    return Attempt(replace(model, reading=strict.reading), outcome, [Claim(query, lower, upper)])


def _resting(model: Model, query: Query) -> Sides:
    """Which bounds rest on something that `strict` does not allow."""
    assert model.python is not None
    assumed = model.python.compiled.assumptions
    doubtful = (Assumption(*each[:2]) for each in assumed if each.premise is not Premise.SETTING)
    sides = [model.resting_on(each, query) for each in doubtful]
    return Sides(any(each.lower for each in sides), any(each.upper for each in sides))


def _climb(
    plan: Planner,
    goal: Goal,
    options: Options,
    deadline: float,
    progress: Progress | None,
    z3: Z3 | None,
) -> Attempt:
    def search(model: Model, queries: Sequence[Query], share: float) -> Attempt:
        left = replace(options, timeout=max(0.0, deadline - time.monotonic()) * share)
        systems = Systems(model.subject).within(box_of(model.reading.ranges))
        asked = systems, queries, goal, left, progress
        return Attempt(model, *inquire(*asked, z3=z3, asks_verdict=not systems.box))

    best: Attempt | None = None
    model, queries = plan(0, deadline + READING_GRACE)
    while True:
        version = model.python
        assert version is not None
        _log.info("level %d: %d states", version.level, version.compiled.states)
        last = search(model, queries, _SHARE if version.can_refine else 1)
        if last.outcome.reason is None:
            return last
        has_gained = best is None or 2 * last.rank()[0] < best.rank()[0]
        if best is None or last.rank() <= best.rank():
            best = last
        if last.outcome.interrupted:
            return _stopped(best, "interrupted")
        if not version.can_refine:
            return _stopped(best, None)
        if _TIME in last.outcome.reason and not has_gained:
            # A larger scheme would need still more time, so this one gets all that is left.
            last = search(model, queries, 1)
            if last.outcome.reason is None:
                return last
            best = min(last, best, key=Attempt.rank)
            if last.outcome.interrupted:
                return _stopped(best, "interrupted")
        try:
            if time.monotonic() > deadline:
                raise OutOfTime
            model, queries = plan(version.level + 1, deadline)
        except OutOfTime:
            return _stopped(best, _TIME)
        except MemoryError:
            return _stopped(best, "the memory ran out")
        except KeyboardInterrupt:
            return _stopped(best, "interrupted")
        except InputError as refusal:
            cause = str(refusal).partition("\n")[0]
            return _stopped(best, f"the program cannot be followed further ({cause})")


def deciding_model(file: PythonFile, query: Query, goal: Goal, seconds: float) -> Model:
    """An exact scheme, or else the best for the goal that half of the time gives."""
    return _chosen(planner(file, [query]), goal, seconds, 1 / 2, None)


def counting_model(file: PythonFile, seconds: float, z3: Z3) -> Model:
    """A scheme that counts the steps, and the calls of every function."""
    queries = [Query(), Query(expect=STEPS)]
    asked = Asked((STEPS, *(f"calls({name})" for name in file.functions)))
    goal = Width(_EXPLAINED, relative=True)
    return _chosen(
        lambda level, by: (compiled_model(file, asked, level, by), queries),
        goal,
        seconds,
        _SHARE,
        z3,
    )


def _chosen(plan: Planner, goal: Goal, seconds: float, share: float, z3: Z3 | None) -> Model:
    started = time.monotonic()
    model, _ = plan(0, started + seconds + READING_GRACE)
    if model.python is None or not model.python.can_refine:
        return model
    best = climb(
        plan, goal, Options(timeout=max(0, started + seconds - time.monotonic()) * share), None, z3
    )
    if best.outcome.interrupted:
        raise KeyboardInterrupt
    return best.model


def _stopped(best: Attempt, cause: str | None) -> Attempt:
    """With a reason in the program's own terms."""
    version, reason = best.version, best.outcome.reason or ""
    causes = [cause or _CULPRIT.sub("", reason)]
    if gaps := version.gaps():
        causes[0] = causes[0].replace(_INTERVALS, "the program has more states than were followed")
        causes += gaps[:_MOST_GAPS]
        causes += [f"and {len(gaps) - _MOST_GAPS:,} more"] * (len(gaps) > _MOST_GAPS)
    elif found := _CULPRIT.search(reason):
        origins = version.compiled.origins
        if rule := max(filter(found[1].startswith, origins), key=len, default=None):
            function, line, _ = origins[rule]
            causes.append(f"most of the width is in `{function}`, at line {line}")
    outcome = replace(best.outcome, reason="; ".join(causes), interrupted=cause == "interrupted")
    return best._replace(outcome=outcome)
