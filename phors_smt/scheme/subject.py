"""A program, with what can be counted in its runs."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from phors_smt.base.diagnostics import quote, unknown_option
from phors_smt.base.errors import InputError
from phors_smt.scheme.terms import Program, Scheme

STEPS = "steps"
"""The count that is infinite in a run that diverges, even if that reaches `Omega`."""

ENDING = "if "
"""Before a condition on how a Python call ends, this names the start that tests for it."""

Ticks = Mapping[int, Fraction]
"""What each unfolding of a rule adds to a count, if that is above 0."""

ONE = Fraction(1)

_ONLY_IN = {"length": "a grammar", "result": "a Python program", "line": "a Python program"}


class Counted(NamedTuple):
    scheme: Scheme
    """It has the model's runs, though it may unfold further rules that only mark something."""
    ticks: Mapping[str, Ticks]


def split_name(name: str) -> tuple[str, str]:
    """`calls(F)` as `calls` and `F`."""
    kind, _, rest = name.partition("(")
    return kind, rest.removesuffix(")")


class Subject:
    """Its counts are `steps` and `calls(NAME)`, and for proofs `rule(NAME)`.

    A reader whose names are not those of the rules has a subclass. `start_is_added` says that the
    start only calls the model's own, and so takes no step.
    """

    unit = "rule"
    """What `calls` counts."""

    def __init__(self, program: Program, *, start_is_added: bool = False) -> None:
        self.program = program
        self._added = program.start if start_is_added else None

    def counted(self, names: Iterable[str]) -> Counted:
        """Raises `InputError` for a count that the model lacks."""
        return Counted(self.scheme, {name: self.ticks(name) for name in names})

    def confirm(self, names: Iterable[str]) -> None:
        """Raises `InputError` for a count that the model lacks, or if it has no runs."""
        self.counted(names)

    @property
    def scheme(self) -> Scheme:
        if not isinstance(self.program, Scheme):
            raise InputError(
                "equations have no runs, so only their least solution can be asked for"
            )
        return self.program

    @cached_property
    def callables(self) -> Mapping[str, Sequence[int]]:
        """What `calls` takes, each with the rules whose unfoldings are its calls."""
        return {name: (i,) for name, i in self._positions.items() if i != self._added}

    def stepping(self) -> Iterable[int]:
        """The rules that take a step. Every endless run must unfold infinitely many of them."""
        return (i for i in range(len(self.program.rules)) if i != self._added)

    def ticks(self, name: str) -> Ticks:
        kind, argument = split_name(name)
        if name == STEPS:
            return dict.fromkeys(self.stepping(), ONE)
        if kind == "calls":
            if argument not in self.callables:
                raise unknown_option(self.unit, argument, self.callables)
            return dict.fromkeys(self.callables[argument], ONE)
        if kind == "rule" and argument in self._positions:
            return {self._positions[argument]: ONE}
        if kind in _ONLY_IN:
            raise InputError(
                f"only {_ONLY_IN[kind]} has {quote(name)}; try `steps` or `calls(NAME)`"
            )
        raise InputError(f"the model has no count {quote(name)}")

    def start_of(self, name: str) -> int:
        """The rule that a quantity's `start` names."""
        if name.startswith(ENDING):
            raise InputError(
                "only a Python program has `result`, `returns` and `raises`;"
                " try `steps` or `calls(NAME)`"
            )
        (rule,) = self.ticks(f"rule({name})")
        if self.scheme.rules[rule].parameters:
            raise InputError("a start must have no parameters")
        return rule

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {rule.name: i for i, rule in enumerate(self.program.rules)}
