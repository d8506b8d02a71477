"""The probability of each value of a count, with one certificate for all."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from math import floor
from typing import TYPE_CHECKING, NamedTuple

from phors_smt.api import arguments, decimals, models, solving
from phors_smt.api.answering import answers, unread
from phors_smt.api.arguments import Number, Path
from phors_smt.api.histogram import Bar, Distribution, Share
from phors_smt.api.interruption import Interrupted
from phors_smt.api.questions import read_query
from phors_smt.api.results import Bounds
from phors_smt.base.budget import OutOfTime
from phors_smt.base.errors import InputError
from phors_smt.base.reading import Reading
from phors_smt.formats.detection import is_named_python
from phors_smt.formats.grammar_counts import LENGTH
from phors_smt.formats.model import Model
from phors_smt.questions.conditions import RESULT, RETURNS, is_about_ending
from phors_smt.questions.counts import Count, parse_count, show_count, whole_count
from phors_smt.questions.query import Query
from phors_smt.scheme.subject import STEPS
from phors_smt.search.goal import Engine, Options, Shape, Width

if TYPE_CHECKING:
    from phors_smt.proof.certificate import Claim
    from phors_smt.smt.worker import Z3

MAX_VALUES = 10_000

_DEFAULT_END = 20
"""Times the count's largest coefficient."""

_MOST_DEFAULT_VALUES = 200

_ZERO, _ONE = Fraction(0), Fraction(1)


def distribution(
    model: Model | Path,
    of: str | None = None,
    up_to: Number | None = None,
    *,
    given: str | None = None,
    precision: Number = solving.DEFAULT_PRECISION,
    relative: bool = False,
    engine: Engine = "auto",
    grid: int | None = None,
    levels: int | None = None,
    shape: Shape = "linear",
    timeout: float | None = solving.DEFAULT_TIMEOUT,
    log_smt: Path | None = None,
    no_cut: bool = False,
    strict: bool = False,
) -> Distribution:
    """Enclose the probability that a run terminates with each value of a count, up to `up_to`.

    The count `of` is by default `result` for Python, `length` for a grammar, and else `steps`. The
    bounds hold also if the precision is not `reached`. The options are those of `bounds`. Raises
    `InputError`.
    """
    from phors_smt.smt.spares import borrowed_z3

    started = time.monotonic()
    goal = solving.width_goal(precision, relative)
    chosen = solving.options(engine, grid, levels, shape, timeout, log_smt, no_cut)
    reading, wanted = Reading(strict=bool(strict)), Wanted(of, up_to, given)
    with borrowed_z3() as z3:
        return distribute(model, reading, wanted, goal, chosen, started, z3=z3)


class Wanted(NamedTuple):
    """The question, as the caller gave it."""

    of: str | None
    up_to: Number | None
    given: str | None


def distribute(
    source: Model | Path,
    reading: Reading,
    wanted: Wanted,
    goal: Width,
    chosen: Options,
    started: float,
    *,
    certify: bool = True,
    z3: Z3 | None = None,
) -> Distribution:
    """The timeout counts from `started`. Without `certify`, the certificate is left empty."""
    if isinstance(source, Model):
        is_python = source.python is not None
    else:
        is_python = is_named_python(str(source), reading.format)
    plan = _Plan(wanted, RESULT if is_python else STEPS)
    try:
        model = models.without_ranges(models.read_by(started + chosen.timeout, source, reading))
    except OutOfTime:
        return plan.unanswered(goal, time.monotonic() - started)
    if model.grammar is not None and not model.grammar.stores_text:
        plan = _Plan(wanted, LENGTH)
    planner = None
    if model.python is not None:
        plan = _Plan(wanted, RESULT)
        if plan.of == RESULT:
            from phors_smt.api.returned import Listing

            planner = Listing(model.python.file, wanted.given, plan.end, MAX_VALUES).plan
    total, claims, interrupted = answers(
        model, plan.queries(), goal, chosen, started, certify=certify, z3=z3, plan=planner
    )
    assert isinstance(total, Bounds)
    if not claims:
        return plan.unanswered(goal, total.seconds, models.UNCOMPILED)
    reached = all(goal.is_met(claim.lower, claim.upper) for claim in claims)
    rows, missed = claims[1:], None
    if planner is not None:
        from phors_smt.formats.python_counts import is_value_test, tested_value

        rows = [claim for claim in rows if is_value_test(str(claim.query.event))]
        plan.values = [tested_value(str(claim.query.event)) for claim in rows]
        if plan.end is None or len(rows) < len(claims) - 1:
            missed = _less(_share(claims[0 if plan.end is None else -1]), [*map(_share, rows)])
    result = plan.result(total, _share(claims[0]), [*map(_share, rows)], reached)
    result = replace(result, missed=missed)
    if interrupted:
        raise Interrupted(result)
    return result


class _Plan:
    """The values that get a row."""

    def __init__(self, wanted: Wanted, default: str) -> None:
        if not isinstance(wanted.of, str | None):
            raise arguments.wrong_type(wanted.of, "`of`", "a string")
        self.of, self._given = (default if wanted.of is None else wanted.of).strip(), wanted.given
        self.end: Fraction | None = None
        self.values: list[str] = []
        self._is_returned = is_about_ending(self.of)
        """Whether the rows are values of a Python expression, which may have any others too."""
        self._total = read_query(RETURNS, None, None, wanted.given)
        if self.of == RESULT:
            if wanted.up_to is not None:
                self.end = arguments.rational(wanted.up_to, "the value of --up-to")
            return
        count: Count = ((self.of, _ONE),)
        if not self._is_returned:
            count = parse_count(self.of, "the count of --of")
        whole, scale = whole_count(count)
        if wanted.up_to is None:
            largest = max(int(c) for _, c in whole)
            end = min(_DEFAULT_END * largest, _MOST_DEFAULT_VALUES) / scale
        else:
            end = arguments.non_negative(wanted.up_to, "the value of --up-to")
        if end * scale > MAX_VALUES:
            raise InputError(
                f"that is more than the limit of {MAX_VALUES:,} values; "
                f"choose an --up-to of at most {decimals.number(MAX_VALUES / scale)}"
            )
        self.end = end
        self.values = [decimals.exact(k / scale) for k in range(floor(end * scale) + 1)]
        if not self._is_returned:
            self.of = show_count(count)
            self._total = read_query(f"{self.of} <= {decimals.exact(end)}", None, None, self._given)

    def queries(self) -> list[Query]:
        of = f"({self.of})" if self._is_returned else self.of
        events = (f"{of} == {value}" for value in self.values)
        return [self._total, *(Query(event=event, given=self._given) for event in events)]

    def unanswered(self, goal: Width, seconds: float, reason: str = models.UNREAD) -> Distribution:
        """The bounds that hold of every model."""
        total = unread(goal, self._total, seconds, reason)
        assert isinstance(total, Bounds)
        anything = Share(lower=_ZERO, upper=_ONE)
        return self.result(total, anything, [anything] * len(self.values), reached=False)

    def result(
        self, total: Bounds, together: Share, shares: Sequence[Share], reached: bool
    ) -> Distribution:
        least = sum((share.lower for share in shares), _ZERO)
        least = least if self._is_returned else max(together.lower, least)
        most = min(together.upper, sum((share.upper for share in shares), _ZERO))
        pairs = zip(self.values, shares, strict=True)
        return Distribution(
            of=self.of,
            given=self._given,
            up_to=self.end,
            rows=tuple(Bar(value=value, **vars(share)) for value, share in pairs),
            rest=Share(lower=1 - most, upper=1 - least),
            reached=reached,
            total=total,
        )


def _less(whole: Share, parts: Sequence[Share]) -> Share:
    least, most = (
        sum(ends, _ZERO) for ends in ([p.lower for p in parts], [p.upper for p in parts])
    )
    return Share(lower=max(_ZERO, whole.lower - most), upper=max(_ZERO, whole.upper - least))


def _share(claim: Claim) -> Share:
    assert isinstance(claim.lower, Fraction) and isinstance(claim.upper, Fraction)
    return Share(lower=claim.lower, upper=claim.upper)
