"""Compares a certificate's equations with those that the checker has derived from the model."""

from __future__ import annotations

from collections.abc import Mapping

from phors_smt.base.budget import Budget
from phors_smt.base.diagnostics import quote
from phors_smt.base.errors import InvalidCertificate
from phors_smt.kernel.system import Call, Function, System, callees


def confirm_same(stated: System, derived: System, budget: Budget) -> Mapping[int, int] | None:
    """Both are followed from their targets, so neither names nor order matter. The result has the
    derived function for each stated one that is reached, or is None if their order is the same.

    No fact on an equation that is not reached can bear on a target.
    """
    if (stated.targets, stated.functions) == (derived.targets, derived.functions):
        return None
    if len(stated.targets) != len(derived.targets):
        raise InvalidCertificate("its equations have other targets than the model's")
    partners: dict[int, int] = {}
    pairs = [*zip(stated.targets, derived.targets, strict=True)]
    for own, other in pairs:
        function, partner = stated.functions[own], derived.functions[other]
        if own not in partners and _shape(function) == _shape(partner):
            budget.spend(5 + 2 * len(function.steps) + len(function.siblings))
            partners[own] = other
            pairs += zip(_neighbours(function), _neighbours(partner), strict=True)
        if partners.get(own) != other:
            raise InvalidCertificate(
                f"its equation for {quote(function.name)} does not fit the model's equations"
            )
    return partners


def _shape(function: Function) -> object:
    """Everything but names, and which functions are called."""
    steps = [step.args if isinstance(step, Call) else step for step in function.steps]
    siblings = [sibling.args for sibling in function.siblings]
    groups = [*filter(None, function.groups)]
    return len(function.parameters), steps, groups, siblings, function.capped, function.high


def _neighbours(function: Function) -> list[int]:
    return callees(function.steps) + [sibling.function for sibling in function.siblings]
