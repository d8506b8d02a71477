"""What `verify`, `bounds` and `check` return, as values, as text and as JSON."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Literal

from phors_smt.api import decimals
from phors_smt.base.diagnostics import printable
from phors_smt.exact.numbers import Bound, Infinity
from phors_smt.formats.model import Model


@dataclass(frozen=True, kw_only=True)
class Enclosure:
    """`lower <= P <= upper`, confirmed by the exact checker, and the model that it is about."""

    lower: Fraction
    upper: Fraction | float
    """A `Fraction`, or `math.inf` for equations with no finite bound."""
    order: int | None
    format: str | None
    """Both are None if time ran out before the model had been read."""
    start: str | None
    parameters: Mapping[str, Fraction] = field(hash=False)
    notes: tuple[str, ...]
    """What you should know about how the model was read."""
    seconds: float = field(compare=False)
    departures: tuple[str, ...] = ()
    """From `check`: each way in which the certificate reads the model otherwise than `bounds`."""

    @property
    def width(self) -> Fraction | float:
        return decimals.width(self.lower, self.upper)

    @property
    def exact(self) -> bool:
        return self.lower == self.upper

    def as_json(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        return {"departures": list(self.departures)} | self._shared_json()

    def _shared_json(self) -> dict[str, Any]:
        return {
            "lower": decimals.exact(self.lower),
            "upper": decimals.exact(self.upper),
            "order": self.order,
            "format": self.format,
            "start": self.start,
            "parameters": {name: decimals.exact(value) for name, value in self.parameters.items()},
            "notes": list(self.notes),
            "seconds": round(self.seconds, 3),
        }

    def __str__(self) -> str:
        return _paragraph(
            f"valid: the certificate proves these bounds on {self._subject}",
            *(f"departure: {departure}" for departure in self.departures),
            decimals.inequality(self.lower, self.upper),
            *self._model(),
        )

    def _model(self) -> list[str]:
        """What was bounded, unless time ran out before that was known."""
        kind = "equation" if self.format == "eqs" else "start"
        choices = [f"{kind} {self.start}"] if self.start else []
        choices += [f"{name} = {decimals.number(v)}" for name, v in self.parameters.items()]
        return [f"for {', '.join([f'the .{self.format} model', *choices])}"] if self.format else []

    @property
    def _subject(self) -> str:
        return "the least solution" if self.format == "eqs" else "the termination probability"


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

    def _details(self) -> list[str]:
        solved = ", ".join(f"{n:,} by {engine}" for engine, n in self.blocks.items() if n)
        lines = self._model() + ([f"recursive blocks solved: {solved}"] if solved else [])
        return lines + (f"reason: {self.reason}".splitlines() if self.reason else [])


@dataclass(frozen=True, kw_only=True)
class Bounds(Answer):
    """The result of `bounds`."""

    precision: Fraction
    algebraic: tuple[int, ...] | None = None
    """By z3's word alone, the minimal polynomial of an irrational value, lowest degree first."""

    @property
    def reached(self) -> bool:
        return self.width <= self.precision

    def as_json(self) -> dict[str, Any]:
        asked = {"reached": self.reached, "precision": decimals.exact(self.precision)}
        return asked | super().as_json() | {"algebraic": self.algebraic and list(self.algebraic)}

    def __str__(self) -> str:
        precision = decimals.number(self.precision)
        if self.exact:
            claim = f"reached: {self._subject} is known exactly"
        elif self.reached:
            claim = f"reached: {self._subject} is known to within {precision}"
        else:
            wanted = f"to within {precision}" if self.precision else "exactly"
            claim = f"not reached: {self._subject} is bounded as below, but not known {wanted}"
        enclosure = decimals.inequality(self.lower, self.upper, precision=self.precision)
        lines = [enclosure]
        if self.algebraic:
            polynomial = decimals.polynomial(self.algebraic)
            lines.append(f"P is a root of {polynomial} (z3's word; only the bounds are certified)")
        return _paragraph(claim, *lines, *self._details())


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
        lines = [decimals.inequality(self.lower, self.upper, threshold=self.threshold)]
        if self.evidence == "solver":
            lines.append(
                "evidence: solver (the verdict is z3's word; only the bounds are certified)"
            )
        return _paragraph(f"{self.verdict}: {claim}", *lines, *self._details())


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a search. `result` holds the best certified bounds so far."""

    def __init__(self, result: Bounds | Verification) -> None:
        super().__init__(result)
        self.result = result


def enclosure(model: Model, lower: Fraction, upper: Bound, seconds: float) -> Enclosure:
    return Enclosure(
        lower=Fraction(lower),
        upper=public_bound(upper),
        order=model.order,
        format=model.reading.format or "phors",
        start=model.reading.start,
        parameters=dict(model.reading.parameters),
        notes=model.notes,
        seconds=seconds,
    )


def public_bound(upper: Bound) -> Fraction | float:
    return math.inf if isinstance(upper, Infinity) else Fraction(upper)


def _paragraph(*lines: str) -> str:
    return "\n  ".join(map(printable, lines))
