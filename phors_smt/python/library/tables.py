"""Dicts, and what sets share with them."""

from __future__ import annotations

from collections.abc import Hashable

from phors_smt.python.library.operators import NOT_IMPLEMENTED, deep_origins, reached_parts
from phors_smt.python.library.registry import family, native
from phors_smt.python.places import ITEMS, KEYS, NO_ORIGINS, Origins
from phors_smt.python.runtime.classes import (
    DICT,
    FROZENSET,
    SET,
    VIEW,
    class_of,
    find,
    is_anonymous,
    is_subclass,
    is_written,
    layout,
)
from phors_smt.python.runtime.forgetting import (
    any_of,
    look,
    lose,
    origins_of,
    part_of,
    put_in,
    recall,
)
from phors_smt.python.runtime.iteration import contents, outdate_walks, stored
from phors_smt.python.runtime.keys import KEY_FIELDS, is_simple_key, key_of, settled_key
from phors_smt.python.runtime.natural import Hidden, known
from phors_smt.python.runtime.run import Run
from phors_smt.python.runtime.values import (
    UNBOUND,
    Invoke,
    Kept,
    Lost,
    Obj,
    Opaque,
    Value,
    is_scalar,
)
from phors_smt.python.signals import Need, NeedsCode, Raised, Refusal


def _key(run: Run, table: Obj, value: Value) -> Hashable | Hidden:
    """If it is not known whether the table has the key, what would tell."""
    return _settled(run, table, value)[0]


def _settled(run: Run, table: Obj, value: Value) -> tuple[Hashable | Hidden, Value]:
    """As `_key`, with the value as the table would store it."""
    try:
        value = settled_key(run, value)
        key, origins = key_of(run, value), NO_ORIGINS
    except Hidden as hidden:
        key, origins = None, hidden.origins | deep_origins(run, value)
        if not _is_hashable(run, value):
            raise Need(origins) from None
    if table.lost:
        origins |= part_of(run.world, table, KEYS).origins - {table.site.part(KEYS)}
    return Hidden(origins) if origins else key, value


def _is_hashable(run: Run, value: Value) -> bool:
    """Whether hashing it surely raises nothing and runs no code."""
    pending, seen = [value], set()
    while pending:
        for part in reached_parts(run, pending.pop()):
            if type(part) not in (Obj, Lost, Kept) or part in seen:
                continue
            seen.add(part)
            fields = find(part.cls, KEY_FIELDS)
            has_parts = fields is not UNBOUND or part.cls.data.layout == "tuple"
            if not is_simple_key(part.cls) or (type(part) is Kept and has_parts):
                return False
            for name in () if fields is UNBOUND else fields:
                is_known = type(part) is Obj and not part.lost
                pending.append(part.attrs[name] if is_known else recall(part.site.part(name)))
    return True


def _sought(run: Run, table: Obj, key: Value) -> Value:
    """A set looks for a set as if it were frozen."""
    if layout(table) != "set" or is_scalar(key):
        return key
    key = look(run, key)
    return new_set(run, FROZENSET, key) if is_subclass(class_of(key), SET) else key


def _any_item(run: Run, table: Obj, because: Origins) -> Opaque:
    items = stored(run, table, "values")
    return any_of(run, items if isinstance(items, list) else [items], because)


@native("dict.__setitem__")
def put(run: Run, table: Value, key: Value, item: Value = None) -> None:
    table = look(run, table)
    found, key = _settled(run, table, key)
    is_blind = isinstance(found, Hidden)
    run.change(table, grows=is_blind or found not in table.items)
    if not isinstance(found, Hidden):
        if found not in table.items:
            outdate_walks(run, table)
        table.items[found] = table.items.get(found, (key,))[0], item
        return
    lose(run.world, table, found.origins - {table.site})
    table.site.flows |= deep_origins(run, key)
    put_in(run.world, table, KEYS, key)
    if layout(table) == "dict":
        put_in(run.world, table, ITEMS, item)


@native("set.add", "op.include")
def _add(run: Run, table: Value, key: Value) -> None:
    put(run, table, key)


@native("dict.__contains__", "set.__contains__", "frozenset.__contains__")
def _contains(run: Run, table: Value, key: Value) -> Value:
    table = look(run, table)
    return _has(run, table, _sought(run, table, key))


@native("op.has")
def _has(run: Run, table: Value, key: Value) -> Value:
    table = look(run, table)
    found = _key(run, table, key)
    if not isinstance(found, Hidden):
        return found in table.items
    return stored(run, table, ordered=False) != [] and Opaque(("bool",), found.origins)


@native("dict.get")
def _get(run: Run, table: Value, key: Value, default: Value = None) -> Value:
    table = look(run, table)
    found = _key(run, table, key)
    if not isinstance(found, Hidden):
        return table.items[found][1] if found in table.items else default
    return any_of(run, [_any_item(run, table, NO_ORIGINS), default], found.origins)


@native("dict.__getitem__")
def _item(run: Run, table: Value, key: Value) -> Value:
    table = look(run, table)
    found, missing = _key(run, table, key), find(table.cls, "__missing__")
    if not isinstance(found, Hidden):
        if found in table.items:
            return table.items[found][1]
    elif (item := _any_item(run, table, found.origins)).kinds:
        if missing is UNBOUND:
            run.doubt(found.origins, "KeyError")
        if missing is UNBOUND or run.either(found.origins):
            return item
    return run.fail("KeyError", key) if missing is UNBOUND else Invoke(missing, (table, key))


@native("dict.pop")
def _pop_if_any(run: Run, table: Value, key: Value, default: Value = UNBOUND) -> Value:
    """CPython does not hash the key if the dict is empty."""
    table = look(run, table)
    if not table.lost and not table.items:
        return run.fail("KeyError", key) if default is UNBOUND else default
    if table.lost and not _is_hashable(run, key):
        raise Need(origins_of(table) | deep_origins(run, key))
    return _pop(run, table, key, default)


def _pop(run: Run, table: Value, key: Value, default: Value = UNBOUND) -> Value:
    table = look(run, table)
    found = _key(run, table, _sought(run, table, key))
    if not isinstance(found, Hidden):
        if found not in table.items:
            return run.fail("KeyError", key) if default is UNBOUND else default
        run.change(table, grows=True)
        outdate_walks(run, table)
        return table.items.pop(found)[1]
    if stored(run, table, ordered=False) == []:
        return run.fail("KeyError", key) if default is UNBOUND else default
    if default is UNBOUND:
        run.doubt(found.origins, "KeyError")
    run.change(table, grows=True)
    items = [_any_item(run, table, NO_ORIGINS)] if layout(table) == "dict" else [None]
    lose(run.world, table, found.origins - {table.site})
    return any_of(run, items + [default] * (default is not UNBOUND), found.origins)


@native("dict.__delitem__", "set.remove")
def _remove(run: Run, table: Value, key: Value) -> None:
    _pop(run, table, key)


@native("set.discard")
def _discard(run: Run, table: Value, key: Value) -> None:
    _pop(run, table, key, None)


@native("op.make_dict")
def _make_dict(run: Run, *flat: Value) -> Obj:
    table = run.new(DICT, {})
    for key, item in zip(flat[::2], flat[1::2], strict=True):
        put(run, table, key, item)
    return table


def new_set(run: Run, cls: Obj, source: Value) -> Obj:
    table = run.new(cls, {})
    include_all(run, table, source)
    return table


@native("set.update")
def include_all(run: Run, table: Value, *sources: Value) -> None:
    table = look(run, table)
    for keys in [_keys_in(run, look(run, source)) for source in sources]:
        put_all(run, table, keys)


def _keys_in(run: Run, source: Value) -> list[Value] | Opaque:
    return (stored if layout(source) == "set" else contents)(run, source, ordered=False)


def put_all(run: Run, table: Obj, keys: list[Value] | Opaque, item: Value = None) -> None:
    """`keys` is as `contents` gives it."""
    if isinstance(keys, list):
        for key in keys:
            put(run, table, key, item)
        return
    run.change(table, grows=True)
    try:
        put(run, table, keys, item)
    except Raised:
        raise Need(keys.origins) from None  # There may be no key at all.
    lose(run.world, table, keys.origins)


@native("op.update")
def _merge(run: Run, table: Value, source: Value) -> None:
    source = look(run, source)
    if layout(source) != "dict" or _has_own_walk(source):
        raise NeedsCode
    if source.lost:
        if (key := part_of(run.world, source, KEYS)).kinds:
            put(run, table, key, part_of(run.world, source, ITEMS))
            lose(run.world, look(run, table), origins_of(source))
        return
    run.handle(len(source.items))
    for key, item in [*source.items.values()]:
        put(run, table, key, item)


def _has_own_walk(source: Obj) -> bool:
    method = find(source.cls, "__iter__")
    return type(method) is Obj and not is_anonymous(method)


@native("op.add_keywords")
def _add_keywords(run: Run, table: Value, source: Value) -> None:
    table, source = known(run, table), known(run, source)
    if is_written(class_of(source), "keys"):
        raise Refusal("`**` in a call is not supported for an object with its own `keys`")
    if layout(source) != "dict" or any(
        type(k) is not str or k in table.items for k in source.items
    ):
        run.fail("TypeError")
    _merge(run, table, source)


@native("dict.__new__")
def _new_dict(run: Run, _: Obj, /, *args: Value, **keywords: Value) -> Value:
    table = run.new(DICT, {})
    return (
        Invoke(run.world.lookup("core", "filled"), (table, *args), keywords)
        if args or keywords
        else table
    )


@native("dict.copy")
def _copy(run: Run, source: Value) -> Obj:
    table = run.new(DICT, {})
    _merge(run, table, source)
    return table


@family("dict.{}", "keys values items")
def _view(mode: str, run: Run, table: Value) -> Obj:
    return run.new(VIEW, [table], mode)


@native("view.__contains__")
def _view_contains(run: Run, view: Obj, item: Value) -> Value:
    if view.data == "keys":
        return _contains(run, view.items[0], item)
    if view.data == "items" and type(item := look(run, item)) is tuple and len(item) == 2:
        _key(run, look(run, view.items[0]), item[0])
    return run.prelude("contains", view, item)


@family("dict.{}", "update __init__ __ior__")
def _dict_method(name: str, run: Run, /, *args: Value, **keywords: Value) -> Invoke:
    return Invoke(run.world.lookup("core", f"dict_{name.strip('_')}"), args, keywords)


@native("dict.__or__")
def _union(run: Run, a: Value, b: Value) -> Value:
    b = look(run, b)
    return run.prelude("dict_or", a, b) if layout(b) == "dict" else NOT_IMPLEMENTED


@native("dict.setdefault")
def _set_default(run: Run, table: Value, key: Value, default: Value = None) -> Value:
    table = look(run, table)
    found, key = _settled(run, table, key)
    if isinstance(found, Hidden):
        put(run, table, key, default)
        return _any_item(run, table, found.origins)
    if found not in table.items:
        put(run, table, key, default)
    return table.items[found][1]


@native("dict.popitem")
def _pop_item(run: Run, table: Value) -> Value:
    table = look(run, table)
    pairs = stored(run, table, "items") if table.lost else table.items
    if not pairs or (table.lost and not run.either(origins_of(table))):
        run.fail("KeyError", "popitem(): dictionary is empty")
    run.change(table, grows=True)
    return pairs if table.lost else table.items.popitem()[1]
