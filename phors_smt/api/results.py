"""What `verify`, `bounds` and `check` return, as values, as text and as JSON."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Literal

from phors_smt.api import decimals, questions
from phors_smt.base.diagnostics import printable
from phors_smt.exact.numbers import Bound, Infinity
from phors_smt.formats.detection import PYTHON
from phors_smt.formats.model import Assumption, Model
from phors_smt.questions.query import Query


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
    recursion_limit: int | None = None

    @property
    def width(self) -> Fraction | float:
        return decimals.width(self.lower, self.upper)

    @property
    def exact(self) -> bool:
        return self.lower == self.upper

    def as_json(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        claims = [claim.as_json() for claim in self.claims]
        return {"departures": list(self.departures)} | self._shared_json() | {"claims": claims}

    def _shared_json(self) -> dict[str, Any]:
        return {
            "lower": decimals.exact(self.lower),
            "upper": decimals.exact(self.upper),
            "query": dict(self.query),
            "order": self.order,
            "format": self.format,
            "start": self.start,
            "parameters": {name: decimals.exact(value) for name, value in self.parameters.items()},
            "notes": list(self.notes),
            **python_json(self.format, self.recursion_limit, self.assumptions),
            "seconds": round(self.seconds, 3),
        }

    def __str__(self) -> str:
        return paragraph(
            f"valid: the certificate proves these bounds on {self._subject}",
            *(f"departure: {departure}" for departure in self.departures),
            self._inequality(),
            *(claim.describe(self.format) for claim in self.claims),
            *self._model(),
        )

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
        choices += [f"recursion limit {self.recursion_limit}"] * bool(self.recursion_limit)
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

    def as_json(self) -> dict[str, Any]:
        return self._shared_json() | {
            "blocks": dict(self.blocks),
            "size": self.size,
            "reason": self.reason,
        }

    def details(self) -> list[str]:
        """The lines of the text that follow the bounds."""
        solved = ", ".join(f"{n:,} by {engine}" for engine, n in self.blocks.items() if n)
        lines = self._model() + ([f"recursive blocks solved: {solved}"] if solved else [])
        return lines + (f"reason: {self.reason}".splitlines() if self.reason else [])


@dataclass(frozen=True, kw_only=True)
class Bounds(Answer):
    """The result of `bounds`."""

    precision: Fraction
    relative: bool = False
    """The precision is a share of the lower bound."""
    algebraic: tuple[int, ...] | None = None
    """By z3's word alone, the minimal polynomial of an irrational value, lowest degree first."""

    @property
    def allowed(self) -> Fraction:
        """The width that the precision asks for."""
        if self.relative and isinstance(self.lower, Fraction):
            return self.precision * abs(self.lower)
        return self.precision

    @property
    def reached(self) -> bool:
        return self.width <= self.allowed

    def as_json(self) -> dict[str, Any]:
        precision = decimals.exact(self.precision)
        asked = {"reached": self.reached, "precision": precision, "relative": self.relative}
        return asked | super().as_json() | {"algebraic": self.algebraic and list(self.algebraic)}

    def __str__(self) -> str:
        wanted = to_within(self.precision, self.relative)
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
        return paragraph(claim, *lines, *self.details())


@dataclass(frozen=True, kw_only=True)
class Verification(Answer):
    """The result of `verify`. It is true only if the claim is proved."""

    threshold: Fraction
    at_least: bool
    verdict: Literal["proved", "refuted", "unknown"]
    evidence: Literal["certificate", "solver"]
    """`solver` if the verdict rests on z3's word alone. The bounds are certified in any case."""

    def __bool__(self) -> bool:
        return self.verdict == "proved"

    def as_json(self) -> dict[str, Any]:
        return {
            "verdict": self.verdict,
            "evidence": self.evidence,
            "threshold": decimals.exact(self.threshold),
            "at_least": self.at_least,
        } | super().as_json()

    def __str__(self) -> str:
        threshold = decimals.number(self.threshold)
        asked, opposite = ("at least", "less") if self.at_least else ("at most", "greater")
        claim = {
            "proved": f"{self._subject} is {asked} {threshold}",
            "refuted": f"{self._subject} is {opposite} than {threshold}, not {asked} {threshold}",
            "unknown": f"could not decide whether {self._subject} is {asked} {threshold}",
        }[self.verdict]
        lines = [self._inequality(threshold=self.threshold)]
        if self.evidence == "solver":
            lines.append(
                "evidence: solver (the verdict is z3's word; only the bounds are certified)"
            )
        return paragraph(f"{self.verdict}: {claim}", *lines, *self.details())


def enclosure(model: Model, query: Query, lower: Bound, upper: Bound, seconds: float) -> Enclosure:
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
        assumptions=model.assumptions,
        recursion_limit=model.reading.recursion_limit,
    )


def public_bound(bound: Bound) -> Fraction | float:
    if isinstance(bound, Infinity):
        return math.inf if bound > 0 else -math.inf
    return Fraction(bound)


def python_json(
    format: str | None, recursion_limit: int | None, assumptions: Sequence[Assumption]
) -> dict[str, Any]:
    """The keys that only a Python program has."""
    listed = [assumption._asdict() for assumption in assumptions]
    return {"recursion_limit": recursion_limit, "assumptions": listed} if format == PYTHON else {}


def to_within(precision: Fraction, relative: bool) -> str:
    if not precision:
        return "exactly"
    return f"to within {'a relative ' * relative}{decimals.number(precision)}"


def paragraph(*lines: str) -> str:
    return "\n  ".join(map(printable, lines))
