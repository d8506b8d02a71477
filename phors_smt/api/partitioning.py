"""`partition`: for which values of the parameters does a claim hold?"""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

from phors_smt.api import arguments, decimals, models, solving
from phors_smt.api.answering import blank_fields
from phors_smt.api.arguments import Number, Parameters, Path
from phors_smt.api.batch.spreading import Spreading
from phors_smt.api.extras import require_extra
from phors_smt.api.interruption import Interrupted
from phors_smt.api.probing import Prospector
from phors_smt.api.questions import read_query
from phors_smt.api.ranging import cell_reliance, shared_fields, surveyed
from phors_smt.api.reliance import joined, qualified
from phors_smt.api.results import Answer, exact_ranges, paragraph, show_ranges
from phors_smt.base.budget import OutOfTime
from phors_smt.base.errors import InputError
from phors_smt.base.reading import Reading
from phors_smt.exact.boxes import Ranges, box_of, volume
from phors_smt.exact.weights import Box
from phors_smt.formats.model import Model
from phors_smt.proof.cells import confirm_regions
from phors_smt.proof.certificate import Cell
from phors_smt.questions.query import Query
from phors_smt.scheme.validity import validity
from phors_smt.search.goal import Engine, Options, Shape, Threshold
from phors_smt.search.ranges.partition import Partitioning, merged
from phors_smt.search.ranges.survey import until_stopped
from phors_smt.smt.spares import borrowed_z3

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DEFAULT_COVERAGE = "0.99"

_MOST_LISTED = 12
_VERDICTS = "proved", "refuted", "unknown"


@dataclass(frozen=True, kw_only=True)
class Region:
    parameters: Ranges = field(hash=False)
    verdict: Literal["proved", "refuted", "unknown"]
    """Either of the first two holds at every point of it, its ends included."""
    share: Fraction
    """Of the volume that is not skipped."""

    def as_json(self) -> dict[str, Any]:
        share = decimals.exact(self.share)
        return {
            "parameters": exact_ranges(self.parameters),
            "verdict": self.verdict,
            "share": share,
        }


@dataclass(frozen=True, kw_only=True)
class Partition(Answer):
    """The result of `partition`. It is true if the coverage is reached."""

    threshold: Fraction
    at_least: bool
    regions: tuple[Region, ...]
    skipped: tuple[Ranges, ...] = field(hash=False)
    """The rest of the box, inside which some weight is no probability."""
    wanted_coverage: Fraction

    @property
    def coverage(self) -> Fraction:
        return self.share("proved") + self.share("refuted")

    @property
    def reached(self) -> bool:
        return self.coverage >= self.wanted_coverage

    def __bool__(self) -> bool:
        return self.reached

    def share(self, verdict: str) -> Fraction:
        return sum((each.share for each in self.regions if each.verdict == verdict), Fraction(0))

    @property
    def claim(self) -> str:
        relation = "at least" if self.at_least else "at most"
        return f"{self._subject} is {relation} {decimals.number(self.threshold)}"

    def as_json(self) -> dict[str, Any]:
        shared = {k: v for k, v in super().as_json().items() if k not in ("lower", "upper")}
        return {
            "reached": self.reached,
            "coverage": decimals.exact(self.coverage),
            "threshold": decimals.exact(self.threshold),
            "at_least": self.at_least,
            "regions": [region.as_json() for region in self.regions],
            "skipped": [{"parameters": exact_ranges(box)} for box in self.skipped],
        } | shared

    def figure(self) -> Figure:
        """The map that `--plot` draws. It needs the `plot` extra. Raises `InputError`."""
        require_extra("plot", "matplotlib", "a figure")
        from phors_smt.api.maps import partition_figure

        parts = {v: [r.parameters for r in self.regions if r.verdict == v] for v in _VERDICTS}
        shares = {verdict: self.share(verdict) for verdict in _VERDICTS}
        boxes = {**parts, "skipped": self.skipped}
        return partition_figure(self.claim, self.ranges, boxes, shares, self.assumptions)

    def __str__(self) -> str:
        head = f"{'reached' if self else 'not reached'}: whether {self.claim} is decided"
        head += f" on {_percent(self.coverage)} of the ranges"
        if len(self.regions) <= _MOST_LISTED:
            lines = [f"{r.verdict:7}  {show_ranges(r.parameters)}" for r in self.regions]
        else:
            lines = [*filter(None, map(self._summary, _VERDICTS))]
            lines.append("--json lists all regions, and --plot draws them")
        if self.skipped:
            where = show_ranges(self.skipped[0]) if len(self.skipped) == 1 else "the rest"
            lines.append(f"skipped  {where}, where some weight is no probability")
        return paragraph(qualified(head, self.assumptions), *lines, *self.details())

    def _summary(self, verdict: str) -> str | None:
        own = [region for region in self.regions if region.verdict == verdict]
        if not own:
            return None
        largest = show_ranges(max(own, key=lambda region: region.share).parameters)
        count = f"{len(own):,} region{'s' * (len(own) > 1)}"
        return f"{verdict:7}  {_percent(self.share(verdict))} in {count}, such as {largest}"


def _percent(share: Fraction) -> str:
    """Rounded down."""
    return f"{decimals.around(100 * share, 100 * share, 4)[0]}%"


def partition(
    model: Model | Path,
    threshold: Number,
    parameters: Parameters | None = None,
    *,
    coverage: Number = DEFAULT_COVERAGE,
    at_least: bool = False,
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
    jobs: int = 1,
    scheduler: str | None = None,
    start: str | None = None,
    format: str | None = None,
    normalize: bool = False,
    allow_deficit: bool = False,
    recursion_limit: int | None = None,
    strict: bool = False,
) -> Partition:
    """Split the ranges into regions on which the claim of `verify` is proved, refuted or unknown.

    It ends when the share `coverage` of their volume is decided. Points at which a weight is no
    probability are skipped. The other options are those of `verify` and, for a path, of `load`.
    """
    query = read_query(event, expect, variance, given)
    reading = arguments.reading(
        parameters, start, format, normalize, allow_deficit, recursion_limit, strict
    )
    goal = solving.threshold_goal(threshold, at_least, query)
    chosen = solving.options(engine, grid, levels, shape, timeout, log_smt, no_cut)
    wanted, spreading, started = share(coverage), Spreading.of(jobs, scheduler), time.monotonic()
    try:
        read = models.with_ranges(model, reading, query, started + chosen.timeout, "`partition`")
    except OutOfTime:
        reading = model.reading if isinstance(model, Model) else reading
        return undecided(reading, query, goal, wanted, started)
    return partition_model(read, query, goal, wanted, chosen, spreading, started)


def undecided(
    reading: Reading,
    query: Query,
    goal: Threshold,
    wanted: Fraction,
    started: float,
    reason: str = models.UNREAD,
) -> Partition:
    """For a model that time did not suffice for: all of its ranges are one unknown region."""
    whole = _plain(reading.ranges)
    return Partition(
        threshold=goal.threshold,
        at_least=goal.at_least,
        regions=(Region(parameters=whole, verdict="unknown", share=Fraction(1)),),
        skipped=(),
        wanted_coverage=wanted,
        ranges=whole,
        **blank_fields(query, time.monotonic() - started, reason),
    )


def share(coverage: Number) -> Fraction:
    wanted = arguments.rational(coverage, "the coverage")
    if not 0 < wanted <= 1:
        raise InputError("the coverage is a share above 0 and at most 1, such as 0.99")
    return wanted


def partition_model(
    model: Model,
    query: Query,
    goal: Threshold,
    wanted: Fraction,
    chosen: Options,
    spreading: Spreading,
    started: float,
    report: Callable[[Fraction], None] = lambda _: None,
    *,
    certify: bool = True,
) -> Partition:
    deadline = started + chosen.timeout
    with borrowed_z3() as z3, spreading.prober(model, query, chosen, deadline) as prober:
        try:
            own = Prospector(model, query, chosen, z3, deadline + models.READING_GRACE)
        except OutOfTime:
            return undecided(model.reading, query, goal, wanted, started, models.UNCOMPILED)
        survey = surveyed(own, chosen, started, prober)
        is_valid = (
            partial(validity, model.program) if model.reading.partly_valid else lambda _: True
        )
        search = Partitioning(survey, replace(goal, verdict_only=True), is_valid)
        reason, interrupted = until_stopped(lambda: search.run(wanted, report))
    valid = 1 - sum(volume(box, survey.whole) for box in search.skipped)
    if not valid:
        raise InputError("some weight is no probability anywhere inside the ranges")
    regions = [
        Region(parameters=_plain(box), verdict=verdict, share=volume(box, survey.whole) / valid)
        for box, verdict in search.regions()
    ]
    skipped = merged(search.skipped)
    _confirm(survey.whole, goal, regions, skipped, [each.cell for each in search.decided])
    relied = joined(cell_reliance(own, each, goal) for each in search.decided)
    result = Partition(
        threshold=goal.threshold,
        at_least=goal.at_least,
        regions=tuple(regions),
        skipped=tuple(map(_plain, skipped)),
        wanted_coverage=wanted,
        reason=reason and "; ".join(filter(None, [reason, search.refusal])),
        **shared_fields(own, goal, *own.trivial, search.decided, relied, started, certify),
    )
    if interrupted:
        raise Interrupted(replace(result, reason="interrupted"))
    return result


def _confirm(
    whole: Box,
    goal: Threshold,
    regions: Sequence[Region],
    skipped: Sequence[Box],
    cells: Sequence[Cell],
) -> None:
    kinds: list[tuple[Sequence[Box], Sequence[Box] | None]] = [(skipped, None)]
    for verdict, holds in zip(_VERDICTS, (True, False, None), strict=True):
        own = [cell.box for cell in cells if goal.verdict(cell.lower, cell.upper) is holds]
        boxes = [box_of(region.parameters) for region in regions if region.verdict == verdict]
        kinds.append((boxes, None if holds is None else own))
    confirm_regions(whole, kinds)


def _plain(box: Ranges) -> Ranges:
    return {name: (low, high) for name, (low, high) in box.items()}
