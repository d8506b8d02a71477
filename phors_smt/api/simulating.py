"""Estimates from random runs. They prove nothing."""

from __future__ import annotations

import math
import numbers
import time
from collections import Counter
from collections.abc import Container, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NamedTuple

from phors_smt.api import arguments, models
from phors_smt.api.arguments import Number, Parameters, Path
from phors_smt.api.questions import Asked, options_of, read_query
from phors_smt.api.reliance import bearing_on, qualified
from phors_smt.base.budget import Budget, OutOfTime
from phors_smt.base.diagnostics import printable
from phors_smt.base.errors import InputError
from phors_smt.base.reading import Reading
from phors_smt.formats.model import Assumption, Model
from phors_smt.questions.conditions import Condition
from phors_smt.questions.counts import TERMINATES, Count, show_count
from phors_smt.questions.machine import CountedRun, Machine
from phors_smt.questions.query import Query
from phors_smt.scheme.sampler import random_runs
from phors_smt.scheme.subject import ENDING, STEPS
from phors_smt.scheme.terms import Scheme

if TYPE_CHECKING:
    from phors_smt.formats.python_file import PythonFile

DEFAULT_RUNS = 2000
DEFAULT_MAX_STEPS = 1000
NATIVE_MAX_STEPS = 10_000
"""CPython counts the steps that a scheme works out in place, too."""

_MOST_GAPS = 3

_Z = 1.96
"""Standard deviations for 95% confidence."""

_Interval = tuple[float, float]


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """The result of `simulate`. It is not a bound."""

    query: Asked = field(hash=False)
    """Those of `event`, `expect`, `variance` and `given` that were asked."""
    estimate: float | None
    """None if too few runs count. `math.inf` for `steps` if a run diverged."""
    interval: _Interval
    """With about 95% confidence, for runs that are cut off as these were."""
    terminated: int = 0
    diverged: int = 0
    cut_off: int = 0
    among: int = 0
    """The runs that the estimate is taken over: all, or those that met the condition."""
    undecided: int = 0
    """Those runs that were cut off while they could still have changed the estimate."""
    seed: int
    max_steps: int
    reason: str | None = None
    """Why fewer runs were made than asked, if they were."""
    assumptions: tuple[Assumption, ...] = ()
    strict: bool = False
    gaps: tuple[str, ...] | None = None
    """For a Python program, why the scheme that was run is not exact."""
    lost: int = 0
    """The runs that were cut off early, at such a gap. If `native`: by time, memory or a crash."""
    native: bool = False
    """Whether CPython made the runs."""
    remarks: tuple[str, ...] = ()
    """If so, how many of them raised each exception, or were lost in each way."""
    notes: tuple[str, ...] = ()
    """What you should know about how the model was read."""

    @property
    def runs(self) -> int:
        return self.terminated + self.diverged + self.cut_off

    def as_json(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        further = {"among": self.among, "undecided": self.undecided} if self.query else {}
        python: dict[str, Any] = {}
        if self.gaps is not None:
            assumptions = [each._asdict() for each in self.assumptions]
            python = {"strict": self.strict, "assumptions": assumptions}
            python |= {"gaps": list(self.gaps), "lost": self.lost, "native": self.native}
            python |= {"remarks": list(self.remarks)} if self.native else {}
        return {
            "estimate": _json_number(self.estimate),
            "interval": [*map(_json_number, self.interval)],
            "runs": self.runs,
            "terminated": self.terminated,
            "diverged": self.diverged,
            "cut_off": self.cut_off,
            "seed": self.seed,
            "reason": self.reason,
            "query": dict(self.query),
            "notes": list(self.notes),
            **further,
            **python,
        }

    def __str__(self) -> str:
        lines = ["no estimate: no run came to an end"]
        if self.runs:
            query = Query(**self.query)
            ends = (
                f"{self.runs:,} runs: {self.terminated:,} terminated, {self.diverged:,} diverged,"
                f" {self.cut_off:,} cut off after {self.max_steps:,} steps"
            )
            if self.native:
                ends = (
                    f"{self.runs:,} runs in CPython: {self.terminated:,} terminated,"
                    f" {self.cut_off - self.lost:,} cut off after {self.max_steps:,} steps"
                )
            lines = [self._headline(query), ends, *self.remarks, *self._caveats(query)]
        if self.gaps:
            early = f", and cut off {self.lost:,} of those runs early" * bool(self.lost)
            lines += [f"the scheme is not exact{early}: {'; '.join(self.gaps[:_MOST_GAPS])}"]
        lines[0] = qualified(lines[0], self.assumptions)
        lines += map(str, self.assumptions)
        lines += [f"reason: {self.reason}"] if self.reason else []
        return "\n  ".join(map(printable, lines))

    def _headline(self, query: Query) -> str:
        met = f"{'returned' if query.has_result else 'terminated'}{_with(query.given)}"
        if self.estimate is None and not self.among:
            return f"no estimate: no run {met}"
        if self.estimate is None:
            return "no estimate: a variance takes at least two runs, and only one counts"
        runs = "the runs" if query.among is None else f"the {self.among:,} runs that {met}"
        if query.is_probability:
            places = len(str(self.among)) // 2 + 1
            value, low, high = (f"{x:.{places}f}" for x in (self.estimate, *self.interval))
            claim = f"{value} of {runs} terminated{_with(query.event)}"
            if query.given is not None and any(query.wanted):
                claim = f"{value} of {runs} had {query.event}"
        else:
            value, low, high = (f"{x:,.4g}" for x in (self.estimate, *self.interval))
            moment = "mean" if query.variance is None else "variance"
            claim = f"the {moment} of {show_count(query.count)} over {runs} is {value}"
            if self.estimate == math.inf:
                return f"estimate, not a bound: {claim}, since a run diverged"
        return f"estimate, not a bound: {claim} (95% confidence: {low} to {high})"

    def _caveats(self, query: Query) -> list[str]:
        if not self.undecided:
            return []
        if query.among is not None:
            return ["runs that were cut off are left out, but might have met the condition later"]
        if query.is_probability:
            return [f"runs that were cut off might have terminated{_with(query.event)} later"]
        effect = "the variance may be far off, or infinite"
        if query.variance is None:
            effect = "this is only a lower estimate: the mean may be far larger, or infinite"
        return [f"runs that were cut off count only that far, so {effect}"]


class Sampling(NamedTuple):
    """What is to be estimated, and with which runs."""

    query: Query
    runs: int
    seed: int
    max_steps: int
    deadline: float
    """A `time.monotonic`."""


def simulate(
    model: Model | Path,
    *,
    runs: int = DEFAULT_RUNS,
    seed: int = 0,
    max_steps: int | None = None,
    timeout: Number | None = 60,
    event: str | None = None,
    expect: str | None = None,
    variance: str | None = None,
    given: str | None = None,
    native: bool = False,
    parameters: Parameters | None = None,
    start: str | None = None,
    format: str | None = None,
    normalize: bool = False,
    allow_deficit: bool = False,
    recursion_limit: int | None = None,
    strict: bool = False,
) -> Estimate:
    """Estimate the termination probability, or what a question asks, from random runs.

    A run is cut off after it has rewritten `max_steps` rules, by default 1,000. If `timeout`
    seconds pass first, the estimate rests on the runs so far, and `reason` says so. The last
    options are those of `load`, for a path. Raises `InputError`.

    If `native`, a child process runs the Python file itself, with all its effects. That is the only
    way in which a file is ever run. A run is then cut off after 10,000 `steps` by default.
    """
    deadline = time.monotonic() + arguments.seconds(timeout)
    query = read_query(event, expect, variance, given)
    reading = arguments.reading(
        parameters, start, format, normalize, allow_deficit, recursion_limit, strict
    )
    models.refuse_reading_again(model, reading)
    max_steps = default_max_steps(native) if max_steps is None else max_steps
    for what, number in {"runs": runs, "seed": seed, "max_steps": max_steps}.items():
        if not isinstance(number, numbers.Integral) or isinstance(number, bool):
            raise arguments.wrong_type(number, f"`{what}`", "a whole number")
        if what != "seed":
            arguments.count(number, f"`{what}`")
    sample = estimate_natively if native else estimate_by_scheme
    return sample(model, reading, Sampling(query, int(runs), int(seed), int(max_steps), deadline))


def default_max_steps(native: bool) -> int:
    return NATIVE_MAX_STEPS if native else DEFAULT_MAX_STEPS


def estimate_by_scheme(source: Model | Path, reading: Reading, asked: Sampling) -> Estimate:
    try:
        model = models.without_ranges(models.read_by(asked.deadline, source, reading))
    except OutOfTime:
        return _unread(asked)
    return replace(estimate(model, *asked), notes=model.notes)


def estimate_natively(source: Model | Path, reading: Reading, asked: Sampling) -> Estimate:
    from phors_smt.api.native_runs import Remarks, native_runs, order_for, read_script

    query, runs, seed, max_steps, deadline = asked
    try:
        script = read_script(deadline, source, reading)
    except OutOfTime:
        return replace(_unread(asked), native=True, gaps=())
    order = order_for(script, *asked)
    record, remarks = _Record(query), Remarks(order)
    with closing(native_runs(order, deadline)) as made:
        for run in made:
            record.add(run.end, run.counts, run.endings)
            remarks.add(run.outcome)
    return replace(
        record.estimate(seed, max_steps, record.shortfall(runs)),
        native=True,
        strict=reading.strict or script.reading.strict,
        gaps=(),
        lost=remarks.lost,
        remarks=tuple(remarks.lines()),
        notes=script.notes,
    )


def estimate(
    model: Model, query: Query, runs: int, seed: int, max_steps: int, deadline: float
) -> Estimate:
    """`deadline` is a `time.monotonic`."""
    if model.python is not None:
        return _estimate_python(model.python.file, query, runs, seed, max_steps, deadline)
    subject, budget = model.subject, Budget(None, int(deadline * 1e9))
    for ending in query.endings:
        subject.start_of(ENDING + ending)
    if isinstance(subject, Machine):
        made = subject.random_runs(query.names, seed, max_steps, budget)
    else:
        made = _scheme_runs(model, query.names, seed, max_steps, budget)
    record = _Record(query)
    for _, (end, counts) in zip(range(runs), made, strict=False):
        record.add(end, counts)
    return record.estimate(seed, max_steps, record.shortfall(runs))


def _estimate_python(
    file: PythonFile, query: Query, runs: int, seed: int, max_steps: int, deadline: float
) -> Estimate:
    from phors_smt.api.python_runs import python_runs, sampled_model

    record, lost = _Record(query), 0
    try:
        model = sampled_model(file, query, seed, max_steps, deadline)
    except OutOfTime:
        return record.estimate(seed, max_steps, models.UNCOMPILED)
    made = python_runs(model, query, seed, max_steps, Budget(None, int(deadline * 1e9)))
    for _, run in zip(range(runs), made, strict=False):
        record.add(run.end, run.counts, run.endings)
        lost += run.is_lost
    gaps = tuple(model.python.gaps() if model.python else ())
    found = record.estimate(seed, max_steps, record.shortfall(runs))
    assumed = bearing_on(model, query) if found.runs else ()
    return replace(found, assumptions=assumed, strict=file.reading.strict, gaps=gaps, lost=lost)


def _scheme_runs(
    model: Model, names: Sequence[str], seed: int, max_steps: int, budget: Budget
) -> Iterator[CountedRun]:
    if not isinstance(model.program, Scheme):
        raise InputError("equations have no runs to simulate; try `phors-smt bounds`")
    scheme, ticks = model.subject.counted(names)
    watched = {rule for each in ticks.values() for rule in each}
    for end, unfolded in random_runs(scheme, seed, max_steps, budget, watched):
        counts = {
            name: sum((each[rule] * n for rule, n in unfolded.items() if rule in each), Fraction(0))
            for name, each in ticks.items()
        }
        yield end, counts


def _unread(asked: Sampling) -> Estimate:
    """For a model that could not be read in time."""
    return _Record(asked.query).estimate(asked.seed, asked.max_steps, models.UNREAD)


class _Record:
    """The runs so far."""

    def __init__(self, query: Query) -> None:
        self._query = query
        self.ends = Counter[str]()
        self._values = Counter[Fraction]()
        """Of the count in the runs that are asked about. An event counts 1 where it holds."""
        self._undecided = 0

    def shortfall(self, runs: int) -> str | None:
        total = self.ends.total()
        return f"time ran out after {total:,} of {runs:,} runs" if total < runs else None

    def add(self, end: str, counts: Mapping[str, Fraction], endings: Container[str] = ()) -> None:
        query = self._query
        self.ends[end] += 1
        if end == "cut_off":
            needed = query.comparisons if query.conditions is None else query.conditions
            passed = any(c.inside and _value(c.of, counts) > c.most for c in needed)
            self._undecided += not passed
        ended = end == "terminated"
        if query.among is not None and not (ended and _holds(query.among, counts, endings)):
            return
        if query.is_probability:
            self._values[Fraction(ended and _holds(query.both, counts, endings))] += 1
        else:
            self._values[_value(query.count, counts)] += 1

    def estimate(self, seed: int, max_steps: int, reason: str | None) -> Estimate:
        query, among, undecided = self._query, self._values.total(), self._undecided
        value: float | None
        if query.is_probability:
            hits = self._values[Fraction(1)]
            value, interval = hits / among if among else None, _wilson(hits, among)
        elif query.among is None and STEPS in dict(query.count) and self.ends["diverged"]:
            value, interval, undecided = math.inf, (math.inf, math.inf), 0
        else:
            try:
                value, interval = _moment(self._values, query)
            except OverflowError:
                raise InputError("the count is too large to estimate; scale it down") from None
        return Estimate(
            query=options_of(query),
            estimate=value,
            interval=interval,
            terminated=self.ends["terminated"],
            diverged=self.ends["diverged"],
            cut_off=self.ends["cut_off"],
            among=among,
            undecided=undecided,
            seed=seed,
            max_steps=max_steps,
            reason=reason,
        )


def _value(count: Count, counts: Mapping[str, Fraction]) -> Fraction:
    return sum((coefficient * counts[name] for name, coefficient in count), Fraction(0))


def _holds(condition: Condition, counts: Mapping[str, Fraction], endings: Container[str]) -> bool:
    return (condition.ending is None or condition.ending in endings) and all(
        (c.least <= _value(c.of, counts) <= c.most) == c.inside for c in condition.comparisons
    )


def _wilson(hits: int, runs: int) -> _Interval:
    """Wilson's score interval for a share."""
    if not runs:
        return 0, 1
    variance = hits * (runs - hits) / runs
    centre, radius = hits + _Z**2 / 2, _Z * math.sqrt(variance + _Z**2 / 4)
    scale = runs + _Z**2
    return max(0, (centre - radius) / scale), min(1, (centre + radius) / scale)


def _moment(values: Counter[Fraction], query: Query) -> tuple[float | None, _Interval]:
    """The sample's mean or variance, and its interval by the normal approximation."""
    n, is_variance = values.total(), query.variance is not None
    least = -math.inf if query.is_signed else 0
    if n < 2:
        return None if is_variance or not n else float(next(iter(values))), (least, math.inf)
    mean = sum((x * times for x, times in values.items()), Fraction(0)) / n
    second, fourth = (
        sum(((x - mean) ** power * times for x, times in values.items()), Fraction(0)) / n
        for power in (2, 4)
    )
    variance = second * n / (n - 1)
    centre, spread = mean, variance
    if is_variance:
        centre, spread = variance, fourth - second**2 * (n - 3) / (n - 1)
    radius = _Z * math.sqrt(spread / n)
    return float(centre), (max(least, centre - radius), centre + radius)


def _with(condition: str | None) -> str:
    return "" if condition is None or condition.strip() == TERMINATES else f" with {condition}"


def _json_number(value: float | None) -> float | str | None:
    return str(value) if value in (math.inf, -math.inf) else value
