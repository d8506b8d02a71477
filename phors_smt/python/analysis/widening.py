"""Keeping the numbers and lengths at each place finite in number."""

from __future__ import annotations

from fractions import Fraction
from math import inf

from phors_smt.python.places import Place
from phors_smt.python.runtime import spans
from phors_smt.python.runtime.classes import type_name
from phors_smt.python.runtime.growth import MANY_PRODUCTS, is_huge
from phors_smt.python.runtime.values import End, Range, Value

_OWN_RANGES = 4
"""A place makes so many ranges to measure. Later ones end only at `_LANDMARKS`."""

_LANDMARKS: tuple[End, ...] = (-inf, Fraction(-1), Fraction(0), Fraction(1), inf)

_GAPS = 4
"""Whole numbers between the kept ones are kept too, up to so many times the breadth."""

_BITS_EACH = 64
"""Times the breadth: a longer number is widened at once, for squaring would outrun the count."""


class _Seen:
    def __init__(self) -> None:
        self.numbers: set[Value] = set()
        self.ranges: list[Range] = []
        self.low: End = inf
        self.high: End = -inf


class Widening:
    """Each place keeps its first `breadth` whole numbers and lengths, and `fractions` others."""

    def __init__(self, breadth: int, fractions: int) -> None:
        self.breadth, self.fractions = breadth, fractions
        self.widened: set[str] = set()
        """The kinds of the numbers that it has widened, and `length` if it has refused one."""
        self._seen: dict[Place, _Seen] = {}
        self._lengths: dict[Place, set[int]] = {}

    def allows(self, place: Place, length: int) -> bool:
        lengths = self._lengths.setdefault(place, set())
        if len(lengths) < self.breadth:
            lengths.add(length)
        elif length not in lengths:
            self.widened.add("length")
        return length in lengths

    def number(self, place: Place, value: Value) -> Value:
        """The value, or a range that holds it."""
        seen = self._seen.get(place) or self._seen.setdefault(place, _Seen())
        if value in seen.numbers:
            return value
        low, high = (value, value) if type(value) is int else spans.hull(value)
        # Until something is widened, only a setting can have made a range: it shows no growth.
        is_number = type(value) is not Range or value.exact or not self.widened
        if is_number and self._has_room(seen, value):
            seen.numbers.add(value)
            seen.low, seen.high = min(seen.low, low), max(seen.high, high)
            return value
        kind = type_name(value)
        self.widened.add(kind)
        products = value.products if type(value) is Range else MANY_PRODUCTS * is_huge(value)
        for known in seen.ranges:
            is_alike = known.kind == kind and known.products >= products
            if is_alike and known.low <= low and high <= known.high:
                return known
        if len(seen.ranges) >= _OWN_RANGES:
            low = max(end for end in _LANDMARKS if end <= low)
            high = min(end for end in _LANDMARKS if end >= high)
        elif seen.numbers:
            low, high = _beyond(seen, low, high)
        ends = [end if isinstance(end, float) else Fraction(end) for end in (low, high)]
        seen.ranges.append(Range(kind, *_short(kind, *ends), products=products))
        return seen.ranges[-1]

    def _has_room(self, seen: _Seen, value: Value) -> bool:
        if type(value) in (int, Fraction):
            bits = max(value.numerator.bit_length(), value.denominator.bit_length())
            if bits > _BITS_EACH * self.breadth and seen.numbers:
                return False
        if len(seen.numbers) < (self.breadth if type(value) is int else self.fractions):
            return True
        is_between = type(value) is int and seen.low <= value <= seen.high
        return is_between and len(seen.numbers) < _GAPS * self.breadth


def _beyond(seen: _Seen, low: End, high: End) -> tuple[End, End]:
    """The numbers have gone on in one direction, and are taken to go all the way."""
    rises, falls = high > seen.high, low < seen.low
    if not rises and not falls:
        return seen.low, seen.high
    if rises:
        high = 0 if high < 0 else inf
    if falls:
        low = 0 if low >= 0 else -inf
    return low, high


def _short(kind: str, low: End, high: End) -> tuple[End, End]:
    ends = [end for end in (low, high) if isinstance(end, Fraction)]
    if all(max(abs(end.numerator), end.denominator).bit_length() <= 2 * _BITS_EACH for end in ends):
        return low, high
    span = spans.rounded((low, high))
    return spans.floored(span) if kind == "int" else span
