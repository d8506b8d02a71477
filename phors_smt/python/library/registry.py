"""The table of natives.

A name is `MODULE.NAME`, `CLASS.METHOD` or `field.CLASS.NAME` for a built-in class, or `op.NAME`
for an operation that instructions and the prelude use.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TypeVar

from phors_smt.python.runtime.classes import CLASSES
from phors_smt.python.runtime.values import Native, Value

MEMBERS: dict[str, Value] = {}
"""Natives and constants, by name."""

_Function = TypeVar("_Function", bound=Callable[..., Value])


def register(name: str, function: Callable[..., Value], consumes: tuple[int, ...] = ()) -> None:
    MEMBERS[name] = Native(name, function, consumes)
    owner, _, member = name.partition(".")
    if owner in CLASSES:
        CLASSES[owner].attrs[member] = MEMBERS[name]


def native(*names: str, consumes: tuple[int, ...] = ()) -> Callable[[_Function], _Function]:
    """If it raises `NeedsCode`, it runs again with lists for the arguments that it `consumes`.

    If it has none, the function of `prelude/core` with its first name runs, with `_` for `.`.
    """

    def decorate(function: _Function) -> _Function:
        for name in names:
            register(name, function, consumes)
        return function

    return decorate


def family(
    pattern: str, members: str, consumes: tuple[int, ...] = ()
) -> Callable[[_Function], _Function]:
    """One native for each member, which the function gets before the `Run`."""

    def decorate(function: _Function) -> _Function:
        for member in members.split():
            register(pattern.format(member), partial(function, member), consumes)
        return function

    return decorate
