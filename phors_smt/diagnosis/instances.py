"""A model as rules without function parameters, each of which stands for calls of a user's rule."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from phors_smt.base.budget import Budget, Exhausted
from phors_smt.equations.specialise import Specialiser
from phors_smt.python.request import Origin
from phors_smt.scheme.subject import Subject
from phors_smt.scheme.terms import Scheme

_STEPS, _STEPS_PER_NODE = 100_000, 500
"""The work on closures after which there seem to be infinitely many."""


class Instances(NamedTuple):
    scheme: Scheme
    """It has the model's runs."""
    names: Sequence[str | None]
    """For each rule, what its unfoldings are calls of, if anything."""
    origins: Sequence[Origin | None]
    """For each rule, where it stands in a Python program."""


def written(subject: Subject, origins: Mapping[str, Origin]) -> Instances:
    """The model's own rules, which may have function parameters."""
    names = {rule: name for name, rules in subject.callables.items() for rule in rules}
    rules = subject.scheme.rules
    places = [origins.get(rule.name) for rule in rules]
    return Instances(subject.scheme, [names.get(i) for i in range(len(rules))], places)


def flattened(own: Instances, budget: Budget) -> Instances | None:
    """One rule for each closure that a rule may be called with, or None if they are too many."""
    if own.scheme.order <= 1:
        return own
    steps = _STEPS + _STEPS_PER_NODE * sum(len(rule.body) for rule in own.scheme.rules)
    try:
        specialiser = Specialiser(own.scheme, budget.limited(steps), flat=True)
        for instance, _ in enumerate(specialiser.rules):
            if specialiser.is_cut(instance):
                specialiser.unfold(instance)
    except Exhausted:
        return None
    rules = [specialiser.shapes[shape].rule for shape in specialiser.shape_of]
    names, origins = [own.names[i] for i in rules], [own.origins[i] for i in rules]
    return Instances(Scheme(tuple(specialiser.rules)), names, origins)
