"""Evaluates one expression on widened or forgotten operands, along every way that it can take.

It is the only part of the containment tests that knows the compiler's machine.
"""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from math import isfinite, prod
from typing import Any, NamedTuple

from phors_smt.base.budget import Budget
from phors_smt.python.parsing import Parsed
from phors_smt.python.places import NOTHING, VALUE
from phors_smt.python.program import Program
from phors_smt.python.request import Asked, Source
from phors_smt.python.runtime import draws, formulas
from phors_smt.python.runtime.calls import new_frame
from phors_smt.python.runtime.classes import type_name
from phors_smt.python.runtime.natural import decimal
from phors_smt.python.runtime.values import Affine, Float, Opaque, Range, Span, Value
from phors_smt.python.signals import Need, Refusal

HEADER = "import math, random\nfrom fractions import Fraction\n"

_ANY = object()
"""The end of a way that gives up, and so claims nothing."""

_MOST_CHOICES = 8


class Error(NamedTuple):
    name: str


class Forgotten(NamedTuple):
    """An operand of which only the type is known, and perhaps bounds."""

    kind: str
    span: Span | None = None


class Way(NamedTuple):
    end: Value
    """The result, or an `Error`."""
    least: Fraction
    most: Fraction
    """Its probability lies between these."""

    @property
    def gives_up(self) -> bool:
        return self.end is _ANY

    def may_give(self, concrete: Any) -> bool:
        return self.gives_up or holds(self.end, concrete)

    def surely_gives(self, concrete: Any) -> bool:
        return type(self.end) not in (Opaque, Range, Affine) and holds(self.end, concrete)


def holds(abstract: Value, concrete: Any) -> bool:
    """Whether the compiler's value stands for this one of CPython, among others."""
    kind = type(concrete).__name__
    if type(abstract) is Opaque:
        span = abstract.span
        return kind in abstract.kinds and (span is None or span[0] <= concrete <= span[1])
    if type(abstract) is Range:
        return kind == abstract.kind and abstract.low <= concrete <= abstract.high
    if type(abstract) is Affine:
        low, high = draws.extent(abstract)
        return kind == type_name(abstract) and low <= concrete <= high
    if type(abstract) is tuple:
        return kind == "tuple" and all(holds(*two) for two in zip(abstract, concrete, strict=True))
    known = abstract.value if type(abstract) is Float else abstract
    return type(known) is type(concrete) and known == concrete


def known(number: Any) -> Value:
    """As the compiler has it when the program writes it out."""
    return decimal(number) if type(number) is float and isfinite(number) else number


class Expression:
    """In the operands `a` and `b`."""

    def __init__(self, text: str) -> None:
        source = Source(f"{HEADER}def f(a, b): return {text}\ndef main(): f", "program.py")
        self._program = Program(Parsed(source), Asked(conditions=("raises",)), Budget())
        self._world = self._program.world

    def ways(self, *operands: Any, is_tracked: bool = True) -> Iterator[Way]:
        """`is_tracked` says whether the values of its draws are followed."""
        origins = frozenset({self._world.root.part("operand")})
        args = [
            Opaque((x.kind,), origins, span=x.span) if type(x) is Forgotten else known(x)
            for x in operands
        ]
        scripts: list[list[int]] = [[]]
        while scripts:
            script = scripts.pop()
            end, choices = self._follow(args, script, VALUE if is_tracked else NOTHING)
            taken = script + [0] * (len(choices) - len(script))
            for i in range(len(script), len(choices)):
                scripts += [[*taken[:i], way] for way in range(1, choices[i].ways)]
            shares = [
                (0, 1) if choice.weights is None else formulas.ends(choice.weights[way])
                for choice, way in zip(choices, taken, strict=True)
            ]
            yield Way(end, *(prod(share[side] for share in shares) for side in (0, 1)))

    def _follow(self, args: list[Value], script: list[int], level: int) -> tuple[Value, list[Any]]:
        """Again, if it has met new places: those keep nothing at first."""
        places = self._world.places
        while True:
            for place in places:
                place.level = level
            count, machine = len(places), self._program.machine([], script)
            function = self._world.globals["f"].items[0]
            routine = self._world.routine(function.data, None)
            machine.frames.append(new_frame(machine, routine, function, args, {}))
            try:
                while (stop := machine.run()).kind == "state":
                    machine.has_chosen, machine.work = False, 0
                    if len(machine.trail) > _MOST_CHOICES:
                        break
                end = Error(type_name(stop.value)) if stop.kind == "raise" else stop.value
                end = end if stop.kind in ("return", "raise") else _ANY
            except (Need, Refusal):
                end = _ANY
            if count == len(places):
                return end, [choice for _, choice in machine.trail]
