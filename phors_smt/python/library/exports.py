"""The library's functions and classes as a program gets them.

One model may serve several of CPython's functions, and has a name and parameters of its own. So a
program gets an *export*: a native that calls the model, and that stands for one function of
CPython, its *original*. The original gives it its names and its signature, and says whether it
becomes a method in a class. Two exports are one value if their originals are.
"""

from __future__ import annotations

import sys
from dataclasses import replace
from functools import cache
from importlib import import_module
from types import MethodDescriptorType, MethodType, WrapperDescriptorType
from typing import Any

from phors_smt.python.library.operators import NOT_IMPLEMENTED
from phors_smt.python.library.signatures import check_call
from phors_smt.python.runtime.classes import (
    CLASSES,
    FUNCTION,
    TYPE,
    class_of,
    is_class,
    is_subclass,
)
from phors_smt.python.runtime.forgetting import look
from phors_smt.python.runtime.run import Run
from phors_smt.python.runtime.values import UNBOUND, Class, Invoke, Native, Obj, Value

_OF_SEQUENCES = ("__add__", "__mul__", "__rmul__", "__imul__")
"""Called by their names, these raise an error where an operator would try the other operand."""


class Exports:
    """Those of one world, whose prelude is its own."""

    def __init__(self) -> None:
        self._made: dict[int, Value] = {}

    def of(self, module: str, name: str, model: Value) -> Value:
        """What a program gets for this member of a module."""
        is_helper = is_class(model) and model.data.original is UNBOUND
        if not is_helper and class_of(model) is not FUNCTION:
            return model
        original = original_of(module, name)
        if original is UNBOUND:
            return model
        if id(original) not in self._made:
            self._made[id(original)] = (
                _named_class(model, original)
                if is_helper
                else _export(f"{module}.{name}", model, original)
            )
        return self._made[id(original)]


def original_of(module: str, name: str) -> Any:
    """The member of CPython's module, or `UNBOUND`. Only the standard library is asked."""
    if module not in sys.stdlib_module_names:
        return UNBOUND
    return getattr(import_module(module), name, UNBOUND)


def _named_class(helper: Obj, original: Any) -> Obj:
    name = getattr(original, "__name__", helper.data.name)
    ancestors = (helper, *helper.data.ancestors)
    return Obj(TYPE, None, None, Class(name, ancestors, helper.data.layout, None, original))


def method_export(line: list[Obj], name: str, model: Native) -> Native:
    """For a method of a built-in class, found through these classes."""
    reals = (vars(each.data.real) for each in line if each.data.real is not None)
    original = next((members[name] for members in reals if name in members), None)
    is_method = model.original is None and model.name.partition(".")[0] in CLASSES
    return _shared_export(model, original) if is_method and original is not None else model


@cache
def _shared_export(model: Native, original: Any) -> Native:
    return _export(model.name, model, original)


def _export(name: str, model: Value, original: Any) -> Native:
    is_method = isinstance(original, MethodDescriptorType | WrapperDescriptorType)
    owner = CLASSES.get(original.__objclass__.__name__) if is_method else None

    def call(run: Run, /, *args: Value, **keywords: Value) -> Value:
        check_call(run, original, model, args, keywords)
        if owner is not None:
            args = (look(run, args[0]), *args[1:])
            if not is_subclass(class_of(args[0]), owner):
                run.fail("TypeError")
        if type(model) is not Native:
            return Invoke(model, args, keywords)
        result = model.function(run, *args, **keywords)
        if result is NOT_IMPLEMENTED and name.rpartition(".")[2] in _OF_SEQUENCES:
            run.fail("TypeError")
        return result

    if type(model) is Native:
        return replace(model, function=call, original=original)
    return Native(name, call, (), original)


def becomes_method(function: Native) -> bool:
    """Whether an object that finds it in its class is passed as its first argument."""
    original = function.original
    if original is None:
        return function.name.partition(".")[0] in CLASSES
    return hasattr(type(original), "__get__") and not isinstance(original, MethodType)
