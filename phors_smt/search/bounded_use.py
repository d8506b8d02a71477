"""Looks for the parameters that must stay real if the others are to have bounded use."""

from __future__ import annotations

from collections import Counter
from contextlib import suppress

from phors_smt.base.budget import Budget, Exhausted
from phors_smt.base.errors import InputError
from phors_smt.equations.choices import Choices
from phors_smt.equations.specialise import Specialiser, needs_specialising
from phors_smt.equations.uses import NotReal, Parameter, Uses, may_be_real
from phors_smt.scheme.flow import used_rules
from phors_smt.scheme.terms import Program, Scheme
from phors_smt.search import settings


def summary_choices(program: Program) -> Choices:
    """Those with the fewest real parameters that a search would soon find. For printing."""
    if not isinstance(program, Scheme):
        raise InputError("the pass `summarise` takes only a scheme, and this model is not one")
    for patience in (settings.MOST_PATIENCE, settings.FIRST_PATIENCE):
        with suppress(Exhausted):
            budget = Budget(settings.SUMMARY_GROWTH**2 * first_steps(program))
            if (real := real_parameters(program, patience, budget)) is not None:
                return Choices(summarise=True, real=real)
    raise InputError(
        "no bound was found on how often the rules use their parameters, so there are no summaries;"
        " `--after specialise` shows what the search works on"
    )


def closures_multiply(scheme: Program, budget: Budget) -> bool:
    """Whether a first unfolding leaves cuts."""
    if not needs_specialising(scheme):
        return False
    specialiser, unfolded, nodes = Specialiser(scheme, budget), 0, 0
    for instance, rule in enumerate(specialiser.rules):
        if specialiser.is_cut(instance):
            if unfolded == settings.FIRST_INSTANCES or nodes > settings.FIRST_NODES:
                return True
            specialiser.unfold(instance)
            unfolded, nodes = unfolded + 1, nodes + sum(1 + len(node.args) for node in rule.body)
    return False


def first_steps(scheme: Program) -> int:
    """The work that a first attempt may take."""
    nodes = sum(len(rule.body) for rule in scheme.rules)
    return settings.FIRST_SUMMARY_STEPS + settings.SUMMARY_STEPS_PER_NODE * nodes


def real_parameters(
    scheme: Program, patience: int, budget: Budget, *, in_part: bool = True
) -> tuple[Parameter, ...] | None:
    """None if a parameter that seems to have no bound cannot be real, which needs `in_part`.

    One seems so once its most calls in a run have risen more than `patience` times.
    """
    candidates = may_be_real(scheme, used_rules(scheme, [scheme.start])) if in_part else set()
    real: set[Parameter] = set()
    while growing := _growing(Uses(scheme, real, budget), patience):
        if not growing <= candidates - real:
            return None
        real |= growing
    return tuple(sorted(real))


def _growing(uses: Uses, patience: int) -> set[Parameter]:
    most: dict[Parameter, int] = {}
    rises: Counter[Parameter] = Counter()
    try:
        for rule, new in uses.saturate():
            last = len(uses.scheme.rules[rule].parameters) - 1
            risen = set()
            for use in new:
                uses.budget.spend(3 + len(uses.calls[use]))
                total: Counter[int] = Counter()
                for position, _, times in uses.calls[use]:
                    total[position] += times
                for position, calls in total.items():
                    if calls > most.get((rule, last - position), 1):
                        most[rule, last - position] = calls
                        risen.add((rule, last - position))
            rises.update(risen)
            if growing := {parameter for parameter in risen if rises[parameter] > patience}:
                return growing
    except NotReal as error:
        return {error.parameter}
    return set()
