"""The systems that the passes derive from one model, for the search and the checker alike."""

from __future__ import annotations

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from typing import TypeVar

from phors_smt.base.budget import Budget
from phors_smt.equations.choices import Choices
from phors_smt.equations.passes import Draft, after, run
from phors_smt.exact.weights import Box, Symbolic
from phors_smt.kernel.system import System
from phors_smt.questions.machine import Machine
from phors_smt.questions.quantities import Quantity
from phors_smt.scheme.narrowing import Narrowed
from phors_smt.scheme.subject import Subject
from phors_smt.scheme.terms import Program

_K = TypeVar("_K")
_V = TypeVar("_V")

_KEPT = 6
"""A search goes back and forth between a few choices, and each system may be large."""


class Systems:
    """Only the passes make them, and they confirm every choice."""

    def __init__(self, subject: Subject | Program) -> None:
        self._draft = Draft.of(subject)
        self.subject = self._draft.subject
        self.box: Box = {}
        self.notes: dict[object, object] = {}
        """What one search tells later ones, in any part of the ranges. No proof rests on it."""
        self._counted: dict[object, Draft] = {}
        self._unbound: dict[object, Draft] = {}
        self._known: dict[Choices, System] = {}

    def within(self, box: Box) -> Systems:
        """On a part of the model's ranges. All but the last pass are shared with other parts."""
        narrow, whole = copy(self), self._draft.subject
        narrow.subject = whole if isinstance(whole, Machine) or not box else Narrowed(whole, box)
        narrow.box, narrow._known = box, {}
        return narrow

    def counted(self, quantities: tuple[Quantity, ...], budget: Budget) -> Draft:
        """What the first pass gives."""
        own = self._own_box(quantities)
        start = Draft.of(self.subject) if own else self._draft
        choices = Choices(quantities=quantities)
        draft = _kept(
            self._counted, (quantities, own), lambda: run(start, ["count"], choices, budget)
        )
        return replace(draft, box=self.box)

    def derive(self, choices: Choices, budget: Budget) -> System:
        def make() -> System:
            draft = replace(self._all_but_last(choices, budget), box=self.box)
            return run(draft, ["bind"], choices, budget).system()

        return _kept(self._known, choices, make)

    def weights(self, choices: Choices, budget: Budget) -> dict[int, Symbolic]:
        """What the functions of that system stand for that are symbolic weights."""
        return self._all_but_last(choices, budget).weights()

    def _all_but_last(self, choices: Choices, budget: Budget) -> Draft:
        def make() -> Draft:
            draft = self.counted(choices.quantities, budget)
            return run(draft, after("count")[:-1], choices, budget)

        key = choices, self._own_box(choices.quantities)
        return _kept(self._unbound, key, make) if self.box else make()

    def _own_box(self, quantities: tuple[Quantity, ...]) -> tuple[object, ...]:
        """Which calls are stuck depends on which weights may be 0, so no other box shares that."""
        is_own = any(quantity.runs.endswith("stuck") for quantity in quantities)
        return tuple(self.box.items()) if is_own else ()


def _kept(cache: dict[_K, _V], key: _K, make: Callable[[], _V]) -> _V:
    value = cache[key] = cache.pop(key) if key in cache else make()
    if len(cache) > _KEPT:
        del cache[next(iter(cache))]
    return value
