"""What the prelude needs to build dataclasses, enums, named tuples and abstract classes."""

from __future__ import annotations

from keyword import iskeyword
from types import FunctionType

from phors_smt.python.library.registry import family, native
from phors_smt.python.runtime.classes import CLASSES, FUNCTION, find, is_anonymous, is_class
from phors_smt.python.runtime.forgetting import look, split
from phors_smt.python.runtime.natural import known
from phors_smt.python.runtime.run import Run
from phors_smt.python.runtime.values import UNBOUND, Invoke, Native, Obj, Value, is_scalar
from phors_smt.python.signals import Refusal


@native("op.amend")
def _amend(run: Run, cls: Value, name: str, *value: Value) -> None:
    """Set a member of the class, or without a value remove it."""
    if run.script is not None or not is_class(cls):
        raise Refusal("this works only on a class, and only in set-up code")
    run.change(cls)
    if value:
        cls.attrs[name] = value[0]
    else:
        cls.attrs.pop(name, None)


@native("op.disinherit")
def _disinherit(run: Run, cls: Value, name: str) -> None:
    """The class has no such member, even if a base has."""
    _amend(run, cls, name, UNBOUND)


@native("op.own_members")
def _own_members(run: Run, cls: Value) -> Value:
    return tuple(pair for pair in known(run, cls).attrs.items() if pair[1] is not UNBOUND)


@native("op.global_value")
def _global_value(run: Run, name: str) -> Value:
    """What the name stands for at the top level of the file so far, or None."""
    frame, cell = run.frames[0], run.world.globals.get(name)
    slots = dict(zip(frame.routine.code.body.variables, frame.variables, strict=True))
    found = slots.get(name, UNBOUND) if cell is None else cell.items[0]
    return None if found is UNBOUND else found


@native("op.uses_super")
def _uses_super(run: Run, cls: Obj) -> bool:
    return any(
        instruction[0] == "load_owner"
        for member in cls.attrs.values()
        for function in _functions(member)
        for instruction in function.data.body.instructions
    )


@native("op.is_abstract")
def _is_abstract(run: Run, cls: Obj) -> bool:
    names = {name for each in (cls, *cls.data.ancestors) for name in each.attrs}
    functions = (function for name in names for function in _functions(find(cls, name)))
    return any(function.attrs.get("__isabstractmethod__") is True for function in functions)


def _functions(member: Value) -> list[Obj]:
    """The method itself, or those inside a property or a static or class method."""
    if type(member) is not Obj:
        return []
    inner = (member.attrs.get(name) for name in ("fget", "fset", "__func__"))
    return [each for each in (member, *inner) if type(each) is Obj and each.cls is FUNCTION]


@native("op.interned")
def _interned(run: Run, cls: Obj, name: Value) -> Obj:
    """The one object of the class that has this name. It never changes."""
    key = cls, known(run, name)
    if key not in run.world.cache:
        run.world.cache[key] = Obj(cls, None)
        run.world.cache[key].attrs["name"] = key[1]
    return run.world.cache[key]


@family("{}._class_getitem_", "list tuple dict set frozenset")
def _alias(name: str, run: Run, parameters: Value) -> Value:
    """`list[int]` and the like."""
    return Invoke(run.world.lookup("typing", "_Alias"), ("subscript", CLASSES[name], parameters))


@native("op.is_function")
def _is_function(run: Run, value: Value) -> bool:
    """Whether it is written with `def` or `lambda`."""
    value = value if is_scalar(value) else split(run, value)
    if type(value) is Native:
        return isinstance(value.original, FunctionType)
    return type(value) is Obj and value.cls is FUNCTION


@native("op.is_own")
def _is_own(run: Run, function: Value) -> bool:
    """Whether the function is the program's, or wraps one."""
    return not is_anonymous(look(run, function))


@native("op.private")
def _private(run: Run, module: str, name: str) -> Value:
    """A name of another module of the prelude, which programs cannot import."""
    return run.world.lookup(known(run, module), known(run, name))


@native("op.is_name")
def _is_name(run: Run, text: Value) -> bool:
    """Whether it can be written as the name of a parameter."""
    return type(text) is str and text.isascii() and text.isidentifier() and not iskeyword(text)
