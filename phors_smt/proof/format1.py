"""Reads certificates of format 1. All that only they need is here.

They hold no equations and no tuning, and name a function by its position in the system that
`TUNING` gives. A fact's rule shows in which keys it has.
"""

from __future__ import annotations

from fractions import Fraction

from phors_smt.base.errors import InputError
from phors_smt.base.json_values import Object, each, expect, field
from phors_smt.equations.tuning import Tuning
from phors_smt.exact.numbers import Number, Point
from phors_smt.exact.rationals import read_exact
from phors_smt.kernel import codec as kernel
from phors_smt.kernel.facts import (
    ByBody,
    ByCone,
    ByInterpolation,
    BySiblings,
    Critical,
    Facts,
    Upper,
)
from phors_smt.proof.abstraction import decode_abstraction
from phors_smt.proof.certificate import Claim, Derived, Part, Zero
from phors_smt.proof.choices import decode_choices
from phors_smt.questions.query import Query

TUNING = Tuning(
    degree=8,
    product_terms=6,
    operand_terms=64,
    coefficient_bits=1024,
    inlined_size=40,
    inlined_bits=256,
    inlined_nodes=12,
    inlining_rounds=3,
    merged_terms=8,
    folded_bits=256,
)

_TELLING_KEYS: dict[str, type[Upper]] = {
    "corners": ByInterpolation,
    "siblings": BySiblings,
    "cone": ByCone,
    "degree": ByCone,
}


def claim(data: Object) -> Claim:
    lower = Fraction(kernel.number(field(data, "lower", str), "`lower`"))
    return Claim(Query(), lower, read_exact(field(data, "upper", str)))


def part(parsed: object) -> Part:
    data = expect(parsed, dict, "a part")
    kind = field(data, "kind", str)
    if kind == "zero":
        return Zero()
    if kind == "abstraction":
        return decode_abstraction(data, TUNING)
    if kind != "facts":
        raise InputError("`kind` must be facts, zero or abstraction")
    lower, upper = each(data, "lower_steps", _step), each(data, "upper_facts", _upper)
    return Derived(
        decode_choices(data | {"quantities": [], "ceilings": {}}, TUNING),
        Facts(kernel.bits(data), lower, upper),
    )


def _step(parsed: object) -> Critical:
    """That rule accepts whatever the other two do."""
    facts = [expect(fact, dict, "a fact") for fact in expect(parsed, list, "a step")]
    return Critical([kernel.lower_fact(_stated(fact), fact) for fact in facts])


def _upper(parsed: object) -> Upper:
    fact = expect(parsed, dict, "a fact")
    kind = next((kind for key, kind in _TELLING_KEYS.items() if fact.get(key)), ByBody)
    return kernel.upper_fact(kind, _stated(fact), fact)


def _stated(fact: Object) -> tuple[int, Point, Number]:
    return field(fact, "function", int), *kernel.point_and_value(fact)
