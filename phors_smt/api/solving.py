"""The questions that need a search."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Literal, TypeVar, get_args

from phors_smt.api import arguments
from phors_smt.api.arguments import Number, Path
from phors_smt.api.interruption import Interrupted
from phors_smt.api.models import UNCOMPILED, UNREAD, read_by
from phors_smt.api.notes import goal_notes
from phors_smt.api.questions import PLAIN, options_of, read_query
from phors_smt.api.results import Bounds, Verification, enclosure
from phors_smt.base.budget import OutOfTime
from phors_smt.base.errors import InputError
from phors_smt.base.reading import Reading
from phors_smt.formats.detection import is_named_python
from phors_smt.formats.model import Model
from phors_smt.questions.query import Query
from phors_smt.search.goal import Engine, Goal, Options, Progress, Shape, Threshold, Width

if TYPE_CHECKING:
    from phors_smt.api.levels import Planner
    from phors_smt.proof.certificate import Claim
    from phors_smt.smt.worker import Z3

ENGINES: tuple[Engine, ...] = get_args(Engine)
SHAPES: tuple[Shape, ...] = get_args(Shape)
DEFAULT_PRECISION = "1e-6"
DEFAULT_TIMEOUT = 60

R = TypeVar("R", Bounds, Verification)

_VERDICTS: dict[bool | None, Literal["proved", "refuted", "unknown"]] = {
    True: "proved",
    False: "refuted",
    None: "unknown",
}


def verify(
    model: Model | Path,
    threshold: Number,
    *,
    at_least: bool = False,
    event: str | None = None,
    expect: str | None = None,
    variance: str | None = None,
    given: str | None = None,
    engine: Engine = "auto",
    grid: int | None = None,
    levels: int | None = None,
    shape: Shape = "linear",
    timeout: float | None = DEFAULT_TIMEOUT,
    log_smt: Path | None = None,
) -> Verification:
    """Decide whether the termination probability is at most `threshold`, or `at_least` it.

    `event` asks instead for the probability of terminating with that condition, and `expect` and
    `variance` for those of a count such as `"calls(F)"`. With `given`, only the runs that terminate
    with that condition are considered.

    The verdict is `unknown` if `timeout` seconds do not suffice. `grid` fixes a uniform grid of
    that many cells in place of adaptive points, and `shape` says how to read values between them;
    `levels` is the number of values of the `discrete` engine. `log_smt` is a folder for the queries
    that z3 is given. Raises `InputError`.
    """
    query = read_query(event, expect, variance, given)
    goal = threshold_goal(threshold, at_least, query)
    chosen = options(engine, grid, levels, shape, timeout, log_smt)
    return _ask(Verification, model, query, goal, chosen)


def bounds(
    model: Model | Path,
    precision: Number = DEFAULT_PRECISION,
    *,
    event: str | None = None,
    expect: str | None = None,
    variance: str | None = None,
    given: str | None = None,
    relative: bool = False,
    engine: Engine = "auto",
    grid: int | None = None,
    levels: int | None = None,
    shape: Shape = "linear",
    timeout: float | None = DEFAULT_TIMEOUT,
    log_smt: Path | None = None,
) -> Bounds:
    """Enclose the termination probability to width `precision`; 0 asks for the exact value.

    The bounds hold also if that width is not `reached`. If `relative`, the width is that share of
    the lower bound. The other options, those for another question too, are as in `verify`.
    """
    goal, query = width_goal(precision, relative), read_query(event, expect, variance, given)
    return _ask(Bounds, model, query, goal, options(engine, grid, levels, shape, timeout, log_smt))


def export(
    model: Model | Path,
    threshold: Number,
    *,
    event: str | None = None,
    expect: str | None = None,
    variance: str | None = None,
    given: str | None = None,
    plain: bool = False,
    grid: int | None = None,
    shape: Shape = "linear",
    timeout: float | None = DEFAULT_TIMEOUT,
) -> str:
    """A QF_NRA query in SMT-LIB 2.6 for which `sat` implies that the answer is at most `threshold`.

    It is the problem that the search would give z3, or if `plain`, the textbook encoding. The
    question is asked as in `verify`.
    """
    from phors_smt.api.exporting import export_query

    started = time.monotonic()
    query = read_query(event, expect, variance, given)
    goal = threshold_goal(threshold, query=query)
    chosen = options("smt", grid, None, shape, timeout)
    try:
        read = read_by(started + chosen.timeout, model, Reading(), query)
        if read.python is not None:
            from phors_smt.api.levels import deciding_model

            read = deciding_model(
                read.python.file, query, goal, _remaining(chosen, started).timeout
            )
    except OutOfTime:
        raise InputError(UNREAD) from None
    left, remarks = _remaining(chosen, started), [*map(str, read.assumptions)]
    return export_query(read.subject, goal.threshold, left, plain, query, remarks)


def threshold_goal(threshold: Number, at_least: bool = False, query: Query = PLAIN) -> Threshold:
    read = arguments.rational if query.is_signed else arguments.non_negative
    return Threshold(read(threshold, "the threshold"), bool(at_least))


def width_goal(precision: Number, relative: bool = False) -> Width:
    return Width(arguments.non_negative(precision, "the precision"), bool(relative))


def options(
    engine: Engine,
    grid: int | None,
    levels: int | None,
    shape: Shape,
    timeout: Number | None,
    log_smt: Path | None = None,
) -> Options:
    if arguments.choice(engine, "engine", ENGINES) != "discrete" and levels is not None:
        raise InputError("only the `discrete` engine has levels")
    return Options(
        engine=engine,
        grid=arguments.count(grid, "the grid"),
        levels=arguments.count(levels, "the number of levels"),
        shape=arguments.choice(shape, "shape", SHAPES),
        timeout=arguments.seconds(timeout),
        log_smt=None if log_smt is None else arguments.path(log_smt, "`log_smt`"),
    )


def answer(
    model: Model,
    goal: Goal,
    chosen: Options,
    started: float,
    *,
    query: Query = PLAIN,
    certify: bool = True,
    progress: Progress | None = None,
    z3: Z3 | None = None,
) -> Bounds | Verification:
    """The timeout counts from `started`. Without `certify`, the certificate is left empty."""
    result, _, interrupted = answers(
        model, [query], goal, chosen, started, certify=certify, progress=progress, z3=z3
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
) -> tuple[Bounds | Verification, list[Claim], bool]:
    """The result of the first query, a claim on each, and whether Ctrl-C stopped the search.

    For a Python program, a `plan` may add queries at each level. If time runs out before it is
    compiled, there are no claims.
    """
    from phors_smt.proof.certificate import Certificate
    from phors_smt.proof.codec import dumps
    from phors_smt.search.inquiry import inquire

    left, query = _remaining(chosen, started), queries[0]
    compilation = None
    if model.python is None:
        found, claims = inquire(model.subject, queries, goal, left, progress, z3=z3)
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
    fields = {
        "certificate": dumps(proof) if certify else "",
        "blocks": dict(found.blocks),
        "size": found.size,
        "reason": found.reason,
        **vars(enclosure(model, query, found.lower, found.upper, time.monotonic() - started)),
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
        result = Verification(
            threshold=goal.threshold,
            at_least=goal.at_least,
            verdict=_VERDICTS[found.solver_verdict if by_solver else certified],
            evidence="solver" if by_solver else "certificate",
            **fields,
        )
    return result, claims, found.interrupted


def _ask(kind: type[R], model: Model | Path, query: Query, goal: Goal, chosen: Options) -> R:
    from phors_smt.smt.spares import borrowed_z3

    started = time.monotonic()
    try:
        read = read_by(started + chosen.timeout, model, Reading(), query)
    except OutOfTime:
        result = unread(goal, query, time.monotonic() - started, name=str(model))
    else:
        with borrowed_z3() as z3:
            result = answer(read, goal, chosen, started, query=query, z3=z3)
    assert isinstance(result, kind)
    return result


def unread(
    goal: Goal, query: Query, seconds: float, reason: str = UNREAD, name: str = ""
) -> Bounds | Verification:
    """The bounds that hold of every model, or of every Python program if it is known as one."""
    is_python = reason == UNCOMPILED or is_named_python(name, None)
    fields: dict[str, Any] = {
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
    if isinstance(goal, Width):
        return Bounds(precision=goal.precision, relative=goal.relative, **fields)
    return Verification(
        threshold=goal.threshold,
        at_least=goal.at_least,
        verdict="unknown",
        evidence="certificate",
        **fields,
    )


def _remaining(chosen: Options, started: float) -> Options:
    return replace(chosen, timeout=max(0.0, started + chosen.timeout - time.monotonic()))
