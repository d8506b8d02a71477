"""Changing a list."""

from __future__ import annotations

import operator
from collections.abc import Iterable

from phors_smt.python.library.operators import NOT_IMPLEMENTED
from phors_smt.python.library.registry import MEMBERS, native
from phors_smt.python.library.sequences import (
    count_origins,
    index_of,
    is_slice,
    is_within,
    measuring,
    range_origins,
    repeat,
    slice_of,
    some_item,
)
from phors_smt.python.places import ITEMS, NO_ORIGINS, Origins
from phors_smt.python.runtime.classes import (
    layout,
)
from phors_smt.python.runtime.forgetting import (
    look,
    lose,
    origins_of,
    put_in,
)
from phors_smt.python.runtime.iteration import contents, outdate_walks
from phors_smt.python.runtime.natural import Hidden, attempt
from phors_smt.python.runtime.run import Run
from phors_smt.python.runtime.values import Invoke, Obj, Opaque, Value
from phors_smt.python.signals import Need


def blur(run: Run, target: Obj, because: Origins, added: Iterable[Value] = ()) -> None:
    """The list changes in a way that is not known, and may gain these items."""
    lose(run.world, target, because)
    for item in added:
        put_in(run.world, target, ITEMS, item)


def changed(run: Run, target: Value, *, grows: bool = False) -> Obj:
    found: Obj = look(run, target)
    run.change(found, grows=grows)
    return found


@native("op.set_slice", consumes=(2,))
@measuring("op.set_slice", iterator=True)
def _set_slice(run: Run, target: Value, index: Value, value: Value) -> None:
    items = contents(run, value)
    target = changed(run, target, grows=True)
    if isinstance(items, Opaque) or target.lost:
        raise Need(items.origins if isinstance(items, Opaque) else origins_of(target))
    attempt(run, operator.setitem, target.items, slice_of(run, index), items)
    run.handle(len(target.items))


@native("list.__setitem__")
def _set_item(run: Run, target: Value, index: Value, value: Value) -> Value:
    if is_slice(index):
        return Invoke(MEMBERS["op.set_slice"], (target, index, value))
    target, given, index = changed(run, target), index, index_of(run, index)
    if type(index) is int and not target.lost:
        return attempt(run, operator.setitem, target.items, index, value)
    if not is_within(target, given):
        run.doubt(range_origins(target, index), "IndexError")
    blur(run, target, range_origins((), index), [value])
    return None


@native("list.__delitem__")
def _delete_item(run: Run, target: Value, index: Value) -> None:
    if not is_slice(index):
        pop(run, target, index)
        return
    target = changed(run, target)
    try:
        part = slice_of(run, index)
    except Hidden as hidden:
        return blur(run, target, hidden.origins)
    if not target.lost:
        del target.items[part]


@native("list.pop")
def pop(run: Run, target: Value, index: Value = -1) -> Value:
    target, given, index = changed(run, target), index, index_of(run, index)
    if type(index) is int and not target.lost:
        return attempt(run, target.items.pop, index)
    item = some_item(run, target, range_origins((), index))
    if not is_within(target, given):
        run.doubt(range_origins(target, index), "IndexError")
    blur(run, target, range_origins((), index))
    return item


@native("list.append", "op.append")
def append(run: Run, target: Value, item: Value) -> None:
    target = changed(run, target, grows=True)
    if target.lost:
        return blur(run, target, NO_ORIGINS, [item])
    target.items.append(item)


@native("list.extend", "op.extend")
@measuring("op.extend")
def extend(run: Run, target: Value, source: Value) -> None:
    items = contents(run, source)
    target = changed(run, target, grows=True)
    if isinstance(items, Opaque):
        blur(run, target, count_origins(items), [items])
    elif target.lost:
        blur(run, target, NO_ORIGINS, items)
    else:
        run.handle(len(target.items) + len(items) if len(items) > 64 else 0)
        target.items += items


@native("list.__init__")
def _initialise(run: Run, target: Value, source: Value = ()) -> Invoke:
    _clear(run, target)
    return Invoke(MEMBERS["op.extend"], (target, source))


@native("list.__iadd__")
@measuring("list.__iadd__")
def _extend_in_place(run: Run, target: Value, source: Value) -> Value:
    extend(run, target, source)
    return target


@native("list.insert")
def _insert(run: Run, target: Value, index: Value, item: Value) -> None:
    target, index = changed(run, target, grows=True), index_of(run, index)
    if target.lost or isinstance(index, Opaque):
        return blur(run, target, range_origins((), index), [item])
    attempt(run, target.items.insert, index, item)


@native("list.clear", "dict.clear", "set.clear")
def _clear(run: Run, target: Value) -> None:
    if not (target := changed(run, target, grows=layout(look(run, target)) != "list")).lost:
        if target.items:
            outdate_walks(run, target)
        target.items.clear()


@native("list.reverse")
def _reverse(run: Run, target: Value) -> None:
    if not (target := changed(run, target)).lost:
        target.items.reverse()


@native("list.__imul__")
def _repeat_in_place(run: Run, target: Value, times: Value) -> Value:
    items = repeat(run, target, times)
    if items is NOT_IMPLEMENTED:
        return items
    _clear(run, target)
    extend(run, target, items)
    return target
