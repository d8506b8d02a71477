"""Linear problems that enclose a polynomial one on a box.

On the box from `l` to `h`, a monomial exceeds its value at `l` by the sum over its factors `i` of
`(x[i] - l[i])` times the other factors: the earlier ones at `x`, the later ones at `l`. Taking the
earlier ones at `l` gives a plane below it, and at `h` a plane above it. The two differ by the
square of the box's width. In a choice, each cell gets a plane for its own part of the box.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from math import ceil, floor

from phors_smt.smt.problem import Choice, Piecewise, Polynomial, Problem, Unknown


class Relaxation:
    """A box on the lattice of multiples of 2^-bits.

    The linear problems count lattice steps from its lowest corner. Their slopes are rounded to the
    fewest bits that cost under one step across the box, because z3 is slow on long numbers.
    """

    def __init__(
        self, problem: Problem, low: Sequence[Fraction], high: Sequence[Fraction], bits: int
    ) -> None:
        self._problem, self._bits = problem, bits
        self._low = [(x.numerator << bits) // x.denominator for x in low]
        self._high = [-((-x.numerator << bits) // x.denominator) for x in high]
        widest = max(h - x for x, h in zip(self._low, self._high, strict=True))
        self._slope_bits = widest.bit_length() + 1

    def inner(self) -> Problem:
        """Any solution of this, through `round_up`, solves the problem."""
        return self._linear(above=True)

    def outer(self) -> Problem:
        """Any solution of the problem in the box solves this."""
        return self._linear(above=False)

    def round_up(self, steps: Sequence[Fraction]) -> list[Fraction]:
        point = []
        for unknown, low, step in zip(self._problem, self._low, steps, strict=True):
            value = Fraction(low - (-step.numerator // step.denominator), 1 << self._bits)
            point.append(value if unknown.high is None else min(value, unknown.high))
        return point

    def round_down(self, steps: Sequence[Fraction]) -> list[Fraction]:
        return [
            Fraction(low + step.numerator // step.denominator, 1 << self._bits)
            for low, step in zip(self._low, steps, strict=True)
        ]

    def _linear(self, *, above: bool) -> Problem:
        linear = []
        for unknown, low, high in zip(self._problem, self._low, self._high, strict=True):
            least, most = Fraction(0), Fraction(high - low)
            if above:
                least = max(least, unknown.low * (1 << self._bits) - low)
                if unknown.high is not None:
                    most = min(most, unknown.high * (1 << self._bits) - low)
            box = self._low, self._high
            ways = [self._planes(way, low, above, *box) for way in unknown.ways]
            planes = tuple([way for way in ways if not isinstance(way, Choice)])
            choice = next((way for way in ways if isinstance(way, Choice)), None)
            name = f"{unknown.name}, in steps of 2^-{self._bits} above its lower bound"
            linear.append(Unknown(name, least, most, planes, choice))
        return linear

    def _planes(
        self, way: Piecewise, origin: int, above: bool, low: list[int], high: list[int]
    ) -> Piecewise:
        """For the part of the box from `low` to `high`."""
        if not isinstance(way, Choice):
            return self._plane(way, origin, above, low, high)
        i, edge = way.argument, way.edge * (1 << self._bits)
        if not low[i] <= edge < high[i]:
            return self._planes(way.above if edge < low[i] else way.below, origin, above, low, high)
        return Choice(
            i,
            edge - self._low[i],
            self._planes(way.below, origin, above, low, [*high[:i], ceil(edge), *high[i + 1 :]]),
            self._planes(way.above, origin, above, [*low[:i], floor(edge), *low[i + 1 :]], high),
        )

    def _plane(
        self, polynomial: Polynomial, origin: int, above: bool, low: list[int], high: list[int]
    ) -> Polynomial:
        """A plane above or below the polynomial. One above leaves room for `round_up`."""
        bits, slope_bits = self._bits, self._slope_bits
        if not any(factors for _, factors in polynomial):
            return ((sum(c for c, _ in polynomial) * Fraction(1 << bits) - origin, ()),)
        sign = -1 if above else 1  # Floor division of the negated number rounds up.
        constant = 0
        slopes: dict[int, int] = {}
        for coefficient, factors in polynomial:
            divisor = coefficient.denominator << (bits * len(factors))
            earlier = high if above == (coefficient.numerator > 0) else low
            later = [1]
            for i in reversed(factors):
                later.append(later[-1] * low[i])
            prefix = (sign * coefficient.numerator) << bits
            constant += sign * (prefix * later.pop() // divisor)
            for i in factors:
                slope = sign * ((prefix * later.pop() << slope_bits) // divisor)
                slopes[i] = slopes.get(i, 0) + slope
                prefix *= earlier[i]
        shift = sum(slope * (self._low[i] - low[i]) for i, slope in slopes.items())
        constant += sign * (sign * shift >> slope_bits)
        if above:
            constant += (sum(map(abs, slopes.values())) >> slope_bits) + 1
        rises = [(Fraction(slope, 1 << slope_bits), (i,)) for i, slope in slopes.items() if slope]
        return ((Fraction(constant - origin), ()), *rises)
