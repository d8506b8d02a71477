"""The questions that need a search."""

from __future__ import annotations

import math
import time
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Literal, TypeVar, get_args

from phors_smt.api import arguments
from phors_smt.api.arguments import Number, Path
from phors_smt.api.models import UNREAD, load_by, model_path
from phors_smt.api.notes import goal_notes
from phors_smt.api.results import Bounds, Interrupted, Verification, enclosure
from phors_smt.base.budget import OutOfTime
from phors_smt.base.errors import InputError
from phors_smt.base.reading import Reading
from phors_smt.formats.model import Model
from phors_smt.questions.query import Query
from phors_smt.search.goal import Engine, Goal, Options, Progress, Shape, Threshold, Width

if TYPE_CHECKING:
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
    engine: Engine = "auto",
    grid: int | None = None,
    levels: int | None = None,
    shape: Shape = "linear",
    timeout: float | None = DEFAULT_TIMEOUT,
    log_smt: Path | None = None,
) -> Verification:
    """Decide whether the termination probability is at most `threshold`, or `at_least` it.

    The verdict is `unknown` if `timeout` seconds do not suffice. `grid` fixes a uniform grid of
    that many cells in place of adaptive points, and `shape` says how to read values between them;
    `levels` is the number of values of the `discrete` engine. `log_smt` is a folder for the queries
    that z3 is given. Raises `InputError`.
    """
    goal = threshold_goal(threshold, at_least)
    return _ask(Verification, model, goal, options(engine, grid, levels, shape, timeout, log_smt))


def bounds(
    model: Model | Path,
    precision: Number = DEFAULT_PRECISION,
    *,
    engine: Engine = "auto",
    grid: int | None = None,
    levels: int | None = None,
    shape: Shape = "linear",
    timeout: float | None = DEFAULT_TIMEOUT,
    log_smt: Path | None = None,
) -> Bounds:
    """Enclose the termination probability to width `precision`; 0 asks for the exact value.

    The bounds hold also if that width is not `reached`. The options are those of `verify`.
    """
    return _ask(
        Bounds, model, width_goal(precision), options(engine, grid, levels, shape, timeout, log_smt)
    )


def export(
    model: Model | Path,
    threshold: Number,
    *,
    plain: bool = False,
    grid: int | None = None,
    shape: Shape = "linear",
    timeout: float | None = DEFAULT_TIMEOUT,
) -> str:
    """A QF_NRA query in SMT-LIB 2.6 for which `sat` implies that P is at most `threshold`.

    It is the problem that the search would give z3, or if `plain`, the textbook encoding.
    """
    from phors_smt.api.exporting import export_query

    started = time.monotonic()
    goal, chosen = threshold_goal(threshold), options("smt", grid, None, shape, timeout)
    try:
        program = _read(model, started + chosen.timeout).program
    except OutOfTime:
        raise InputError(UNREAD) from None
    return export_query(program, goal.threshold, _remaining(chosen, started), plain)


def threshold_goal(threshold: Number, at_least: bool = False) -> Threshold:
    return Threshold(arguments.non_negative(threshold, "the threshold"), bool(at_least))


def width_goal(precision: Number) -> Width:
    return Width(arguments.non_negative(precision, "the precision"))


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
    certify: bool = True,
    progress: Progress | None = None,
    z3: Z3 | None = None,
) -> Bounds | Verification:
    """The timeout counts from `started`. Without `certify`, the certificate is left empty."""
    from phors_smt.proof.certificate import Certificate, Claim
    from phors_smt.proof.codec import dumps
    from phors_smt.search.solve import solve

    found = solve(model.program, goal, _remaining(chosen, started), progress, z3=z3)
    proof = Certificate(
        model.reading, model.notes, (Claim(Query(), found.lower, found.upper),), found.parts
    )
    fields = {
        "certificate": dumps(proof) if certify else "",
        "blocks": dict(found.blocks),
        "size": found.size,
        "reason": found.reason,
        **vars(enclosure(model, found.lower, found.upper, time.monotonic() - started)),
    }
    fields["notes"] = model.notes + goal_notes(goal, model)
    result: Bounds | Verification
    if isinstance(goal, Width):
        algebraic = found.polynomial if found.polynomial and len(found.polynomial) > 2 else None
        result = Bounds(precision=goal.precision, algebraic=algebraic, **fields)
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
    if found.interrupted:
        raise Interrupted(result)
    return result


def _ask(kind: type[R], model: Model | Path, goal: Goal, chosen: Options) -> R:
    from phors_smt.smt.spares import borrowed_z3

    started = time.monotonic()
    try:
        read = _read(model, started + chosen.timeout)
    except OutOfTime:
        result = _unread(goal, time.monotonic() - started)
    else:
        with borrowed_z3() as z3:
            result = answer(read, goal, chosen, started, z3=z3)
    assert isinstance(result, kind)
    return result


def _read(model: Model | Path, deadline: float) -> Model:
    return model if isinstance(model, Model) else load_by(deadline, model_path(model), Reading())


def _unread(goal: Goal, seconds: float) -> Bounds | Verification:
    """The bounds that hold of every model."""
    fields: dict[str, Any] = {
        "lower": Fraction(0),
        "upper": math.inf,
        "order": None,
        "format": None,
        "start": None,
        "parameters": {},
        "notes": (),
        "seconds": seconds,
        "blocks": {},
        "size": 0,
        "reason": UNREAD,
        "certificate": "",
    }
    if isinstance(goal, Width):
        return Bounds(precision=goal.precision, **fields)
    return Verification(
        threshold=goal.threshold,
        at_least=goal.at_least,
        verdict="unknown",
        evidence="certificate",
        **fields,
    )


def _remaining(chosen: Options, started: float) -> Options:
    return replace(chosen, timeout=max(0.0, started + chosen.timeout - time.monotonic()))
