"""The kernel's entry: what some facts prove about the targets of a system."""

from __future__ import annotations

from collections.abc import Sequence

from phors_smt.base.budget import Budget
from phors_smt.base.errors import InvalidCertificate
from phors_smt.exact.numbers import INF, Bound, Value, from_units
from phors_smt.kernel import lower, upper
from phors_smt.kernel.bulk import bounds_in_bulk
from phors_smt.kernel.context import MAX_CONE_DEGREE, Context, Unproved
from phors_smt.kernel.facts import (
    NO_FACT,
    ByBody,
    ByCone,
    ByInterpolation,
    ByPole,
    BySiblings,
    Facts,
    Lower,
    Upper,
)
from phors_smt.kernel.system import System


def check_facts(system: System, facts: Facts, budget: Budget) -> list[tuple[Bound, Bound]]:
    """A lower and an upper bound for each target. Raises `InvalidCertificate`."""
    found = bounds_in_bulk(system, facts, budget) or _by_the_rules(system, facts, budget)
    return [(from_units(low, facts.bits), from_units(high, facts.bits)) for low, high in found]


def _by_the_rules(system: System, facts: Facts, budget: Budget) -> list[tuple[Value, Value]]:
    context = Context(system, facts, budget)
    _check_form(context)
    first = 0
    for step in facts.lower:
        lower.RULES[step.rule](context, range(first, first + len(step.facts)))
        first += len(step.facts)
    for number, fact in enumerate(facts.upper):
        try:
            upper.RULES[fact.rule](context, fact)
        except Unproved as cause:
            raise context.rejection(number, fact, cause) from None
    lows: dict[int, Value] = dict.fromkeys(system.targets, 0)
    highs: dict[int, Value] = dict.fromkeys(system.targets, INF)
    for low, value in zip(context.lower, context.proved, strict=True):
        if low.function in lows:
            lows[low.function] = max(lows[low.function], value)
    for fact in facts.upper:
        if fact.function in highs:
            highs[fact.function] = min(highs[fact.function], fact.value)
    return [(lows[target], highs[target]) for target in system.targets]


def _check_form(context: Context) -> None:
    """Each fact fits its function, no number is negative, and every reference exists."""
    for number, low in enumerate(context.lower):
        slopes = not low.slopes or (len(low.slopes) == len(low.point) and min(low.slopes) >= 0)
        if not (
            _fits(context, low)
            and _links_fit(context, low, len(context.lower))
            and low.witness >= 0
            and slopes
        ):
            raise InvalidCertificate(f"lower fact {number} does not fit the model's equations")
    for number, fact in enumerate(context.upper):
        if not (_fits(context, fact) and _references_fit(context, fact)):
            raise InvalidCertificate(f"upper fact {number} does not fit the model's equations")


def _fits(context: Context, fact: Lower | Upper) -> bool:
    functions, point = context.system.functions, fact.point
    return (
        0 <= fact.function < len(functions)
        and len(point) == len(functions[fact.function].parameters)
        and fact.value >= 0
        and (not point or min(point) >= 0)
    )


def _links_fit(context: Context, fact: Lower | ByBody, count: int) -> bool:
    links = fact.links
    return len(links) == context.system.extents[fact.function][0] and (
        not links or (min(links) >= NO_FACT and max(links) < count)
    )


def _references_fit(context: Context, fact: Upper) -> bool:
    if isinstance(fact, ByInterpolation):
        return _some_below(fact.corners, len(context.upper))
    if isinstance(fact, BySiblings):
        return _some_below(fact.siblings, len(context.lower))
    if isinstance(fact, ByCone) and not (
        _some_below(fact.cone, len(fact.point)) and 1 <= fact.degree <= MAX_CONE_DEGREE
    ):
        return False
    if isinstance(fact, ByPole) and not (
        _some_below(fact.pole, len(fact.point))
        and 1 <= fact.degree <= MAX_CONE_DEGREE
        and all(fact.point[i] < context.one for i in fact.pole)
    ):
        return False
    return isinstance(fact, ByBody) and _links_fit(context, fact, len(context.upper))


def _some_below(numbers: Sequence[int], count: int) -> bool:
    return bool(numbers) and min(numbers) >= 0 and max(numbers) < count
