"""The built-in classes, the class of each value, and what a class inherits."""

from __future__ import annotations

import builtins
from fractions import Fraction
from typing import Any

from phors_smt.python.runtime.values import (
    UNBOUND,
    Affine,
    Bound,
    Class,
    Float,
    Kept,
    Lost,
    Native,
    Obj,
    Opaque,
    Range,
    Shape,
    Value,
)

CLASSES: dict[str, Obj] = {}
"""The built-in ones. They have no site, and can never change."""


def _built_in(name: str, layout: str, real: type | None, *bases: Obj) -> Obj:
    ancestors = [each for base in bases for each in (base, *base.data.ancestors)]
    order = tuple(dict.fromkeys(reversed(ancestors)))[::-1]
    CLASSES[name] = Obj(CLASSES.get("type"), None, None, Class(name, order, layout, real))
    return CLASSES[name]


OBJECT = _built_in("object", "", object)
TYPE = OBJECT.cls = _built_in("type", "machine", type, OBJECT)
TYPE.cls = TYPE
LIST, TUPLE, DICT, SET = (
    _built_in(real.__name__, real.__name__, real, OBJECT) for real in (list, tuple, dict, set)
)
FROZENSET = _built_in("frozenset", "set", frozenset, OBJECT)
INT, FLOAT, FRACTION, STR, BYTES, RANGE, NONE = (
    _built_in(real.__name__, "plain", real, OBJECT)
    for real in (int, float, Fraction, str, bytes, range, type(None))
)
BOOL = _built_in("bool", "plain", bool, INT)
FUNCTION, GENERATOR, ITERATOR, VIEW, CELL, DRAW, SLICE, SUPER, MODULE, FOREIGN, HOLE = (
    _built_in(name, "machine", None, OBJECT)
    for name in (
        "function", "generator", "iterator", "view", "cell", "draw", "slice", "super", "module",
        "foreign", "hole",
    )
)  # fmt: skip


def _exception(real: type) -> Obj:
    known = CLASSES.get(real.__name__)
    return known or _built_in(real.__name__, "", real, *map(_exception, real.__bases__))


BASE_EXCEPTION = _exception(BaseException)
for _each in vars(builtins).values():
    if isinstance(_each, type) and issubclass(_each, BaseException):
        _exception(_each)

_PLAIN: dict[type, Obj] = {
    int: INT, bool: BOOL, Float: FLOAT, Fraction: FRACTION, str: STR, bytes: BYTES, range: RANGE,
    type(None): NONE, tuple: TUPLE, Native: FUNCTION, Bound: FUNCTION,
}  # fmt: skip


def class_of(value: Value) -> Obj:
    """Of any value but an `Opaque` with several kinds."""
    if type(value) is Obj:
        return value.cls
    if type(value) is Opaque:
        return class_of_kind(value.kinds[0])
    if type(value) is Range:
        return CLASSES[value.kind]
    if type(value) is Affine:
        return INT if type(value.draw.data[0]) is int else FLOAT
    return _PLAIN.get(type(value), OBJECT)


def class_of_kind(kind: Any) -> Obj:
    if type(kind) is str:
        return CLASSES[kind]
    if isinstance(kind, Lost | Kept):
        return kind.cls
    return TUPLE if type(kind) is Shape else class_of(kind)


def is_class(value: Value) -> bool:
    return type(value) is Obj and value.cls is TYPE


def is_subclass(cls: Obj, other: Obj) -> bool:
    return cls is other or other in cls.data.ancestors


def find(cls: Obj, name: str) -> Value:
    """The attribute that the class has or inherits, or `UNBOUND`."""
    if name in cls.attrs:
        return cls.attrs[name]
    for ancestor in cls.data.ancestors:
        if name in ancestor.attrs:
            return ancestor.attrs[name]
    return UNBOUND


def is_written(cls: Obj, *names: str) -> bool:
    """Whether one of these methods is given as code, and not built in."""
    return any(type(m) is not Native and m is not UNBOUND for m in (find(cls, n) for n in names))


def originals(cls: Obj) -> list[Any]:
    """What the class and its ancestors stand for in CPython, apart from the program's own."""
    found = (each.data.real or each.data.original for each in (cls, *cls.data.ancestors))
    return [each for each in found if each is not None and each is not UNBOUND]


def is_anonymous(value: Value) -> bool:
    """Whether it is a function of the library that may stand for several of CPython's, or none."""
    if type(value) is Native:
        return value.original is None
    is_function = type(value) is Obj and value.cls is FUNCTION
    return is_function and not value.data.is_own and "__wrapped__" not in value.attrs


def layout(value: Value) -> str:
    return str(class_of(value).data.layout)


def type_name(value: Value) -> str:
    return str(class_of(value).data.name)
