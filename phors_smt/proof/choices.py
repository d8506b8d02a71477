"""The choices that lead to a system, to and from JSON."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import asdict
from fractions import Fraction
from functools import partial

from phors_smt.base.errors import InputError
from phors_smt.base.json_values import Object, each, expect, field, integers, optional_text
from phors_smt.equations.choices import Choices
from phors_smt.equations.tuning import Tuning
from phors_smt.exact.rationals import show_exact
from phors_smt.kernel.codec import number
from phors_smt.questions.counts import Count
from phors_smt.questions.quantities import RUNS, TERMINATION, Quantity, Window

_FLAGS = ("complement", "flat", "split", "summarise")


def encode_choices(choices: Choices) -> Object:
    data = {key: getattr(choices, key) for key in (*_FLAGS, "unfolded", "dead", "real")}
    data = {"quantities": [*map(encode_quantity, choices.quantities)], **data}
    data["ceilings"] = encode_numbers(choices.ceilings)
    return {key: value for key, value in data.items() if value} | {"tuning": asdict(choices.tuning)}


def decode_choices(data: Object, tuning: Tuning) -> Choices:
    complement, flat, split, summarise = (field(data, flag, bool, False) for flag in _FLAGS)
    unfolded, dead = integers(data, "unfolded"), each(data, "dead", partial(_pair, "a dead cut"))
    real = each(data, "real", partial(_pair, "a real parameter"))
    ceilings = decode_numbers(data, "ceilings")
    quantities = each(data, "quantities", decode_quantity) or (TERMINATION,)
    return Choices(
        unfolded, dead, complement, flat, split, tuning, quantities, ceilings, summarise, real
    )


def encode_quantity(quantity: Quantity) -> Object:
    windows = [
        {"count": encode_numbers(w.of), "least": w.least, "most": w.most} for w in quantity.windows
    ]
    data = vars(quantity) | {"count": encode_numbers(quantity.count), "windows": windows}
    return {key: value for key, value in data.items() if value}


def decode_quantity(parsed: object) -> Quantity:
    data = expect(parsed, dict, "a quantity")
    runs = next((runs for runs in RUNS if runs == data.get("runs")), None)
    if runs is None:
        raise InputError(f"`runs` must be one of: {', '.join(RUNS)}")
    power, windows = field(data, "power", int, 0), each(data, "windows", _window)
    return Quantity(
        runs, decode_numbers(data, "count"), power, windows, optional_text(data, "start")
    )


def encode_numbers(named: Iterable[tuple[str, Fraction]]) -> Object:
    return {name: show_exact(value) for name, value in named}


def decode_numbers(data: Object, key: str) -> Count:
    named = field(data, key, dict, {})
    values = sorted((name, Fraction(number(x, f"each of `{key}`"))) for name, x in named.items())
    if any(value <= 0 for _, value in values):
        raise InputError(f"each of `{key}` must be above 0")
    return tuple(values)


def _window(parsed: object) -> Window:
    data = expect(parsed, dict, "a window")
    return Window(
        decode_numbers(data, "count"), field(data, "least", int), field(data, "most", int)
    )


def _pair(what: str, parsed: object) -> tuple[int, int]:
    if [*map(type, expect(parsed, list, what))] != [int, int]:
        raise InputError(f"{what} must be two integers")
    first, second = expect(parsed, list, what)
    return first, second
