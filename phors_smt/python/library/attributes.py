"""Getting, setting and deleting attributes."""

from __future__ import annotations

from types import ClassMethodDescriptorType

from phors_smt.python.library import names
from phors_smt.python.library.exports import becomes_method, method_export
from phors_smt.python.library.lacking import refuse_lacking_attribute, slots_of
from phors_smt.python.library.members import is_method, is_misread, is_special
from phors_smt.python.library.registry import MEMBERS, native
from phors_smt.python.runtime.classes import (
    BASE_EXCEPTION,
    DICT,
    FOREIGN,
    FUNCTION,
    MODULE,
    SUPER,
    TYPE,
    VIEW,
    class_of,
    class_of_kind,
    find,
    is_anonymous,
    is_class,
    is_subclass,
    is_written,
    type_name,
)
from phors_smt.python.runtime.forgetting import (
    look,
    may_lack,
    part_of,
    put_in,
    split,
    unsupported,
)
from phors_smt.python.runtime.natural import known
from phors_smt.python.runtime.run import Run
from phors_smt.python.runtime.values import (
    UNBOUND,
    Bound,
    Invoke,
    Native,
    Obj,
    Opaque,
    Value,
    is_scalar,
)
from phors_smt.python.signals import Refusal

_STRUCTURAL = ("__class__", "__dict__", "__bases__", "__defaults__", "__kwdefaults__", "__code__")


@native("op.getattr", "builtins.getattr")
def attribute(run: Run, value: Value, name: Value, default: Value = UNBOUND) -> Value:
    value = split(run, value)
    name = name if type(name) is str else _name(run, name)
    if type(value) is Obj and value.cls in (MODULE, FOREIGN):
        found = run.world.resolve(f"{value.data}.{name}")
        return found if default is UNBOUND else look(run, found)
    if type(value) is Bound:
        return _of_method(run, value, name, default)
    found = (
        _of_class(run, value, name) if is_class(value) else _of_instance(run, value, name, default)
    )
    has_fallback = default is not UNBOUND or is_written(class_of(value), "__getattr__")
    if type(found) is Invoke and has_fallback:
        defaults = () if default is UNBOUND else (default,)
        return run.prelude("computed_attribute", found.function, found.args, value, name, defaults)
    if found is not UNBOUND:
        return found
    refuse_lacking_attribute(value, name)
    if is_written(class_of(value), "__getattr__"):
        return run.prelude(
            "dynamic_attribute", value, name, () if default is UNBOUND else (default,)
        )
    if default is UNBOUND:
        run.fail("AttributeError")
    return default


def _name(run: Run, name: Value) -> str:
    name = known(run, name)
    return name if type(name) is str else run.fail("TypeError")


def _of_method(run: Run, method: Bound, name: str, default: Value) -> Value:
    """It shows the attributes of its function."""
    function = look(run, method.function)
    if name in ("__self__", "__func__") or (name != "__name__" and hasattr(_name, name)):
        raise Refusal(f"`{name}` is not supported for a bound method")
    return attribute(run, function, name, default)


def _member(run: Run, cls: Obj, name: str) -> Value:
    """What the class has or inherits, as a program gets it."""
    found = find(cls, name)
    if type(found) is Native:
        if name == "__new__" or cls is VIEW:
            raise unsupported(f"{cls.data.name}.{name}")
        return method_export([cls, *cls.data.ancestors], name, found)
    if name == "__annotations__" and found is not UNBOUND and names.is_asked_by_program(run):
        hint = run.world.resolve("an annotation")  # Only its text is known.
        return run.new(DICT, {key: (key, hint) for key in known(run, found).items})
    return found


def _of_class(run: Run, cls: Obj, name: str) -> Value:
    if name in ("__name__", "__qualname__", "__mro__"):
        return names.of_class(run, cls, name)
    found = _member(run, cls, name)
    if type(found) is Native and isinstance(found.original, ClassMethodDescriptorType):
        return Bound(found, cls)
    if type(found) is Obj and is_written(found.cls, "__get__"):
        return Invoke(find(found.cls, "__get__"), (found, None, cls))
    return found


def _of_instance(run: Run, value: Value, name: str, default: Value) -> Value:
    cls = class_of(value)
    if cls is SUPER:
        owner, receiver = value.items[0], look(run, value.items[1])
        cls = receiver if is_class(receiver) else class_of(receiver)
        line = [cls, *cls.data.ancestors]
        later = (each.attrs[name] for each in line[line.index(owner) + 1 :] if name in each.attrs)
        member = next(later, UNBOUND)
        if type(member) is Native:
            member = method_export(line[line.index(owner) + 1 :], name, member)
        return _bound(run, member, receiver, cls)
    if name == "__class__":
        return names.type_of(run, value)
    if cls is FUNCTION:
        is_assigned = type(value) is Obj and name in value.attrs
        return value.attrs[name] if is_assigned else names.of_function(run, value, name)
    if name == "__annotations__" and names.is_asked_by_program(run):
        raise unsupported(f"{cls.data.name}().{name}")
    shared = _member(run, cls, name)
    if type(value) is Obj and not (type(shared) is Obj and is_written(shared.cls, "__set__")):
        if name in value.attrs:
            return value.attrs[name]
        if value.lost and (field := part_of(run.world, value, name)).kinds:
            if not (origins := may_lack(run.world, value, name)):
                return field
            if shared is UNBOUND and default is UNBOUND and not is_written(cls, "__getattr__"):
                run.doubt(origins, "AttributeError")
                return field
            if run.either(origins):
                return field
    if is_anonymous(shared) and type(shared) is Obj and not (is_special(name) or is_method(shared)):
        raise Refusal(
            f"`{name}` holds a function of the library, which is not supported as a method"
        )
    if (getter := MEMBERS.get(f"field.{cls.data.name}.{name}")) and cls.data.real is not None:
        return Invoke(getter, (value,))
    return _bound(run, shared, value, cls)


def _bound(run: Run, member: Value, receiver: Value, cls: Obj) -> Value:
    if type(member) is Native:
        return Bound(member, receiver) if becomes_method(member) else member
    if type(member) is Opaque and any(_binds(class_of_kind(kind)) for kind in member.kinds):
        return _bound(run, split(run, member), receiver, cls)
    if type(member) is not Obj or not _binds(member.cls):
        return member
    if member.cls is FUNCTION:
        return Bound(member, receiver)
    return Invoke(find(member.cls, "__get__"), (member, receiver, cls))


def _binds(cls: Obj) -> bool:
    return cls is FUNCTION or is_written(cls, "__get__")


@native("op.setattr", "builtins.setattr")
def _assign(run: Run, obj: Value, name: Value, value: Value) -> Value:
    obj, name = look(run, obj), _name(run, name)
    cls = class_of(obj)
    if is_written(cls, "__setattr__"):
        return Invoke(find(cls, "__setattr__"), (obj, name, value))
    return store(run, obj, name, value)


@native("object.__setattr__")
def store(run: Run, obj: Value, name: Value, value: Value) -> Value:
    obj, name = look(run, obj), _name(run, name)
    cls = class_of(obj)
    shared = find(cls, name)
    if type(shared) is Obj and is_written(shared.cls, "__set__"):
        return Invoke(find(shared.cls, "__set__"), (shared, obj, value))
    if _is_out_of_reach(obj, name):
        raise Refusal(f"setting `{name}` on a `{type_name(obj)}` is not supported")
    is_open = cls.data.real is None or cls is TYPE or is_subclass(cls, BASE_EXCEPTION)
    if type(obj) is not Obj or not is_open or not _has_room(run, cls, name):
        run.fail("AttributeError")
    if cls is TYPE and name in obj.attrs.get("__sealed__", ()):
        run.fail("AttributeError")
    if cls is TYPE and is_misread(name, value):
        raise Refusal(f"this value for `{name}` of a class is not supported")
    if cls is TYPE and run.script is not None and (name.startswith("__") or not _is_data(value)):
        raise Refusal("a class can be given methods only by set-up code")
    run.change(obj, grows=not is_scalar(value))
    if obj.lost:
        put_in(run.world, obj, name, value)
    else:
        obj.attrs[name] = value
    return None


def _is_out_of_reach(obj: Value, name: str) -> bool:
    """Whether setting this attribute may mean more in CPython than it would here."""
    cls = class_of(obj)
    if name in _STRUCTURAL or (cls is TYPE and name in ("__name__", "__qualname__", "__mro__")):
        return True
    if cls is FUNCTION:
        return type(obj) is Native or (is_anonymous(obj) and obj.frozen and not obj.items)
    return cls is not TYPE and cls.data.layout == "machine"


def _is_data(value: Value) -> bool:
    kinds = value.kinds if type(value) is Opaque else ()
    return not any(map(_binds, [*map(class_of_kind, kinds)] or [class_of(value)]))


def _has_room(run: Run, cls: Obj, name: str) -> bool:
    line = [each for each in (cls, *cls.data.ancestors) if each.data.real is None]
    if cls is TYPE or not all("__slots__" in each.attrs for each in line) or not line:
        return True
    return any(name in each or "__dict__" in each for each in map(slots_of, line))


@native("op.delattr", "builtins.delattr")
def _remove(run: Run, obj: Value, name: Value) -> None:
    obj, name = known(run, obj), _name(run, name)
    is_guarded = is_written(class_of(find(class_of(obj), name)), "__set__") or is_class(obj)
    if type(obj) is not Obj or is_guarded or is_written(obj.cls, "__delattr__", "__setattr__"):
        raise Refusal(f"deleting an attribute of a `{type_name(obj)}` is not supported")
    if name not in obj.attrs:
        refuse_lacking_attribute(obj, name)
        run.fail("AttributeError")
    run.change(obj)
    del obj.attrs[name]


@native("op.members")
def _members(run: Run, obj: Value) -> Value:
    """Its own attributes, as pairs."""
    obj = known(run, obj)
    return () if type(obj) is Native else tuple(obj.attrs.items())


@native("op.written")
def _written(run: Run, value: Value, name: str) -> Value:
    """The method of the value's class if that is given as code, else None."""
    cls = class_of(look(run, value))
    return find(cls, name) if is_written(cls, known(run, name)) else None


@native("op.super", "super.__new__")
def _super(run: Run, *args: Value) -> Obj:
    owner, receiver = args[-2:]
    return run.new(SUPER, [look(run, owner), receiver])
