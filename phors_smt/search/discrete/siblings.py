"""Lower bounds for the sibling clamp at given points."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from phors_smt.base.budget import Budget
from phors_smt.exact.numbers import Number, Point, plain
from phors_smt.kernel.check import check_facts
from phors_smt.kernel.facts import NO_FACT, Facts, LowerStep
from phors_smt.kernel.system import System
from phors_smt.search.points.lower import prove_lower

BITS = 64
ONE = 1 << BITS

Demand = tuple[int, tuple[Fraction, ...]]
"""A function and a valid point."""


@dataclass(frozen=True)
class Clamp:
    """By the lower `facts` on its siblings, a function is at most `value` units at some point."""

    value: Number
    facts: tuple[int, ...]


def in_units(point: Sequence[Fraction]) -> Point:
    return tuple(plain(x * ONE) for x in point)


def sibling_clamps(
    system: System, demands: Sequence[Demand], budget: Budget
) -> tuple[list[LowerStep], list[Clamp]]:
    """Steps of lower facts in units of 2^-BITS, and the clamp that they give for each demand."""
    families = [
        [(s.function, s.point(in_units(point))) for s in system.functions[function].siblings]
        for function, point in demands
    ]
    wanted = list(dict.fromkeys(member for family in families for member in family))
    steps, numbers = prove_lower(system, wanted, BITS, budget) if wanted else ([], [])
    number_of = dict(zip(wanted, numbers, strict=True))
    values = [fact.value for step in steps for fact in step.facts]
    clamps = []
    for family in families:
        facts = tuple(number_of[member] for member in family if number_of[member] != NO_FACT)
        clamps.append(Clamp(ONE - sum(values[i] for i in facts), facts))
    return steps, clamps


def sibling_values(system: System, demands: Sequence[Demand], budget: Budget) -> list[Fraction]:
    """For each demand, a checked lower bound on the sum of the siblings."""
    steps, clamps = sibling_clamps(system, demands, budget)
    check_facts(system, Facts(BITS, steps), budget)
    return [1 - Fraction(clamp.value, ONE) for clamp in clamps]
