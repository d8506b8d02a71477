"""The pieces of the results page, as Markdown."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from math import ceil, floor, inf

from benchmarks.processes import Run


@dataclass(frozen=True)
class Section:
    title: str
    parts: Sequence[str]

    def __str__(self) -> str:
        return "\n\n".join([f"## {self.title}", *self.parts])


def prose(text: str) -> str:
    return textwrap.fill(" ".join(text.split()), 100, break_on_hyphens=False)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def megabytes(size: int) -> str:
    return f"{size / 1e6:,.0f} MB"


def enclosure(run: Run) -> tuple[Fraction | float, Fraction | float]:
    """The certified bounds. A run that failed has proved nothing."""
    ends = run.answer.get("lower", "0"), run.answer.get("upper", "inf")
    lower, upper = (float(end) if end.endswith("inf") else Fraction(end) for end in ends)
    return lower, upper


def decimal(value: Fraction | float, digits: int, *, up: bool) -> str:
    if abs(value) == inf:
        return str(value)
    return f"{Decimal((ceil if up else floor)(value * 10**digits)).scaleb(-digits):f}"


def interval(run: Run, digits: int = 10) -> str:
    """The exact value if it is short, and else the bounds rounded outward."""
    if not run.answer:
        return f"exit {run.code}"
    lower, upper = enclosure(run)
    if lower == upper and (abs(lower) == inf or lower.denominator < 10**6):
        return f"= {lower}"
    return f"[{decimal(lower, digits, up=False)}, {decimal(upper, digits, up=True)}]"


def blocks(run: Run) -> str:
    counts = run.answer.get("blocks", {})
    return ", ".join(f"{count} by {engine}" for engine, count in counts.items() if count) or "none"


def ratio(run: Run, base: Run) -> str:
    """One time to another, in brackets if either run did not reach its goal."""
    figure = f"{run.seconds / base.seconds:.2f}×"
    return f"({figure})" if run.code or base.code else figure


def timing(run: Run) -> str:
    """Seconds, in brackets if the run did not reach its goal."""
    return f"({run.seconds:.2f})" if run.code else f"{run.seconds:.2f}"
