"""Python's operators, and how they find the methods of their operands."""

from __future__ import annotations

import sys

from phors_smt.python.library.lacking import refuse_lacking_operator
from phors_smt.python.library.registry import MEMBERS, family, native
from phors_smt.python.places import ITEMS, KEYS, NO_ORIGINS, Origins, Place
from phors_smt.python.runtime import scalars
from phors_smt.python.runtime.classes import (
    BASE_EXCEPTION,
    HOLE,
    LIST,
    SLICE,
    TUPLE,
    VIEW,
    class_of,
    class_of_kind,
    find,
    is_anonymous,
    is_subclass,
    is_written,
    layout,
    type_name,
)
from phors_smt.python.runtime.cycles import may_contain_itself
from phors_smt.python.runtime.forgetting import is_lost, look, origins_of, split
from phors_smt.python.runtime.iteration import length, size_origins, stored
from phors_smt.python.runtime.natural import known, vague
from phors_smt.python.runtime.run import Run
from phors_smt.python.runtime.values import (
    UNBOUND,
    Affine,
    Bound,
    Float,
    Invoke,
    Kept,
    Lost,
    Marker,
    Native,
    Obj,
    Opaque,
    Range,
    Shape,
    Value,
    is_scalar,
)
from phors_smt.python.signals import Need, NeedsCode, Outgrown, Refusal

NOT_IMPLEMENTED = MEMBERS["builtins.NotImplemented"] = Marker("NotImplemented")

_BINARY = "add sub mul truediv floordiv mod pow lshift rshift and or xor matmul"
_COLLECTIONS = ("list", "tuple", "dict", "set")
_RESULTS = {"__len__": "int", "__int__": "int", "__float__": "float", "__format__": "str"}
_CACHED = range(-5, 257)
"""CPython has one object for each of these."""


@family("op.{}", _BINARY)
def binary(name: str, run: Run, a: Value, b: Value, in_place: bool = False) -> Value:
    if type(a) is int and type(b) is int and name in ("add", "sub"):
        return a + b if name == "add" else a - b
    if not (is_scalar(a) and is_scalar(b)) or (name == "mod" and "str" in scalars.kinds_of(a)):
        a = look(run, a)
        if name == "mod" and type_name(a) == "str":
            return Invoke(MEMBERS["str.__mod__"], (a, b))
        b = b if is_scalar(b) and type(a) is Obj else look(run, b)
    if is_scalar(a) and is_scalar(b):
        return scalars.arithmetic(run, name, a, b)
    if name == "mod" and type_name(a) == "bytes":
        raise Refusal("formatting `bytes` is not supported")
    left, right, reflected = class_of(a), class_of(b), f"__r{name}__"
    options = [(a, f"__i{name}__", b)] * in_place + [(a, f"__{name}__", b)]
    if left in (LIST, TUPLE) and is_written(right, reflected):
        options.insert(0, (b, reflected, a))
    elif left is not right:
        overrides = is_subclass(right, left) and find(right, reflected) is not find(left, reflected)
        options.insert(len(options) - overrides, (b, reflected, a))
    return _first_implemented(run, options)


@family("op.i{}", _BINARY)
def _in_place(name: str, run: Run, a: Value, b: Value) -> Value:
    return binary(name, run, a, b, in_place=True)


@native("op.divmod")
def _divide_objects(run: Run, a: Value, b: Value) -> Value:
    """Of two values that are not both scalars."""
    return binary("divmod", run, a, b)


@native("op.are_scalars")
def _are_scalars(run: Run, *values: Value) -> bool:
    return all(is_scalar(each) or is_scalar(look(run, each)) for each in values)


def _first_implemented(run: Run, options: list[tuple[Value, str, Value]]) -> Value:
    found = [(find(class_of(a), name), a, b) for a, name, b in options]
    calls = [each for each in found if each[0] is not UNBOUND]
    try:
        while calls and type(calls[0][0]) is Native:
            method, a, b = calls[0]
            if (result := method.function(run, a, b)) is not NOT_IMPLEMENTED:
                return result
            del calls[0]
    except NeedsCode:
        pass
    if calls:
        return run.prelude("first_implemented", tuple(calls))
    for a, name, _ in options:
        refuse_lacking_operator(a, name)
    run.fail("TypeError")


def special(run: Run, name: str, value: Value, *args: Value) -> Invoke:
    """The call of a method such as `__len__`."""
    value = look(run, value)
    method = find(class_of(value), name)
    if method is UNBOUND:
        if type_name(value) == "type":
            return run.prelude("on_class", name, value, *args)
        refuse_lacking_operator(value, name)
        run.fail("TypeError")
    if name in _RESULTS and type(method) is not Native:
        return run.prelude("converted", name, method, value, *args)
    return Invoke(method, (value, *args))


@native("op.conversion")
def _conversion(run: Run, name: Value, result: Value, is_own: Value) -> Value:
    """What a built-in makes of the result of a method such as `__len__`."""
    name, result = known(run, name), look(run, result)
    if type_name(result) == "bool" and _RESULTS[name] == "int":
        return scalars.arithmetic(run, "add", result, 0)
    if type_name(result) != _RESULTS[name]:
        run.fail("TypeError")
    if name == "__len__" and known(run, is_own):
        scalars.require(run, result, "ge", 0, "ValueError")
        if type(result) is int and result > sys.maxsize:
            run.fail("OverflowError")
    return result


@family("op.{}", "getitem setitem delitem")
def _subscript(name: str, run: Run, container: Value, *args: Value) -> Invoke:
    return special(run, f"__{name}__", container, *args)


@native("op.in")
def _is_in(run: Run, item: Value, container: Value) -> Value:
    container = look(run, container)
    method = find(class_of(container), "__contains__")
    if type(method) is not Native:
        raise NeedsCode
    return Invoke(method, (container, item))


@family("op.{}", "neg pos invert abs")
def _unary(name: str, run: Run, value: Value) -> Value:
    if is_scalar(value) or is_scalar(value := look(run, value)):
        return scalars.unary(run, name, value)
    return special(run, f"__{name}__", value)


@native("op.bool")
def truth(run: Run, value: Value) -> bool:
    if type(value) is bool:
        return value
    if not (is_scalar(value) and type(value) is Opaque and "NoneType" not in value.kinds):
        value = look(run, value)
    if type(value) in (Affine, Range):
        return truth(run, scalars.compare(run, "ne", value, 0))
    if type(value) is Opaque and value.span:
        return truth(run, scalars.compare(run, "ne", value, 0))
    if type(value) is Opaque:
        return run.either(size_origins(value)) if value.size is None else bool(value.size)
    if type(value) is not Obj:
        return bool(value.value if type(value) is Float else value)
    if is_written(value.cls, "__bool__", "__len__"):
        raise NeedsCode
    if value.cls is VIEW:
        return truth(run, value.items[0])
    if layout(value) not in _COLLECTIONS:
        return True
    if value.lost:
        return stored(run, value) != [] and run.either(origins_of(value))
    return bool(value.items)


@native("op.not")
def _negation(run: Run, value: Value) -> Value:
    if type(value) is Opaque and value.kinds == ("bool",):
        return value
    return not truth(run, value)


@native("op.is")
def identical(run: Run, a: Value, b: Value) -> Value:
    for one, other in ((a, b), (b, a)):
        if type(one) is Opaque and other is None and "NoneType" not in one.kinds:
            return False
    a, b = look(run, a), look(run, b)
    if HOLE in (class_of(a), class_of(b)) and layout(a) == layout(b):
        raise Outgrown("a closure that keeps growing is compared")
    if class_of(a) is not class_of(b):
        return False
    if any(map(is_anonymous, (a, b))) and not any(map(_is_own_function, (a, b))):
        raise Refusal("comparing these functions of the library is not supported")
    if type(a) is Obj and type(b) is Obj:
        if a is not b and a.lost and b.lost and a.site is b.site and not (a.static and b.static):
            return Opaque(("bool",), origins_of(a) | origins_of(b))
        return a is b
    if type_name(a) in ("bool", "NoneType") or not (is_scalar(a) or type(a) in (tuple, Bound)):
        return scalars.compare(run, "eq", a, b) if is_scalar(a) else a is b
    if any(type(each) is int and each in _CACHED for each in (a, b)):
        return scalars.compare(run, "eq", a, b)
    if is_scalar(a) and not truth(run, scalars.compare(run, "eq", a, b)):
        return False
    raise Refusal(
        f"whether two values of type `{type_name(a)}` are one object depends on the interpreter",
        "compare them with `==`",
    )


def _is_own_function(function: Value) -> bool:
    return type(function) is Obj and not is_anonymous(function)


@native("op.same_object")
def _same_object(run: Run, a: Value, b: Value) -> bool:
    """The short cut that a container takes before it compares its items."""
    a, b = split(run, a), split(run, b)
    _refuse_nans(a, b)
    return type(a) is Obj and type(b) is Obj and truth(run, identical(run, a, b))


@native("op.eq")
def equal(run: Run, a: Value, b: Value) -> Value:
    """A `bool`, or an `Opaque` one."""
    if is_scalar(a) and is_scalar(b):
        return scalars.compare(run, "eq", a, b)
    if type(a) is Opaque or type(b) is Opaque:
        hidden = [each for each in (a, b) if type(each) is Opaque]
        if is_plain(run, (a, b), "__eq__") and all(len(each.kinds) > 2 for each in hidden):
            return compared_blindly(run, a, b)
    a, b = look(run, a), look(run, b)
    if is_scalar(a) and is_scalar(b):
        return scalars.compare(run, "eq", a, b)
    if is_written(class_of(a), "__eq__") or is_written(class_of(b), "__eq__"):
        raise NeedsCode
    if {VIEW, SLICE} & {class_of(a), class_of(b)} or type(a) is Bound:
        raise Refusal("comparing a view, a slice or a bound method is not supported")
    if layout(a) != layout(b):
        return False
    if layout(a) not in _COLLECTIONS:
        return identical(run, a, b)
    if is_lost(a) or is_lost(b):
        if not is_plain(run, (a, b), "__eq__"):
            raise NeedsCode
        return compared_blindly(run, a, b)
    return a is b or _equal_contents(run, a, b)


def compared_blindly(run: Run, a: Value, b: Value) -> Opaque:
    """A comparison of forgotten values. It need not end if both contain themselves."""
    origins = deep_origins(run, (a, b))
    if all(may_contain_itself(run, each, in_objects=False) for each in (a, b)):
        raise Need(origins)
    return Opaque(("bool",), origins)


def _equal_contents(run: Run, a: Value, b: Value) -> Value:
    if length(a) != length(b):
        return False
    run.handle(length(a))
    if layout(a) in ("dict", "set"):
        if a.items.keys() != b.items.keys():
            return False
        pairs = [(pair[1], b.items[key][1]) for key, pair in a.items.items()]
    else:
        pairs = [*zip(*(x.items if type(x) is Obj else x for x in (a, b)), strict=True)]
    origins = NO_ORIGINS
    for x, y in pairs:
        answer = equal_items(run, x, y)
        if answer is False:
            return False
        if answer is not True:
            origins |= answer.origins
    return Opaque(("bool",), origins) if origins else True


def _refuse_nans(a: Value, b: Value) -> None:
    """In a container they are equal if they are one object."""
    if type(a) is Float and type(b) is Float and a.value != a.value and b.value != b.value:
        raise Refusal("comparing containers that hold NaN is not supported")


def equal_items(run: Run, a: Value, b: Value) -> Value:
    _refuse_nans(a, b)
    if type(a) is tuple:
        run.world.budget.spend()
    return (type(a) is Obj and a is b and not is_anonymous(a)) or equal(run, a, b)


@native("op.ne")
def _unequal(run: Run, a: Value, b: Value) -> Value:
    if not (is_scalar(a) and is_scalar(b)) and not is_plain(run, (a, b), "__ne__"):
        raise NeedsCode
    return _negation(run, equal(run, a, b))


@family("op.{}", "lt le gt ge")
def order(name: str, run: Run, a: Value, b: Value) -> Value:
    if not (is_scalar(a) and is_scalar(b)):
        a, b = look(run, a), look(run, b)
    if is_scalar(a) and is_scalar(b):
        return scalars.compare(run, name, a, b)
    options = [(a, f"__{name}__", b)]
    comes_first = class_of(a) is not class_of(b) and is_subclass(class_of(b), class_of(a))
    options.insert(not comes_first, (b, f"__{scalars.MIRRORED[name]}__", a))
    return _first_implemented(run, options)


def is_plain(run: Run, value: Value, *methods: str) -> bool:
    """Whether nothing in it, at any depth, has one of these methods written as code."""
    if not any(is_written(cls, *methods) for cls in run.world.classes):
        return True
    for part in reached_parts(run, value):
        cls = class_of_kind(part) if isinstance(part, Lost | Kept) else class_of(part)
        hides_parts = type(part) is Kept and (cls.data.layout in _COLLECTIONS or cls is VIEW)
        shows_arguments = "__repr__" in methods and is_subclass(cls, BASE_EXCEPTION)
        if is_written(cls, *methods) or hides_parts or shows_arguments:
            return False
    return True


def deep_origins(run: Run, value: Value) -> Origins:
    """Of all that is forgotten in it or in its items."""
    origins: set[Place] = set()
    for part in reached_parts(run, value):
        if type(part) in (Affine, Range):
            part = vague(run, part)
        if type(part) is Opaque or is_lost(part):
            origins |= origins_of(part)
        elif type(part) is Lost:
            origins.add(part.site)
    return frozenset(origins)


def reached_parts(run: Run, value: Value) -> list[Value]:
    """The value and its items at any depth. Forgotten objects appear as their kinds."""
    found, seen = [value], set()
    for part in found:
        if type(part) in (Obj, Lost, Shape):
            if part in seen:
                continue
            seen.add(part)
        places = []
        if type(part) is Opaque:
            found += [kind for kind in part.kinds if type(kind) is not str]
        elif type(part) is Shape:
            places = [part.site.item(part.length, i) for i in range(part.length)]
        elif type(part) is Lost or is_lost(part):
            places = [part.site.part(ITEMS), part.site.part(KEYS)]
        elif type(part) is tuple:
            found += part
        elif type(part) is Obj and (layout(part) in _COLLECTIONS or part.cls is VIEW):
            found += part.items.values() if type(part.items) is dict else part.items
        for place in places:
            place.was_read = True
            if place.kinds:
                found.append(Opaque(tuple(place.kinds), frozenset({place})))
        run.world.budget.spend()
    run.handle(len(found))
    return found
