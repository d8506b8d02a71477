"""First-order equations for a scheme of any order whose parameters have bounded use.

A *summary* is the weight of one use of one rule (`equations/uses.py`). It is a function of the
rule's real parameters, so with none the system is finite.

A summary is in general no probability: `F f = f (f e)` has its two calls in either order. It is one
if each parameter has a single use, and so on hereditarily. For then arguments that make just those
uses, with weight 1, map values in [0, 1] into [0, 1], and the rule at them is at least the summary.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace

from phors_smt.base.budget import Budget
from phors_smt.base.graph import reached
from phors_smt.equations.builder import ONE, ZERO, Builder, Polynomial, variable
from phors_smt.equations.counting import Series
from phors_smt.equations.first_order import Component, Symbols, Translation
from phors_smt.equations.tuning import Tuning
from phors_smt.equations.uses import ENDS, Evaluation, Parameter, Uses
from phors_smt.exact.weights import Weight
from phors_smt.kernel.system import Call, Function, Sibling, callees
from phors_smt.scheme.terms import Program, Tally

_WORK_PER_PRODUCT = 6


def summarise(
    scheme: Program, real: Collection[Parameter], targets: int, tuning: Tuning, budget: Budget
) -> Translation:
    """The first `targets` rules, breadth first from the start, give the first functions."""
    uses = Uses(scheme, real, budget)
    for _ in uses.saturate():
        pass
    heads = [(rule, ENDS) for rule in uses.rules[:targets]]
    found = [(rule, use) for rule in uses.rules for use in uses.offered[rule]]
    numbers = {component: i for i, component in enumerate(dict.fromkeys(heads + found))}
    components, symbols = [*numbers], Symbols(len(numbers))
    bodies: dict[int, _Body] = {}
    functions: dict[int, Function] = {}

    def needs(number: int) -> list[int]:
        """Makes that function, and tells those that it names."""
        if number >= len(components):
            return []
        rule, use = components[number]
        if rule not in bodies:
            bodies[rule] = _Body(uses, rule, numbers, symbols, tuning)
        function = functions[number] = bodies[rule].function(use)
        return callees(function.steps) + [sibling.function for sibling in function.siblings]

    order = [number for number in reached(range(targets), needs) if number in functions]
    whole = symbols.after([functions[i] for i in order], [components[i] for i in order])
    weights = range(len(numbers), len(numbers) + len(whole.symbols))
    position = {old: new for new, old in enumerate([*order, *weights])}
    # An interval weight may differ at each use, and only an event keeps its clamp under that.
    fixed = all(isinstance(symbol, Series) for symbol in whole.symbols)
    single = _single_uses(uses)
    for i, (rule, use) in enumerate(whole.components[: len(order)]):
        function = whole.functions[i]
        capped = function.capped or (fixed and single[use] and _may_be_capped(uses, rule, use))
        steps = [
            Call(position[step.function], step.args) if isinstance(step, Call) else step
            for step in function.steps
        ]
        siblings = [Sibling(position[s.function], s.args) for s in function.siblings]
        whole.functions[i] = replace(
            function, steps=tuple(steps), siblings=tuple(siblings), capped=capped
        )
    return whole


def _single_uses(uses: Uses) -> list[bool]:
    single: list[bool] = []
    for calls in uses.calls:
        uses.budget.spend(2 + len(calls))
        distinct = len(calls) == len({position for position, _, _ in calls})
        single.append(distinct and all(single[inner] for _, inner, _ in calls))
    return single


def _may_be_capped(uses: Uses, rule: int, use: int) -> bool:
    """Not for an expected count, nor for the factor of a real parameter in which the run ends."""
    last = len(uses.scheme.rules[rule].parameters) - 1
    return not (
        (isinstance(uses.scheme, Tally) and uses.ends[use])
        or any(last - position in uses.real[rule] for position, _, _ in uses.calls[use])
    )


class _Body:
    """The summaries of one rule, and the arithmetic that builds them."""

    one = ONE

    def __init__(
        self, uses: Uses, rule: int, numbers: dict[Component, int], symbols: Symbols, tuning: Tuning
    ) -> None:
        self._uses, self._rule, self._numbers, self._symbols = uses, rule, numbers, symbols
        owner = uses.scheme.rules[rule]
        names: list[str] = []
        self._groups: dict[int, tuple[int, ...]] = {}
        for i in uses.real[rule]:
            size = len(owner.type.parameters[i].parameters)
            self._groups[i] = tuple(range(len(names), len(names) + size))
            names += [f"{owner.parameters[i]}_{j + 1}" for j in range(size)]
        self._parameters = tuple(names)
        self._builder = Builder(len(names), tuning)
        self._result = Evaluation(uses, rule, self).values[-1].get(ENDS, {})
        self._labels = {use: i for i, use in enumerate(uses.offered[rule], 1)}
        self._events = [
            use
            for use in uses.offered[rule]
            if all(not owner.type.parameters[-1 - i].order for i, _, _ in uses.calls[use])
            and _may_be_capped(uses, rule, use)
        ]
        """Uses that call no counted function. They exclude each other."""

    def function(self, use: int) -> Function:
        owner = self._uses.scheme.rules[self._rule]
        steps = self._builder.finish(self._result.get(self._uses.calls[use], ZERO))
        self._uses.budget.spend(20 + 5 * len(steps) + len(self._events))
        same, is_event = tuple(range(len(self._parameters))), use in self._events
        others = [other for other in self._events if is_event and other != use]
        siblings = tuple(Sibling(self._numbers[self._rule, other], same) for other in others)
        name = f"{owner.name}_{self._labels[use]}" if owner.parameters else owner.name
        groups = tuple(self._groups.values())
        return Function(name, self._parameters, steps, groups, siblings, is_event)

    def add(self, summands: Sequence[Polynomial]) -> Polynomial:
        return self._builder.add(summands)

    def multiply(self, left: Polynomial, right: Polynomial) -> Polynomial:
        self._uses.budget.spend(_WORK_PER_PRODUCT)
        return self._builder.multiply(left, right)

    def weight(self, weight: Weight) -> Polynomial:
        return self._symbols.value(weight, self._builder)

    def real(self, parameter: int, argument: int) -> Polynomial:
        return variable(self._groups[parameter][argument])

    def summary(self, rule: int, use: int, point: Sequence[Polynomial]) -> Polynomial:
        self._uses.budget.spend(5 + 5 * len(point))
        return self._builder.call(self._numbers[rule, use], point)
