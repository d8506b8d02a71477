"""`--set p=1/3,q=0:0.05:1,r=0..1`: values for parameters, sweeps of them, and ranges."""

from __future__ import annotations

import itertools
import math
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction

from phors_smt.api.arguments import span
from phors_smt.base.diagnostics import quote
from phors_smt.base.errors import InputError
from phors_smt.base.limits import MAX_JOBS
from phors_smt.exact.boxes import Ranges
from phors_smt.exact.rationals import parse_rational


@dataclass(frozen=True)
class Range:
    """`count` values from `start` on. A single value has no step."""

    start: Fraction
    step: Fraction = Fraction(0)
    count: int = 1
    listed: tuple[Fraction, ...] = ()
    """If there are any, they are the values."""

    def value(self, index: int) -> Fraction:
        return self.listed[index] if self.listed else self.start + index * self.step


@dataclass(frozen=True)
class Sweep:
    ranges: Mapping[str, Range]
    spans: Ranges = field(default_factory=dict)
    """The parameters that take every value between two ends, in each job."""

    @property
    def varied(self) -> list[str]:
        """The parameters that were given several values."""
        return [name for name, values in self.ranges.items() if values.step or values.listed]

    def hull(self) -> Ranges:
        """The least and the greatest value of each parameter that is varied."""
        each = {name: self.ranges[name] for name in self.varied}
        ends = {k: r.listed or (r.start, r.value(r.count - 1)) for k, r in each.items()}
        return {name: (min(values), max(values)) for name, values in ends.items()}

    def jobs(self, each: int) -> int:
        """How many jobs there are with `each` at every point. Too many are refused."""
        total = each * math.prod(min(r.count, MAX_JOBS + 1) for r in self.ranges.values())
        if total > MAX_JOBS:
            raise InputError(f"this sweep has more than the limit of {MAX_JOBS:,} jobs")
        return total

    def points(self) -> Iterator[dict[str, Fraction]]:
        """Every combination, with the last parameter changing fastest."""
        for indices in itertools.product(*(range(r.count) for r in self.ranges.values())):
            pairs = zip(self.ranges.items(), indices, strict=True)
            yield {name: values.value(index) for (name, values), index in pairs}


def parse_sweep(settings: Iterable[str]) -> Sweep:
    ranges: dict[str, Range] = {}
    spans: dict[str, tuple[Fraction, Fraction]] = {}
    for setting in settings:
        items = setting.split(",")
        for before, item in zip(["", *items], items, strict=False):
            name, equals, value = (part.strip() for part in item.partition("="))
            name = unicodedata.normalize("NFC", name)
            if not (name and equals and value):
                hint = _hint(before.partition("=")[2].strip(), name)
                raise InputError(f"--set takes NAME=VALUE, not {quote(setting)}{hint}")
            if name in ranges or name in spans:
                raise InputError(f"--set gives {quote(name)} twice")
            what = f"the value of {quote(name)}"
            if (ends := span(value, what)) is not None:
                spans[name] = ends
            else:
                ranges[name] = parse_range(value, what)
    return Sweep(ranges, spans)


def _hint(value: str, following: str) -> str:
    """For a number that follows a value and a comma."""
    if not (value and re.match(r"[-.]?\d", following)):
        return ""
    several = "sweep with START:STEP:END, or take all values in LOW..HIGH"
    if re.fullmatch(r"(.*(:|\.\.))?-?\d+", value) and re.match(r"\d+($|[:eE]|\.\.)", following):
        return f"; write decimals with a point, not a comma; for several values, {several}"
    return f"; a name takes no list of values, so {several}"


def parse_range(text: str, what: str) -> Range:
    parts = text.split(":")
    if len(parts) == 1:
        return Range(parse_rational(text, what))
    if len(parts) != 3:
        raise InputError(
            f"a sweep is START:STEP:END, such as 0:0.05:1, and a range LOW..HIGH, not {quote(text)}"
        )
    start, step, end = (parse_rational(part, what) for part in parts)
    if not step or (end - start) / step < 0:
        raise InputError(f"the sweep {quote(text)} never gets to its end; it is START:STEP:END")
    if start != end and abs(step) > abs(end - start):
        raise InputError(
            f"the step of {quote(text)} is longer than the sweep; it is START:STEP:END"
        )
    return Range(start, step, (end - start) // step + 1)
