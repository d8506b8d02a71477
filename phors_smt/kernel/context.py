"""What every rule works with: the equations, the facts, and arithmetic that is paid for."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TypeVar

from phors_smt.base.budget import Budget
from phors_smt.base.errors import InvalidCertificate
from phors_smt.exact.numbers import Infinity, Point, Value
from phors_smt.kernel.arithmetic import MAX_EXACT_BITS, Arithmetic
from phors_smt.kernel.facts import Facts, Jet, Lower, Upper
from phors_smt.kernel.system import System

MAX_WORK = 400_000_000
"""Budget units for one certificate: some minutes, and ten times what 100,000 rules take."""

MAX_BITS = 1 << 16
"""The finest unit is 2 to minus this, some 19,000 digits."""

MAX_CONE_DEGREE = 16

_EXACT_FACTOR = 20
_SHOWN_DIGITS = 12

_T = TypeVar("_T")


class Unproved(Exception):
    """A rule's condition does not hold. The message says which."""


def show_units(value: Value, bits: int) -> str:
    """A number of units as a short decimal, for messages."""
    if isinstance(value, Infinity):
        return "inf"
    scaled, rest = divmod(value * 10**_SHOWN_DIGITS, 1 << bits)
    whole, decimals = divmod(scaled, 10**_SHOWN_DIGITS)
    if whole.bit_length() > 64:
        return f"about 2^{whole.bit_length()}"
    text = f"{whole}.{decimals:0{_SHOWN_DIGITS}}"
    return f"{text}..." if rest else text.rstrip("0").rstrip(".")


class Context:
    def __init__(self, system: System, facts: Facts, budget: Budget) -> None:
        self.system, self.bits, self.one = system, facts.bits, 1 << facts.bits
        self.lower = [fact for step in facts.lower for fact in step.facts]
        self.upper = facts.upper
        self.proved: list[Value] = [fact.value for fact in self.lower]
        """What each lower fact shows, once its step has been checked."""
        self.jets: dict[int, Jet] = {}
        """The facts whose gradients have been checked, by number."""
        self._best: dict[tuple[int, Point], Value] = {}
        self._indexed = 0
        self._budget = budget
        self._rate = 1 + (max(facts.bits, _longest(self.lower, self.upper)) // 512) ** 2
        self.rounded, self.exact = (
            [Arithmetic(facts.bits, up=up, exact=exact, budget=budget) for up in (False, True)]
            for exact in (0, MAX_EXACT_BITS)
        )
        """Each rounds down, then up."""

    def known_before(self, end: int, fact: Lower) -> Value:
        """The most that the first `end` lower facts prove at the fact's function and point."""
        for number in range(self._indexed, end):
            place = self.lower[number].function, self.lower[number].point
            self._best[place] = max(self._best.get(place, 0), self.proved[number])
        self._indexed = end
        return self._best.get((fact.function, fact.point), 0)

    def charge(self, operations: int) -> None:
        """For work on fractions, so that a stranger's facts cannot hold the checker for ever."""
        self._budget.spend(self._rate * operations * _EXACT_FACTOR)

    def either_way(self, operations: int, check: Callable[[Arithmetic, Arithmetic], _T]) -> _T:
        """Check in whole units, rounding against the claim, and if that fails, in fractions."""
        self._budget.spend(self._rate * operations)
        try:
            return check(*self.rounded)
        except Unproved:
            self.charge(operations)
            return check(*self.exact)

    def rejection(self, number: int, fact: Lower | Upper, cause: Unproved) -> InvalidCertificate:
        side, relation = ("lower", ">=") if isinstance(fact, Lower) else ("upper", "<=")
        call = self.system.functions[fact.function].name
        if fact.point:
            call += f"({', '.join(show_units(x, self.bits) for x in fact.point)})"
        claim = f"{call} {relation} {show_units(fact.value, self.bits)}"
        return InvalidCertificate(f"{side} fact {number}, {claim}, fails: {cause}")


def _longest(lower: Sequence[Lower], upper: Sequence[Upper]) -> int:
    """The bits of the longest number in the facts."""
    every: list[Lower | Upper] = [*lower, *upper]
    numbers = [fact.value for fact in every] + [fact.witness for fact in lower]
    numbers += [x for fact in every if fact.point for x in fact.point]
    numbers += [x for f in lower if f.slopes for x in f.slopes if not isinstance(x, Infinity)]
    numbers += [x for f in lower if isinstance(f, Jet) for x in f.gradient + f.gradient_witness]
    parts = [x if type(x) is int else max(x.numerator, x.denominator) for x in numbers]
    return max(parts, default=0).bit_length()
