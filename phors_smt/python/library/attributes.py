"""Getting, setting and deleting attributes."""

from __future__ import annotations

from phors_smt.python.library.lacking import refuse_lacking_attribute
from phors_smt.python.library.registry import MEMBERS, native
from phors_smt.python.runtime.classes import (
    BASE_EXCEPTION,
    CLASSES,
    FOREIGN,
    FUNCTION,
    MODULE,
    SUPER,
    TYPE,
    class_of,
    class_of_kind,
    find,
    is_class,
    is_subclass,
    is_written,
    type_name,
)
from phors_smt.python.runtime.forgetting import (
    look,
    origins_of,
    part_of,
    remember,
    split,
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


@native("op.getattr", "builtins.getattr")
def attribute(run: Run, value: Value, name: Value, default: Value = UNBOUND) -> Value:
    value = split(run, value)
    name = name if type(name) is str else known(run, name)
    if type(value) is Obj and value.cls in (MODULE, FOREIGN):
        found = run.world.resolve(f"{value.data}.{name}")
        return found if default is UNBOUND else look(run, found)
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


def _of_class(run: Run, cls: Obj, name: str) -> Value:
    if name in ("__name__", "__qualname__"):
        return cls.data.name
    if name == "__mro__":
        return cls, *cls.data.ancestors
    found = find(cls, name)
    if found is MEMBERS["dict.fromkeys"]:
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
        return _bound(run, next(later, UNBOUND), receiver, cls)
    if name == "__class__":
        return cls
    shared = find(cls, name)
    if type(value) is Obj and not (type(shared) is Obj and is_written(shared.cls, "__set__")):
        if name in value.attrs:
            return value.attrs[name]
        if cls is FUNCTION and name == "__name__":
            return value.data.name.rpartition(".")[2]
        if value.lost and (field := part_of(value, name)).kinds:
            value.site.part(("shapes",)).was_read = True
            if all(name in shape for shape in value.site.shapes):
                return field
            if shared is UNBOUND and default is UNBOUND and not is_written(cls, "__getattr__"):
                run.doubt(origins_of(value), "AttributeError")
                return field
            if run.either(origins_of(value)):
                return field
    if (getter := MEMBERS.get(f"field.{cls.data.name}.{name}")) and cls.data.real is not None:
        return Invoke(getter, (value,))
    return _bound(run, shared, value, cls)


def _bound(run: Run, member: Value, receiver: Value, cls: Obj) -> Value:
    if type(member) is Native:
        return Bound(member, receiver) if member.name.partition(".")[0] in CLASSES else member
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
    obj, name = look(run, obj), known(run, name)
    cls = class_of(obj)
    if is_written(cls, "__setattr__"):
        return Invoke(find(cls, "__setattr__"), (obj, name, value))
    return store(run, obj, name, value)


@native("object.__setattr__")
def store(run: Run, obj: Value, name: Value, value: Value) -> Value:
    obj, name = look(run, obj), known(run, name)
    cls = class_of(obj)
    shared = find(cls, name)
    if type(shared) is Obj and is_written(shared.cls, "__set__"):
        return Invoke(find(shared.cls, "__set__"), (shared, obj, value))
    is_open = cls.data.real is None or cls is TYPE or is_subclass(cls, BASE_EXCEPTION)
    if type(obj) is not Obj or not is_open or not _has_room(run, cls, name):
        run.fail("AttributeError")
    if cls is TYPE and name in obj.attrs.get("__sealed__", ()):
        run.fail("AttributeError")
    if cls in (MODULE, SUPER) or name in ("__class__", "__dict__", "__defaults__", "__code__"):
        raise Refusal(f"setting `{name}` on a `{type_name(obj)}` is not supported")
    if cls is TYPE and run.script is not None and (name.startswith("__") or not _is_data(value)):
        raise Refusal("a class can be given methods only by set-up code")
    run.change(obj, grows=not is_scalar(value))
    if obj.lost:
        remember(run.world, obj.site.part(name), value)
    else:
        obj.attrs[name] = value
    return None


def _is_data(value: Value) -> bool:
    kinds = value.kinds if type(value) is Opaque else ()
    return not any(map(_binds, [*map(class_of_kind, kinds)] or [class_of(value)]))


def _has_room(run: Run, cls: Obj, name: str) -> bool:
    line = [each for each in (cls, *cls.data.ancestors) if each.data.real is None]
    if cls is TYPE or not all("__slots__" in each.attrs for each in line) or not line:
        return True
    slots = [each.attrs["__slots__"] for each in line]
    listed = ((s,) if type(s) is str else s.items if type(s) is Obj else s for s in slots)
    return any(name in each or "__dict__" in each for each in listed)


@native("op.delattr", "builtins.delattr")
def _remove(run: Run, obj: Value, name: Value) -> None:
    obj, name = known(run, obj), known(run, name)
    if type(obj) is not Obj or is_written(obj.cls, "__delattr__", "__setattr__") or is_class(obj):
        raise Refusal(f"deleting an attribute of a `{type_name(obj)}` is not supported")
    if name not in obj.attrs:
        refuse_lacking_attribute(obj, name)
        run.fail("AttributeError")
    run.change(obj)
    del obj.attrs[name]


@native("op.members")
def _members(run: Run, obj: Value) -> Value:
    """Its own attributes, as pairs."""
    return tuple(known(run, obj).attrs.items())


@native("op.written")
def _written(run: Run, value: Value, name: str) -> Value:
    """The method of the value's class if that is given as code, else None."""
    cls = class_of(look(run, value))
    return find(cls, name) if is_written(cls, known(run, name)) else None


@native("op.super", "super.__new__")
def _super(run: Run, *args: Value) -> Obj:
    owner, receiver = args[-2:]
    return run.new(SUPER, [look(run, owner), receiver])
