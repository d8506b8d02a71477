"""Searching in sequences, and comparing them."""

from __future__ import annotations

import operator

from phors_smt.python.library.iterators import walk
from phors_smt.python.library.operators import (
    NOT_IMPLEMENTED,
    compared_blindly,
    deep_origins,
    equal_items,
    is_plain,
    order,
    truth,
)
from phors_smt.python.library.registry import family, native
from phors_smt.python.places import NO_ORIGINS
from phors_smt.python.runtime import scalars
from phors_smt.python.runtime.classes import (
    class_of,
    is_written,
    layout,
    type_name,
)
from phors_smt.python.runtime.forgetting import (
    look,
)
from phors_smt.python.runtime.iteration import length, stored
from phors_smt.python.runtime.natural import known, pure, vague
from phors_smt.python.runtime.run import Run
from phors_smt.python.runtime.values import Invoke, Opaque, Value, is_scalar
from phors_smt.python.signals import Need, Refusal

_ACCESSORS = ("__getitem__", "__setitem__", "__delitem__", "__len__", "__iter__")


@native("list.__contains__", "tuple.__contains__")
def _contains(run: Run, source: Value, item: Value) -> Value:
    items = stored(run, look(run, source))
    if not is_plain(run, (source, item), "__eq__"):
        return run.prelude("contains", walk(run, source), item)
    if isinstance(items, Opaque):
        return compared_blindly(run, source, item)
    origins = NO_ORIGINS
    for each in items:
        answer = equal_items(run, each, item)
        if answer is True:
            return True
        origins |= answer.origins if answer else NO_ORIGINS
    return Opaque(("bool",), origins) if origins else False


@native("str.__contains__", "bytes.__contains__", "range.__contains__")
def _holds(run: Run, source: Value, item: Value) -> Value:
    item = vague(run, item if is_scalar(item) else look(run, item))
    if type_name(source) == "range" and not is_scalar(item):
        return run.prelude("contains", source, item)
    if type(source) is range and type(item) is Opaque:
        return bool(source) and Opaque(("bool",), item.origins)
    if type(source) is range and type(item) not in (int, bool):
        run.handle(length(source))
    if type_name(source) == "bytes":
        item = known(run, item)
    return pure(run, operator.contains, (source, item))


@family("list.__{}__", "lt le gt ge")
@family("tuple.__{}__", "lt le gt ge")
def _ordered(name: str, run: Run, a: Value, b: Value) -> Value:
    a, b = look(run, a), look(run, b)
    if layout(a) != layout(b):
        return NOT_IMPLEMENTED
    first, second = stored(run, a), stored(run, b)
    if isinstance(first, Opaque) or isinstance(second, Opaque):
        raise Need(deep_origins(run, (a, b)))
    if not is_plain(run, (a, b), "__eq__"):
        return run.prelude("ordered", a, b, run.world.lookup("op", name))
    for x, y in zip(first, second, strict=False):
        if not truth(run, equal_items(run, x, y)):
            return order(name, run, x, y)
    return scalars.REAL[name](len(first), len(second))


@family("list.{}", "index count remove sort")
@family("tuple.{}", "index count")
def _searching(name: str, run: Run, *args: Value, **keywords: Value) -> Invoke:
    if is_written(class_of(look(run, args[0])), *_ACCESSORS):
        raise Refusal(f"`{name}` is not supported for a subclass with its own access to items")
    return Invoke(run.world.lookup("core", f"sequence_{name}"), args, keywords)
