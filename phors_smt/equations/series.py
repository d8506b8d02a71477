"""Expands equations over power series into equations for their coefficients.

Cutting a series off commutes with sums and products, and so with each Kleene iterate. It commutes
with their limit too, since no coefficient is negative. A coefficient without a power of t is the
probability of an event, and those of exclusive events stay exclusive.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from fractions import Fraction
from itertools import product
from math import factorial, lcm
from operator import le

from phors_smt.base.budget import Budget, Exhausted
from phors_smt.base.errors import InputError
from phors_smt.equations.builder import ZERO, Builder, Polynomial, constant, variable
from phors_smt.equations.convolution import Convolution, Expanded, supports
from phors_smt.equations.counting import Index, Series, highest_powers
from phors_smt.equations.tuning import Tuning
from phors_smt.kernel.system import Call, Function, Sum
from phors_smt.questions.quantities import Quantity

MAX_WORK = 20_000_000
"""Budget units, each about one product of two coefficients. So many take a few GiB."""
_WORK_PER_FUNCTION = 200

_NOTHING = (Sum.constant(Fraction(0)),)

_Series = dict[int, Polynomial]
"""The coefficient at each packed index. Absent means 0."""


class TooManyTerms(InputError):
    """The expansion passed its limit on work."""


def expand(
    functions: Sequence[Function],
    series: Mapping[int, Series],
    numbers: set[int],
    quantities: Sequence[Quantity],
    tuning: Tuning,
    budget: Budget,
) -> tuple[list[Function], list[int], int]:
    """New functions, the old one behind each, and how many at their head are targets.

    Some old functions stand for `series`, and some for `numbers`. The new ones begin with the
    quantities, after their sum if there are several.
    """
    most = MAX_WORK + _WORK_PER_FUNCTION * len(functions)
    allowed = budget.limited(most)
    try:
        expansion = _Expansion(functions, series, numbers, quantities, tuning, allowed)
    except Exhausted:
        raise TooManyTerms(
            "the equations for so many values of the count are too large; ask about smaller ones"
        ) from None
    budget.spend(most - (allowed.steps or 0))
    return expansion.functions, expansion.origins, len(quantities) + (len(quantities) > 1)


class _Expansion:
    def __init__(
        self,
        old: Sequence[Function],
        series: Mapping[int, Series],
        numbers: set[int],
        quantities: Sequence[Quantity],
        tuning: Tuning,
        budget: Budget,
    ) -> None:
        self._tuning, self._budget, self._numbers = tuning, budget, numbers
        self._highest = highest_powers(quantities)
        self._indices = {
            self._packed(i): i for i in product(*[range(n + 1) for n in self._highest])
        }
        self._constants = {
            function: {self._packed(i): constant(c) for i, c in weight.terms}
            for function, weight in series.items()
        }
        heads = len(quantities) + (len(quantities) > 1)
        self.origins = [0] * heads
        self._first: dict[int, int] = {}
        for origin in range(len(old)):
            if origin not in series:
                budget.spend(len(self._indices))
                self._first[origin] = len(self.origins)
                self.origins += [origin] * (1 if origin in numbers else len(self._indices))
        self.functions = [old[origin] for origin in self.origins]
        self.functions[:heads] = self._targets(old[0].name, quantities)
        if any(function.parameters for function in old):
            for origin in sorted(self._first.keys() - numbers):
                self._coefficients(origin, old[origin])
        else:
            self._convolve(old)

    def _packed(self, index: Index) -> int:
        """With room for a sum of two, so that adding never carries."""
        packed = 0
        for power, highest in zip(index, self._highest, strict=True):
            packed = packed * (2 * highest + 1) + power
        return packed

    def _targets(self, name: str, quantities: Sequence[Quantity]) -> list[Function]:
        position = {index: i for i, index in enumerate(self._indices.values(), self._first[0])}
        targets = []
        for number, quantity in enumerate(quantities, 1):
            axes = [range(window.least, window.most + 1) for window in quantity.windows]
            called = [position[self._highest[0], *powers] for powers in product(*axes)]
            self._budget.spend(5 * len(called))
            label = f"{name} asked" + f" {number}" * (len(quantities) > 1)
            targets.append(_sum_of(label, called, factorial(quantity.power), not quantity.power))
        if len(targets) > 1:
            targets.insert(0, _sum_of("all asked", range(1, len(targets) + 1), 1, False))
        return targets

    def _convolve(self, old: Sequence[Function]) -> None:
        indices = self._indices
        given: dict[int, Collection[int]] = {
            **self._constants,
            **dict.fromkeys(self._numbers, (0,)),
        }
        values: list[Expanded] = []
        for origin, support in enumerate(supports(old, given, indices, self._budget)):
            if origin in self._constants:
                terms = self._constants[origin]
                common = lcm(*[denominator for denominator, _ in terms.values()])
                values.append(
                    (common, {k: {(): t[()] * common // d} for k, (d, t) in terms.items()})
                )
            else:
                places = enumerate(indices, self._first[origin])
                values.append((1, {key: {(i,): 1} for i, key in places if support >> key & 1}))
        convolution = Convolution(values, indices, len(self.functions), self._budget)
        for origin in sorted(self._first.keys() - self._numbers):
            function = old[origin]
            bodies = convolution.coefficients(function.steps) if function.steps else {}
            for position, (key, index) in enumerate(indices.items(), self._first[origin]):
                steps = bodies.get(key, _NOTHING if function.steps else ())
                capped = function.capped and not index[0]
                self.functions[position] = Function(
                    _name(function.name, index), (), steps, capped=capped
                )
        self.functions += convolution.shared
        self.origins += [0] * len(convolution.shared)

    def _coefficients(self, origin: int, function: Function) -> None:
        """Each takes every coefficient of every parameter. Simplifying drops those not needed."""
        indices, arity = self._indices, len(function.parameters)
        size = len(indices)
        builder = Builder(arity * size, self._tuning)
        slots = [
            {key: variable(i * size + k) for k, key in enumerate(indices)} for i in range(arity)
        ]
        for step in function.steps:
            if isinstance(step, Call):
                slots.append(self._call(builder, step, slots))
            else:
                slots.append(self._sum(builder, step, slots))
        names = tuple(_name(p, index) for p in function.parameters for index in indices.values())
        plain = [k for k, index in enumerate(indices.values()) if not index[0]]
        groups = tuple(
            tuple(i * size + k for i in group for k in plain) for group in function.groups
        )
        for position, (key, index) in enumerate(indices.items(), self._first[origin]):
            steps = builder.finish(slots[-1].get(key, ZERO)) if function.steps else ()
            self._budget.spend(5 + len(steps) * (1 + arity * size))
            capped = function.capped and not index[0]
            self.functions[position] = Function(
                _name(function.name, index), names, steps, groups, (), capped
            )

    def _call(self, builder: Builder, call: Call, slots: Sequence[_Series]) -> _Series:
        if call.function in self._constants:
            return self._constants[call.function]
        first, indices = self._first[call.function], self._indices
        if call.function in self._numbers:
            return {0: builder.call(first)}
        result = {}
        for position, (key, index) in enumerate(indices.items(), first):
            self._budget.spend(3 + 3 * len(call.args) * len(indices))
            args = [
                slots[slot].get(other, ZERO) if all(map(le, powers, index)) else ZERO
                for slot in call.args
                for other, powers in indices.items()
            ]
            result[key] = builder.call(position, args)
        return result

    def _sum(self, builder: Builder, step: Sum, slots: Sequence[_Series]) -> _Series:
        summands: dict[int, list[Polynomial]] = {}
        for numerator, factors in step.terms:
            term: _Series = {0: constant(Fraction(numerator, step.denominator))}
            for factor in sorted((slots[i] for i in factors), key=len):
                term = self._times(builder, term, factor)
            for key, coefficient in term.items():
                summands.setdefault(key, []).append(coefficient)
        return {key: builder.add(each) for key, each in summands.items()}

    def _times(self, builder: Builder, left: _Series, right: _Series) -> _Series:
        summands: dict[int, list[Polynomial]] = {}
        indices, multiply = self._indices, builder.multiply
        for one, first in left.items():
            self._budget.spend(3 * len(right))
            for other, second in right.items():
                if one + other in indices:
                    summands.setdefault(one + other, []).append(multiply(first, second))
        return {key: builder.add(each) for key, each in summands.items()}


def _name(name: str, index: Index) -> str:
    """`F_1'[3]` is the coefficient of `t z^3`."""
    return name + "'" * index[0] + "".join(f"[{power}]" for power in index[1:])


def _sum_of(name: str, called: Sequence[int], scale: int, capped: bool) -> Function:
    total = Sum(tuple([(scale, (slot,)) for slot in range(len(called))]), 1, 1)
    return Function(name, (), (*(Call(function, ()) for function in called), total), capped=capped)
