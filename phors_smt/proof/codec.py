"""Certificates to and from JSON. Reading trusts nothing, and checks only the form."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import asdict, fields
from fractions import Fraction
from functools import partial

from phors_smt.base.errors import InputError
from phors_smt.base.json_values import Object, each, expect, field, optional_text, parse
from phors_smt.base.reading import Reading
from phors_smt.equations.choices import Choices
from phors_smt.equations.tuning import LARGEST, Tuning
from phors_smt.exact.numbers import MINUS_INF
from phors_smt.exact.rationals import read_exact, show_exact
from phors_smt.kernel import codec as kernel
from phors_smt.kernel.system import System
from phors_smt.proof import format1
from phors_smt.proof.abstraction import Abstraction, decode_abstraction, encode_abstraction
from phors_smt.proof.certificate import Cell, Certificate, Claim, Compilation, Derived, Part, Zero
from phors_smt.proof.choices import (
    decode_choices,
    decode_numbers,
    decode_quantity,
    encode_choices,
    encode_numbers,
    encode_quantity,
)
from phors_smt.proof.ending import Recursions
from phors_smt.proof.planes import Planes
from phors_smt.proof.range_codec import (
    changed_weights,
    decode_box,
    decode_planes,
    encode_box,
    encode_planes,
    reweighed,
)
from phors_smt.questions.query import Bounds, Query

FORMAT = 2

MAX_CERTIFICATE_BYTES = 128 << 20
"""A certificate is held in memory, at some 10 times its size. 100,000 rules take about 35 MiB."""

_MAX_SHARED = 100_000_000
"""Equations in all entries, counting those that one shares with another."""

_Decoded = Sequence[tuple[Choices, System]]

_SAMPLE = 200
_compact = partial(json.dumps, separators=(",", ":"))


def dumps(certificate: Certificate) -> str:
    reading, (answer, *further) = certificate.reading, certificate.claims
    limit = reading.recursion_limit
    head = {
        "format": FORMAT,
        **_encode_claim(answer),
        "model": {
            "format": reading.format,
            "start": reading.start,
            "parameters": {name: show_exact(x) for name, x in reading.parameters.items()},
            "normalize": reading.normalize,
            "allow_deficit": reading.allow_deficit,
            **({} if limit is None else {"recursion_limit": limit}),
            **({"ranges": encode_box(reading.ranges)} if reading.ranges else {}),
            **({"partly_valid": True} if reading.partly_valid else {}),
        },
        "notes": certificate.notes,
    }
    systems = _Systems()
    lists = {
        "claims": [*map(_encode_claim, further)],
        "systems": systems.encoded,
        "parts": [_encode_part(part, systems) for part in certificate.parts],
    }
    if reading.ranges:
        lists["cells"] = [_encode_cell(cell, systems) for cell in certificate.cells]
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in head.items()]
    if certificate.compilation is not None:
        text = _compact(vars(certificate.compilation))
        lines.append('"compilation": ' + text.replace('{"name":"', '\n{"name":"'))
    for key, items in lists.items():
        text = ",\n".join(map(_compact, items))
        for opening in ('{"function"', '{"name"'):
            text = text.replace(opening, f"\n{opening}")
        lines.append(f'"{key}": [\n{text}\n]' if items else f'"{key}": []')
    return "{\n" + ",\n".join(lines) + "\n}\n"


def loads(data: str | bytes, name: str) -> Certificate:
    try:
        if len(data) > MAX_CERTIFICATE_BYTES:
            raise InputError(f"it is larger than the limit of {MAX_CERTIFICATE_BYTES >> 20} MiB")
        return _certificate(expect(parse(data), dict, "the whole"))
    except InputError as error:
        raise InputError(f"{name}: cannot be read as a certificate: {error}") from None


def estimated_bytes(part: Derived) -> int:
    """About what a part and its equations take in a certificate, going by a sample."""
    assert part.system is not None
    steps, functions = part.facts.lower, part.system.functions
    names = [function.name for function in functions]
    lower = steps[0].facts if len(steps) == 1 else [f for step in steps for f in step.facts]
    sample = functions[:: 1 + len(functions) // _SAMPLE]
    total = sum(kernel.equation_bytes(names, f) for f in sample) * len(functions) // len(sample)
    for side in (lower, part.facts.upper):
        facts = [kernel.encode_fact(names, fact) for fact in side[:: 1 + len(side) // _SAMPLE]]
        total += len(_compact(facts)) * len(side) // max(len(facts), 1)
    return total


class _Systems:
    """Parts with the same choices and equations share one entry. An entry that differs from an
    earlier one only in its weights holds just those.
    """

    def __init__(self) -> None:
        self.encoded: list[Object] = []
        self._known: dict[tuple[Choices, System], tuple[int, list[str]]] = {}
        self._last_whole: dict[Choices, System] = {}

    def entry(self, part: Derived | Planes) -> tuple[int, list[str]]:
        """Its number, and its names for the functions."""
        system, choices = part.system, part.choices
        assert system is not None, "format 1 is only read"
        if (choices, system) not in self._known:
            earlier = self._last_whole.get(choices)
            if earlier is not None and (weights := changed_weights(earlier, system)) is not None:
                number, names = self._known[choices, earlier]
                data = {"like": number, "weights": encode_box({names[i]: w for i, w in weights})}
            else:
                self._last_whole[choices], names = system, kernel.distinct_names(system)
                data = {"choices": encode_choices(choices), **kernel.encode_system(system, names)}
            self._known[choices, system] = len(self.encoded), names
            self.encoded.append(data)
        return self._known[choices, system]


def _encode_cell(cell: Cell, systems: _Systems) -> Object:
    data = {
        "ranges": encode_box(cell.box),
        "lower": show_exact(cell.lower),
        "upper": show_exact(cell.upper),
        "parts": [_encode_part(part, systems) for part in cell.parts],
    }
    return data | ({"compilation": vars(cell.compilation)} if cell.compilation else {})


def _encode_claim(claim: Claim) -> Object:
    query = {key: text for key, text in asdict(claim.query).items() if text is not None}
    return {"query": query, "lower": show_exact(claim.lower), "upper": show_exact(claim.upper)}


def _encode_part(part: Part, systems: _Systems) -> Object:
    if isinstance(part, Zero):
        return {"kind": "zero", "quantity": encode_quantity(part.quantity)}
    if isinstance(part, Recursions):
        numbers = {
            "count": encode_numbers(part.count),
            "witness": encode_numbers(part.witness.items()),
        }
        if part.growing:
            numbers["growing"] = encode_numbers(part.growing.items())
        return {"kind": "recursions", "flat": part.flat, "chains": part.chains, **numbers}
    if isinstance(part, Abstraction):
        return {"kind": "abstraction", "tuning": asdict(part.tuning), **encode_abstraction(part)}
    number, names = systems.entry(part)
    if isinstance(part, Planes):
        return {"kind": "planes", "system": number, **encode_planes(part, names)}
    return {"kind": "facts", "system": number, **kernel.encode_facts(part.facts, names)}


def _certificate(data: Object) -> Certificate:
    version = field(data, "format", int)
    if version not in (1, FORMAT):
        raise InputError(f"it has format {version}, and this version of phors-smt reads 1 and 2")
    model = field(data, "model", dict)
    parameters = field(model, "parameters", dict, {})
    reading = Reading(
        optional_text(model, "format"),
        optional_text(model, "start"),
        {name: Fraction(kernel.number(text, "a parameter")) for name, text in parameters.items()},
        field(model, "normalize", bool, False),
        field(model, "allow_deficit", bool, False),
        decode_box(model, "ranges") if version > 1 else {},
        _at_least(model, "recursion_limit", 1) if "recursion_limit" in model else None,
        field(model, "partly_valid", bool, False),
    )
    notes = tuple(expect(note, str, "a note") for note in field(data, "notes", list, []))
    if version == 1:
        return Certificate(
            reading, notes, (format1.claim(data),), each(data, "parts", format1.part)
        )
    claims = (_claim(data), *each(data, "claims", _claim))
    systems: list[tuple[Choices, System]] = []
    each(data, "systems", lambda parsed: systems.append(_system(systems, parsed)))
    parts = each(data, "parts", partial(_part, systems))
    cells = each(data, "cells", partial(_cell, systems))
    if cells and not reading.ranges:
        raise InputError("it has `cells`, but its model has no `ranges`")
    return Certificate(reading, notes, claims, parts, _compilation(data), cells)


def _cell(systems: _Decoded, parsed: object) -> Cell:
    data = expect(parsed, dict, "a cell")
    parts = each(data, "parts", partial(_part, systems))
    return Cell(decode_box(data, "ranges"), *_bounds(data), parts, _compilation(data))


def _compilation(owner: Object) -> Compilation | None:
    if "compilation" not in owner:
        return None
    data = field(owner, "compilation", dict)
    counts, conditions = (
        each(data, key, lambda text: expect(text, str, "it")) for key in ("counts", "conditions")
    )
    return Compilation(
        field(data, "revision", int),
        field(data, "digest", str),
        counts,
        conditions,
        field(data, "values", bool),
        _at_least(data, "level", 0),
        field(data, "scheme", dict),
        expect(data.get("strict", False), bool, "`strict`"),
    )


def _at_least(data: Object, key: str, least: int) -> int:
    if field(data, key, int) < least:
        raise InputError(f"`{key}` must be at least {least}")
    return field(data, key, int)


def _claim(parsed: object) -> Claim:
    data = expect(parsed, dict, "a claim")
    query = field(data, "query", dict, {})
    for key in query.keys() - {known.name for known in fields(Query)}:
        raise InputError(f"`query` has the unknown key {json.dumps(key[:40])}")
    return Claim(Query(**{key: field(query, key, str) for key in query}), *_bounds(data))


def _bounds(data: Object) -> Bounds:
    texts = [field(data, key, str) for key in ("lower", "upper")]
    lower, upper = [MINUS_INF if text == "-inf" else read_exact(text) for text in texts]
    return lower, upper


def _system(earlier: _Decoded, parsed: object) -> tuple[Choices, System]:
    data = expect(parsed, dict, "a system")
    if "like" in data:
        shared, system = _numbered(earlier, data, "like")
        if len(earlier) * len(system.functions) > _MAX_SHARED:
            raise InputError(f"its systems pass the limit of {_MAX_SHARED:,} equations")
        return shared, reweighed(system, decode_box(data, "weights"))
    choices = field(data, "choices", dict)
    return decode_choices(choices, _tuning(choices)), kernel.decode_system(data)


def _tuning(owner: Object) -> Tuning:
    data = field(owner, "tuning", dict)
    for key, most in asdict(LARGEST).items():
        if not 2 <= field(data, key, int) <= most:
            raise InputError(f"`{key}` must be from 2 to {most:,}")
    return Tuning(**{key: data[key] for key in asdict(LARGEST)})


def _part(systems: _Decoded, parsed: object) -> Part:
    data = expect(parsed, dict, "a part")
    kind = field(data, "kind", str)
    if kind == "zero":
        return Zero(decode_quantity(data.get("quantity")))
    if kind == "recursions":
        flat, chains = [field(data, flag, bool, False) for flag in ("flat", "chains")]
        witness, growing = (dict(decode_numbers(data, key)) for key in ("witness", "growing"))
        return Recursions(decode_numbers(data, "count"), witness, flat, chains, growing)
    if kind == "abstraction":
        return decode_abstraction(data, _tuning(data))
    if kind not in ("facts", "planes"):
        raise InputError("`kind` must be facts, zero, recursions, abstraction or planes")
    choices, system = _numbered(systems, data, "system")
    if kind == "planes":
        return decode_planes(data, choices, system)
    return Derived(choices, kernel.decode_facts(data, system), system)


def _numbered(systems: _Decoded, data: Object, key: str) -> tuple[Choices, System]:
    number = field(data, key, int)
    if not 0 <= number < len(systems):
        raise InputError(f"there is no system {number}")
    return systems[number]
