"""The choices that lead to a system, to and from JSON."""

from __future__ import annotations

from dataclasses import asdict

from phors_smt.base.errors import InputError
from phors_smt.base.json_values import Object, each, expect, field, integers
from phors_smt.equations.choices import Choices
from phors_smt.equations.tuning import Tuning

_FLAGS = ("complement", "flat", "split")


def encode_choices(choices: Choices) -> Object:
    data = {key: getattr(choices, key) for key in (*_FLAGS, "unfolded", "dead")}
    return {key: value for key, value in data.items() if value} | {"tuning": asdict(choices.tuning)}


def decode_choices(data: Object, tuning: Tuning) -> Choices:
    complement, flat, split = (field(data, flag, bool, False) for flag in _FLAGS)
    unfolded, dead = integers(data, "unfolded"), each(data, "dead", _component)
    return Choices(unfolded, dead, complement, flat, split, tuning)


def _component(parsed: object) -> tuple[int, int]:
    if [*map(type, expect(parsed, list, "a dead cut"))] != [int, int]:
        raise InputError("a dead cut must be two integers")
    instance, outcome = expect(parsed, list, "a dead cut")
    return instance, outcome
