"""What a program may learn about a function or a class: its names, its type and its ancestors."""

from __future__ import annotations

from enum import Enum
from typing import Any

from phors_smt.python.runtime.classes import TYPE, class_of, is_anonymous, is_class, originals
from phors_smt.python.runtime.forgetting import unsupported
from phors_smt.python.runtime.run import Run
from phors_smt.python.runtime.values import UNBOUND, Native, Obj, Value
from phors_smt.python.signals import Refusal

NAMES = ("__name__", "__qualname__", "__module__")


def is_asked_by_program(run: Run) -> bool:
    """The prelude may look at its own helpers."""
    return run.frames[-1].routine.code.is_own


def of_function(run: Run, function: Native | Obj, name: str) -> Value:
    """An attribute that was not assigned to it. `UNBOUND` if CPython's function lacks it too."""
    if isinstance(function, Native) and function.original is not None:
        found = getattr(function.original, name, UNBOUND)
        if found is UNBOUND or (name in NAMES and isinstance(found, str | None)):
            return found
    elif is_anonymous(function):
        if name == "__name__":
            return run.unknowable("str", "the name of this function of the library")
        if not name.startswith("__"):
            return UNBOUND
    elif isinstance(function, Obj):
        if name == "__name__" and function.data.is_own:
            return function.data.name.rpartition(".")[2]
        if not hasattr(of_function, name):
            return UNBOUND
    raise Refusal(f"`{name}` is not supported for this function")


def of_class(run: Run, cls: Obj, name: str) -> Value:
    """`__name__`, `__qualname__` or `__mro__`."""
    line = (cls, *cls.data.ancestors)
    if name == "__mro__":
        if is_asked_by_program(run) and not all(map(_has_true_ancestors, line)):
            raise unsupported(f"{cls.data.name}.{name}")
        return line
    if cls.data.original is UNBOUND:
        return run.unknowable("str", "the name of a class of the library")
    if name == "__name__":
        return cls.data.name
    if cls.data.prefix is None:
        return run.unknowable("str", "the full name of a class that a function defines")
    return cls.data.prefix + cls.data.name


def _has_true_ancestors(cls: Obj) -> bool:
    original = cls.data.real or cls.data.original
    names = [each.data.name for each in (cls, *cls.data.ancestors)]
    return original is None or names == [each.__name__ for each in getattr(original, "__mro__", ())]


def type_of(run: Run, value: Value) -> Obj:
    """Of a value whose class is known."""
    cls = class_of(value)
    if cls.data.real is None and cls.data.layout == "machine":
        raise Refusal(f"the type of a {cls.data.name} is not supported")
    is_special = is_class(value) and any(type(each) is not type for each in originals(value))
    if is_special or (cls.data.original is UNBOUND and is_asked_by_program(run)):
        raise Refusal("the type of this part of the library is not supported")
    if cls.data.name == "object" and type(value) is not Obj:
        raise Refusal("the type of `NotImplemented` or `...` is not supported")
    return cls


def is_function_in_disguise(cls: Obj) -> bool:
    """Whether it is a class of the prelude whose call gives no object of its own."""
    return cls.data.original not in (None, UNBOUND, Enum) and "__new__" in cls.attrs


def refuse_unlike_class(value: Value, classes: list[Obj]) -> None:
    """Before `isinstance`. Some classes of CPython are functions here, and the other way round."""
    original: Any = value.original if type(value) is Native else None
    if is_class(value):
        original = value.data.original
    if original is not None and TYPE in classes and isinstance(original, type) != is_class(value):
        raise Refusal("whether this part of the library is a class is not supported")
