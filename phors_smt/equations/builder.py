"""Builds straight-line bodies from polynomial arithmetic.

Small polynomials are multiplied out, so that most bodies end up as a few calls and one sum. Large
ones get a slot of their own, which keeps the size of a body linear in the work that built it.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction
from math import gcd, lcm

from phors_smt.base.powers import raised
from phors_smt.equations.tuning import Tuning
from phors_smt.kernel.system import Call, Step, Sum, operands

Polynomial = tuple[int, dict[tuple[int, ...], int]]
"""A denominator, and the positive numerator of each product of slots."""

ZERO: Polynomial = (1, {})
ONE: Polynomial = (1, {(): 1})


def constant(value: Fraction) -> Polynomial:
    numerator, denominator = value.as_integer_ratio()
    return (denominator, {(): numerator}) if numerator else ZERO


def variable(slot: int) -> Polynomial:
    return 1, {(slot,): 1}


class Builder:
    """The steps of a body with `arity` parameters. Equal steps share a slot."""

    def __init__(self, arity: int, tuning: Tuning) -> None:
        self._arity, self._tuning = arity, tuning
        self._steps: list[Step] = []
        self._slots: dict[object, int] = {}

    def call(self, function: int, args: Iterable[Polynomial] = ()) -> Polynomial:
        slots = tuple(map(self._slot, args)) if args else ()
        key = function, slots, None
        slot = self._slots.get(key)
        return 1, {(self._emit(key, Call(function, slots)) if slot is None else slot,): 1}

    def add(self, summands: Sequence[Polynomial]) -> Polynomial:
        summands = [p for p in summands if p[1]]
        if len(summands) <= 1:
            return summands[0] if summands else ZERO
        summands = [self._small(p) for p in summands]
        common = lcm(*[denominator for denominator, _ in summands])
        total: dict[tuple[int, ...], int] = {}
        for denominator, terms in summands:
            scale = common // denominator
            if scale == 1 and total.keys().isdisjoint(terms.keys()):
                total |= terms
                continue
            for slots, numerator in terms.items():
                total[slots] = total.get(slots, 0) + numerator * scale
        return common, total

    def multiply(self, left: Polynomial, right: Polynomial) -> Polynomial:
        if not left[1] or not right[1]:
            return ZERO
        if left is ONE or right is ONE:
            return right if left is ONE else left
        if len(left[1]) == 1 == len(right[1]):
            ((slots, numerator),), ((more, factor),) = left[1].items(), right[1].items()
            denominator, numerator = left[0] * right[0], numerator * factor
            is_short = not (denominator | numerator) >> self._tuning.coefficient_bits
            if is_short and len(slots) + len(more) <= self._tuning.degree:
                key = tuple(sorted(slots + more)) if slots and more else slots or more
                return denominator, {key: numerator}
        left, right = self._small(left), self._small(right)
        if len(left[1]) == 1 and (scale := left[1].get(())):
            return left[0] * right[0], {slots: scale * c for slots, c in right[1].items()}
        while _too_large(left, right, self._tuning):
            if _weight(left) < _weight(right):
                left, right = right, left
            left = variable(self._slot(left))
        product: dict[tuple[int, ...], int] = {}
        for slots, numerator in left[1].items():
            for more, factor in right[1].items():
                key = tuple(sorted(slots + more)) if slots and more else slots or more
                product[key] = product.get(key, 0) + numerator * factor
        return left[0] * right[0], product

    def power(self, base: Polynomial, exponent: int) -> Polynomial:
        return raised(base, exponent, self.multiply) if exponent else ONE

    def finish(self, result: Polynomial) -> tuple[Step, ...]:
        """The steps that `result` needs, with it last."""
        arity, steps = self._arity, self._steps
        last = self._slot(result)
        if last < arity:
            return (Sum(((1, (last,)),), 1, 1),)
        live = {last}
        pending = [last]
        for slot in pending:
            for operand in operands(steps[slot - arity]):
                if operand >= arity and operand not in live:
                    live.add(operand)
                    pending.append(operand)
        if len(live) == last + 1 - arity:
            return tuple(steps[: len(live)])
        kept = sorted(live)
        moved = {old: new for new, old in enumerate([*range(arity), *kept])}
        return tuple(_moved(steps[slot - arity], moved) for slot in kept)

    def _small(self, polynomial: Polynomial) -> Polynomial:
        denominator, terms = polynomial
        if (
            len(terms) > self._tuning.operand_terms
            or (denominator | max(terms.values())) >> self._tuning.coefficient_bits
        ):
            return variable(self._slot(polynomial))
        return polynomial

    def _slot(self, polynomial: Polynomial) -> int:
        denominator, terms = polynomial
        if len(terms) == 1:
            ((slots, numerator),) = terms.items()
            if len(slots) == 1 and numerator == denominator:
                return slots[0]
        shared = gcd(denominator, *terms.values())
        step = Sum(
            tuple([(numerator // shared, slots) for slots, numerator in sorted(terms.items())]),
            denominator // shared,
            max(1, _degree(polynomial)),
        )
        return self._emit((step.denominator, step.terms), step)

    def _emit(self, key: object, step: Step) -> int:
        fresh = self._arity + len(self._steps)
        slot = self._slots.setdefault(key, fresh)
        if slot == fresh:
            self._steps.append(step)
        return slot


def _degree(polynomial: Polynomial) -> int:
    return max(map(len, polynomial[1]), default=0)


def _weight(polynomial: Polynomial) -> int:
    return len(polynomial[1]) + _degree(polynomial)


def _too_large(left: Polynomial, right: Polynomial, tuning: Tuning) -> bool:
    first, second = max(map(len, left[1])), max(map(len, right[1]))
    if not (first and second):
        return False
    return first + second > tuning.degree or len(left[1]) * len(right[1]) > tuning.product_terms


def _moved(step: Step, moved: dict[int, int]) -> Step:
    if isinstance(step, Call):
        return Call(step.function, tuple([moved[slot] for slot in step.args]))
    terms = tuple([(c, tuple([moved[slot] for slot in slots])) for c, slots in step.terms])
    return Sum(terms, step.denominator, step.degree)
