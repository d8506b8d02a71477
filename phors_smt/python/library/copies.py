"""The module `copy`. What is copied must be known, apart from its numbers and strings."""

from __future__ import annotations

from phors_smt.python.library.registry import native
from phors_smt.python.library.tables import put
from phors_smt.python.runtime.classes import (
    BASE_EXCEPTION,
    FROZENSET,
    FUNCTION,
    TYPE,
    find,
    is_subclass,
    is_written,
    type_name,
)
from phors_smt.python.runtime.natural import known
from phors_smt.python.runtime.run import Run
from phors_smt.python.runtime.values import Bound, Obj, Value, is_scalar
from phors_smt.python.signals import Refusal

_HOOKS = ("__reduce__", "__reduce_ex__", "__getstate__", "__setstate__", "__getnewargs__")
_FILLERS = ("__setitem__", "__iter__", "append", "extend", "items")
"""CPython fills the copy of a collection through these."""


@native("op.copy")
def _copy(run: Run, value: Value, is_deep: Value) -> Value:
    return _copied(run, value, {} if known(run, is_deep) else None)


def _copied(run: Run, value: Value, copies: dict[Obj, Obj] | None) -> Value:
    """Without `copies`, the parts are shared."""

    def part(each: Value) -> Value:
        return each if copies is None else _copied(run, each, copies)

    if is_scalar(value):
        return value
    value = known(run, value)
    if type(value) is tuple:
        run.handle(len(value))
        return tuple(map(part, value))
    if type(value) is Bound:
        raise Refusal("a copy of a bound method is not supported")
    if (
        type(value) is not Obj
        or value.cls in (FUNCTION, TYPE)
        or find(value.cls, "__unique__") is True
    ):
        return value
    if copies is None and value.cls is FROZENSET:
        return value
    if copies is not None and value in copies:
        return copies[value]
    if not _is_copied_plainly(value.cls, copies is not None):
        raise Refusal(f"a copy of a `{type_name(value)}` is not supported")
    run.world.budget.spend()
    made = run.new(value.cls, None if value.items is None else type(value.items)())
    if copies is not None:
        copies[value] = made
    made.attrs = {name: part(each) for name, each in value.attrs.items()}
    run.handle(len(value.items or ()))
    if type(value.items) is list:
        made.items = [*map(part, value.items)]
    elif type(value.items) is dict:
        for key, item in [(part(key), part(item)) for key, item in value.items.values()]:
            put(run, made, key, item)
    return made


def _is_copied_plainly(cls: Obj, is_deep: bool) -> bool:
    if cls.data.layout == "machine" or is_subclass(cls, BASE_EXCEPTION):
        return False
    if is_written(cls, *_HOOKS, "__getattr__", *["__deepcopy__"] * is_deep):
        return False
    if cls.data.layout == "":
        is_slotted = any("__slots__" in each.attrs for each in (cls, *cls.data.ancestors))
        return not (is_slotted and is_written(cls, "__setattr__"))
    methods = [find(cls, name) for name in (*_FILLERS, "__init__")]
    return not any(type(m) is Obj and (m.cls is not FUNCTION or m.data.is_own) for m in methods)
