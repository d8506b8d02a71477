"""A question about a model, and how its answer follows from bounds on quantities."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from phors_smt.base.errors import InputError
from phors_smt.exact.numbers import INF, MINUS_INF, Bound, Infinity
from phors_smt.questions.conditions import RESULT, RETURNING, Condition, parse_condition
from phors_smt.questions.counts import NEGATIVE, POSITIVE, Comparison, Count, parse_count
from phors_smt.questions.quantities import Quantity, Window
from phors_smt.scheme.subject import ENDING, Subject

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

    @property
    def has_result(self) -> bool:
        """Whether it averages what a Python call returns, which may be negative."""
        return RESULT in dict(self.count)

    @property
    def is_signed(self) -> bool:
        return self.has_result and self.variance is None

    @cached_property
    def wanted(self) -> Condition:
        """The event."""
        return Condition() if self.event is None else parse_condition(self.event, "the event")

    @cached_property
    def among(self) -> Condition | None:
        """What the runs that are asked about must meet. None takes the endless ones too."""
        if self.given is None:
            return RETURNING if self.has_result else None
        given = parse_condition(self.given, "the condition of --given")
        return RETURNING.also(given) if self.has_result else given

    @property
    def comparisons(self) -> list[Comparison]:
        """Those of the event."""
        return [*self.wanted.comparisons]

    @property
    def conditions(self) -> list[Comparison] | None:
        return None if self.among is None else [*self.among.comparisons]

    @cached_property
    def both(self) -> Condition:
        """The condition, and then the event."""
        return (self.among or Condition()).also(self.wanted)

    @cached_property
    def names(self) -> list[str]:
        """The counts that it needs."""
        counts = [*self._sides, *(c.of for c in [*self.comparisons, *(self.conditions or ())])]
        return [*dict.fromkeys(name for count in counts for name, _ in count)]

    @cached_property
    def endings(self) -> list[str]:
        """The conditions that it needs on how a Python call ends."""
        endings = [self.among and self.among.ending, self.both.ending]
        return [*dict.fromkeys(ending for ending in endings if ending)]

    @cached_property
    def quantities(self) -> list[Quantity]:
        """Those that the answer is made of, the condition's first."""
        sums = [self._condition or {}, *self._moments]
        return [*dict.fromkeys(quantity for signed in sums for quantity in signed)]

    @property
    def quantity(self) -> Quantity | None:
        """The one that is the answer as it stands, if there is one."""
        if self.among is None and [[*signed.values()] for signed in self._moments] == [[1]]:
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
            return MINUS_INF if self.is_signed else _ZERO, top
        most = most if isinstance(most, Fraction) and most < 1 else _ONE
        if self.has_result:
            return self._bounds_of_result(known, least, most)
        moments = [_total(signed, known) for signed in self._moments]
        (low, high), *second = [(a / most, b / least) for a, b in moments]
        if not second:
            return low, min(high, top)
        ((square_low, square_high),) = second
        if INF in (low, square_low):
            return INF, INF
        return _less(square_low, high * high), _less(square_high, low * low)

    def _bounds_of_result(self, known: Known, least: Fraction, most: Fraction) -> Bounds:
        """A mean whose gains and losses are both infinite has no value, and no bounds."""
        (gain_low, gain_high), (loss_low, loss_high), *second = [
            _total(signed, known) for signed in self._moments
        ]
        low = MINUS_INF if loss_high is INF else _minus(gain_low, loss_high)
        high = INF if gain_high is INF else _minus(gain_high, loss_low)
        low = low if isinstance(low, Infinity) else low / (most if low > 0 else least)
        high = high if isinstance(high, Infinity) else high / (least if high > 0 else most)
        if not second:
            return low, high
        ((square_low, square_high),) = second
        if INF in (gain_low, loss_low, square_low):
            return INF, INF
        sizes = [INF if isinstance(end, Infinity) else end * end for end in (low, high)]
        smallest = _ZERO if low <= 0 <= high else min(sizes)
        return _less(square_low / most, max(sizes)), _less(square_high / least, smallest)

    @cached_property
    def _sides(self) -> list[Count]:
        """The count. With `result`, that is the first of two less the second."""
        if not self.has_result:
            return [self.count]
        gains = sorted((POSITIVE if name == RESULT else name, c) for name, c in self.count)
        return [tuple(gains), ((NEGATIVE, dict(self.count)[RESULT]),)]

    @cached_property
    def _condition(self) -> _Signed | None:
        return None if self.among is None else _among(self.among, (), 0)

    @cached_property
    def _moments(self) -> list[_Signed]:
        """The first moment of each side, and for a variance the second of the whole."""
        if self.is_probability:
            return [_among(self.both, (), 0)]
        powers = (1,) if self.variance is None else (1, 2)
        if self.among is None:
            return [{Quantity("all", self.count, power): 1} for power in powers]
        moments = [_among(self.among, side, 1) for side in self._sides]
        if self.variance is None:
            return moments
        squares = dict.fromkeys(self._sides, 1)  # A result alone has one side that is 0.
        if self.has_result and len(self.count) > 1:
            gains, losses = self._sides
            squares = {gains: 2, losses: 2, tuple(sorted(gains + losses)): -1}
        second = {
            quantity: factor * times
            for count, factor in squares.items()
            for quantity, times in _among(self.among, count, 2).items()
        }
        return [*moments, second]


def confirm_all(queries: Sequence[Query], subject: Subject) -> None:
    """Raises `InputError` if the model lacks something that they speak of."""
    for ending in {ending: None for query in queries for ending in query.endings}:
        subject.start_of(ENDING + ending)
    if any(query != Query() for query in queries):
        subject.confirm({name: None for query in queries for name in query.names})


def _among(condition: Condition, count: Count, power: int) -> _Signed:
    """The terminating runs that meet the condition, by inclusion and exclusion of windows."""
    start = condition.ending and ENDING + condition.ending
    terms: list[tuple[dict[Count, Window], int]] = [({}, 1)]
    for counted, least, most, inside in condition.comparisons:
        within = []
        for windows, times in terms:
            _, low, high = windows.get(counted, (counted, least, most))
            window = Window(counted, max(low, least), min(high, most))
            if window.least <= window.most:
                within.append((windows | {counted: window}, times if inside else -times))
        terms = within if inside else terms + within
    total = Counter[Quantity]()
    for windows, times in terms:
        total[Quantity("terminating", count, power, tuple(sorted(windows.values())), start)] += (
            times
        )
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


def _minus(value: Bound, other: Bound) -> Bound:
    """At most one of them is infinite."""
    if isinstance(other, Infinity):
        return MINUS_INF
    return value if isinstance(value, Infinity) else value - other
