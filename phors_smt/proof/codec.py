"""Certificates to and from JSON. Reading trusts nothing, and checks only the form."""

from __future__ import annotations

import json
from collections.abc import Callable
from fractions import Fraction
from typing import Any, TypeVar

from phors_smt.equations.numbers import INF, Bound, Infinity, Number, plain
from phors_smt.equations.reduction import Reduction
from phors_smt.errors import InputError
from phors_smt.proof.abstraction import decode_abstraction, encode_abstraction
from phors_smt.proof.certificate import Certificate, Part, Zero
from phors_smt.proof.facts import Facts, Lower, Upper
from phors_smt.proof.work import MAX_BITS
from phors_smt.rationals import read_exact, show_exact
from phors_smt.reading import Reading

FORMAT = 1

MAX_CERTIFICATE_BYTES = 128 << 20
"""A certificate is held in memory, at some 10 times its size. 100,000 rules take about 20 MiB."""

_MAX_CONTAINERS = 5_000_000
"""Lists and objects, each of which takes 30 times more memory than its brackets."""

_FLAGS = ("complement", "flat", "split")

_T = TypeVar("_T")
_Object = dict[str, Any]


def dumps(certificate: Certificate) -> str:
    reading = certificate.reading
    head = {
        "format": FORMAT,
        "lower": show_exact(certificate.lower),
        "upper": show_exact(certificate.upper),
        "model": {
            "format": reading.format,
            "start": reading.start,
            "parameters": {name: show_exact(x) for name, x in reading.parameters.items()},
            "normalize": reading.normalize,
            "allow_deficit": reading.allow_deficit,
        },
        "notes": certificate.notes,
    }
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in head.items()]
    parts = [json.dumps(_encode_part(part), separators=(",", ":")) for part in certificate.parts]
    listed = ",\n".join(parts).replace('{"function"', '\n{"function"')
    return "{\n" + ",\n".join([*lines, f'"parts": [\n{listed}\n]']) + "\n}\n"


def loads(data: str | bytes, name: str) -> Certificate:
    try:
        return _certificate(_parse(data))
    except InputError as error:
        raise InputError(f"{name}: cannot be read as a certificate: {error}") from None


def estimated_bytes(facts: Facts) -> int:
    """About what a part takes in a certificate, going by a sample of its facts."""
    lower = facts.lower[0] if len(facts.lower) == 1 else [f for step in facts.lower for f in step]
    total = 0
    for side in (lower, facts.upper):
        sample = side[:: 1 + len(side) // 200]
        sampled = len(json.dumps([*map(_encode_fact, sample)], separators=(",", ":")))
        total += sampled * len(side) // max(len(sample), 1)
    return total


def _encode_part(part: Part) -> _Object:
    if isinstance(part, Zero):
        return {"kind": "zero"}
    if not isinstance(part, Facts):
        return {"kind": "abstraction", **encode_abstraction(part)}
    return {
        "kind": "facts",
        **{flag: getattr(part.reduction, flag) for flag in _FLAGS},
        "unfolded": part.reduction.unfolded,
        "dead": part.reduction.dead,
        "bits": part.bits,
        "lower_steps": [[_encode_fact(fact) for fact in step] for step in part.lower],
        "upper_facts": [_encode_fact(fact) for fact in part.upper],
    }


def _encode_fact(fact: Lower | Upper) -> _Object:
    data: _Object = {"function": fact.function}
    if fact.point:
        data["point"] = [show_exact(x) for x in fact.point]
    data["value"] = show_exact(fact.value)
    if fact.links:
        data["links"] = fact.links
    if isinstance(fact, Upper):
        for key in ("valid_only", "siblings", "corners", "cone", "degree"):
            if value := getattr(fact, key):
                data[key] = value
        return data
    if fact.witness:
        data["witness"] = show_exact(fact.witness)
    if fact.slopes:
        data["slopes"] = [show_exact(slope) for slope in fact.slopes]
    return data


def _parse(data: str | bytes) -> object:
    if len(data) > MAX_CERTIFICATE_BYTES:
        raise InputError(f"it is larger than the limit of {MAX_CERTIFICATE_BYTES >> 20} MiB")
    try:
        if isinstance(data, bytes):
            data = data.decode(json.detect_encoding(data))
        if data.count("[") + data.count("{") > _MAX_CONTAINERS:
            raise InputError(f"it has more than the limit of {_MAX_CONTAINERS:,} lists and objects")
        return json.loads(data.removeprefix("\ufeff"), parse_int=_small_integer)
    except UnicodeDecodeError:
        raise InputError("it is not text") from None
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"it is not JSON ({place}: {error.msg})") from None
    except RecursionError:
        raise InputError("its lists or objects are nested too deeply") from None


def _small_integer(text: str) -> int:
    if len(text) > 100:
        raise InputError("it has an integer of more than 100 digits outside a string")
    return int(text)


def _certificate(parsed: object) -> Certificate:
    data = _expect(parsed, dict, "the whole")
    version = _field(data, "format", int)
    if version != FORMAT:
        raise InputError(f"it has format {version}, and this version of phors-smt reads {FORMAT}")
    model = _field(data, "model", dict)
    parameters = _field(model, "parameters", dict, {})
    reading = Reading(
        None if model.get("format") is None else _field(model, "format", str),
        None if model.get("start") is None else _field(model, "start", str),
        {name: Fraction(_number(text, "a parameter")) for name, text in parameters.items()},
        _field(model, "normalize", bool, False),
        _field(model, "allow_deficit", bool, False),
    )
    notes = tuple(_expect(note, str, "a note") for note in _field(data, "notes", list, []))
    lower = Fraction(_number(_field(data, "lower", str), "`lower`"))
    upper: Bound = read_exact(_field(data, "upper", str))
    return Certificate(reading, notes, lower, upper, _each(data, "parts", _part))


def _part(parsed: object) -> Part:
    data = _expect(parsed, dict, "a part")
    kind = _field(data, "kind", str)
    if kind == "zero":
        return Zero()
    if kind == "abstraction":
        return decode_abstraction({key: value for key, value in data.items() if key != "kind"})
    if kind != "facts":
        raise InputError("`kind` must be facts, zero or abstraction")
    bits = _field(data, "bits", int)
    if not 0 <= bits <= MAX_BITS:
        raise InputError(f"`bits` must be from 0 to {MAX_BITS:,}")
    dead = _each(data, "dead", _component)
    flags = {flag: _field(data, flag, bool, False) for flag in _FLAGS}
    reduction = Reduction(_integers(data, "unfolded"), dead, **flags)
    steps = _each(data, "lower_steps", _lower_step)
    return Facts(reduction, bits, steps, _each(data, "upper_facts", _upper))


def _component(parsed: object) -> tuple[int, int]:
    if [*map(type, _expect(parsed, list, "a dead cut"))] != [int, int]:
        raise InputError("a dead cut must be two integers")
    instance, outcome = _expect(parsed, list, "a dead cut")
    return instance, outcome


def _lower_step(parsed: object) -> tuple[Lower, ...]:
    return tuple(map(_lower, _expect(parsed, list, "a step")))


def _lower(parsed: object) -> Lower:
    data = _expect(parsed, dict, "a fact")
    witness = _number(data.get("witness", "0"), "`witness`")
    slopes = [
        INF if x == "inf" else _number(x, "a slope") for x in _field(data, "slopes", list, [])
    ]
    return Lower(*_claim(data), witness, tuple(slopes))


def _upper(parsed: object) -> Upper:
    data = _expect(parsed, dict, "a fact")
    return Upper(
        *_claim(data),
        _field(data, "valid_only", bool, False),
        _integers(data, "siblings"),
        _integers(data, "corners"),
        _integers(data, "cone"),
        _field(data, "degree", int, 0),
    )


def _claim(data: _Object) -> tuple[int, tuple[Number, ...], Number, tuple[int, ...]]:
    point = tuple([_number(x, "a coordinate") for x in _field(data, "point", list, [])])
    value = _number(data.get("value"), "`value`")
    return _field(data, "function", int), point, value, _integers(data, "links")


_KINDS = {dict: "an object", list: "a list", str: "a string", int: "an integer", bool: "a boolean"}


def _expect(value: object, kind: type[_T], what: str) -> _T:
    if type(value) is not kind:
        raise InputError(f"{what} must be {_KINDS[kind]}")
    return value


def _field(data: _Object, key: str, kind: type[_T], default: _T | None = None) -> _T:
    value = data.get(key, default)
    if type(value) is kind:
        return value
    if key not in data:
        raise InputError(f"`{key}` is missing")
    return _expect(value, kind, f"`{key}`")


def _integers(data: _Object, key: str) -> tuple[int, ...]:
    if key not in data:
        return ()
    values = tuple(_field(data, key, list))
    if not {int}.issuperset(map(type, values)):
        raise InputError(f"`{key}` must be a list of integers")
    return values


def _each(data: _Object, key: str, decode: Callable[[object], _T]) -> tuple[_T, ...]:
    decoded: list[_T] = []
    items = _field(data, key, list, [])
    try:
        for item in items:
            decoded.append(decode(item))
    except InputError as error:
        raise InputError(f"{key}[{len(decoded)}]: {error}") from None
    return tuple(decoded)


def _number(value: object, what: str) -> Number:
    text = _expect(value, str, what)
    if len(text) < 500 and text.isascii() and text.isdigit():
        return int(text)
    number = read_exact(text)
    if isinstance(number, Infinity):
        raise InputError(f"{what} must be finite")
    return plain(number)
