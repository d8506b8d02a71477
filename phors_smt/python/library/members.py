"""The members of a program's class that the machine would not treat as CPython does."""

from __future__ import annotations

from collections.abc import Iterable

from phors_smt.python.runtime.classes import (
    FUNCTION,
    class_of,
    is_anonymous,
    is_class,
    is_written,
)
from phors_smt.python.runtime.values import Obj, Value
from phors_smt.python.signals import Refusal

_UNSUPPORTED = (
    "__new__", "__del__", "__getattribute__", "__set__", "__delete__", "__set_name__", "__class__",
    "__length_hint__",
)  # fmt: skip
"""They would run where the machine does not look for them. The prelude's classes may have them."""

_NO_OPERATORS = ("__init_subclass__", "__class_getitem__", "__subclasshook__", "__metaclass__")

_REMOVABLE = frozenset({*dir(list), *dir(int), "__call__"}) - {"__hash__", "__doc__"}
"""`None` in the place of one of these keeps CPython from falling back on another."""


def is_misread(name: str, member: Value) -> bool:
    """An operator passes the object to its method, so that must be a plain function."""
    if name in _UNSUPPORTED:
        return True
    if name in _NO_OPERATORS or not is_special(name):
        return False
    if type(member) is Obj and member.cls is FUNCTION:
        return not is_method(member)
    if member is None:
        return name in _REMOVABLE
    cls = class_of(member)
    return cls is FUNCTION or is_class(member) or is_written(cls, "__get__", "__call__")


def is_special(name: str) -> bool:
    return name.startswith("__") and name.endswith("__")


def refuse_hidden_methods(own: Iterable[str], ancestors: tuple[Obj, ...]) -> None:
    """A built-in base has methods that the library lacks, and they hide those of later bases."""
    found, lacking = {*own}, set[str]()
    for base in ancestors:
        if base.data.real is not None:
            lacking |= vars(base.data.real).keys()
        elif hidden := (lacking - found) & base.attrs.keys():
            raise Refusal(
                f"`{min(hidden)}` of a base that follows a built-in one is not supported",
                f"put `{base.data.name}` first",
            )
        found |= base.attrs.keys()


def is_method(function: Obj) -> bool:
    """Whether it surely binds. A function of the prelude may stand for an object that does not."""
    return not is_anonymous(function) or function.data.signature.positional[:1] == ("self",)
