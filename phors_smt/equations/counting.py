"""Rewrites a scheme so that its value is a quantity other than its termination probability.

A *tick* stands before the body of each counted rule.

- Over all runs, a tick reaches `e` with the count's weight c, and also goes on. The scheme's own
  `e` counts for nothing, so the value is the expected count.
- Otherwise a tick multiplies the run's weight by `exp(c t)`, and by `z^k` for each window whose
  count it adds k to. The quantities are then coefficients of the value, a series in t and each z.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache
from math import factorial, prod

from phors_smt.base.budget import Budget
from phors_smt.base.errors import InputError, InvalidCertificate
from phors_smt.exact.weights import Box, Interval, Symbolic, Weight
from phors_smt.questions.counts import Count
from phors_smt.questions.machine import Machine
from phors_smt.questions.quantities import TERMINATION, Quantity
from phors_smt.scheme.complement import complement
from phors_smt.scheme.lifting import FreshNames
from phors_smt.scheme.stuck import stuck_terminates
from phors_smt.scheme.subject import ONE, STEPS, Counted, Subject
from phors_smt.scheme.terms import (
    GROUND,
    OMEGA,
    Const,
    E,
    Mix,
    Node,
    Program,
    Ref,
    Rule,
    Scheme,
    Tally,
)

MAX_COEFFICIENTS = 1_000_000
"""Of one series. Each is a function, for each function of the model."""

Index = tuple[int, ...]
"""The powers of t and of each z."""


@dataclass(frozen=True)
class Series(Symbolic):
    terms: tuple[tuple[Index, Fraction], ...]

    def enclose(self, box: Box) -> Interval:
        raise InvalidCertificate("a series has no value before it is expanded")


def highest_powers(quantities: Sequence[Quantity]) -> Index:
    """The last coefficient that they need. Over all runs, the value is already divided by t."""
    first = quantities[0]
    ends = zip(*[[window.most for window in q.windows] for q in quantities], strict=True)
    return first.power - (first.runs == "all"), *map(max, ends)


def counting_program(subject: Subject, quantities: Sequence[Quantity], budget: Budget) -> Program:
    if list(quantities) == [TERMINATION]:
        return subject.program
    if len({q.family for q in quantities}) != 1 or not all(q.is_well_formed for q in quantities):
        raise InvalidCertificate("its quantities do not fit together")
    first = quantities[0]
    if first.only_starts:
        return _with_starts(subject, [str(quantity.start) for quantity in quantities])
    if first.is_plain and len(quantities) > 1:
        raise InvalidCertificate("it names a quantity twice")
    highest = highest_powers(quantities)
    if prod(power + 1 for power in highest) > MAX_COEFFICIENTS:
        raise InputError(
            f"the conditions tell apart more than the limit of {MAX_COEFFICIENTS:,} values"
        )
    start = None if first.start is None else subject.start_of(first.start)
    if isinstance(subject, Machine):
        return subject.equations(quantities, budget)
    if first.is_plain:
        return _with_ends(subject.scheme, first.runs, budget)
    counts = [first.count, *(window.of for window in first.windows)]
    counted = subject.counted({name: None for count in counts for name, _ in count})
    amounts = [ticks(counted, count) for count in counts]
    if any(x.denominator != 1 for amount in amounts[1:] for x in amount.values()):
        raise InputError("a condition takes only a count whose values are whole numbers")
    rules = {rule: tuple(a.get(rule, Fraction(0)) for a in amounts) for a in amounts for rule in a}
    if first.runs == "all":
        diverges = STEPS in dict(first.count)
        return _tally(
            counted.scheme, {r: c for r, (c,) in rules.items()}, highest[0], diverges, budget
        )
    weight = cache(lambda amount: tick_series(amount, highest, 0))
    ticked = list(counted.scheme.rules)
    for index, amount in rules.items():
        budget.spend(10)
        body = ticked[index].body
        ticked[index] = replace(
            ticked[index], body=(*body, Mix((weight(amount),), (len(body) - 1,)))
        )
    return Scheme(tuple(ticked), counted.scheme.start if start is None else start)


def ticks(counted: Counted, count: Count) -> dict[int, Fraction]:
    """What each rule adds to the count."""
    if len(count) == 1 and count[0][1] == 1:
        return dict(counted.ticks[count[0][0]])
    total: dict[int, Fraction] = {}
    for name, coefficient in count:
        for rule, amount in counted.ticks[name].items():
            total[rule] = total.get(rule, 0) + coefficient * amount
    return total


def tick_series(amount: Sequence[Fraction], highest: Index, shift: int) -> Series:
    """`exp(c t)` times the powers of z. With a `shift` of 1, `(exp(c t) - 1) / t`."""
    c, *steps = amount
    if any(k > most for k, most in zip(steps, highest[1:], strict=True)):
        return Series(())
    terms = [
        ((j, *map(int, steps)), c ** (j + shift) / factorial(j + shift))
        for j in range(highest[0] + 1)
    ]
    return Series(tuple(term for term in terms if term[1]))


def _tally(
    scheme: Scheme, amounts: dict[int, Fraction], degree: int, diverges: bool, budget: Budget
) -> Tally:
    """If `diverges`, a run that would reach `Omega` ticks for ever instead."""
    rules = list(scheme.rules)
    if diverges:
        forever = Ref(len(rules))
        rules = _constants(
            complement(scheme, budget), lambda c: forever if c.value else OMEGA, budget
        )
        name = FreshNames(rule.name for rule in rules).numbered("Diverge")
        rules.append(Rule(name, (), GROUND, (forever,)))
        amounts = amounts | {forever.index: ONE}
    else:
        rules = _constants(scheme, lambda _: OMEGA, budget)

    @cache
    def weights(c: Fraction) -> tuple[Weight, ...]:
        return tuple(tick_series([c], (degree,), shift) for shift in (1, 0)) if degree else (c, ONE)

    for index, c in amounts.items():
        rule = rules[index]
        tick = Mix(weights(c), (len(rule.body), len(rule.body) - 1))
        rules[index] = Rule(rule.name, rule.parameters, rule.type, (*rule.body, E, tick))
    return Tally(tuple(rules), scheme.start)


def _with_starts(subject: Subject, names: Sequence[str]) -> Scheme:
    """The new start's value is the sum of one new rule for each. Those mention `e`, so each has a
    function whatever it calls."""
    rules = list(subject.scheme.rules)
    fresh, first = FreshNames(rule.name for rule in rules), len(rules)
    for name in names:
        index = subject.start_of(name)
        rules.append(Rule(fresh.numbered("Start"), (), GROUND, (E, Ref(index))))
    if len(names) > 1:
        total = Mix((ONE,) * len(names), tuple(range(len(names))))
        body: tuple[Node, ...] = (*map(Ref, range(first, len(rules))), total)
        rules.append(Rule(fresh.numbered("Start"), (), GROUND, body))
    return Scheme(tuple(rules), len(rules) - 1)


def _with_ends(scheme: Scheme, runs: str, budget: Budget) -> Scheme:
    result = complement(scheme, budget)
    if runs.startswith("ending"):
        result = Scheme(tuple(_constants(result, lambda _: E, budget)), result.start)
    if not runs.endswith("stuck"):
        return result
    if scheme.order > 2:
        raise InvalidCertificate("stuck calls are told only up to order 2")
    return stuck_terminates(result, budget)


def _constants(scheme: Program, change: Callable[[Const], Node], budget: Budget) -> list[Rule]:
    rules = []
    for rule in scheme.rules:
        budget.spend(len(rule.body))
        body = tuple([change(node) if type(node) is Const else node for node in rule.body])
        rules.append(Rule(rule.name, rule.parameters, rule.type, body))
    return rules
