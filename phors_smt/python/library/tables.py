"""Dicts and sets."""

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
    is_subclass,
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
from phors_smt.python.runtime.iteration import contents, stored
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
from phors_smt.python.signals import Need, NeedsCode, Raised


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
    return _new_set(run, FROZENSET, key) if is_subclass(class_of(key), SET) else key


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
    found = _key(run, table, _sought(run, table, key))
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
def _pop(run: Run, table: Value, key: Value, default: Value = UNBOUND) -> Value:
    table = look(run, table)
    found = _key(run, table, _sought(run, table, key))
    if not isinstance(found, Hidden):
        if found not in table.items:
            return run.fail("KeyError", key) if default is UNBOUND else default
        run.change(table, grows=True)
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


@native("op.make_set")
def _make_set(run: Run, *keys: Value) -> Obj:
    return _new_set(run, SET, keys)


@native("op.set", consumes=(0,))
def _set(run: Run, source: Value) -> Obj:
    return _new_set(run, SET, source)


@native("set.__new__", "frozenset.__new__", consumes=(1,))
def _new_set(run: Run, cls: Obj, source: Value = ()) -> Obj:
    table = run.new(cls, {})
    _include_all(run, table, source)
    return table


@native("set.__init__", consumes=(1,))
def _initialise(run: Run, table: Value, source: Value = ()) -> None:
    keys = _new_set(run, SET, source)
    run.change(table := look(run, table), grows=True)
    if not table.lost:
        table.items = {}
    _include_all(run, table, keys)


@native("set.update")
def _include_all(run: Run, table: Value, *sources: Value) -> None:
    for keys in [contents(run, source, ordered=False) for source in sources]:
        for key in keys if isinstance(keys, list) else [keys]:
            try:
                put(run, table, key)
            except Raised:
                if isinstance(keys, Opaque):
                    raise Need(keys.origins) from None  # It may be empty.
                raise
        if isinstance(keys, Opaque):
            lose(run.world, look(run, table), keys.origins)


@native("op.update")
def _merge(run: Run, table: Value, source: Value) -> None:
    source = look(run, source)
    if layout(source) != "dict":
        raise NeedsCode
    if source.lost:
        if (key := part_of(run.world, source, KEYS)).kinds:
            put(run, table, key, part_of(run.world, source, ITEMS))
            lose(run.world, look(run, table), origins_of(source))
        return
    run.handle(len(source.items))
    for key, item in [*source.items.values()]:
        put(run, table, key, item)


@native("op.add_keywords")
def _add_keywords(run: Run, table: Value, source: Value) -> None:
    table, source = known(run, table), known(run, source)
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


@native("dict.copy", "set.copy", "frozenset.copy")
def _copy(run: Run, source: Value) -> Obj:
    source = look(run, source)
    if layout(source) == "set":
        return _new_set(run, FROZENSET if source.cls is FROZENSET else SET, source)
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
    return run.prelude("contains", view, item)


@family("dict.{}", "update __init__ setdefault popitem __or__ __ior__")
def _dict_method(name: str, run: Run, /, *args: Value, **keywords: Value) -> Invoke:
    return Invoke(run.world.lookup("core", f"dict_{name.strip('_')}"), args, keywords)


_ALGEBRA = "symmetric_difference issubset issuperset isdisjoint"
_SIGNS = {
    "or": "union", "and": "intersection", "sub": "difference", "xor": "symmetric_difference",
    "le": "issubset", "ge": "issuperset", "lt": "__lt__", "gt": "__gt__",
}  # fmt: skip


@family("set.{}", "union intersection difference", consumes=(1, 2, 3))
@family("frozenset.{}", "union intersection difference", consumes=(1, 2, 3))
def _combine_all(name: str, run: Run, table: Value, *others: Value) -> Value:
    for other in others:
        table = _combine(name, run, table, other)
    return table if others else _copy(run, table)


@family("set.{}", _ALGEBRA, consumes=(1,))
@family("frozenset.{}", _ALGEBRA, consumes=(1,))
def _combine(name: str, run: Run, a: Value, b: Value) -> Value:
    is_set = layout(b := look(run, b)) == "set"
    a, b = look(run, a), _new_set(run, SET, b)
    is_test = name.startswith(("is", "__"))
    cls = FROZENSET if a.cls is FROZENSET else SET
    if a.lost or b.lost:
        origins = deep_origins(run, (a, b))
        if is_test:
            return Opaque(("bool",), origins)
        result = _new_set(run, cls, a)
        _include_all(run, result, b)
        lose(run.world, result, origins)
        return result
    answer = getattr(set(a.items), name)(set(b.items))
    if is_test:
        return answer
    # Of equal keys such as 1 and 1.0, an intersection has those of the side that CPython walks.
    walks_b = name == "intersection" and not (is_set and len(b.items) > len(a.items))
    pairs = a.items | b.items if walks_b else b.items | a.items
    return run.new(cls, {key: pair for key, pair in pairs.items() if key in answer})


@family("set.__{}__", " ".join(_SIGNS))
@family("frozenset.__{}__", " ".join(_SIGNS))
def _operate(sign: str, run: Run, a: Value, b: Value) -> Value:
    b = look(run, b)
    if layout(b) != "set" and class_of(b) is not VIEW:
        return NOT_IMPLEMENTED
    return _combine(_SIGNS[sign], run, a, b)


@family("set.__i{}__", "or and sub xor")
def _operate_in_place(sign: str, run: Run, table: Value, other: Value) -> Value:
    result = _operate(sign, run, table, other)
    if result is NOT_IMPLEMENTED:
        return result
    _initialise(run, table, result)
    return table
