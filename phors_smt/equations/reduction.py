"""From a model to the first-order system that a certificate speaks of."""

from __future__ import annotations

from dataclasses import dataclass

from phors_smt.budget import Budget
from phors_smt.equations.dead_cuts import are_dead
from phors_smt.equations.first_order import (
    EXIT,
    TARGET,
    Component,
    outcomes,
    translate_equations,
    translate_scheme,
)
from phors_smt.equations.simplify import simplify
from phors_smt.equations.specialise import Specialiser
from phors_smt.equations.split import affine_parameters, split
from phors_smt.equations.system import System
from phors_smt.errors import InvalidCertificate
from phors_smt.scheme.complement import complement
from phors_smt.scheme.terms import Program, Scheme


@dataclass(frozen=True)
class Reduction:
    """The choices that a certificate records, from which the checker derives the system again."""

    unfolded: tuple[int, ...] = ()
    """The cuts that were unfolded, in order."""
    dead: tuple[Component, ...] = ()
    """Outcomes of the remaining cuts that have probability 0."""
    complement: bool = False
    """Start from the complement of the scheme, whose value is at most 1 minus the scheme's."""
    flat: bool = False
    """Specialise a scheme on all its closures, which leaves no function with parameters."""
    split: bool = False
    """Split functions that are affine in some parameters into their coefficients."""


def needs_specialising(program: Program) -> bool:
    return program.order > (2 if isinstance(program, Scheme) else 1)


def reduce(
    program: Program, reduction: Reduction | None = None, budget: Budget | None = None
) -> System:
    """Replay `reduction`, confirming each of its claims."""
    reduction, budget = reduction or Reduction(), budget or Budget()
    if reduction.complement:
        if not isinstance(program, Scheme):
            raise InvalidCertificate("it speaks of a complement, and only a scheme has one")
        program = complement(program, budget)
    if not (needs_specialising(program) or reduction.flat):
        if reduction.unfolded or reduction.dead:
            raise InvalidCertificate("it unfolds closures, but the model's order leaves none")
        return to_system(program, reduction, budget)[0]
    specialiser = Specialiser(program, budget, flat=reduction.flat)
    for instance in reduction.unfolded:
        if not specialiser.is_cut(instance):
            raise InvalidCertificate(f"it unfolds instance {instance}, which is not a cut")
        specialiser.unfold(instance)
    if reduction.dead:
        _confirm_dead(specialiser, reduction.dead, budget)
    return to_system(specialiser.program(), reduction, budget)[0]


def to_system(
    program: Program, reduction: Reduction, budget: Budget
) -> tuple[System, list[Component]]:
    """The simplified system of a program of low order, and what each function stands for."""
    bounded = isinstance(program, Scheme)
    translate = translate_scheme if bounded else translate_equations
    translation = translate(program, set(reduction.dead), budget)
    functions, components = translation.functions, translation.components
    if reduction.split:
        if bounded:
            # A run reaches the target at most once, so `F_0` is linear in the closures' targets.
            affine = [
                [group[0] for group in function.groups] if outcome == TARGET else []
                for function, (_, outcome) in zip(functions, components, strict=True)
            ]
        else:
            affine = affine_parameters(functions, budget)
        if any(affine):
            functions, origins = split(functions, affine, budget)
            components = [components[i] for i in origins]
    functions, origins = simplify(functions, budget)
    return System(tuple(functions), bounded), [components[i] for i in origins]


def _confirm_dead(specialiser: Specialiser, dead: tuple[Component, ...], budget: Budget) -> None:
    bounded = isinstance(specialiser.source, Scheme)
    for instance, outcome in dead:
        if not specialiser.is_cut(instance) or outcome not in (
            outcomes(specialiser.rules[instance]) if bounded else [EXIT]
        ):
            raise InvalidCertificate(f"instance {instance} is not a cut with outcome {outcome}")
    for (instance, outcome), holds in zip(dead, are_dead(specialiser, dead, budget), strict=True):
        if not holds:
            name = specialiser.rules[instance].name
            raise InvalidCertificate(f"the cut {name} is not dead: it can reach outcome {outcome}")
