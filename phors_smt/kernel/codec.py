"""Equations and facts to and from JSON, where functions go by name. Reading checks the form."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, replace
from fractions import Fraction
from functools import partial

from phors_smt.base.diagnostics import quote
from phors_smt.base.errors import InputError
from phors_smt.base.json_values import Object, each, expect, field, integer_list, integers
from phors_smt.exact.numbers import INF, Infinity, Number, Point, plain
from phors_smt.exact.rationals import read_exact, show_exact
from phors_smt.kernel.context import MAX_BITS
from phors_smt.kernel.facts import (
    LOWER_STEPS,
    NO_FACT,
    UPPER_FACTS,
    ByBody,
    Facts,
    Jet,
    Kleene,
    Lower,
    LowerStep,
    Tangent,
    Upper,
)
from phors_smt.kernel.system import MAX_DEGREE, Call, Function, Sibling, Step, Sum, System

Positions = Mapping[str, int]

_RULE_KEYS = {kind: [f.name for f in fields(kind)][3:] for kind in UPPER_FACTS.values()}
"""What each rule's facts have beside a function, a point and a value."""

_JET_KEYS = "gradient", "gradient_witness"
_SAMPLED_TERMS = 100
_RARE_KEYS = {"groups", "siblings", "high"}
_PLAIN_LOWER = {"function", "value", "links", "witness"}
_PLAIN_UPPER = {"function", "value", "links", "rule"}
"""The keys of nearly every fact of a large certificate, which is read in fewer steps."""


def distinct_names(system: System) -> list[str]:
    """The functions' names. One that is taken gets its position after `#`."""
    taken: dict[str, None] = {}
    for position, function in enumerate(system.functions):
        name = function.name
        while name in taken:
            name += f"#{position}"
        taken[name] = None
    return list(taken)


def encode_system(system: System, names: Sequence[str]) -> Object:
    equations = map(partial(encode_equation, names), system.functions, names)
    return {"targets": [names[i] for i in system.targets], "equations": list(equations)}


def encode_equation(names: Sequence[str], function: Function, name: str) -> Object:
    data = {
        "name": name,
        "parameters": function.parameters,
        "body": [_encode_step(step, names) for step in function.steps],
        "high": None if function.high is None else show_exact(function.high),
        "probability": function.capped,
        "groups": function.groups,
        "siblings": [[names[s.function], *s.args] for s in function.siblings],
    }
    return {key: value for key, value in data.items() if value or key == "name"}


def equation_bytes(names: Sequence[str], function: Function) -> int:
    """About the length of its JSON. Of a long sum, a sample of terms is measured."""
    sums = [step for step in function.steps if isinstance(step, Sum)]
    steps = [replace(s, terms=()) if isinstance(s, Sum) else s for s in function.steps]
    frame = encode_equation(names, replace(function, steps=tuple(steps)), function.name)
    slot = 1 + len(str(len(function.parameters) + len(steps)))
    total = len(json.dumps(frame, separators=(",", ":")))
    for step in sums:
        sample = step.terms[:: 1 + len(step.terms) // _SAMPLED_TERMS]
        sizes = [6 + c.bit_length() * 302 // 1000 + slot * len(slots) for c, slots in sample]
        total += sum(sizes) * len(step.terms) // max(len(sample), 1)
    return total


def _encode_step(step: Step, names: Sequence[str]) -> object:
    if isinstance(step, Call):
        return [names[step.function], *step.args]
    terms = [[show_exact(coefficient), *slots] for coefficient, slots in step.terms]
    return {"sum": terms, "over": show_exact(step.denominator)}


def encode_facts(facts: Facts, names: Sequence[str]) -> Object:
    lower = [
        {"rule": rule, "facts": [encode_fact(names, fact) for fact in step]}
        for rule, step in _merged(facts.lower)
    ]
    upper = [encode_fact(names, fact) for fact in facts.upper]
    return {"bits": facts.bits, "lower": lower, "upper": upper}


def _merged(steps: Sequence[LowerStep]) -> Iterator[tuple[str, Sequence[Lower]]]:
    """Kleene steps in a row are one."""
    run: list[Lower] = []
    for step in steps:
        if isinstance(step, Kleene):
            run += step.facts
            continue
        if run:
            yield Kleene.rule, run
            run = []
        yield step.rule, step.facts
    if run:
        yield Kleene.rule, run


def encode_fact(names: Sequence[str], fact: Lower | Upper) -> Object:
    data: Object = {"function": names[fact.function]}
    if fact.point:
        data["point"] = [show_exact(x) for x in fact.point]
    data["value"] = show_exact(fact.value)
    if isinstance(fact, Upper):
        data["rule"] = fact.rule
        return data | {
            key: value for key in _RULE_KEYS[type(fact)] if (value := getattr(fact, key))
        }
    if fact.links:
        data["links"] = fact.links
    if fact.witness:
        data["witness"] = show_exact(fact.witness)
    if fact.slopes:
        data["slopes"] = [show_exact(slope) for slope in fact.slopes]
    if isinstance(fact, Jet):
        data |= {key: [*map(show_exact, getattr(fact, key))] for key in _JET_KEYS if fact.point}
        if fact.anchor != NO_FACT:
            data["anchor"] = fact.anchor
    return data


def decode_system(data: Object) -> System:
    heads = each(data, "equations", _head)
    positions = {name: position for position, (name, _) in enumerate(heads)}
    if len(positions) < len(heads):
        raise InputError("two equations have the same name")
    arities = [len(parameters) for _, parameters in heads]
    plain_calls = {name: Call(i, ()) for name, i in positions.items() if not arities[i]}
    functions = each(data, "equations", partial(_equation, positions, arities, plain_calls))
    targets = each(data, "targets", partial(position_of, positions))
    if not targets or any(arities[target] for target in targets):
        raise InputError("`targets` must name equations that have no parameters")
    return System(functions, targets)


def _head(parsed: object) -> tuple[str, tuple[str, ...]]:
    data = expect(parsed, dict, "an equation")
    if "parameters" not in data:
        return field(data, "name", str), ()
    names = [expect(name, str, "a parameter") for name in field(data, "parameters", list, [])]
    return field(data, "name", str), tuple(names)


def position_of(positions: Positions, name: object) -> int:
    if type(name) is str and name in positions:
        return positions[name]
    raise InputError(f"no equation is named {quote(expect(name, str, 'a function'))}")


def _equation(
    positions: Positions, arities: Sequence[int], plain_calls: Mapping[str, Call], parsed: object
) -> Function:
    """`plain_calls` has the one call of each function without parameters."""
    data = expect(parsed, dict, "an equation")
    name, parameters = _head(data)

    def applied(parsed: object, slots: int, zeros: bool = False) -> tuple[int, tuple[int, ...]]:
        head, *args = expect(parsed, list, "a call") or [None]
        function = position_of(positions, head)
        _slots(args, slots, zeros)
        if len(args) != arities[function]:
            raise InputError(f"{quote(str(head))} takes {arities[function]} arguments")
        return function, tuple(args)

    steps: list[Step] = []
    for slot, step in enumerate(field(data, "body", list, []), len(parameters)):
        if type(step) is dict:
            steps.append(_sum(step, slot))
            continue
        is_plain = type(step) is list and len(step) == 1 and type(step[0]) is str
        steps.append((is_plain and plain_calls.get(step[0])) or Call(*applied(step, slot)))
    capped = field(data, "probability", bool, False)
    if _RARE_KEYS.isdisjoint(data):
        return Function(name, parameters, tuple(steps), (), (), capped)
    groups = each(data, "groups", lambda group: _slots(group, len(parameters)))
    siblings = each(data, "siblings", lambda s: Sibling(*applied(s, len(parameters), zeros=True)))
    high = Fraction(number(data["high"], "`high`")) if "high" in data else None
    return Function(name, parameters, tuple(steps), groups, siblings, capped, high)


def _slots(parsed: object, count: int, zeros: bool = False) -> tuple[int, ...]:
    given = expect(parsed, list, "the slots")
    slots = integer_list([i for i in given if i is not None] if zeros else given, "the slots")
    if slots and not 0 <= min(slots) <= max(slots) < count:
        raise InputError("a slot is used before it is filled")
    return slots


def _sum(data: Object, filled: int) -> Sum:
    terms, degree = [], 1
    for term in field(data, "sum", list):
        if type(term) is not list or not term:
            term = expect(term, list, "a term") or [None]
        coefficient, slots = _positive(term[0], "a coefficient"), tuple(term[1:])
        for slot in slots:
            if type(slot) is not int or not 0 <= slot < filled:
                _slots(term[1:], filled)
        if len(slots) > degree:
            degree = len(slots)
        terms.append((coefficient, slots))
    if degree > MAX_DEGREE:
        raise InputError(f"a term has more than the limit of {MAX_DEGREE} factors")
    return Sum(tuple(terms), _positive(data.get("over"), "`over`"), degree)


def _positive(parsed: object, what: str) -> int:
    value = number(parsed, what)
    if not isinstance(value, int) or value <= 0:
        raise InputError(f"{what} must be a whole number above 0")
    return value


def _whole(parsed: object) -> int:
    value = number(parsed, "an entry")
    if not isinstance(value, int):
        raise InputError("an entry must be a whole number")
    return value


def decode_facts(data: Object, system: System) -> Facts:
    positions = {function.name: i for i, function in enumerate(system.functions)}

    def claim(fact: Object) -> tuple[int, Point, Number]:
        return position_of(positions, fact.get("function")), *point_and_value(fact)

    def lower(parsed: object) -> Lower:
        fact = expect(parsed, dict, "a fact")
        if fact.keys() == _PLAIN_LOWER:
            function, value = (
                position_of(positions, fact["function"]),
                number(fact["value"], "`value`"),
            )
            witness = number(fact["witness"], "`witness`")
            return Lower(function, (), value, integer_list(fact["links"], "`links`"), witness)
        return lower_fact(claim(fact), fact)

    def jet(parsed: object) -> Jet:
        fact = expect(parsed, dict, "a fact")
        own = lower_fact(claim(fact), fact)
        gradient, witness = (each(fact, key, _whole) for key in _JET_KEYS)
        anchor = field(fact, "anchor", int, NO_FACT)
        return Jet(*claim(fact), own.links, own.witness, own.slopes, gradient, witness, anchor)

    def step(parsed: object) -> LowerStep:
        step = expect(parsed, dict, "a step")
        kind = LOWER_STEPS[_rule(step, LOWER_STEPS)]
        return kind(each(step, "facts", jet if kind is Tangent else lower))

    def upper(parsed: object) -> Upper:
        fact = expect(parsed, dict, "a fact")
        if fact.keys() == _PLAIN_UPPER and fact["rule"] == ByBody.rule:
            function, value = (
                position_of(positions, fact["function"]),
                number(fact["value"], "`value`"),
            )
            return ByBody(function, (), value, integer_list(fact["links"], "`links`"))
        return upper_fact(UPPER_FACTS[_rule(fact, UPPER_FACTS)], claim(fact), fact)

    return Facts(bits(data), each(data, "lower", step), each(data, "upper", upper))


def _rule(data: Object, rules: Mapping[str, object]) -> str:
    rule = field(data, "rule", str)
    if rule not in rules:
        raise InputError(f"`rule` must be one of {', '.join(rules)}")
    return rule


def bits(data: Object) -> int:
    count = field(data, "bits", int)
    if not 0 <= count <= MAX_BITS:
        raise InputError(f"`bits` must be from 0 to {MAX_BITS:,}")
    return count


def point_and_value(fact: Object) -> tuple[Point, Number]:
    point = tuple([number(x, "a coordinate") for x in field(fact, "point", list, [])])
    return point, number(fact.get("value"), "`value`")


def lower_fact(claim: tuple[int, Point, Number], fact: Object) -> Lower:
    witness = number(fact.get("witness", "0"), "`witness`")
    slopes = [INF if x == "inf" else number(x, "a slope") for x in field(fact, "slopes", list, [])]
    return Lower(*claim, integers(fact, "links"), witness, tuple(slopes))


def upper_fact(kind: type[Upper], claim: tuple[int, Point, Number], fact: Object) -> Upper:
    rest: list[object] = []
    for key in _RULE_KEYS[kind]:
        if key == "valid_only":
            rest.append(field(fact, key, bool, False))
        else:
            rest.append(field(fact, key, int, 0) if key == "degree" else integers(fact, key))
    return kind(*claim, *rest)


def number(value: object, what: str) -> Number:
    if type(value) is str and len(value) < 500 and value.isascii() and value.isdigit():
        return int(value)
    exact = read_exact(expect(value, str, what))
    if isinstance(exact, Infinity):
        raise InputError(f"{what} must be finite")
    return plain(exact)
