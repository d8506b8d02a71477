"""The questions that need a search."""

from __future__ import annotations

import time
from typing import TypeVar, get_args

from phors_smt.api import arguments
from phors_smt.api.answering import answer, remaining, unread
from phors_smt.api.arguments import Number, Path
from phors_smt.api.batch.spreading import Spreading
from phors_smt.api.models import UNREAD, read_by
from phors_smt.api.questions import PLAIN, read_query
from phors_smt.api.reliance import bearing_on
from phors_smt.api.results import Bounds, Verification
from phors_smt.base.budget import OutOfTime
from phors_smt.base.errors import InputError
from phors_smt.base.reading import Reading
from phors_smt.exact.boxes import box_of
from phors_smt.formats.model import Model
from phors_smt.questions.query import Query
from phors_smt.search.goal import Engine, Goal, Options, Shape, Threshold, Width

ENGINES: tuple[Engine, ...] = get_args(Engine)
SHAPES: tuple[Shape, ...] = get_args(Shape)
DEFAULT_PRECISION = "1e-6"
DEFAULT_TIMEOUT = 60

R = TypeVar("R", Bounds, Verification)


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
    no_cut: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    strict: bool = False,
) -> Verification:
    """Decide whether the termination probability is at most `threshold`, or `at_least` it.

    `event` asks instead for the probability of terminating with that condition, and `expect` and
    `variance` for those of a count such as `"calls(F)"`. With `given`, only the runs that terminate
    with that condition are considered.

    The verdict is `unknown` if `timeout` seconds do not suffice. `grid` fixes a uniform grid of
    that many cells in place of adaptive points, and `shape` says how to read values between them;
    `levels` is the number of values of the `discrete` engine. `log_smt` is a folder for the queries
    that z3 is given. With `no_cut`, z3 gets no lower bounds, for comparison. Raises `InputError`.

    A proof about a Python program may rest on its listed `assumptions`, and the result is true all
    the same. With `strict`, nothing is assumed of an operation, an order or a recursion.

    If the model has ranges, the claim is proved for all their values, or refuted by a
    `counterexample`. Their cells are spread over `jobs` processes, or the cluster at `scheduler`.
    """
    query = read_query(event, expect, variance, given)
    goal = threshold_goal(threshold, at_least, query)
    chosen = options(engine, grid, levels, shape, timeout, log_smt, no_cut)
    return _ask(Verification, model, query, goal, chosen, Spreading.of(jobs, scheduler), strict)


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
    no_cut: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    strict: bool = False,
) -> Bounds:
    """Enclose the termination probability to width `precision`; 0 asks for the exact value.

    The bounds hold also if that width is not `reached`. If `relative`, the width is that share of
    the lower bound. The other options, those for another question too, are as in `verify`.
    With ranges, each bound is to be that near to the least or the greatest value.
    """
    goal, query = width_goal(precision, relative), read_query(event, expect, variance, given)
    chosen = options(engine, grid, levels, shape, timeout, log_smt, no_cut)
    return _ask(Bounds, model, query, goal, chosen, Spreading.of(jobs, scheduler), strict)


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
    strict: bool = False,
) -> str:
    """A QF_NRA query in SMT-LIB 2.6 for which `sat` implies that the answer is at most `threshold`.

    It has the points and cells that a search chooses, or if `plain`, the textbook encoding. The
    question is asked as in `verify`. Parameters with ranges stay free: `sat` gives their values.
    """
    from phors_smt.api.exporting import export_query

    started = time.monotonic()
    query = read_query(event, expect, variance, given)
    goal = threshold_goal(threshold, query=query)
    chosen = options("smt", grid, None, shape, timeout)
    try:
        read = read_by(started + chosen.timeout, model, Reading(strict=bool(strict)), query)
        if read.reading.ranges:
            from phors_smt.api.export_ranges import freed_model

            read = freed_model(read, query, goal.threshold, remaining(chosen, started), plain)
        if read.python is not None:
            from phors_smt.api.levels import deciding_model

            read = deciding_model(read.python.file, query, goal, remaining(chosen, started).timeout)
    except OutOfTime:
        raise InputError(UNREAD) from None
    left, assumed = remaining(chosen, started), [*map(str, bearing_on(read, query))]
    box = box_of(read.reading.ranges)
    return export_query(read.subject, goal.threshold, left, plain, query, assumed, box)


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
    no_cut: bool = False,
) -> Options:
    if arguments.choice(engine, "engine", ENGINES) != "discrete" and levels is not None:
        raise InputError("only the `discrete` engine has levels")
    if no_cut and engine not in ("auto", "smt"):
        raise InputError(f"the `{engine}` engine does not use z3, so it has no cut to leave out")
    return Options(
        engine=engine,
        grid=arguments.count(grid, "the grid"),
        levels=arguments.count(levels, "the number of levels"),
        shape=arguments.choice(shape, "shape", SHAPES),
        timeout=arguments.seconds(timeout),
        log_smt=None if log_smt is None else arguments.path(log_smt, "`log_smt`"),
        cut=not no_cut,
    )


def _ask(
    kind: type[R],
    model: Model | Path,
    query: Query,
    goal: Goal,
    chosen: Options,
    spreading: Spreading,
    strict: bool,
) -> R:
    from phors_smt.smt.spares import borrowed_z3

    started = time.monotonic()
    try:
        read = read_by(started + chosen.timeout, model, Reading(strict=bool(strict)), query)
    except OutOfTime:
        result = unread(goal, query, time.monotonic() - started, name=str(model))
    else:
        with borrowed_z3() as z3:
            result = answer(
                read, goal, chosen, started, query=query, z3=z3, probers=spreading.prober
            )
    assert isinstance(result, kind)
    return result
