"""The keys of dicts and sets. Their `items` map such a key to the pair of a value and its item."""

from __future__ import annotations

from collections.abc import Hashable

from phors_smt.python.places import ITEMS, KEYS, NOTHING, VALUE, Place
from phors_smt.python.runtime.classes import (
    FROZENSET,
    HOLE,
    SLICE,
    VIEW,
    class_of,
    find,
    is_anonymous,
    is_written,
    layout,
    type_name,
)
from phors_smt.python.runtime.forgetting import look, origins_of
from phors_smt.python.runtime.natural import Hidden, vague
from phors_smt.python.runtime.run import Run
from phors_smt.python.runtime.values import (
    UNBOUND,
    Bound,
    Float,
    Obj,
    Opaque,
    Shape,
    Value,
    is_scalar,
)
from phors_smt.python.signals import Refusal

KEY_FIELDS = "__key_fields__"
"""The prelude sets it on a class whose objects are equal and hash alike if these fields do."""


def settled_key(run: Run, value: Value) -> Value:
    """The value as a table stores it: with its draws decided, and its forgotten kinds told apart.

    So its key can be worked out again from a stored state, with no choice. Raises `Hidden`.
    """
    if type(value) is str or type(value) is int:
        return value
    if type(value) is Opaque and any(type(kind) is Shape and kind.length for kind in value.kinds):
        raise Hidden(value.origins)  # Its parts are forgotten too, and may seem to contain it.
    value = vague(run, value if is_scalar(value) else look(run, value))
    if type(value) is Opaque:
        raise Hidden(value.origins)
    if type(value) is tuple:
        run.world.budget.spend(len(value))
        return tuple([settled_key(run, item) for item in value])
    if type(value) is Obj and not value.lost and not value.frozen:
        if (fields := find(value.cls, KEY_FIELDS)) is not UNBOUND:
            value.attrs |= {name: settled_key(run, value.attrs[name]) for name in fields}
        elif layout(value) == "tuple":
            value.items = [settled_key(run, item) for item in value.items]
    return value


def key_of(run: Run, value: Value) -> Hashable:
    """Of a settled key. Equal for the values that Python takes as one key. Raises `Hidden`."""
    if type(value) is str or type(value) is int:
        return value
    if type(value) is Float:
        if value.value != value.value:
            raise Refusal("NaN as a key is not supported")
        return value.value
    if type(value) is tuple:
        run.world.budget.spend(len(value))
        return tuple(key_of(run, item) for item in value)
    if type(value) is Bound or class_of(value) is HOLE or is_anonymous(value):
        raise Refusal("this kind of function as a key is not supported")
    return _object_key(run, value) if type(value) is Obj else value


def is_simple_key(cls: Obj) -> bool:
    """Whether hashing one of its objects neither raises nor runs code, apart from its items."""
    if find(cls, KEY_FIELDS) is not UNBOUND:
        return True
    is_mutable = cls.data.layout in ("list", "dict", "set") and cls is not FROZENSET
    return not is_mutable and cls not in (SLICE, VIEW) and not is_written(cls, "__hash__", "__eq__")


def _object_key(run: Run, obj: Obj) -> Hashable:
    fields = find(obj.cls, KEY_FIELDS)
    is_frozen = layout(obj) == "tuple" or obj.cls is FROZENSET
    if fields is UNBOUND:
        is_collection = layout(obj) in ("list", "dict", "set") and not is_frozen
        is_view = obj.cls is VIEW and obj.data != "values"
        if is_collection or is_view or obj.cls is SLICE or find(obj.cls, "__hash__") is None:
            is_worded = obj.cls.data.real is not None
            run.fail("TypeError", *[f"unhashable type: '{type_name(obj)}'"] * is_worded)
        if is_written(obj.cls, "__hash__", "__eq__"):
            raise Refusal(
                f"a key of type `{type_name(obj)}`, which has its own `__hash__`, is not supported",
                "use a tuple of its fields, or a frozen dataclass",
            )
    if obj.lost:
        raise Hidden(origins_of(obj))
    if fields is not UNBOUND:
        _must_be_kept(run, obj, [obj.site.part(name) for name in fields])
        return obj.cls, tuple(key_of(run, obj.attrs[name]) for name in fields)
    _must_be_kept(run, obj, [obj.site.part(ITEMS), obj.site.part(KEYS)] if is_frozen else [])
    if obj.cls is FROZENSET:
        return frozenset(obj.items)
    return tuple(key_of(run, item) for item in obj.items) if is_frozen else obj


def _must_be_kept(run: Run, obj: Obj, parts: list[Place]) -> None:
    """A key that the next stored state would forget counts as forgotten now."""
    if run.script is None or obj.static or obj.cls.data.layout == "machine":
        return
    if obj.site.level == NOTHING or any(part.level < VALUE for part in parts):
        raise Hidden(frozenset({obj.site, *parts}))
