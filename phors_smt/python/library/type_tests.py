"""What a program asks about the class of a value."""

from __future__ import annotations

from phors_smt.python.library.names import is_function_in_disguise, refuse_unlike_class, type_of
from phors_smt.python.library.registry import native
from phors_smt.python.runtime.classes import (
    CLASSES,
    DICT,
    FOREIGN,
    FUNCTION,
    HOLE,
    LIST,
    SET,
    TYPE,
    class_of,
    class_of_kind,
    find,
    is_class,
    is_subclass,
)
from phors_smt.python.runtime.forgetting import (
    look,
    split,
)
from phors_smt.python.runtime.run import Run
from phors_smt.python.runtime.values import (
    UNBOUND,
    Invoke,
    Obj,
    Opaque,
    Value,
    is_scalar,
)
from phors_smt.python.signals import Refusal


@native("type.__new__")
def _type_of(run: Run, _: Obj, value: Value, *others: Value) -> Obj:
    if len(others) == 2:
        raise Refusal("making a class with `type` is not supported", "write a class statement")
    return run.fail("TypeError") if others else type_of(run, look(run, value))


@native("op.class_of")
def _class_of(run: Run, value: Value) -> Obj:
    """For the prelude, which may see the classes that only the machine has."""
    return class_of(look(run, value))


def _classes(run: Run, spec: Value) -> list[Obj]:
    is_union = type(spec) is Obj and spec.cls is FOREIGN and spec.items
    spec = tuple(spec.items) if is_union else look(run, spec)
    if type(spec) is tuple:
        run.world.budget.spend()
        return [cls for each in spec for cls in _classes(run, each)]
    if is_scalar(spec) or class_of(spec) in (LIST, DICT, SET):
        run.fail("TypeError")
    if not is_class(spec):
        raise Refusal("this is not a class, or not one that is supported")
    if is_function_in_disguise(spec):
        raise Refusal(f"testing for the class `{spec.data.name}` is not supported")
    return [spec]


@native("type.__or__")
def _union(run: Run, cls: Obj, other: Value) -> Value:
    """`isinstance` takes it apart. Any other use of it is refused."""
    other = split(run, other)
    if other is not None and is_scalar(other):
        run.fail("TypeError")
    if type(other) is Obj and "_hint_form_" in other.attrs:
        return Invoke(find(other.cls, "__ror__"), (other, cls))
    return run.new(FOREIGN, [cls, CLASSES["NoneType"] if other is None else other], "A | B")


@native("builtins.isinstance")
def is_instance(run: Run, value: Value, spec: Value) -> bool:
    if type(spec) is tuple and len(spec) > 1 and not all(map(is_class, spec)):
        return any(is_instance(run, value, each) for each in spec)  # It stops at the first.
    classes = _classes(run, spec)
    if type(value) is Opaque:
        found = [class_of_kind(kind) for kind in value.kinds]
        answers = {any(is_subclass(cls, each) for each in classes) for cls in found}
        is_murky = FOREIGN in found or (TYPE in classes and not {FUNCTION, TYPE}.isdisjoint(found))
        if len(answers) == 1 and not is_murky:
            return answers.pop()
    value = look(run, value)
    refuse_unlike_class(value, classes)
    return any(is_subclass(class_of(value), each) for each in classes)


@native("builtins.issubclass")
def _is_subclass(run: Run, cls: Value, spec: Value) -> bool:
    cls, spec = look(run, cls), split(run, spec)
    if type(spec) is tuple:
        run.world.budget.spend()
        return any(_is_subclass(run, cls, each) for each in spec)
    if type(cls) is tuple:
        run.fail("TypeError")
    return any(is_subclass(_classes(run, cls)[0], each) for each in _classes(run, spec))


@native("builtins.callable")
def is_callable(run: Run, value: Value) -> bool:
    cls = class_of(look(run, value))
    return cls in (FUNCTION, TYPE, HOLE) or find(cls, "__call__") is not UNBOUND
