"""Runs the search on a model that has been read, and makes a result of what it proves."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Literal

from phors_smt.api.interruption import Interrupted
from phors_smt.api.models import READING_GRACE, UNCOMPILED, UNREAD
from phors_smt.api.notes import goal_notes
from phors_smt.api.questions import PLAIN, options_of
from phors_smt.api.reliance import joined, reliance
from phors_smt.api.results import Bounds, Verification, enclosure
from phors_smt.base.budget import OutOfTime
from phors_smt.formats.detection import is_named_python
from phors_smt.formats.model import Model
from phors_smt.questions.query import Query
from phors_smt.search.goal import Goal, Options, Progress, Width

if TYPE_CHECKING:
    from phors_smt.api.levels import Planner
    from phors_smt.proof.certificate import Claim
    from phors_smt.proof.systems import Systems
    from phors_smt.search.ranges.survey import Prober
    from phors_smt.smt.worker import Z3

Probers = Callable[[Model, Query, Options, float], AbstractContextManager["Prober | None"]]
"""Gives what searches the cells of a model's ranges until a deadline, or None for this process."""

_VERDICTS: dict[bool | None, Literal["proved", "refuted", "unknown"]] = {
    True: "proved",
    False: "refuted",
    None: "unknown",
}


def answer(
    model: Model,
    goal: Goal,
    chosen: Options,
    started: float,
    *,
    query: Query = PLAIN,
    certify: bool = True,
    progress: Progress | None = None,
    z3: Z3,
    probers: Probers | None = None,
    systems: Systems | None = None,
) -> Bounds | Verification:
    """The timeout counts from `started`. Without `certify`, the certificate is left empty.

    `systems` are the model's, if it shares them.
    """
    if model.reading.ranges:
        from phors_smt.api.probing import Prospector
        from phors_smt.api.ranging import answer_over_ranges

        try:
            own = Prospector(model, query, chosen, z3, started + chosen.timeout + READING_GRACE)
        except OutOfTime:
            return unread(goal, query, time.monotonic() - started, UNCOMPILED)
        deadline = started + chosen.timeout
        with probers(model, query, chosen, deadline) if probers else nullcontext() as prober:
            result, interrupted = answer_over_ranges(
                own, goal, chosen, started, certify=certify, progress=progress, prober=prober
            )
    else:
        result, _, interrupted = answers(
            model,
            [query],
            goal,
            chosen,
            started,
            certify=certify,
            progress=progress,
            z3=z3,
            systems=systems,
        )
    if interrupted:
        raise Interrupted(result)
    return result


def answers(
    model: Model,
    queries: Sequence[Query],
    goal: Goal,
    chosen: Options,
    started: float,
    *,
    certify: bool = True,
    progress: Progress | None = None,
    z3: Z3 | None = None,
    plan: Planner | None = None,
    systems: Systems | None = None,
) -> tuple[Bounds | Verification, list[Claim], bool]:
    """The result of the first query, a claim on each, and whether Ctrl-C stopped the search.

    For a Python program, a `plan` may add queries at each level. If time runs out before it is
    compiled, there are no claims.
    """
    from phors_smt.proof.certificate import Certificate
    from phors_smt.proof.codec import dumps
    from phors_smt.search.inquiry import inquire

    left, query = remaining(chosen, started), queries[0]
    compilation = None
    if model.python is None:
        found, claims = inquire(systems or model.subject, queries, goal, left, progress, z3=z3)
    else:
        from phors_smt.api.levels import climb, planner
        from phors_smt.api.recompiling import record

        try:
            best = climb(plan or planner(model.python.file, queries), goal, left, progress, z3)
        except OutOfTime:
            return unread(goal, query, time.monotonic() - started, UNCOMPILED), [], False
        model, found, claims = best
        compilation = record(best.version) if certify else None
    proof = Certificate(model.reading, model.notes, tuple(claims), found.parts, compilation)
    relied = joined(reliance(model, each.query, each.lower, each.upper) for each in claims)
    seconds = time.monotonic() - started
    effort = vars(found.effort) | {"seconds": round(found.effort.seconds, 3)}
    fields = {
        "certificate": dumps(proof) if certify else "",
        "blocks": dict(found.blocks),
        "z3": effort if chosen.engine == "smt" or not chosen.cut else None,
        "size": found.size,
        "reason": found.reason,
        **vars(enclosure(model, query, found.lower, found.upper, seconds, relied)),
    }
    fields["notes"] = model.notes + goal_notes(goal, model, query)
    result: Bounds | Verification
    if isinstance(goal, Width):
        algebraic = found.polynomial if found.polynomial and len(found.polynomial) > 2 else None
        result = Bounds(
            precision=goal.precision, relative=goal.relative, algebraic=algebraic, **fields
        )
    else:
        certified = goal.verdict(found.lower, found.upper)
        by_solver = certified is None and found.solver_verdict is not None
        if by_solver:
            # z3's word is a bound at the threshold, which the certified bounds need not reach.
            side = "lower" if found.solver_verdict == goal.at_least else "upper"
            fields |= joined([relied, reliance(model, query, **{side: goal.threshold})]).fields()
        result = Verification(
            threshold=goal.threshold,
            at_least=goal.at_least,
            verdict=_VERDICTS[found.solver_verdict if by_solver else certified],
            evidence="solver" if by_solver else "certificate",
            **fields,
        )
    return result, claims, found.interrupted


def unread(
    goal: Goal, query: Query, seconds: float, reason: str = UNREAD, name: str = ""
) -> Bounds | Verification:
    """The result of a search that did not begin."""
    fields = blank_fields(query, seconds, reason, name)
    if isinstance(goal, Width):
        return Bounds(precision=goal.precision, relative=goal.relative, **fields)
    return Verification(
        threshold=goal.threshold,
        at_least=goal.at_least,
        verdict="unknown",
        evidence="certificate",
        **fields,
    )


def blank_fields(query: Query, seconds: float, reason: str, name: str = "") -> dict[str, Any]:
    """Those of an `Answer`, with the bounds that hold of every model, or every Python program."""
    is_python = reason == UNCOMPILED or is_named_python(name, None)
    return {
        "lower": -math.inf if query.is_signed else Fraction(0),
        "upper": Fraction(1) if is_python and query.is_probability else math.inf,
        "query": options_of(query),
        "order": None,
        "format": None,
        "start": None,
        "parameters": {},
        "notes": (),
        "seconds": seconds,
        "blocks": {},
        "size": 0,
        "reason": reason,
        "certificate": "",
    }


def remaining(chosen: Options, started: float) -> Options:
    return replace(chosen, timeout=max(0.0, started + chosen.timeout - time.monotonic()))
