"""What a program asks about the class of a value."""

from __future__ import annotations

from phors_smt.python.library.registry import native
from phors_smt.python.runtime.classes import (
    CLASSES,
    FOREIGN,
    class_of,
    class_of_kind,
    find,
    is_class,
    is_subclass,
)
from phors_smt.python.runtime.forgetting import (
    look,
)
from phors_smt.python.runtime.run import Run
from phors_smt.python.runtime.values import (
    UNBOUND,
    Obj,
    Opaque,
    Value,
)
from phors_smt.python.signals import Refusal


@native("type.__new__")
def _type_of(run: Run, _: Obj, value: Value) -> Obj:
    cls = class_of(look(run, value))
    if cls.data.real is None and cls.data.layout == "machine":
        raise Refusal(f"the type of a {cls.data.name} is not supported")
    return cls


def _classes(run: Run, spec: Value) -> list[Obj]:
    is_union = type(spec) is Obj and spec.cls is FOREIGN and spec.items
    spec = tuple(spec.items) if is_union else look(run, spec)
    if type(spec) is tuple:
        run.world.budget.spend()
        return [cls for each in spec for cls in _classes(run, each)]
    if not is_class(spec):
        raise Refusal("this is not a class, or not one that is supported")
    return [spec]


@native("type.__or__")
def _union(run: Run, cls: Obj, other: Value) -> Value:
    """`isinstance` takes it apart. Any other use of it is refused."""
    return run.new(FOREIGN, [cls, CLASSES["NoneType"] if other is None else other], "A | B")


@native("builtins.isinstance")
def is_instance(run: Run, value: Value, spec: Value) -> bool:
    classes = _classes(run, spec)
    if type(value) is Opaque:
        found = [class_of_kind(kind) for kind in value.kinds]
        answers = {any(is_subclass(cls, each) for each in classes) for cls in found}
        if len(answers) == 1 and FOREIGN not in found:
            return answers.pop()
    cls = class_of(look(run, value))
    return any(is_subclass(cls, each) for each in classes)


@native("builtins.issubclass")
def _is_subclass(run: Run, cls: Value, spec: Value) -> bool:
    return any(is_subclass(_classes(run, cls)[0], each) for each in _classes(run, spec))


@native("builtins.callable")
def _is_callable(run: Run, value: Value) -> bool:
    cls = class_of(look(run, value))
    return cls.data.name in ("function", "type", "hole") or find(cls, "__call__") is not UNBOUND
