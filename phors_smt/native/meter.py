"""The counts of one run, and the methods with which its probed code adds to them."""

from __future__ import annotations

import functools
import itertools
import sys
from collections.abc import Callable, Iterable, Iterator
from types import FrameType, ModuleType
from typing import Any, NoReturn

from phors_smt.native.messages import Order

_NO_CALLS = ("<listcomp>", "<setcomp>", "<dictcomp>")
_IS_FUNCTION = 0x2
"""The flag `CO_NEWLOCALS`, which the code of a module or a class lacks."""


class Meter:
    """`counts` has a slot for each of the order's. Slot 0 holds the steps."""

    def __init__(self, order: Order, counts: memoryview, cut_off: Callable[[], NoReturn]) -> None:
        self._counts, self._cut_off = counts, cut_off
        self._file, self._most, self._limit = order.name, order.max_steps, order.recursion_limit
        self.is_on = False

    def step(self) -> bool:
        """True, so that it can stand among the tests of a comprehension."""
        if self.is_on:
            if self._counts[0] >= self._most:
                self._cut_off()
            self._counts[0] += 1
        return True

    def count(self, slot: int) -> None:
        if self.is_on and slot:
            self._counts[slot] += 1

    def call(self, slot: int) -> None:
        self.resume()
        self.step()
        self.count(slot)

    def resume(self, value: object = None) -> object:
        """Gives `value` back, unless more of the file's functions are open than the limit."""
        if self._limit is not None and self._is_too_deep(self._limit):
            raise RecursionError("maximum recursion depth exceeded")
        return value

    def _is_too_deep(self, limit: int) -> bool:
        try:
            sys._getframe(limit)
        except (ValueError, OverflowError):
            return False
        frame: FrameType | None = sys._getframe()
        while frame is not None:
            code = frame.f_code
            is_call = code.co_flags & _IS_FUNCTION and code.co_name not in _NO_CALLS
            limit -= bool(is_call and code.co_filename == self._file)
            frame = frame.f_back
        return limit < 0

    def generator(self, slot: int) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
        def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
            @functools.wraps(function)
            def counted(*args: object, **kwargs: object) -> object:
                made = function(*args, **kwargs)
                self.step()
                self.count(slot)
                return made

            return counted

        return decorate

    def delegate(self, items: Iterable[object]) -> Iterator[object]:
        """`yield from` is a loop, with a round for each item."""
        return _Watched(items, self.resume, self.step)

    def resuming(self, items: Iterable[object]) -> Iterator[object]:
        """For a generator expression, whose frame is open whenever it asks for an item."""
        return _Watched(items, self.resume, bool)

    def itertools(self) -> ModuleType:
        """That module, in which each item of an endless iterator is a step."""

        def endless(make: Callable[..., Iterable[object]]) -> Callable[..., Iterable[object]]:
            def counted(*args: object, **kwargs: object) -> Iterable[object]:
                made = make(*args, **kwargs)
                is_finite = make is itertools.repeat and len(args) + len(kwargs) > 1
                return made if is_finite else _Watched(made, bool, self.step)

            return counted

        module = ModuleType("itertools")
        vars(module).update(vars(itertools))
        for name in ("count", "cycle", "repeat"):
            setattr(module, name, endless(getattr(itertools, name)))
        return module


class _Watched:
    """An iterator that makes a call before and after each item. The rest is left to the source."""

    def __init__(
        self, items: Iterable[object], before: Callable[[], object], after: Callable[[], object]
    ) -> None:
        self._source, self._before, self._after = iter(items), before, after

    def __iter__(self) -> _Watched:
        return self

    def __next__(self) -> object:
        return self._item(next, self._source)

    def send(self, value: object) -> object:
        return self._item(self.__getattr__("send"), value)

    def _item(self, advance: Callable[[Any], object], argument: object) -> object:
        self._before()
        item = advance(argument)
        self._after()
        return item

    def __getattr__(self, name: str) -> Any:
        return getattr(object.__getattribute__(self, "_source"), name)
