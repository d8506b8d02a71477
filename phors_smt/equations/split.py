"""Splits a function that is affine in some parameters into its coefficients.

If every Kleene iterate of `f(x, y)` is `a(y) + x * b(y)`, then so is the least solution, and `a`
and `b` have equations of their own. They have fewer arguments, and `f(f(x))` turns into `b * b`.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import reduce

from phors_smt.base.budget import Budget
from phors_smt.equations.builder import ONE, ZERO, Builder, Polynomial, variable
from phors_smt.equations.tuning import Tuning
from phors_smt.kernel.system import Call, Function, Sum, callees

_CONSTANT = -1

_Form = dict[int, Polynomial]
"""An affine form: the coefficient of each parameter, and of `_CONSTANT`. Absent means 0."""


def affine_parameters(
    functions: Sequence[Function], budget: Budget, among: Sequence[Iterable[int]] | None = None
) -> list[list[int]]:
    """For each function, parameters (`among` some) in which it is affine by the form of its body.

    Parameters are given up, the last first, until no term multiplies two values that depend on
    them, and no such value is an argument in which the callee is not affine.
    """
    chosen = [set(range(len(f.parameters) if f.steps else 0)) for f in functions]
    for own, allowed in zip(chosen, among or (), strict=False):
        own.intersection_update(allowed)
    callers: list[set[int]] = [set() for _ in functions]
    for index, function in enumerate(functions):
        for callee in callees(function.steps):
            callers[callee].add(index)
    pending = dict.fromkeys(range(len(functions)))
    while pending:
        index, _ = pending.popitem()
        if chosen[index] and (obstacles := _obstacles(functions[index], index, chosen, budget)):
            chosen[index] -= obstacles
            pending.update(dict.fromkeys([*sorted(callers[index]), index]))
    return [sorted(parameters) for parameters in chosen]


def _obstacles(
    function: Function, index: int, chosen: Sequence[set[int]], budget: Budget
) -> set[int]:
    """Some parameters to give up, if the body is not yet affine in those chosen."""
    own = chosen[index]
    uses = [{i} & own for i in range(len(function.parameters))]
    product: set[int] = set()
    for step in function.steps:
        used: set[int] = set()
        if isinstance(step, Call):
            budget.spend(len(own) * (1 + len(step.args)))
            for position, slot in enumerate(step.args):
                if uses[slot] and position not in chosen[step.function]:
                    return uses[slot]
                used |= uses[slot]
        for _, factors in step.terms if isinstance(step, Sum) else ():
            budget.spend(len(own) * (1 + len(factors)))
            seen: set[int] = set()
            for slot in factors:
                if squared := seen & uses[slot]:
                    return squared
                if seen and uses[slot]:
                    product = product or {max(seen | uses[slot])}
                seen |= uses[slot]
            used |= seen
        uses.append(used)
    return product


def split(
    functions: Sequence[Function], affine: Sequence[Sequence[int]], tuning: Tuning, budget: Budget
) -> tuple[list[Function], list[int]]:
    """The functions and coefficients, the target still first, and the function behind each.

    The bodies must be affine by their form in the `affine` parameters. A coefficient of a
    probability may be above 1. It is called only where its function was.
    """
    origins: list[int] = []
    first = []
    for index, parameters in enumerate(affine):
        first.append(len(origins))
        origins += [index] * (1 + len(parameters))
    result = []
    for function, parameters in zip(functions, affine, strict=True):
        rest = [i for i in range(len(function.parameters)) if i not in parameters]
        moved = {old: new for new, old in enumerate(rest)}
        builder = Builder(len(rest), tuning)
        slots: list[_Form] = [
            {_CONSTANT: variable(moved[i])} if i in moved else {i: ONE}
            for i in range(len(function.parameters))
        ]
        for step in function.steps:
            budget.spend(
                20 * (1 + len(parameters)) * len(step.terms if isinstance(step, Sum) else step.args)
            )
            if isinstance(step, Sum):
                weights: list[Polynomial] = [
                    (step.denominator, {(): numerator}) for numerator, _ in step.terms
                ]
                terms = [[slots[i] for i in factors] for _, factors in step.terms]
            else:
                given = affine[step.function]
                args = [slots[slot] for i, slot in enumerate(step.args) if i not in given]
                point = [_constant_part(form) for form in args]
                weights = [
                    builder.call(first[step.function] + k, point) for k in range(1 + len(given))
                ]
                terms = [[], *([slots[step.args[i]]] for i in given)]
            slots.append(_combine(builder, weights, terms))
        names = tuple(function.parameters[i] for i in rest)
        groups = tuple(tuple(moved[i] for i in group if i in moved) for group in function.groups)
        siblings = () if parameters else function.siblings
        family = tuple(
            replace(s, function=first[s.function]) for s in siblings if not affine[s.function]
        )
        for key in [_CONSTANT, *parameters]:
            steps = builder.finish(slots[-1].get(key, ZERO)) if function.steps else ()
            name = (
                function.name if key == _CONSTANT else f"{function.name}/{function.parameters[key]}"
            )
            capped = function.capped and key == _CONSTANT
            result.append(Function(name, names, steps, groups, family, capped))
    return result, origins


def _constant_part(form: _Form) -> Polynomial:
    assert form.keys() <= {_CONSTANT}, "an argument is not affine"
    return form.get(_CONSTANT, ZERO)


def _combine(
    builder: Builder, weights: Sequence[Polynomial], terms: Sequence[Sequence[_Form]]
) -> _Form:
    """The weighted sum of products, in each of which one factor at most is not constant."""
    summands: dict[int, list[Polynomial]] = {}
    for weight, factors in zip(weights, terms, strict=True):
        ordered = sorted(factors, key=lambda form: not form.keys() <= {_CONSTANT})
        scale = reduce(builder.multiply, map(_constant_part, ordered[:-1]), weight)
        for key, coefficient in (ordered[-1] if ordered else {_CONSTANT: ONE}).items():
            summands.setdefault(key, []).append(builder.multiply(scale, coefficient))
    return {key: builder.add(each) for key, each in summands.items()}
