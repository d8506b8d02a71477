"""`sweep` and `compare`: one question about many files, values of parameters or engines."""

from __future__ import annotations

import os
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import islice

from phors_smt.api import arguments, models, solving
from phors_smt.api.arguments import Number, Path
from phors_smt.api.batch.codes import Code
from phors_smt.api.batch.dispatch import make_jobs, require_runnable, run_jobs
from phors_smt.api.batch.spreading import Spreading
from phors_smt.api.batch.sweep import Range, Sweep, parse_range
from phors_smt.api.interruption import Interrupted
from phors_smt.api.questions import read_query
from phors_smt.api.sweep_table import SweepTable
from phors_smt.base.diagnostics import quote
from phors_smt.base.errors import InputError
from phors_smt.base.limits import MAX_JOBS
from phors_smt.base.reading import Reading
from phors_smt.formats.model import Model
from phors_smt.questions.query import Query
from phors_smt.search.goal import Engine, Goal, Options, Shape
from phors_smt.smt.spares import borrowed_z3

Values = Mapping[str, Number | Iterable[Number]]


def sweep(
    paths: Path | Iterable[Path],
    parameters: Values | None = None,
    *,
    threshold: Number | None = None,
    at_least: bool = False,
    precision: Number | None = None,
    relative: bool = False,
    event: str | None = None,
    expect: str | None = None,
    variance: str | None = None,
    given: str | None = None,
    engine: Engine = "auto",
    grid: int | None = None,
    levels: int | None = None,
    shape: Shape = "linear",
    timeout: float | None = solving.DEFAULT_TIMEOUT,
    log_smt: Path | None = None,
    no_cut: bool = False,
    certificates: bool = True,
    jobs: int = 1,
    scheduler: str | None = None,
    start: str | None = None,
    format: str | None = None,
    normalize: bool = False,
    allow_deficit: bool = False,
    recursion_limit: int | None = None,
    strict: bool = False,
) -> SweepTable:
    """`bounds`, or with a `threshold` `verify`, for each file and each combination of values.

    Each of the `parameters` has a number, an iterable of numbers, or a string `"START:STEP:END"`.
    A string `"LOW..HIGH"` is a range in every row. Without `certificates`, results hold none, and
    a large model is read only once.
    The work runs on `jobs` processes, or on the Dask cluster at `scheduler`, and `timeout` is for
    each row. The other options are those of `bounds`, `verify` and `load`.

    A job that fails gets a row with its message. Raises `InputError` for a bad argument.
    """
    query = read_query(event, expect, variance, given)
    goal: Goal
    if threshold is not None:
        if precision is not None or relative:
            raise InputError("a sweep with a `threshold` has no `precision`, and is not `relative`")
        goal = solving.threshold_goal(threshold, at_least, query)
    elif at_least:
        raise InputError("`at_least` needs a `threshold`")
    else:
        width = solving.DEFAULT_PRECISION if precision is None else precision
        goal = solving.width_goal(width, relative)
    engines = [solving.options(engine, grid, levels, shape, timeout, log_smt, no_cut)]
    reading = arguments.reading(
        None, start, format, normalize, allow_deficit, recursion_limit, strict
    )
    return _run(
        _paths(paths),
        reading,
        _sweep(parameters),
        query,
        goal,
        engines,
        Spreading.of(jobs, scheduler),
        bool(certificates),
    )


def compare(
    paths: Path | Iterable[Path],
    parameters: Values | None = None,
    *,
    precision: Number = solving.DEFAULT_PRECISION,
    relative: bool = False,
    event: str | None = None,
    expect: str | None = None,
    variance: str | None = None,
    given: str | None = None,
    grid: int | None = None,
    levels: int | None = None,
    no_cut: bool = False,
    timeout: float | None = solving.DEFAULT_TIMEOUT,
    jobs: int = 1,
    scheduler: str | None = None,
    start: str | None = None,
    format: str | None = None,
    normalize: bool = False,
    allow_deficit: bool = False,
    recursion_limit: int | None = None,
    strict: bool = False,
) -> SweepTable:
    """A `sweep` with a row for each engine: smt, discrete with either shape, and numeric.

    Given a `grid`, those are the paper's options (c) and (d) on it. `no_cut` adds a row in which z3
    gets no lower bounds.
    """
    query = read_query(event, expect, variance, given)
    goal, engines = solving.width_goal(precision, relative), compared(grid, levels, timeout, no_cut)
    reading = arguments.reading(
        None, start, format, normalize, allow_deficit, recursion_limit, strict
    )
    return _run(
        _paths(paths),
        reading,
        _sweep(parameters),
        query,
        goal,
        engines,
        Spreading.of(jobs, scheduler),
    )


def compared(
    grid: int | None, levels: int | None, timeout: Number | None, no_cut: bool
) -> list[Options]:
    smt = solving.options("smt", grid, None, "linear", timeout)
    return [
        smt,
        *([replace(smt, cut=False)] if no_cut else []),
        solving.options("discrete", grid, levels, "linear", timeout),
        solving.options("discrete", grid, levels, "step", timeout),
        solving.options("numeric", grid, None, "linear", timeout),
    ]


def _run(
    paths: Sequence[str],
    reading: Reading,
    points: Sweep,
    query: Query,
    goal: Goal,
    engines: Sequence[Options],
    spreading: Spreading,
    certify: bool = True,
) -> SweepTable:
    total = points.jobs(len(paths) * len(engines))
    require_runnable(paths, engines[0], spreading)
    jobs = make_jobs(paths, reading, points, query, goal, engines, certify)
    rows = run_jobs(jobs, total, engines[0].timeout, spreading, borrowed_z3)
    finished, is_complete = [], False
    try:
        with closing(rows):
            for job, row in rows:
                finished.append((replace(job, data=b""), row))
                if row.code == Code.INTERRUPTED:
                    break
            else:
                is_complete = True
    except KeyboardInterrupt:
        is_complete = False
    finished.sort(key=lambda pair: pair[0].number)
    table = SweepTable(tuple(finished), points, is_complete)
    if not is_complete:
        raise Interrupted(table)
    return table


def _paths(given: object) -> list[str]:
    several = isinstance(given, Iterable) and not isinstance(given, str | bytes | os.PathLike)
    each = list(given) if several and isinstance(given, Iterable) else [given]
    if not each:
        raise InputError("there is no file to sweep")
    if any(isinstance(path, Model) for path in each):
        raise InputError("each job reads its model anew, so this takes paths, and no `Model`")
    return [models.model_path(path) for path in each]


def _sweep(parameters: object) -> Sweep:
    if not isinstance(parameters, Mapping | None):
        raise arguments.wrong_type(parameters, "`parameters`", "a mapping from names to values")
    named = {unicodedata.normalize("NFC", str(k)): v for k, v in (parameters or {}).items()}
    texts = {name: x for name, x in named.items() if isinstance(x, str)}
    spans = {
        k: ends for k, x in texts.items() if (ends := arguments.span(x, f"the value of {quote(k)}"))
    }
    return Sweep({k: _values(quote(k), x) for k, x in named.items() if k not in spans}, spans)


def _values(name: str, values: object) -> Range:
    what = f"the value of {name}"
    if isinstance(values, str):
        return parse_range(values, what)
    if isinstance(values, bytes) or not isinstance(values, Iterable):
        return Range(arguments.rational(values, what))
    listed = tuple(arguments.rational(value, what) for value in islice(values, MAX_JOBS + 1))
    if not listed:
        raise InputError(f"the parameter {name} has no values")
    return Range(listed[0], count=len(listed), listed=listed)
