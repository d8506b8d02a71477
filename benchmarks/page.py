"""The pieces of the results page, as Markdown."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from math import ceil, floor, inf
from typing import NamedTuple

from benchmarks.processes import Run


class Target(NamedTuple):
    claim: str
    measured: str
    met: bool


@dataclass(frozen=True)
class Section:
    title: str
    parts: Sequence[str]
    targets: Sequence[Target] = ()

    def __str__(self) -> str:
        targets = [(t.claim, t.measured, "met" if t.met else "**not met**") for t in self.targets]
        summary = [table(["Target", "Measured", "Result"], targets)] if targets else []
        return "\n\n".join([f"## {self.title}", *self.parts, *summary])


def ratio_target(what: str, ratio: float, limit: int, *, valid: bool = True) -> Target:
    """`valid` says that the runs that were timed did their job."""
    measured = f"{ratio:.2f}×" + ("" if valid else ", but a run fell short")
    return Target(f"{what}: at most {limit}×", measured, valid and ratio <= limit)


def prose(text: str) -> str:
    return textwrap.fill(" ".join(text.split()), 100, break_on_hyphens=False)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def megabytes(size: int) -> str:
    return f"{size / 1e6:,.0f} MB"


def enclosure(run: Run) -> tuple[Fraction, Fraction | float]:
    """The certified bounds. A run that failed has proved nothing."""
    lower, upper = run.answer.get("lower", "0"), run.answer.get("upper", "inf")
    return Fraction(lower), inf if upper == "inf" else Fraction(upper)


def decimal(value: Fraction | float, digits: int, *, up: bool) -> str:
    if value == inf:
        return "inf"
    return f"{Decimal((ceil if up else floor)(value * 10**digits)).scaleb(-digits):f}"


def interval(run: Run, digits: int = 10) -> str:
    """The exact value if it is short, and else the bounds rounded outward."""
    if not run.answer:
        return f"exit {run.code}"
    lower, upper = enclosure(run)
    if lower == upper and lower.denominator < 10**6:
        return f"= {lower}"
    return f"[{decimal(lower, digits, up=False)}, {decimal(upper, digits, up=True)}]"


def timing(run: Run) -> str:
    """Seconds, in brackets if the run did not reach its goal."""
    return f"({run.seconds:.2f})" if run.code else f"{run.seconds:.2f}"
