"""What `verify`, `bounds` and `check` return, as values, as text and as JSON."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Literal

from phors_smt.api import decimals, questions
from phors_smt.api.reliance import ASSUMING, Reliance, qualified
from phors_smt.base.diagnostics import printable
from phors_smt.exact.boxes import Ranges
from phors_smt.exact.numbers import Bound, Infinity
from phors_smt.formats.detection import PYTHON
from phors_smt.formats.model import Assumption, Model
from phors_smt.questions.query import Query

_MOST_POINTS = 4


@dataclass(frozen=True, kw_only=True)
class FurtherClaim:
    """Bounds that a certificate proves besides its answer."""

    query: Mapping[str, str] = field(hash=False)
    lower: Fraction | float
    upper: Fraction | float

    def as_json(self) -> dict[str, Any]:
        bounds = {"lower": decimals.exact(self.lower), "upper": decimals.exact(self.upper)}
        return {"query": dict(self.query), **bounds}

    def describe(self, format: str | None) -> str:
        symbol = questions.symbol(self.query)
        bounds = decimals.inequality(self.lower, self.upper, symbol=symbol, brief=True)
        return f"also {bounds}, for {questions.words(self.query, format)}"


@dataclass(frozen=True, kw_only=True)
class CheckedCell:
    """Bounds that a certificate proves on a part of the ranges, or at one point."""

    parameters: Ranges = field(hash=False)
    lower: Fraction | float
    upper: Fraction | float

    def as_json(self) -> dict[str, Any]:
        bounds = {"lower": decimals.exact(self.lower), "upper": decimals.exact(self.upper)}
        return {"parameters": exact_ranges(self.parameters), **bounds}


@dataclass(frozen=True, kw_only=True)
class Sample:
    """Certified bounds at one point of the ranges."""

    parameters: Mapping[str, Fraction] = field(hash=False)
    lower: Fraction | float
    upper: Fraction | float
    by_z3: bool = False
    """Whether z3 suggested the point."""

    def as_json(self) -> dict[str, Any]:
        return {
            "parameters": exact_values(self.parameters),
            "lower": decimals.exact(self.lower),
            "upper": decimals.exact(self.upper),
        }

    @property
    def place(self) -> str:
        return ", ".join(f"{name} = {decimals.number(x)}" for name, x in self.parameters.items())


@dataclass(frozen=True, kw_only=True)
class Enclosure:
    """Bounds on the answer to `query`, confirmed by the exact checker, and their model."""

    lower: Fraction | float
    upper: Fraction | float
    """Each is a `Fraction` or `math.inf`. The mean of `result` may also have `-math.inf`."""
    query: Mapping[str, str] = field(default_factory=dict, hash=False)
    """The options of the question that are set. With none, it is the termination probability."""
    order: int | None
    format: str | None
    """Both are None if time ran out before the model had been read."""
    start: str | None
    parameters: Mapping[str, Fraction] = field(hash=False)
    notes: tuple[str, ...]
    """What you should know about how the model was read."""
    seconds: float = field(compare=False)
    departures: tuple[str, ...] = ()
    """From `check`: each way in which the certificate departs from what `bounds` would do."""
    claims: tuple[FurtherClaim, ...] = ()
    """From `check`: what else the certificate proves."""
    assumptions: tuple[Assumption, ...] = ()
    """What the bounds on a Python program rest on without proof, each with `line` and `text`."""
    assumed_bounds: tuple[str, ...] = ()
    """Those of `"lower"` and `"upper"` that rest on them."""
    strict: bool = False
    """Whether nothing was to be assumed of an operation, an order or a recursion."""
    recursion_limit: int | None = None
    ranges: Ranges = field(default_factory=dict, hash=False)
    """The bounds hold for all values of these parameters, from the first end to the second."""
    cells: tuple[CheckedCell, ...] = ()
    """From `check`: the parts of the ranges on which the certificate proves bounds."""

    @property
    def width(self) -> Fraction | float:
        return decimals.width(self.lower, self.upper)

    @property
    def exact(self) -> bool:
        return self.lower == self.upper

    def as_json(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        claims = [claim.as_json() for claim in self.claims]
        cells = {"cells": [cell.as_json() for cell in self.cells]} if self.ranges else {}
        departures = {"departures": list(self.departures)}
        return departures | self._shared_json() | {"claims": claims} | cells

    def _shared_json(self) -> dict[str, Any]:
        return {
            "lower": decimals.exact(self.lower),
            "upper": decimals.exact(self.upper),
            "query": dict(self.query),
            "order": self.order,
            "format": self.format,
            "start": self.start,
            "parameters": exact_values(self.parameters),
            **({"ranges": exact_ranges(self.ranges)} if self.ranges else {}),
            "notes": list(self.notes),
            **(self._python_json() if self.format == PYTHON else {}),
            "seconds": round(self.seconds, 3),
        }

    def _python_json(self) -> dict[str, Any]:
        shared = python_json(self.recursion_limit, self.strict, self.assumptions)
        return shared | {"assumed_bounds": list(self.assumed_bounds)}

    def __str__(self) -> str:
        claim = f"valid: the certificate proves these bounds on {self._subject}"
        return paragraph(
            qualified(claim, self.assumptions),
            *(f"departure: {departure}" for departure in self.departures),
            self._inequality(),
            *(claim.describe(self.format) for claim in self.claims),
            *self._cell_lines(),
            *self._model(),
        )

    def _cell_lines(self) -> list[str]:
        symbol, lines = questions.symbol(self.query), []
        points = [c for c in self.cells if all(low == high for low, high in c.parameters.values())]
        for cell in points[:_MOST_POINTS]:
            bounds = decimals.inequality(cell.lower, cell.upper, symbol=symbol, brief=True)
            lines.append(f"also {bounds}, at {show_ranges(cell.parameters)}")
        others = len(self.cells) - len(lines)
        return lines + [f"from bounds in {others:,} cell{'s' * (others > 1)}"] * (others > 0)

    def _inequality(
        self, precision: Fraction | None = None, threshold: Fraction | None = None
    ) -> str:
        symbol, brief = questions.symbol(self.query), bool(self.query)
        return decimals.inequality(
            self.lower, self.upper, precision, threshold, symbol, brief=brief
        )

    def _model(self) -> list[str]:
        """What was bounded, unless time ran out before that was known."""
        kind = "equation" if self.format == "eqs" else "start"
        choices = [f"{kind} {self.start}"] if self.start else []
        choices += [f"{name} = {decimals.number(v)}" for name, v in self.parameters.items()]
        choices += [show_ranges(self.ranges)] * bool(self.ranges)
        choices += [f"recursion limit {self.recursion_limit}"] * bool(self.recursion_limit)
        choices += ["strict"] * self.strict
        model = f"for {', '.join([f'the .{self.format} model', *choices])}"
        return [model, *map(str, self.assumptions)] if self.format else []

    @property
    def _subject(self) -> str:
        return questions.words(self.query, self.format)


@dataclass(frozen=True, kw_only=True)
class Answer(Enclosure):
    """An enclosure that a search found."""

    blocks: Mapping[str, int] = field(hash=False)
    """How many recursive blocks each engine solved."""
    size: int
    """The number of facts in the certificate."""
    reason: str | None
    """Why the search stopped short, if it did."""
    certificate: str = field(repr=False)
    """The JSON text that `check` takes."""
    z3: Mapping[str, float] | None = field(default=None, hash=False)
    """Under the engine `smt` or with `no_cut`: the `blocks`, `unknowns` and `open_cells` that z3
    was given to minimise, and the `seconds` that it took."""

    def as_json(self) -> dict[str, Any]:
        return self._shared_json() | {
            "blocks": dict(self.blocks),
            "z3": self.z3 and dict(self.z3),
            "size": self.size,
            "reason": self.reason,
        }

    def details(self) -> list[str]:
        """The lines of the text that follow the bounds."""
        solved = ", ".join(f"{n:,} by {engine}" for engine, n in self.blocks.items() if n)
        lines = self._model() + ([f"recursive blocks solved: {solved}"] if solved else [])
        if self.z3 and self.z3["blocks"]:
            counts = self.z3["blocks"], self.z3["unknowns"], self.z3["open_cells"]
            named = zip(counts, ("block", "unknown", "open cell"), strict=True)
            given = ", ".join(f"{n:,} {name}{'s' * (n != 1)}" for n, name in named)
            lines.append(f"given to z3: {given}; it took {self.z3['seconds']:.2f} s")
        return lines + (f"reason: {self.reason}".splitlines() if self.reason else [])


@dataclass(frozen=True, kw_only=True)
class Bounds(Answer):
    """The result of `bounds`."""

    precision: Fraction
    relative: bool = False
    """The precision is a share of the lower bound."""
    algebraic: tuple[int, ...] | None = None
    """By z3's word alone, a polynomial with the irrational value as a root, lowest degree first."""
    least: Sample | None = None
    greatest: Sample | None = None
    """With ranges: the points that come nearest to `lower` and to `upper`."""

    @property
    def allowed(self) -> Fraction:
        """The width that the precision asks for."""
        return self._allowed_above(self.lower)

    @property
    def reached(self) -> bool:
        """With ranges: whether each bound is that near to the least or the greatest value."""
        if not self.ranges:
            return self.width <= self.allowed
        return bool(self._extremes()) and all(
            decimals.width(lower, upper) <= self._allowed_above(lower)
            for _, lower, upper, _ in self._extremes()
        )

    def _allowed_above(self, lower: Fraction | float) -> Fraction:
        is_share = self.relative and isinstance(lower, Fraction)
        return self.precision * abs(Fraction(lower)) if is_share else self.precision

    def _extremes(self) -> list[tuple[str, Fraction | float, Fraction | float, Sample]]:
        if self.least is None or self.greatest is None:
            return []
        return [
            ("least", self.lower, self.least.upper, self.least),
            ("greatest", self.greatest.lower, self.upper, self.greatest),
        ]

    def as_json(self) -> dict[str, Any]:
        precision = decimals.exact(self.precision)
        asked = {"reached": self.reached, "precision": precision, "relative": self.relative}
        points = {"least": self.least, "greatest": self.greatest} if self.ranges else {}
        extremes = {key: point and point.as_json() for key, point in points.items()}
        algebraic = {"algebraic": self.algebraic and list(self.algebraic)}
        return asked | super().as_json() | algebraic | extremes

    def _over_ranges(self, wanted: str) -> str:
        subject = f"the least and the greatest value of {self._subject}"
        claim = f"reached: {subject} are known {wanted}"
        if not self.reached:
            claim = f"not reached: {subject} are bounded as below, but not known {wanted}"
        symbol, lines = questions.symbol(self.query), [self._inequality()]
        for name, lower, upper, point in self._extremes():
            allowed = self._allowed_above(lower)
            bounds = decimals.inequality(lower, upper, allowed, None, symbol, brief=True)
            lines.append(f"{name}: {bounds}, as at {point.place}")
        return paragraph(qualified(claim, self.assumptions), *lines, *self.details())

    def __str__(self) -> str:
        wanted = to_within(self.precision, self.relative)
        if self.ranges:
            return self._over_ranges(wanted)
        if self.lower == math.inf or self.upper == -math.inf:
            claim = f"reached: {self._subject} is infinite"
        elif self.exact:
            claim = f"reached: {self._subject} is known exactly"
        elif self.reached:
            claim = f"reached: {self._subject} is known {wanted}"
        else:
            claim = f"not reached: {self._subject} is bounded as below, but not known {wanted}"
        lines = [self._inequality(precision=self.allowed)]
        if self.algebraic:
            root = (
                f"{questions.symbol(self.query)} is a root of {decimals.polynomial(self.algebraic)}"
            )
            lines.append(f"{root} (z3's word; only the bounds are certified)")
        return paragraph(qualified(claim, self.assumptions), *lines, *self.details())


@dataclass(frozen=True, kw_only=True)
class Verification(Answer):
    """The result of `verify`. It is true only if the claim is proved."""

    threshold: Fraction
    at_least: bool
    verdict: Literal["proved", "refuted", "unknown"]
    evidence: Literal["certificate", "solver"]
    """`solver` if the verdict rests on z3's word alone. The bounds are certified in any case."""
    refutation: Sample | None = None
    """With ranges: a point at which the claim is false. `lower` and `upper` hold at all points."""

    @property
    def counterexample(self) -> Mapping[str, Fraction] | None:
        return None if self.refutation is None else self.refutation.parameters

    def __bool__(self) -> bool:
        return self.verdict == "proved"

    def as_json(self) -> dict[str, Any]:
        return {
            "verdict": self.verdict,
            "evidence": self.evidence,
            "threshold": decimals.exact(self.threshold),
            "at_least": self.at_least,
            **(self._refutation_json() if self.ranges else {}),
        } | super().as_json()

    def _refutation_json(self) -> dict[str, Any]:
        if (point := self.refutation) is None:
            return {"counterexample": None, "refutation": None}
        found = point.as_json() | {"found_by": "z3" if point.by_z3 else "sampling"}
        return {"counterexample": found.pop("parameters"), "refutation": found}

    def __str__(self) -> str:
        threshold = decimals.number(self.threshold)
        asked, opposite = ("at least", "less") if self.at_least else ("at most", "greater")
        claim = {
            "proved": f"{self._subject} is {asked} {threshold}",
            "refuted": f"{self._subject} is {opposite} than {threshold}, not {asked} {threshold}",
            "unknown": f"could not decide whether {self._subject} is {asked} {threshold}",
        }[self.verdict]
        lines = [self._inequality(threshold=self.threshold)]
        if (point := self.refutation) is not None:
            claim += f", at {point.place}"
            symbol = questions.symbol(self.query)
            ends = point.lower, point.upper, None, self.threshold, symbol
            lines = [f"{decimals.inequality(*ends, brief=True)} there"]
            lines += ["z3 found that point, and the bounds are certified"] * point.by_z3
        elif self.ranges:
            claim += " throughout the ranges"
        if self.evidence == "solver":
            lines.append(
                "evidence: solver (the verdict is z3's word; only the bounds are certified)"
            )
        return paragraph(f"{self.verdict}: {self._qualified(claim)}", *lines, *self.details())

    def _qualified(self, claim: str) -> str:
        if not self.assumptions:
            return claim
        if self.verdict == "unknown":
            return f"{claim}; the bounds hold {ASSUMING}"
        is_from_below = (self.verdict == "proved") == self.at_least
        deciding, other = ("lower", "upper") if is_from_below else ("upper", "lower")
        if deciding in self.assumed_bounds:
            return qualified(claim, self.assumptions)
        return f"{claim}; that needs no assumption, but the {other} bound is proved only {ASSUMING}"


def enclosure(
    model: Model, query: Query, lower: Bound, upper: Bound, seconds: float, relied: Reliance
) -> Enclosure:
    """`relied` is for all that the answer states, which may be more than these bounds."""
    return Enclosure(
        lower=public_bound(lower),
        upper=public_bound(upper),
        query=questions.options_of(query),
        order=model.order,
        format=model.reading.format or "phors",
        start=model.reading.start,
        parameters=dict(model.reading.parameters),
        notes=model.notes,
        seconds=seconds,
        **relied.fields(),
        strict=is_strict(model),
        recursion_limit=model.reading.recursion_limit,
        ranges={name: (low, high) for name, (low, high) in model.reading.ranges.items()},
    )


def is_strict(model: Model) -> bool:
    return model.reading.strict and model.reading.format == PYTHON


def exact_values(values: Mapping[str, Fraction]) -> dict[str, str]:
    return {name: decimals.exact(value) for name, value in values.items()}


def exact_ranges(ranges: Ranges) -> dict[str, list[str]]:
    return {name: [*map(decimals.exact, ends)] for name, ends in ranges.items()}


def show_ranges(ranges: Ranges) -> str:
    """`p in 0.1..0.4, q = 1`."""
    return ", ".join(
        f"{name} {'=' if low == high else 'in'} {decimals.span(low, high)}"
        for name, (low, high) in ranges.items()
    )


def public_bound(bound: Bound) -> Fraction | float:
    if isinstance(bound, Infinity):
        return math.inf if bound > 0 else -math.inf
    return Fraction(bound)


def python_json(
    recursion_limit: int | None, strict: bool, assumptions: Sequence[Assumption]
) -> dict[str, Any]:
    """The keys that only a Python program has."""
    listed = [assumption._asdict() for assumption in assumptions]
    return {"recursion_limit": recursion_limit, "strict": strict, "assumptions": listed}


def to_within(precision: Fraction, relative: bool) -> str:
    if not precision:
        return "exactly"
    return f"to within {'a relative ' * relative}{decimals.number(precision)}"


def paragraph(*lines: str) -> str:
    return "\n  ".join(map(printable, lines))
