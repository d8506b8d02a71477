"""Parameters that stay free in a query, and the weights that are tied to them. Plain data."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Literal, NamedTuple

from phors_smt.exact.expressions import Expression
from phors_smt.exact.weights import Box, Symbolic
from phors_smt.kernel.system import System
from phors_smt.smt.problem import Polynomial

_MAX_DEGREE = 64


class Tie(NamedTuple):
    """A weight times `below` is `above`. Their factors are positions of parameters."""

    above: Polynomial
    below: Polynomial


@dataclass(frozen=True)
class Freedom:
    box: Box
    ties: Mapping[str, Tie]
    """By the name of the unknown. A weight that has none stays at the high end of its interval."""
    is_complete: bool = True
    """Whether every weight has one."""


FIXED = Freedom({}, {})


class Demand(NamedTuple):
    unknown: int
    relation: Literal["<", "=", ">"]
    value: Fraction


def freed(
    system: System, weights: Mapping[int, Symbolic], box: Box, label: str = ""
) -> tuple[System, Freedom]:
    """The system with each weight at its high end, and under a name that nothing else has."""
    if not box:
        return system, FIXED
    functions, ties = list(system.above.functions), {}
    taken = {function.name for function in functions}
    for number, (index, weight) in enumerate(weights.items(), 1):
        name = f"weight {number}{label}"
        while name in taken:
            name += "'"
        functions[index] = replace(functions[index], name=name)
        if (tie := _tie(weight, [*box])) is not None:
            ties[name] = tie
    return System(tuple(functions), system.targets), Freedom(box, ties, len(ties) == len(weights))


def _tie(weight: Symbolic, names: Sequence[Hashable]) -> Tie | None:
    if not isinstance(weight, Expression) or weight.quotient is None:
        return None
    monomials = [monomial for terms in weight.quotient for monomial in terms]
    if not weight.is_function_of_parameters() or any(
        sum(power for _, power in monomial) > _MAX_DEGREE for monomial in monomials
    ):
        return None
    above, below = (
        tuple(
            sorted(
                (c, tuple(sorted(names.index(key) for key, power in each for _ in range(power))))
                for each, c in terms.items()
            )
        )
        for terms in weight.quotient
    )
    return Tie(above, below)
