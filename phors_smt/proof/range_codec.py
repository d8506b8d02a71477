"""Boxes, planes and changed weights, to and from JSON."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

from phors_smt.base.errors import InputError
from phors_smt.base.json_values import Object, each, expect, field
from phors_smt.equations.choices import Choices
from phors_smt.exact.boxes import Ranges
from phors_smt.exact.rationals import show_exact
from phors_smt.exact.weights import Box, Interval
from phors_smt.kernel.codec import number, position_of
from phors_smt.kernel.system import Sum, System
from phors_smt.proof.planes import Plane, Planes

_SIDES = "upper", "lower"


def encode_box(box: Ranges) -> Object:
    return {name: [*map(show_exact, ends)] for name, ends in box.items()}


def decode_box(owner: Object, key: str) -> Box:
    box = {}
    for name, parsed in field(owner, key, dict, {}).items():
        ends = [_exact(end, "an end") for end in expect(parsed, list, "a range")]
        if len(ends) != 2 or ends[0] > ends[1]:
            raise InputError(f"each of `{key}` must be a low end and a high end")
        box[name] = Interval(*ends)
    return box


def encode_planes(part: Planes, names: Sequence[str]) -> Object:
    planes = [
        {"function": names[i], "value": show_exact(value), "slopes": [*map(show_exact, slopes)]}
        | ({"witness": show_exact(witness)} if witness else {})
        for i, (value, slopes, witness) in part.planes.items()
    ]
    anchor = {name: show_exact(x) for name, x in part.anchor.items()}
    return {"side": _SIDES[part.is_lower], "anchor": anchor, "planes": planes}


def decode_planes(data: Object, choices: Choices, system: System) -> Planes:
    positions = _positions(system)

    def plane(parsed: object) -> tuple[int, Plane]:
        own = expect(parsed, dict, "a plane")
        slopes = each(own, "slopes", lambda slope: _exact(slope, "a slope"))
        value, witness = _exact(own.get("value"), "`value`"), own.get("witness", "0")
        found = Plane(value, slopes, _exact(witness, "`witness`"))
        return position_of(positions, own.get("function")), found

    if data.get("side") not in _SIDES:
        raise InputError("`side` must be lower or upper")
    anchor = {name: _exact(x, "the anchor") for name, x in field(data, "anchor", dict).items()}
    planes = dict(each(data, "planes", plane))
    return Planes(choices, data["side"] == "lower", anchor, planes, system)


def changed_weights(earlier: System, system: System) -> list[tuple[int, Interval]] | None:
    """What `reweighed` needs to make the one of the other. None if more than that differs."""
    if (earlier.targets, len(earlier.functions)) != (system.targets, len(system.functions)):
        return None
    changed = []
    for i, (old, new) in enumerate(zip(earlier.functions, system.functions, strict=True)):
        if old is new or old == new:
            continue
        if len(new.steps) != 1 or not isinstance(step := new.steps[0], Sum):
            return None
        low = Fraction(sum(coefficient for coefficient, _ in step.terms), step.denominator)
        ends = Interval(low, low if new.high is None else new.high)
        if old.weighing(*ends) != new:
            return None
        changed.append((i, ends))
    return changed


def reweighed(system: System, weights: Box) -> System:
    functions, positions = list(system.functions), _positions(system)
    for name, ends in weights.items():
        position = position_of(positions, name)
        if ends.low < 0:
            raise InputError("a weight must not be negative")
        functions[position] = functions[position].weighing(*ends)
    return System(tuple(functions), system.targets)


def _positions(system: System) -> dict[str, int]:
    return {function.name: i for i, function in enumerate(system.functions)}


def _exact(parsed: object, what: str) -> Fraction:
    return Fraction(number(parsed, what))
