"""`--set p=1/3,q=0:0.05:1`: values for parameters, and exact ranges of them."""

from __future__ import annotations

import itertools
import math
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction

from phors_smt.base.diagnostics import quote
from phors_smt.base.errors import InputError
from phors_smt.base.limits import MAX_JOBS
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

    @property
    def varied(self) -> list[str]:
        """The parameters that were given a range."""
        return [name for name, values in self.ranges.items() if values.step or values.listed]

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
    for setting in settings:
        for item in setting.split(","):
            name, equals, value = (part.strip() for part in item.partition("="))
            name = unicodedata.normalize("NFC", name)
            if not (name and equals and value):
                is_decimal = "=" in setting and name[:1].isdigit()
                hint = "; write decimals with a point, not a comma" if is_decimal else ""
                raise InputError(f"--set takes NAME=VALUE, not {quote(setting)}{hint}")
            if name in ranges:
                raise InputError(f"--set gives {quote(name)} twice")
            ranges[name] = parse_range(value, f"the value of {quote(name)}")
    return Sweep(ranges)


def parse_range(text: str, what: str) -> Range:
    parts = text.split(":")
    if len(parts) == 1:
        return Range(parse_rational(text, what))
    if len(parts) != 3:
        raise InputError(f"a range is START:STEP:END, such as 0:0.05:1, not {quote(text)}")
    start, step, end = (parse_rational(part, what) for part in parts)
    if not step or (end - start) / step < 0:
        raise InputError(f"the range {quote(text)} never gets to its end; it is START:STEP:END")
    if start != end and abs(step) > abs(end - start):
        raise InputError(
            f"the step of {quote(text)} is longer than the range; it is START:STEP:END"
        )
    return Range(start, step, (end - start) // step + 1)
