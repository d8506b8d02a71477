"""A `random` that follows a script, and knows the exact probability of having done so."""

from __future__ import annotations

import heapq
import itertools
import math
import operator
import random
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partialmethod
from typing import Any, NoReturn

_MOST_BRANCHES, _MOST_CHOICES = 100, 40


class Cut(BaseException):
    """The run is followed no further."""


class _Real:
    """`scale * u + shift`. The ends of the uniform `u` close in as it is compared."""

    def __init__(self, dice: Dice, ends: list[Fraction], scale: Any = 1, shift: Any = 0) -> None:
        self.dice, self.ends, self.scale, self.shift = dice, ends, scale, shift

    def __add__(self, other: Any) -> _Real:
        return _Real(self.dice, self.ends, self.scale, self.shift + self.dice.exact(other))

    def __mul__(self, other: Any) -> Any:
        factor = self.dice.exact(other)
        if not factor:
            return 0.0
        return _Real(self.dice, self.ends, self.scale * factor, self.shift * factor)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> _Real:
        return self * -1

    def __sub__(self, other: Any) -> _Real:
        return self + -other

    def __rsub__(self, other: Any) -> _Real:
        return -self + other

    def __truediv__(self, other: Any) -> _Real:
        return self * (1 / self.dice.exact(other))

    def __abs__(self) -> _Real:
        return -self if self < 0 else self

    def _is_below(self, other: Any) -> bool:
        low, high = self.ends
        edge = min(max((self.dice.exact(other) - self.shift) / self.scale, low), high)
        is_low = self.dice.pick([edge - low, high - edge]) == 0
        self.ends[is_low] = edge
        return bool(is_low == (self.scale > 0))

    def _compare(self, side: Callable[[bool], bool], other: Any) -> bool:
        return side(self._is_below(other))

    __lt__ = __le__ = partialmethod(_compare, operator.truth)
    __gt__ = __ge__ = partialmethod(_compare, operator.not_)

    def __floor__(self) -> int:
        least = math.floor(min(end * self.scale + self.shift for end in self.ends))
        return next(n for n in itertools.count(least) if self._is_below(n + 1))

    def __ceil__(self) -> int:
        return math.floor(self) + 1

    def __int__(self) -> int:
        return (floor := math.floor(self)) + (floor < 0)

    __trunc__ = __int__

    def __round__(self) -> int:
        return math.floor(self + 0.5)


class Dice(random.Random):
    """The library's own `randrange`, `choice`, `shuffle` and `sample` run on `_randbelow`.

    Where a script runs out it takes the likeliest branch, and notes a script for each other one.
    """

    def __init__(self) -> None:
        self._waiting: list[tuple[Fraction, tuple[int, ...]]] = [(Fraction(-1), ())]

    def turn(self) -> bool:
        """Go on to the likeliest script that is left, if there is one."""
        if not self._waiting:
            return False
        self._script = [*heapq.heappop(self._waiting)[1]]
        self._position, self.probability = 0, Fraction(1)
        self.is_cut = False
        self.is_rough = False
        """Whether a probability came from a float that is no short decimal, such as `1 / 3`."""
        return True

    def cut(self) -> NoReturn:
        self.is_cut = True
        raise Cut

    def exact(self, number: Any) -> Fraction:
        if isinstance(number, _Real) or (isinstance(number, float) and not math.isfinite(number)):
            self.cut()
        if not isinstance(number, float):
            return Fraction(number + 0)
        self.is_rough |= len(repr(number)) > 12
        return Fraction(repr(number))

    def pick(self, weights: Sequence[Fraction | int]) -> int:
        if self.is_cut or self._position == _MOST_CHOICES:
            self.cut()
        unit = self.probability / sum(weights)
        if self._position == len(self._script):
            first, *others = sorted(range(len(weights)), key=lambda i: -weights[i])
            for i in filter(weights.__getitem__, others):
                heapq.heappush(self._waiting, (-unit * weights[i], (*self._script, i)))
            self._script.append(first)
        branch = self._script[self._position]
        self._position += 1
        self.probability = unit * weights[branch]
        return branch

    def _randbelow(self, count: int) -> int:
        return self.cut() if count > _MOST_BRANCHES else self.pick([1] * count)

    def getrandbits(self, k: int) -> int:
        return self._randbelow(1 << min(k, 64))

    def random(self) -> Any:
        return _Real(self, [Fraction(0), Fraction(1)])

    def choices(
        self, population: Any, weights: Any = None, *, cum_weights: Any = None, k: int = 1
    ) -> list[Any]:
        random.Random(0).choices(population, weights, cum_weights=cum_weights, k=k)
        if cum_weights is not None:
            weights = [b - a for a, b in itertools.pairwise([0, *map(self.exact, cum_weights)])]
        weights = [1] * len(population) if weights is None else [*map(self.exact, weights)]
        if any(weight < 0 for weight in weights):
            self.cut()
        return [population[self.pick(weights)] for _ in range(k)]
