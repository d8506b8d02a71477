"""Walking through the built-in collections.

An iterator has its source as its one item. Its `data` is a `Position`.
"""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Hashable
from dataclasses import replace
from itertools import islice
from typing import Any, NamedTuple

from phors_smt.python.places import ITEMS, KEYS, NO_ORIGINS, Origins
from phors_smt.python.premises import Premise
from phors_smt.python.runtime.classes import (
    GENERATOR,
    ITERATOR,
    VIEW,
    class_of,
    is_written,
    layout,
    type_name,
)
from phors_smt.python.runtime.forgetting import any_of, forget, is_lost, look, origins_of, part_of
from phors_smt.python.runtime.run import Choice, Run, table_sites
from phors_smt.python.runtime.values import DONE, Obj, Opaque, Value
from phors_smt.python.signals import NeedsCode, Refusal

_ITEM_KINDS = {"str": "str", "bytes": "int", "range": "int"}


class Position(NamedTuple):
    mode: str
    """Of a dict: `keys`, `values` or `items`."""
    passed: int | None
    """None once it is forgotten."""
    size: int = 0
    """Of a dict or set when the walk began."""
    newest: Hashable = None
    """Its last key at that time, which shows if one key has since replaced another.

    Of an `OrderedDict` it has all keys, and becomes None once one is seen to come or go.
    """


def source_of(run: Run, value: Value) -> tuple[Value, str]:
    """The collection and the mode. Raises `NeedsCode` for what is not a built-in collection."""
    value = look(run, value)
    if type(value) is Obj and value.cls is VIEW:
        return look(run, value.items[0]), value.data
    cls = class_of(value)
    if cls in (GENERATOR, ITERATOR) or is_written(cls, "__iter__"):
        raise NeedsCode
    if layout(value) in ("list", "tuple", "dict", "set") or type_name(value) in _ITEM_KINDS:
        return value, "keys"
    if is_written(cls, "__getitem__") or type_name(value) == "type":
        raise NeedsCode
    run.fail("TypeError", f"'{type_name(value)}' object is not iterable")


def contents(run: Run, value: Value, *, ordered: bool = True) -> list[Value] | Opaque:
    """Its items. If their number is not known, a value that stands for any of them."""
    source, mode = source_of(run, value)
    return stored(run, source, mode, ordered=ordered)


def stored(
    run: Run, source: Value, mode: str = "keys", *, ordered: bool = True
) -> list[Value] | Opaque:
    """As `contents`, of a built-in collection, whatever its class says of iteration."""
    if type(source) is Opaque or is_lost(source):
        item = _any_item(run, source, mode)
        if source.size is not None if type(source) is Opaque else False:
            return [item] * source.size
        return item if item.kinds else []
    if type(source) is not Obj:
        run.handle(length(source))
        return list(source)
    run.handle(len(source.items))
    if type(source.items) is list:
        return [*source.items]
    if ordered and _has_unknown_order(run, source):
        return [_any_key(run, source)] * len(source.items)
    pairs = (
        _set_order(run, source) if ordered and layout(source) == "set" else source.items.values()
    )
    return [_viewed(pair, mode) for pair in pairs]


def length(source: Value) -> int:
    """Of a known collection. A range may be too long for `len`."""
    if type(source) is range:
        return max(0, -((source.start - source.stop) // source.step))
    return len(source.items if type(source) is Obj else source)


def size_origins(source: Value) -> Origins:
    """What would give the length of a forgotten collection."""
    if type(source) is Opaque and source.kinds == ("str",):
        return frozenset(place.length() for place in source.origins)
    return origins_of(source)


def iterator(run: Run, value: Value) -> Obj:
    source, mode = source_of(run, value)
    is_table = type(source) is Obj and type(source.items) is dict
    start = Position(mode, 0, len(source.items), _newest(source)) if is_table else Position(mode, 0)
    made = run.new(ITERATOR, [source], start)
    run.effects.started.add(made.site)
    run.walkers += [made] * bool(table_sites(source))
    return made


def _newest(table: Obj) -> Hashable:
    """Objects are made anew for each state, so they are left out."""
    keys = table.items if _is_ordered(table) else islice(reversed(table.items), 1)
    parts = (part for key in keys for part in (key if type(key) is tuple else (key,)))
    return tuple(part if type(part) in (int, bool, float, str) else None for part in parts)


def _is_ordered(source: Value) -> bool:
    return type(source) is Obj and source.cls.data.original is OrderedDict


def outdate_walks(run: Run, table: Obj) -> None:
    """The dict gains or loses a key. An `OrderedDict` tells its walks, even if that is undone."""
    for walker in run.walkers if _is_ordered(table) else ():
        if walker.items[0] is table and walker.data.passed is not None:
            run.change(walker)
            walker.data = walker.data._replace(newest=None)


def advance(run: Run, walker: Obj) -> Value:
    """The next item, or `DONE`."""
    source = look(run, walker.items[0])
    mode, passed, size, newest = walker.data
    if type(source) is Opaque and source.size is not None and passed is not None:
        if passed >= source.size:
            return DONE
        item: Value = _any_item(run, source, mode)
    elif passed is None or type(source) is Opaque or is_lost(source):
        return _advance_blindly(run, walker, source)
    elif _is_ordered(source) and (passed >= size or _newest(source) != newest):
        run.change(walker)
        walker.items[0] = ()
        return DONE if passed >= size else run.fail("RuntimeError")
    elif type(source) is Obj and type(source.items) is dict and len(source.items) != size:
        run.fail("RuntimeError")
    elif type(source) is Obj and type(source.items) is dict and _newest(source) != newest:
        raise Refusal("replacing keys while a loop walks through them is not supported")
    elif passed >= length(source):
        if type(source) is Obj:
            run.change(walker)
            walker.items[0] = ()
        return DONE
    elif type(source) is range:
        run.change(walker)
        walker.items[0] = source[1:]
        return source[0]
    elif type(source) is not Obj:
        item = source[passed]
    elif type(source.items) is list:
        item = source.items[passed]
    elif _has_unknown_order(run, source):
        item = _any_key(run, source)
    else:
        pairs = _set_order(run, source) if layout(source) == "set" else source.items.values()
        run.handle((size if _is_ordered(source) else passed) >> 4)
        item = _viewed(next(islice(pairs, passed, None)), mode)
    run.change(walker)
    walker.data = Position(mode, passed + 1, size, newest)
    return item


def _advance_blindly(run: Run, walker: Obj, source: Value) -> Value:
    mode, passed, *_ = walker.data
    origins = frozenset({walker.site}) if passed is None else NO_ORIGINS
    if type(source) is Opaque or is_lost(source):
        item = _any_item(run, source, mode)
        origins |= size_origins(source)
    else:
        item = any_of(run, _samples(run, source, mode), origins)
    if table_sites(source) and (walker.static or run.world.has_been_disturbed(walker.site)):
        run.doubt(origins, "RuntimeError")
    sites = frozenset({walker.site, source.site} if type(source) is Obj else {walker.site})
    if not item.kinds or not run.decide(Choice(run.site, 2, origins=origins, loop=sites)):
        run.walkers = [each for each in run.walkers if each is not walker]
        return DONE
    return replace(item, origins=item.origins | origins)


def _samples(run: Run, source: Value, mode: str) -> list[Value]:
    """An item of each kind that a known collection has."""
    items = stored(run, source[:1] if type(source) in (str, range) else source, mode, ordered=False)
    return items if isinstance(items, list) else [items]


def _any_item(run: Run, source: Value, mode: str) -> Opaque:
    if type(source) is Opaque:
        kind = source.kinds[0]
        return Opaque((_ITEM_KINDS[kind],), source.origins, 1 if kind == "str" else None)
    if layout(source) not in ("dict", "set") or mode == "values":
        return part_of(run.world, source, ITEMS)
    key = part_of(run.world, source, KEYS)
    if mode == "keys" or not key.kinds:
        return key
    pair = forget(run.world, (key, part_of(run.world, source, ITEMS)), source.site.part(("pairs",)))
    return replace(pair, origins=origins_of(source))


def _viewed(pair: tuple[Value, Value], mode: str) -> Value:
    return pair if mode == "items" else pair[mode == "values"]


def _has_unknown_order(run: Run, table: Obj) -> bool:
    is_set = layout(table) == "set" and len(table.items) > 1
    return is_set and Premise.SAME not in run.world.premises


def _any_key(run: Run, table: Obj) -> Opaque:
    order = run.site.untrackable("the order of a set")
    order.is_doubtful = True
    return any_of(run, [key for key, _ in table.items.values()], frozenset({order}))


def _set_order(run: Run, source: Obj) -> list[Any]:
    keys = source.items
    if len(keys) > 1:
        run.assume("the order in which a set gives its items makes no difference", Premise.SAME)
    if len({type(key) for key in keys}) == 1 and type(next(iter(keys))) in (int, str):
        return [keys[key] for key in sorted(keys)]
    return [*keys.values()]
