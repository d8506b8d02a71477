"""Attributes, classes, instances and exceptions."""

from __future__ import annotations

from phors_smt.python.library.registry import MEMBERS, native
from phors_smt.python.runtime.forgetting import (
    look,
    origins_of,
    part_of,
    remember,
    split,
    unsupported,
)
from phors_smt.python.runtime.natural import known
from phors_smt.python.runtime.run import Run
from phors_smt.python.runtime.values import (
    BASE_EXCEPTION,
    CLASSES,
    DICT,
    FOREIGN,
    FUNCTION,
    MODULE,
    OBJECT,
    SUPER,
    TYPE,
    UNBOUND,
    Bound,
    Class,
    Invoke,
    Native,
    Obj,
    Opaque,
    Value,
    class_of,
    class_of_kind,
    find,
    is_scalar,
    is_subclass,
    is_written,
    type_name,
)
from phors_smt.python.signals import Need, Refusal

_UNSUPPORTED_METHODS = ("__new__", "__del__", "__getattribute__", "__set__", "__set_name__")
"""They would run where the machine does not look for them. The prelude's classes may have them."""

_OF_CLASSES = ("__init_subclass__", "__class_getitem__", "__subclasshook__")

_PARSING_ERRORS = ("OSError", "SyntaxError", "UnicodeError", "BaseExceptionGroup")
"""With several arguments these take them apart, and may even become another class."""

_EMPTY = {"list": list, "tuple": list, "dict": dict, "set": dict}


def is_class(value: Value) -> bool:
    return type(value) is Obj and value.cls is TYPE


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
    _must_be_missing(value, name)
    if is_written(class_of(value), "__getattr__"):
        return run.prelude(
            "dynamic_attribute", value, name, () if default is UNBOUND else (default,)
        )
    if default is UNBOUND:
        run.fail("AttributeError")
    return default


def _must_be_missing(value: Value, name: str) -> None:
    """What CPython has and the library lacks is a refusal, and no error of the program."""
    cls = value if is_class(value) else class_of(value)
    line = [cls, *cls.data.ancestors]
    if (
        (cls.data.layout == "machine" and (cls is not FUNCTION or hasattr(attribute, name)))
        or (hasattr(Run, name) and name.startswith("__"))
        or (is_class(value) and hasattr(type, name))
        or any(hasattr(each.data.real, name) for each in line if each.data.real)
        or any(name in each.attrs.get("__unsupported__", "").split() for each in line)
    ):
        raise unsupported(f"{cls.data.name}.{name}")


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
        _must_be_missing(obj, name)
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


@native("op.make_class")
def _make_class(run: Run, name: str, bases: tuple[Value, ...], body: Value) -> Value:
    if run.script is not None:
        raise Refusal(
            "a class can be defined only by set-up code",
            "move it to the top level of the file, above the first draw",
        )
    members, annotations, code = body
    cls = new_class(run, name, bases, members)
    if code.is_own and (refused := [key for key, member in members if _is_hidden(key, member)]):
        cls.cls, cls.data = FOREIGN, f"{name}.{refused[0]}"
        run.world.classes.remove(cls)
        return cls
    code.owner.append(cls)
    cls.attrs["__annotations__"] = run.new(DICT, {pair[0]: pair for pair in annotations})
    if "__eq__" in cls.attrs and "__hash__" not in cls.attrs:
        cls.attrs["__hash__"] = None
    if "__eq__" in cls.attrs or "__hash__" in cls.attrs:
        cls.attrs["__key_fields__"] = UNBOUND
    hooks = (each.attrs.get("__init_subclass__") for each in cls.data.ancestors)
    hook = next((each for each in hooks if type(each) is Obj), None)
    return cls if hook is None else run.prelude("finish_class", hook, cls)


def _is_hidden(name: str, member: Value) -> bool:
    """An operator calls its method as a plain function, so that may not be a `staticmethod`."""
    is_operator = name.startswith("__") and name.endswith("__") and name not in _OF_CLASSES
    return name in _UNSUPPORTED_METHODS or (is_operator and is_written(class_of(member), "__get__"))


@native("op.new_class")
def new_class(run: Run, name: str, bases: tuple[Value, ...], members: tuple[Value, ...]) -> Obj:
    parents = [look(run, base) for base in bases] or [OBJECT]
    if run.script is not None or not all(map(is_class, parents)):
        raise Refusal("this class is not supported: it must be set-up code, with classes as bases")
    layouts = {parent.data.layout for parent in parents} - {""}
    if len(layouts) > 1 or layouts & {"plain", "machine"}:
        names = " and ".join(f"`{parent.data.name}`" for parent in parents)
        raise Refusal(f"a subclass of {names} is not supported")
    cls = run.new(TYPE, None, Class(name, _linearised(run, parents), "".join(layouts)))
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
        return Invoke(maker, (cls, *args), keywords)
    if is_written(cls, "__new__"):
        return Invoke(maker, (cls, *args), keywords)
    if cls.data.layout in ("plain", "machine", "tuple"):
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
        if keywords and not is_written(cls, "__init__"):
            raise Refusal(f"`{cls.data.name}` with keywords is not supported")
        obj.attrs["args"] = args
    elif cls.data.layout == "" and not is_written(cls, "__init__") and (args or keywords):
        run.fail("TypeError")
    if cls.data.layout == "" and not is_written(cls, "__init__"):
        return obj
    initialise = run.world.lookup("core", "initialise")
    return Invoke(initialise, (find(cls, "__init__"), obj, *args), keywords)


@native("op.allocate")
def allocate(run: Run, cls: Obj, items: tuple[Value, ...] | None = None) -> Obj:
    """An object on which no `__init__` has run. A tuple's subclass takes its items."""
    empty = _EMPTY.get(cls.data.layout)
    return run.new(cls, [*known(run, items)] if items is not None else empty and empty())


@native("object.__init__", "object.__init_subclass__")
def _nothing(run: Run, obj: Value, /, *args: Value, **keywords: Value) -> None:
    if args or keywords:
        run.fail("TypeError")


@native("BaseException.__init__")
def _initialise_error(run: Run, error: Value, *args: Value) -> Value:
    return store(run, error, "args", args)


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


@native("op.exception")
def _exception(run: Run, value: Value) -> Value:
    value = look(run, value)
    if not is_subclass(value if is_class(value) else class_of(value), BASE_EXCEPTION):
        run.fail("TypeError")
    return Invoke(value, ()) if is_class(value) else value


@native("op.cause")
def _cause(run: Run, value: Value) -> Value:
    return None if look(run, value) is None else _exception(run, value)


@native("op.assertion")
def _assertion(run: Run, *args: Value) -> Obj:
    return run.error("AssertionError", *args)


@native("op.catches")
def _catches(run: Run, error: Value, spec: Value) -> bool:
    """An error that was only suspected must be looked into if it can be caught."""
    error = look(run, error)
    if spec is not None and not is_instance(run, error, spec):
        return False
    if error.site is None:
        raise Need(frozenset({error.data}))
    return True
