"""What CPython has and the library lacks is a refusal, and no error of the program."""

from __future__ import annotations

from collections.abc import Container

from phors_smt.python.runtime.classes import (
    FUNCTION,
    VIEW,
    class_of,
    find,
    is_class,
    is_written,
    originals,
    type_name,
)
from phors_smt.python.runtime.forgetting import unsupported
from phors_smt.python.runtime.values import UNBOUND, Obj, Value, is_scalar
from phors_smt.python.signals import Refusal

_OF_ANY_CLASS = ("__dict__", "__module__", "__weakref__")
"""A class statement adds these."""

_STAND_INS = {
    "__int__": ("__index__", "__trunc__"),
    "__float__": ("__index__",),
    "__floor__": ("__float__", "__index__"),
    "__ceil__": ("__float__", "__index__"),
    "__mul__": ("__index__",),
    "__rmul__": ("__index__",),
}
"""CPython may fall back on these methods."""


def slots_of(cls: Obj) -> Container[Value]:
    slots = cls.attrs.get("__slots__", ())
    return (slots,) if type(slots) is str else slots.items if type(slots) is Obj else slots


def refuse_lacking_attribute(value: Value, name: str) -> None:
    """Before an `AttributeError`."""
    cls = value if is_class(value) else class_of(value)
    line, reals = [cls, *cls.data.ancestors], originals(cls)
    if (
        (cls.data.layout == "machine" and cls is not FUNCTION)
        or (name in _OF_ANY_CLASS and cls.data.real is None)
        or any(hasattr(real, name) if is_class(value) else name in dir(real) for real in reals)
        or (is_class(value) and any(name in slots_of(each) for each in line))
        or any(name in each.attrs.get("__unsupported__", "").split() for each in line)
    ):
        raise unsupported(f"{cls.data.name}.{name}")


def refuse_lacking_operator(value: Value, name: str) -> None:
    """Before a `TypeError`. The methods of `object` do not count: they implement no operator."""
    cls = class_of(value)
    if is_scalar(value) or find(cls, name) is not UNBOUND:
        return
    is_real = any(name in vars(real) for real in originals(cls) if real is not object)
    if cls is VIEW or is_real or is_written(cls, *_STAND_INS.get(name, ())):
        raise Refusal(f"`{name}` is not supported for a `{type_name(value)}`")
