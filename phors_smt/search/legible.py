"""Restates a few exact facts in plain fractions, for those who read the certificate."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

from phors_smt.exact.numbers import Number, Point, plain
from phors_smt.kernel.facts import Facts, Lower

_MAX_FACTS = 200
"""The checker is slower on fractions, and nobody reads more."""

_SHORT = 1 << 32


def legible(facts: Facts) -> Facts:
    """The same facts in units of 1, if all their points and values are then short."""
    lower = [fact for step in facts.lower for fact in step.facts]
    if len(lower) + len(facts.upper) > _MAX_FACTS or any(fact.slopes for fact in lower):
        return facts

    def number(units: Number) -> Number:
        return plain(Fraction(units, 1 << facts.bits))

    def point(units: Point) -> Point:
        return tuple(map(number, units))

    claims = [(f.value, *f.point) for f in lower] + [(f.value, *f.point) for f in facts.upper]
    if any(x.denominator > _SHORT for claim in claims for x in point(claim)):
        return facts

    def restated(f: Lower) -> Lower:
        return replace(f, point=point(f.point), value=number(f.value), witness=number(f.witness))

    steps = [replace(step, facts=[*map(restated, step.facts)]) for step in facts.lower]
    upper = [replace(f, point=point(f.point), value=number(f.value)) for f in facts.upper]
    return Facts(0, steps, upper)
