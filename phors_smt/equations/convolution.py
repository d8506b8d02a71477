"""The coefficients of a system without parameters, each as one sum of products of the others.

It does what `series.py` does with a `Builder`, several times faster, and leaves out what is 0.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from math import gcd, lcm

from phors_smt.base.budget import Budget
from phors_smt.base.graph import components
from phors_smt.kernel.system import Call, Function, Step, Sum, callees

_Terms = dict[tuple[int, ...], int]
"""The numerator of each product of functions."""

Expanded = tuple[int, dict[int, _Terms]]
"""A denominator, and the coefficient at each packed index. Absent means 0."""

_SHORT = 6
"""Terms in a whole series that is not worth functions of its own, such as a second moment's."""


def supports(
    functions: Sequence[Function],
    given: Mapping[int, Collection[int]],
    keys: Collection[int],
    budget: Budget,
) -> list[int]:
    """For each function, the set of the indices at which it may be above 0, as bits."""
    every = sum(1 << key for key in keys)
    found = [0] * len(functions)
    calls = [callees(function.steps) for function in functions]

    def body(index: int) -> int:
        if index in given or not functions[index].steps:
            return sum(1 << key for key in given[index]) if index in given else every
        slots: list[int] = []
        for step in functions[index].steps:
            total = found[step.function] if isinstance(step, Call) else 0
            for _, factors in () if isinstance(step, Call) else step.terms:
                product = 1
                for factor in factors:
                    product = _sums(product, slots[factor], budget) & every
                total |= product
            slots.append(total)
        return slots[-1]

    for block in components(range(len(functions)), calls.__getitem__):
        users: dict[int, list[int]] = {index: [] for index in block}
        for index in block:
            for callee in users.keys() & calls[index]:
                users[callee].append(index)
        pending = dict.fromkeys(block)
        while pending:
            index, _ = pending.popitem()
            if (support := body(index)) != found[index]:
                found[index] = support
                pending.update(dict.fromkeys(users[index]))
    return found


def _sums(one: int, other: int, budget: Budget) -> int:
    """The set of all sums of two sets."""
    if one.bit_count() > other.bit_count():
        one, other = other, one
    budget.spend(1 + one.bit_count() * (1 + other.bit_length() // 2000))
    total = 0
    while one:
        lowest = one & -one
        total, one = total | other << lowest.bit_length() - 1, one ^ lowest
    return total


class Convolution:
    """`values` has the series of each old function. `shared` gets the sums that are factors."""

    def __init__(
        self, values: Sequence[Expanded], keys: Collection[int], first: int, budget: Budget
    ) -> None:
        self._values, self._keys, self._first, self._budget = values, keys, first, budget
        self.shared: list[Function] = []
        """They are numbered from `first` on."""

    def coefficients(self, steps: Sequence[Step]) -> dict[int, tuple[Step, ...]]:
        slots: list[Expanded] = []
        for step in steps:
            slots.append(
                self._values[step.function] if isinstance(step, Call) else self._sum(step, slots)
            )
        denominator, series = slots[-1]
        return {key: _body(denominator, terms) for key, terms in series.items()}

    def _sum(self, step: Sum, slots: Sequence[Expanded]) -> Expanded:
        products = []
        for numerator, factors in step.terms:
            product: Expanded = 1, {0: {(): numerator}}
            for factor in sorted([slots[i] for i in factors], key=lambda series: len(series[1])):
                product = self._times(product, factor)
            products.append(product)
        common = lcm(*[denominator for denominator, _ in products])
        total: dict[int, _Terms] = {}
        for denominator, series in products:
            scale = common // denominator
            for key, terms in series.items():
                into = total.setdefault(key, {})
                for factors, numerator in terms.items():
                    into[factors] = into.get(factors, 0) + numerator * scale
        return common * step.denominator, total

    def _times(self, left: Expanded, right: Expanded) -> Expanded:
        (below, one), (under, other) = self._named(left), self._named(right)
        keys, total = self._keys, dict[int, _Terms]()
        flat = [(key, factors, c) for key, terms in other.items() for factors, c in terms.items()]
        for key, terms in one.items():
            self._budget.spend(len(terms) * len(flat))
            for factors, numerator in terms.items():
                for more, further, c in flat:
                    if key + more in keys:
                        into = total.setdefault(key + more, {})
                        product = tuple(sorted(factors + further))
                        into[product] = into.get(product, 0) + numerator * c
        return below * under, total

    def _named(self, series: Expanded) -> Expanded:
        """Or each later coefficient would work out the earlier ones of a product again."""
        denominator, coefficients = series
        sizes = [max(len(terms), *map(len, terms)) for terms in coefficients.values()]
        if max(sizes, default=0) <= 1 or sum(sizes) <= _SHORT:
            return series
        named: dict[int, _Terms] = {}
        for key, terms in coefficients.items():
            number = self._first + len(self.shared)
            named[key] = {(number,): 1}
            self.shared.append(Function(f"product {number}", (), _body(denominator, terms)))
        return 1, named


def _body(denominator: int, terms: _Terms) -> tuple[Step, ...]:
    slots = {function: None for factors in terms for function in factors}
    position = {function: slot for slot, function in enumerate(slots)}.__getitem__
    common = gcd(denominator, *terms.values())
    products = tuple([(c // common, tuple(map(position, factors))) for factors, c in terms.items()])
    total = Sum(products, denominator // common, max(1, *map(len, terms)))
    return (*[Call(function, ()) for function in slots], total)
