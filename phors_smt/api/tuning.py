"""`tune`: values of the parameters at which some means meet their targets."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

from phors_smt.api import arguments, decimals, models, questions, solving
from phors_smt.api.answering import answers, blank_fields
from phors_smt.api.arguments import Number, Parameters, Path
from phors_smt.api.interruption import Interrupted
from phors_smt.api.probing import Prospector
from phors_smt.api.reliance import ASSUMING, qualified
from phors_smt.api.results import (
    Answer,
    exact_ranges,
    is_strict,
    paragraph,
    public_bound,
    to_within,
)
from phors_smt.base.budget import Budget, OutOfTime
from phors_smt.base.diagnostics import quote
from phors_smt.base.errors import InputError
from phors_smt.base.reading import Reading
from phors_smt.exact.boxes import Ranges, Values, box_of, only
from phors_smt.formats.load import read_again
from phors_smt.formats.model import Model
from phors_smt.questions.query import Bounds, Query
from phors_smt.scheme.validity import weight_fault
from phors_smt.search.goal import Engine, Options, Width
from phors_smt.search.ranges import settings
from phors_smt.search.ranges.estimates import Estimator
from phors_smt.search.ranges.suggestions import Suggester
from phors_smt.search.ranges.survey import Probe, until_stopped
from phors_smt.search.settings import GRACE
from phors_smt.smt.spares import borrowed_z3
from phors_smt.smt.worker import Z3

DEFAULT_PRECISION = "1e-3"

Targets = Sequence[tuple[Query, Fraction]]


@dataclass(frozen=True, kw_only=True)
class Target:
    """Certified bounds on one mean, at the values that were found."""

    query: Mapping[str, str] = field(hash=False)
    target: Fraction
    lower: Fraction | float
    upper: Fraction | float
    met: bool

    def as_json(self) -> dict[str, Any]:
        numbers = {"target": self.target, "lower": self.lower, "upper": self.upper}
        exact = {key: decimals.exact(number) for key, number in numbers.items()}
        return {"query": dict(self.query), **exact, "met": self.met}


@dataclass(frozen=True, kw_only=True)
class Tuned(Answer):
    """The result of `tune`. It is true if every target is met. If not, it has the nearest point.

    `lower` and `upper` are those of the first target.
    """

    targets: tuple[Target, ...]
    precision: Fraction
    searched: Ranges = field(hash=False)
    """The ranges. `parameters` has a value in each, unless no point had finite means."""
    by_z3: bool
    """Whether z3 suggested the point."""

    @property
    def found(self) -> bool:
        return all(target.met for target in self.targets)

    def __bool__(self) -> bool:
        return self.found

    def as_json(self) -> dict[str, Any]:
        shared = {
            k: v for k, v in super().as_json().items() if k not in ("lower", "upper", "query")
        }
        return {
            "found": self.found,
            "targets": [target.as_json() for target in self.targets],
            "precision": decimals.exact(self.precision),
            "searched": exact_ranges(self.searched),
            "found_by": "z3" if self.by_z3 else "derivatives" if self else None,
        } | shared

    def __str__(self) -> str:
        values = [
            f"{n}={decimals.number(x)}" for n, x in self.parameters.items() if n in self.searched
        ]
        wanted, point = to_within(self.precision, True), f"--set {','.join(values)}"
        met = qualified(f"every target is met {wanted}", self.assumptions)
        head = f"found: {met}, with {point}"
        if not self:
            head = f"not found: no point was seen to meet every target {wanted}"
            head += f"; the bounds hold {ASSUMING}" if self.assumptions else ""
            head += f"; the nearest is {point}" if values else ""
        lines = [
            f"{decimals.inequality(t.lower, t.upper, symbol='E', brief=True)}, for"
            f" {questions.words(t.query)}; the target is {decimals.number(t.target)}"
            for t in self.targets
            if values
        ]
        lines += ["z3 found that point, and the bounds are certified"] * self.by_z3
        return paragraph(head, *lines, *self.details())


def tune(
    model: Model | Path,
    targets: Mapping[str, Number],
    parameters: Parameters | None = None,
    *,
    precision: Number = DEFAULT_PRECISION,
    given: str | None = None,
    engine: Engine = "auto",
    timeout: float | None = solving.DEFAULT_TIMEOUT,
    log_smt: Path | None = None,
    no_cut: bool = False,
    start: str | None = None,
    format: str | None = None,
    normalize: bool = False,
    allow_deficit: bool = False,
    recursion_limit: int | None = None,
    strict: bool = False,
) -> Tuned:
    """Find short decimals in the ranges at which the mean of each count meets its target.

    `targets` maps counts such as `"calls(F)"` to numbers, and `precision` is relative. Points at
    which a weight is no probability are skipped. The other options are those of `bounds` and, for
    a path, of `load`.
    """
    if not isinstance(targets, Mapping):
        raise arguments.wrong_type(targets, "`targets`", "a mapping from counts to numbers")
    wanted, share = read_targets(targets.items(), given), read_precision(precision)
    reading = arguments.reading(
        parameters, start, format, normalize, allow_deficit, recursion_limit, strict
    )
    chosen = solving.options(engine, None, None, "linear", timeout, log_smt, no_cut)
    started = time.monotonic()
    try:
        read = models.with_ranges(model, reading, wanted[0][0], started + chosen.timeout, "`tune`")
    except OutOfTime:
        reading = model.reading if isinstance(model, Model) else reading
        return untuned(reading, wanted, share, started)
    return tune_model(read, wanted, share, chosen, started)


def untuned(
    reading: Reading,
    targets: Targets,
    precision: Fraction,
    started: float,
    reason: str = models.UNREAD,
) -> Tuned:
    """The result without any point."""
    seconds = time.monotonic() - started
    blanks = [(blank_fields(query, seconds, reason), value) for query, value in targets]
    return Tuned(
        targets=tuple(
            Target(query=b["query"], target=value, lower=b["lower"], upper=b["upper"], met=False)
            for b, value in blanks
        ),
        precision=precision,
        searched=dict(reading.ranges),
        by_z3=False,
        **blanks[0][0],
    )


def read_targets(targets: Iterable[tuple[str, Number]], given: str | None) -> Targets:
    found = []
    for count, value in targets:
        query = questions.read_query(None, count, None, given)
        read = arguments.rational if query.is_signed else arguments.non_negative
        found.append((query, read(value, f"the target of {quote(count)}")))
        if abs(found[-1][1]) > settings.LARGEST_TARGET:
            raise InputError(f"the target of {quote(count)} is above the limit of 1e100")
    if not found:
        raise InputError("there is no target to tune for")
    return found


def read_precision(precision: Number) -> Fraction:
    share = arguments.rational(precision, "the precision")
    if not settings.FINEST_TUNING <= share < 1:
        raise InputError("the precision of `tune` is a share from 1e-12 to below 1, such as 1e-3")
    return share


def tune_model(
    model: Model, targets: Targets, precision: Fraction, chosen: Options, started: float
) -> Tuned:
    for name, ends in model.reading.ranges.items():
        if max(map(abs, ends)) > settings.LARGEST_TARGET:
            raise InputError(f"the range of {quote(name)} goes beyond the limit of 1e100")
    with borrowed_z3() as z3:
        search = _Search(model, targets, precision, chosen, started, z3)
        reason, interrupted = until_stopped(search.run)
        result = search.result(reason, interrupted)
    if interrupted:
        raise Interrupted(result)
    return result


class _Search:
    def __init__(
        self,
        model: Model,
        targets: Targets,
        precision: Fraction,
        chosen: Options,
        started: float,
        z3: Z3,
    ) -> None:
        from phors_smt.search.ranges.tuning import Tuner

        self._model, self._targets, self._precision = model, targets, precision
        self._chosen, self._started, self._z3 = chosen, started, z3
        self._deadline = started + chosen.timeout * settings.TUNING_SHARE
        self._width = Width(min(precision, settings.TUNING_WIDTH) / 100, relative=True)
        self._box = box_of(model.reading.ranges)
        self._tuner = Tuner(
            self._measure, self._box, [float(x) for _, x in targets], float(precision)
        )
        self._prospectors: list[Prospector] = []
        self._estimators: dict[Prospector, Estimator | None] = {}
        self._found: Tuned | None = None

    def run(self) -> str | None:
        # Under `auto`, z3 solves the blocks of the answer, and Newton's method the many on the way.
        chosen = self._chosen
        quick = chosen if chosen.engine == "smt" else replace(chosen, engine="numeric")
        self._prospectors = [
            Prospector(self._model, query, quick, self._z3, self._deadline + models.READING_GRACE)
            for query, _ in self._targets
        ]
        for point, by_z3 in self._candidates():
            with suppress(InputError):
                if found := replace(self._at(point), by_z3=by_z3):
                    self._found = found
                    return None
        if self._tuner.nearest is None:
            return (
                "at each point that was tried, a weight is no probability or a mean may be infinite"
            )
        return "Newton's method came no nearer, from any of its starts"

    def result(self, reason: str | None, interrupted: bool) -> Tuned:
        if self._found is not None:
            return self._found
        if (nearest := self._tuner.nearest) is not None:
            with suppress(InputError, OutOfTime, KeyboardInterrupt):
                result = self._at(nearest.point, GRACE if interrupted else math.inf)
                return replace(result, reason=None if result else reason)
        reading = self._model.reading
        blank = untuned(reading, self._targets, self._precision, self._started, reason or "")
        strict = is_strict(self._model)
        return replace(blank, format=reading.format, start=reading.start, strict=strict)

    def _candidates(self) -> Iterator[tuple[Values, bool]]:
        yield from self._tuner.candidates(self._suggested())
        if any(self._estimators.values()):
            # Floats lose their digits near a critical point, so certified means take over.
            nearest, self._estimators = self._tuner.nearest, dict.fromkeys(self._prospectors)
            again = self._tuner.candidates([] if nearest is None else [nearest.point])
            yield from ((point, False) for point, _ in again)

    def _suggested(self) -> Iterator[Values]:
        own = self._prospectors
        if self._chosen.engine in ("auto", "smt") and all(each.is_shared for each in own):
            systems = [each.systems.within(self._box) for each in own]
            suggester = Suggester(systems[0], self._z3, self._deadline, self._chosen)
            pairs = zip(systems, self._targets, strict=True)
            point = suggester.solve([(each, query, "=", value) for each, (query, value) in pairs])
            yield from [] if point is None else [point]

    def _measure(self, point: Values) -> list[float] | None:
        if (left := self._deadline - time.monotonic()) <= 0:
            raise OutOfTime
        if self._model.reading.partly_valid and weight_fault(self._model.program, only(point)):
            return None
        means = []
        for own in self._prospectors:
            lower, upper = self._mean(own, point, left / settings.TUNING_POINTS)
            if not (isinstance(lower, Fraction) and isinstance(upper, Fraction)):
                return None
            if max(-lower, upper) > settings.LARGEST_TARGET**2:
                return None
            means.append(float(lower + upper) / 2)
        return means

    def _mean(self, own: Prospector, point: Values, seconds: float) -> Bounds:
        if own not in self._estimators:
            budget = Budget(None, int(self._deadline * 1e9))
            systems = own.systems.within(only(point))
            made = Estimator.of(systems, own.query, budget) if own.is_shared else None
            self._estimators[own] = made
        if estimator := self._estimators[own]:
            return estimator.at(point)
        found = own.probe(Probe(only(point), self._width, seconds))
        if found.interrupted:
            raise KeyboardInterrupt
        return found.cell.lower, found.cell.upper

    def _at(self, point: Values, most: float = math.inf) -> Tuned:
        """From the model as `bounds` would read it with these values, in at `most` seconds."""
        queries = [query for query, _ in self._targets]
        model = read_again(self._model, point, {}, queries[0])
        left = self._started + self._chosen.timeout - time.monotonic()
        chosen = replace(self._chosen, timeout=min(max(left / 2, settings.LEAST_SECONDS), most))
        answer, claims, interrupted = answers(
            model, queries, self._width, chosen, time.monotonic(), z3=self._z3
        )
        if interrupted:
            raise KeyboardInterrupt
        return self._tuned(answer, [(public_bound(c.lower), public_bound(c.upper)) for c in claims])

    def _tuned(self, answer: Answer, found: Sequence[tuple[Fraction | float, ...]]) -> Tuned:
        targets = []
        for number, (query, value) in enumerate(self._targets):
            lower, upper = found[number] if found else (answer.lower, answer.upper)
            room = self._precision * (abs(value) or 1)
            met = value - room <= lower and upper <= value + room
            asked = questions.options_of(query)
            targets.append(Target(query=asked, target=value, lower=lower, upper=upper, met=met))
        shared = {name: getattr(answer, name) for name in Answer.__dataclass_fields__}
        shared["seconds"] = time.monotonic() - self._started
        shared |= {"precision": self._precision, "searched": dict(self._model.reading.ranges)}
        return Tuned(targets=tuple(targets), by_z3=False, **shared)
