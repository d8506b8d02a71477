"""Making classes, and their instances."""

from __future__ import annotations

from enum import Enum

from phors_smt.python.library.members import is_misread, is_special, refuse_hidden_methods
from phors_smt.python.library.registry import MEMBERS, native
from phors_smt.python.library.signatures import check_call
from phors_smt.python.runtime.classes import (
    BASE_EXCEPTION,
    CLASSES,
    DICT,
    FOREIGN,
    FROZENSET,
    OBJECT,
    TYPE,
    class_of,
    find,
    is_class,
    is_subclass,
    is_written,
    originals,
)
from phors_smt.python.runtime.forgetting import (
    look,
    unsupported,
)
from phors_smt.python.runtime.natural import known
from phors_smt.python.runtime.run import Run
from phors_smt.python.runtime.values import (
    BUILDING,
    UNBOUND,
    Class,
    Invoke,
    Obj,
    Value,
)
from phors_smt.python.signals import Refusal

_BY_NAME = ("bool", "bytes", "float", "int", "NoneType", "range", "str", "type")
"""The library tells these built-in classes by their names."""

_PARSING_ERRORS = ("OSError", "SyntaxError", "UnicodeError")
"""With several arguments these take them apart, and may even become another class."""


_STRUCTURED_ERRORS = (
    "BaseExceptionGroup", "UnicodeDecodeError", "UnicodeEncodeError", "UnicodeTranslateError",
)  # fmt: skip
"""These take only arguments of certain kinds."""

_EMPTY = {"list": list, "tuple": list, "dict": dict, "set": dict}


@native("op.make_class")
def _make_class(run: Run, name: str, bases: tuple[Value, ...], body: Value) -> Value:
    if run.script is not None:
        raise Refusal(
            "a class can be defined only by set-up code",
            "move it to the top level of the file, above the first draw",
        )
    members, (annotations, reassigned), code = body
    cls = new_class(run, name, bases, members)
    if code.is_own and (refused := [key for key, member in members if is_misread(key, member)]):
        cls.cls, cls.data = FOREIGN, f"{name}.{refused[0]}"
        run.world.classes.remove(cls)
        return cls
    if Enum in originals(cls) and (twice := [key for key in reassigned if not is_special(key)]):
        raise Refusal(f"`{twice[0]}` may be set twice in this enum, which Python rejects")
    code.owner.append(cls)
    cls.data = cls.data._replace(prefix=_prefix(run))
    cls.attrs["__annotations__"] = run.new(DICT, {pair[0]: pair for pair in annotations})
    if "__eq__" in cls.attrs and "__hash__" not in cls.attrs:
        cls.attrs["__hash__"] = None
    if "__eq__" in cls.attrs or "__hash__" in cls.attrs:
        cls.attrs["__key_fields__"] = UNBOUND
    hooks = (each.attrs.get("__init_subclass__") for each in cls.data.ancestors)
    hook = next((each for each in hooks if type(each) is Obj), None)
    return cls if hook is None else run.prelude("finish_class", hook, cls)


def _prefix(run: Run) -> str | None:
    """Of the qualified name of a class that is defined here."""
    codes = [frame.routine.code for frame in run.frames[1:]]
    if any(code.is_function for code in codes):
        return None
    return f"{codes[-1].name}." if codes else ""


@native("op.new_class")
def new_class(run: Run, name: str, bases: tuple[Value, ...], members: tuple[Value, ...]) -> Obj:
    parents = [look(run, base) for base in bases] or [OBJECT]
    if run.script is not None or not all(map(is_class, parents)):
        raise Refusal("this class is not supported: it must be set-up code, with classes as bases")
    if name in _BY_NAME:
        raise Refusal(f"a class that is called `{name}` is not supported")
    layouts = {parent.data.layout for parent in parents} - {""}
    if len(layouts) > 1 or layouts & {"plain", "machine"}:
        names = " and ".join(f"`{parent.data.name}`" for parent in parents)
        raise Refusal(f"a subclass of {names} is not supported")
    ancestors = _linearised(run, parents)
    refuse_hidden_methods(dict(members), ancestors)
    cls = run.new(TYPE, None, Class(name, ancestors, "".join(layouts)))
    cls.attrs = dict(members)
    run.world.classes.append(cls)
    return cls


def _linearised(run: Run, parents: list[Obj]) -> tuple[Obj, ...]:
    """Python's C3 order."""
    lines = [*([parent, *parent.data.ancestors] for parent in parents), [*parents]]
    order = []
    while lines := [line for line in lines if line]:
        heads = (line[0] for line in lines if not any(line[0] in other[1:] for other in lines))
        head = next(heads, None) or run.fail("TypeError")
        order.append(head)
        lines = [[each for each in line if each is not head] for line in lines]
    return tuple(order)


@native("op.construct")
def _construct(run: Run, cls: Obj, /, *args: Value, **keywords: Value) -> Value:
    maker = find(cls, "__new__")
    if cls.data.real is not None and f"{cls.data.name}.__new__" in MEMBERS:
        check_call(run, cls.data.real, maker, args, keywords)
        return Invoke(maker, (cls, *args), keywords)
    if is_written(cls, "__new__"):
        return Invoke(maker, (cls, *args), keywords)
    if cls.data.layout in ("plain", "machine", "tuple") or is_subclass(cls, FROZENSET):
        raise unsupported(f"{cls.data.name}()")
    if find(cls, "__abstract__") is True:
        return Invoke(run.world.lookup("abc", "_construct"), (cls, *args), keywords)
    return _instantiate(run, cls, *args, **keywords)


@native("op.instantiate")
def _instantiate(run: Run, cls: Obj, /, *args: Value, **keywords: Value) -> Value:
    obj = allocate(run, cls)
    if is_subclass(cls, BASE_EXCEPTION):
        if len(args) > 1 and any(is_subclass(cls, CLASSES[each]) for each in _PARSING_ERRORS):
            raise Refusal(f"`{cls.data.name}` with several arguments is not supported")
        if any(is_subclass(cls, CLASSES[each]) for each in _STRUCTURED_ERRORS):
            raise unsupported(f"{cls.data.name}()")
        if keywords and not is_written(cls, "__init__"):
            raise Refusal(f"`{cls.data.name}` with keywords is not supported")
        obj.attrs["args"] = args
    elif cls.data.layout == "" and not is_written(cls, "__init__") and (args or keywords):
        run.fail("TypeError")
    if cls.data.layout == "" and not is_written(cls, "__init__"):
        return obj
    initialise, obj.data = run.world.lookup("core", "initialise"), BUILDING
    return Invoke(initialise, (find(cls, "__init__"), obj, *args), keywords)


@native("op.built")
def _built(run: Run, obj: Value) -> Value:
    if type(obj) is Obj and obj.data is BUILDING:
        obj.data = None
    return obj


@native("op.allocate")
def allocate(run: Run, cls: Obj, items: tuple[Value, ...] | None = None) -> Obj:
    """An object on which no `__init__` has run. A tuple's subclass takes its items."""
    empty = _EMPTY.get(cls.data.layout)
    return run.new(cls, [*known(run, items)] if items is not None else empty and empty())


@native("object.__init__")
def _ignore(run: Run, obj: Value, /, *args: Value, **keywords: Value) -> None:
    """It takes any arguments if the class has used them in a `__new__` of its own."""
    cls = class_of(look(run, obj))
    has_own_maker = cls.data.layout in ("plain", "machine", "tuple") or cls is FROZENSET
    if not has_own_maker or is_written(cls, "__init__"):
        _nothing(run, obj, *args, **keywords)


@native("object.__init_subclass__")
def _nothing(run: Run, obj: Value, /, *args: Value, **keywords: Value) -> None:
    if args or keywords:
        run.fail("TypeError")
