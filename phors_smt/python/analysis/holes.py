"""Closures that keep growing become parameters of rules: holes. That makes a scheme of order 2."""

from __future__ import annotations

from collections.abc import Hashable

from phors_smt.python.places import Place
from phors_smt.python.runtime.classes import FUNCTION, HOLE
from phors_smt.python.runtime.values import Affine, Native, Obj, Value, is_scalar

_GROWN = 4
"""A parameter takes holes once it is given closures that are nested so deeply."""

MOST_INPUTS = 8
"""Of all holes together. Each makes every hole one more parameter."""


class Holes:
    """All holes share one list of inputs and one of outcomes, which grow from round to round."""

    def __init__(self) -> None:
        self.places: set[Place] = set()
        self.inputs: dict[Hashable, tuple[Value, ...]] = {}
        self.outcomes: dict[Hashable, None] = {}
        self.has_grown = False

    def copy(self) -> Holes:
        other = Holes()
        other.places, other.inputs, other.outcomes = (
            {*self.places},
            {**self.inputs},
            {**self.outcomes},
        )
        return other

    def takes(self, place: Place, value: Value) -> bool:
        """Whether this argument is to be replaced by a hole."""
        if type(value) is not Obj or value.cls is not FUNCTION:
            return False
        depth = _nesting(value, _GROWN + 2)
        if depth is not None and depth >= _GROWN and place not in self.places:
            self.places.add(place)
            self.has_grown = True
        return depth is not None and place in self.places

    def input(self, args: tuple[Value, ...]) -> int | None:
        """Its number, if these are few and known."""
        if not all(type(each) in (int, bool, str, type(None)) for each in args):
            return None
        key = repr(args)
        if key not in self.inputs:
            if len(self.inputs) == MOST_INPUTS:
                return None
            self.inputs[key], self.has_grown = args, True
        return [*self.inputs].index(key)

    def add_outcome(self, key: Hashable) -> None:
        if key not in self.outcomes:
            self.outcomes[key], self.has_grown = None, True

    def start_again(self) -> None:
        """Outcomes are keys, and those change with what is tracked."""
        self.inputs.clear()
        self.outcomes.clear()


def _nesting(value: Value, room: int) -> int | None:
    """How deeply closures nest in it. None unless nothing in it can change."""
    if type(value) is not Obj:
        is_fixed = type(value) is Native or (is_scalar(value) and type(value) is not Affine)
        return 0 if is_fixed else None
    if value.cls is HOLE or value.frozen:
        return 0
    if value.cls is not FUNCTION or value.attrs or not room:
        return None
    steady = value.data.steady
    if not all(steady):
        return None
    parts = [cell.items[0] for cell in value.items[: len(steady)]] + value.items[len(steady) :]
    depths = [_nesting(part, room - 1) for part in parts]
    return None if None in depths else 1 + max(filter(None, depths), default=0)
