"""A question about a model, and how its answer follows from bounds on quantities."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from phors_smt.base.errors import InputError
from phors_smt.exact.numbers import INF, Bound, Infinity
from phors_smt.questions.counts import Comparison, Count, parse_condition, parse_count
from phors_smt.questions.quantities import Quantity, Window

Bounds = tuple[Bound, Bound]
Known = Callable[[Quantity], Bounds]

_Signed = dict[Quantity, int]
"""A sum of quantities, each taken so many times."""

_ZERO, _ONE = Fraction(0), Fraction(1)


@dataclass(frozen=True)
class Query:
    """The options of a question, as written. With none, it asks for the termination probability.

    Making one raises `InputError` if they cannot be read.
    """

    event: str | None = None
    expect: str | None = None
    variance: str | None = None
    given: str | None = None

    def __post_init__(self) -> None:
        asked = [self.event, self.expect, self.variance]
        if asked.count(None) < 2:
            raise InputError("choose one of --event, --expect and --variance")
        if asked.count(None) == 3 and self.given is not None:
            raise InputError("--given goes with --event, --expect or --variance")
        _ = self.quantities

    @property
    def is_probability(self) -> bool:
        return self.expect is None and self.variance is None

    @cached_property
    def count(self) -> Count:
        """What is averaged, if anything is."""
        if self.expect is not None:
            return parse_count(self.expect, "the count of --expect")
        return (
            () if self.variance is None else parse_count(self.variance, "the count of --variance")
        )

    @cached_property
    def comparisons(self) -> list[Comparison]:
        """Those of the event."""
        return [] if self.event is None else parse_condition(self.event, "the event")

    @cached_property
    def conditions(self) -> list[Comparison] | None:
        return (
            None if self.given is None else parse_condition(self.given, "the condition of --given")
        )

    @cached_property
    def names(self) -> list[str]:
        """The counts that it mentions."""
        counts = [self.count, *(c.of for c in [*self.comparisons, *(self.conditions or ())])]
        return [*dict.fromkeys(name for count in counts for name, _ in count)]

    @cached_property
    def quantities(self) -> list[Quantity]:
        """Those that the answer is made of, the condition's first."""
        sums = [self._condition or {}, *self._moments]
        return [*dict.fromkeys(quantity for signed in sums for quantity in signed)]

    @property
    def quantity(self) -> Quantity | None:
        """The one that is the answer as it stands, if there is one."""
        if self.given is None and [[*signed.values()] for signed in self._moments] == [[1]]:
            return self.quantities[0]
        return None

    def condition(self, known: Known) -> Bounds:
        """The probability of the runs among which it is asked."""
        return (_ONE, _ONE) if self._condition is None else _total(self._condition, known)

    def bounds(self, known: Known) -> Bounds:
        """Only trivial bounds follow until the condition is known to be possible.

        A variance is infinite if the mean is.
        """
        least, most = self.condition(known)
        top = _ONE if self.is_probability and self.quantity != Quantity() else INF
        if not least or isinstance(least, Infinity):
            return _ZERO, top
        moments = [_total(signed, known) for signed in self._moments]
        most = most if isinstance(most, Fraction) and most < 1 else _ONE
        (low, high), *second = [(a / most, b / least) for a, b in moments]
        if not second:
            return low, min(high, top)
        ((square_low, square_high),) = second
        if INF in (low, square_low):
            return INF, INF
        return _less(square_low, high * high), _less(square_high, low * low)

    @cached_property
    def _condition(self) -> _Signed | None:
        return None if self.conditions is None else _among(self.conditions, (), 0)

    @cached_property
    def _moments(self) -> list[_Signed]:
        if self.is_probability:
            return [_among([*self.comparisons, *(self.conditions or ())], (), 0)]
        powers = (1,) if self.variance is None else (1, 2)
        if self.conditions is None:
            return [{Quantity("all", self.count, power): 1} for power in powers]
        return [_among(self.conditions, self.count, power) for power in powers]


def _among(comparisons: Sequence[Comparison], count: Count, power: int) -> _Signed:
    """The terminating runs that meet the comparisons, by inclusion and exclusion of windows."""
    terms: list[tuple[dict[Count, Window], int]] = [({}, 1)]
    for counted, least, most, inside in comparisons:
        within = []
        for windows, times in terms:
            _, low, high = windows.get(counted, (counted, least, most))
            window = Window(counted, max(low, least), min(high, most))
            if window.least <= window.most:
                within.append((windows | {counted: window}, times if inside else -times))
        terms = within if inside else terms + within
    total = Counter[Quantity]()
    for windows, times in terms:
        total[Quantity("terminating", count, power, tuple(sorted(windows.values())))] += times
    return {quantity: times for quantity, times in total.items() if times}


def _total(signed: _Signed, known: Known) -> Bounds:
    def side(sign: int, end: int) -> Bound:
        total: Bound = _ZERO
        for quantity, times in signed.items():
            if sign * times > 0:
                bound = known(quantity)[end]
                total = INF if isinstance(bound, Infinity) else total + abs(times) * bound
        return total

    high = side(1, 1)
    return _less(side(1, 0), side(-1, 1)), INF if high is INF else _less(high, side(-1, 0))


def _less(value: Bound | int, other: Bound | int) -> Bound:
    """The difference, but at least 0. Nothing is known of ∞ - ∞."""
    if isinstance(other, Infinity):
        return _ZERO
    return value if isinstance(value, Infinity) else max(_ZERO, Fraction(value - other))
