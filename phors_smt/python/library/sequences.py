"""Lists and tuples, and what strings and ranges share with them."""

from __future__ import annotations

import operator
from collections.abc import Iterable

from phors_smt.python.library.operators import (
    NOT_IMPLEMENTED,
    deep_origins,
    equal_items,
    is_plain,
    order,
    truth,
)
from phors_smt.python.library.registry import family, native, register
from phors_smt.python.places import ITEMS, NO_ORIGINS, Origins
from phors_smt.python.runtime import iteration, scalars
from phors_smt.python.runtime.forgetting import (
    any_of,
    is_lost,
    look,
    lose,
    lost_collection,
    origins_of,
    remember,
)
from phors_smt.python.runtime.iteration import contents, length, size_origins, stored
from phors_smt.python.runtime.natural import Hidden, attempt, known, natural, pure, vague
from phors_smt.python.runtime.run import Run
from phors_smt.python.runtime.values import (
    GENERATOR,
    ITERATOR,
    LIST,
    SLICE,
    TUPLE,
    UNBOUND,
    VIEW,
    Invoke,
    Obj,
    Opaque,
    Value,
    class_of,
    is_scalar,
    is_written,
    layout,
    type_name,
)
from phors_smt.python.signals import Need, Refusal

_ACCESSORS = ("__getitem__", "__setitem__", "__delitem__", "__len__", "__iter__")

Items = list[Value] | Opaque
"""As `contents` gives them."""


def collect(run: Run, cls: Obj, *parts: Items, because: Origins = NO_ORIGINS) -> Value:
    """A new list or tuple of all these. `because` keeps their number or order from being known."""
    items = [item for part in parts for item in (part if isinstance(part, list) else [part])]
    because = because.union(*(_counting(part) for part in parts if isinstance(part, Opaque)))
    if not because or not items:
        run.handle(len(items))
        return tuple(items) if cls is TUPLE else run.new(cls, items)
    return lost_collection(run, cls, because, items)


def _counting(item: Opaque) -> Origins:
    """Of the origins of any item, those that decide how many there are."""
    return frozenset(place for place in item.origins if not place.holds_items) or item.origins


def _class(sequence: Value) -> Obj:
    return LIST if layout(sequence) == "list" else TUPLE


def index_of(run: Run, value: Value) -> int | Opaque:
    value = vague(run, value if is_scalar(value) else look(run, value))
    if type(value) is Opaque and not {*value.kinds} <= {"int", "bool"}:
        value = look(run, value)
    if is_written(class_of(value), "__index__"):
        raise Refusal("an object with `__index__` as a number is not supported", "use `int`")
    if type_name(value) not in ("int", "bool"):
        run.fail("TypeError")
    return value if type(value) is Opaque else int(value)


def _slice(run: Run, value: Obj) -> slice:
    """Raises `Hidden`."""
    ends = [look(run, each) for each in value.items]
    ends = [None if each is None else index_of(run, each) for each in ends]
    if hidden := [each.origins for each in ends if type(each) is Opaque]:
        if type(ends[2]) is Opaque:
            run.doubt(ends[2].origins, "ValueError")
        raise Hidden(NO_ORIGINS.union(*hidden))
    if ends[2] == 0:
        run.fail("ValueError")
    return slice(*ends)


def _is_slice(value: Value) -> bool:
    return type(value) is Obj and value.cls is SLICE


@native("op.slice")
def _make_slice(run: Run, *ends: Value) -> Obj:
    return run.new(SLICE, [*ends])


@native("op.make_list")
def _make_list(run: Run, *items: Value) -> Obj:
    return run.new(LIST, [*items])


@native("op.make_tuple")
def _make_tuple(run: Run, *items: Value) -> Value:
    return items


@native("builtins.iter")
def _iterator_of(run: Run, value: Value, sentinel: Value = UNBOUND) -> Value:
    """The program gets its own iterator back. The prelude gets one that the machine can advance."""
    if sentinel is not UNBOUND:
        return run.prelude("called_until", value, sentinel)
    value = look(run, value)
    if run.frames[-1].routine.code.is_own and is_written(class_of(value), "__iter__"):
        return run.prelude("own_iterator", value)
    return Invoke(run.world.lookup("op", "iter"), (value,))


@native("op.iter")
def _iterate(run: Run, value: Value) -> Value:
    value = look(run, value)
    return value if class_of(value) in (GENERATOR, ITERATOR) else iteration.iterator(run, value)


@native("list.__iter__", "tuple.__iter__", "dict.__iter__", "set.__iter__")
def _iterate_stored(run: Run, value: Value) -> Value:
    return _iterate(run, collect(run, TUPLE, stored(run, look(run, value))))


@native("op.is_iterator")
def _is_iterator(run: Run, value: Value) -> bool:
    return class_of(look(run, value)) in (GENERATOR, ITERATOR)


@native("op.tuple", consumes=(0,))
def _tuple(run: Run, source: Value = ()) -> Value:
    source = look(run, source)
    return source if type(source) is tuple else collect(run, TUPLE, contents(run, source))


@native("tuple.__new__", consumes=(1,))
def _new_tuple(run: Run, _: Obj, source: Value = ()) -> Value:
    return _tuple(run, source)


@native("list.__new__", consumes=(1,))
def _new_list(run: Run, _: Obj, source: Value = ()) -> Value:
    return collect(run, LIST, contents(run, source))


@native("op.unordered", consumes=(0,))
def _unordered(run: Run, source: Value) -> Value:
    """A list, for a use in which the order of a set cannot matter."""
    return collect(run, LIST, contents(run, source, ordered=False))


@native("op.unpack", consumes=(0,))
def _unpack(run: Run, source: Value, count: int, star: int | None) -> Value:
    count, star = known(run, count), known(run, star)
    if class_of(source := look(run, source)) in (GENERATOR, ITERATOR) and star is None:
        return run.prelude("unpack_lazily", source, count)
    items = contents(run, source)
    if isinstance(items, Opaque):
        run.doubt(_counting(items), "ValueError")
        return tuple(collect(run, LIST, items) if i == star else items for i in range(count))
    if len(items) != count if star is None else len(items) < count - 1:
        run.fail("ValueError")
    if star is not None:
        end = len(items) - (count - 1 - star)
        items[star:end] = [run.new(LIST, items[star:end])]
    return tuple(items)


@native(
    *(
        f"{cls}.__len__"
        for cls in ["list", "tuple", "str", "bytes", "range", "dict", "set", "frozenset", "view"]
    )
)
def size(run: Run, source: Value) -> Value:
    source = look(run, source)
    if class_of(source) is VIEW:
        return size(run, source.items[0])
    if type(source) is Opaque and source.size is not None:
        return source.size
    if type(source) is Opaque or is_lost(source):
        return 0 if stored(run, source) == [] else Opaque(("int",), size_origins(source))
    return attempt(run, len, source) if type(source) is range else length(source)


@native(*(f"{cls}.__getitem__" for cls in ("list", "tuple", "str", "bytes", "range")))
def item_at(run: Run, source: Value, index: Value) -> Value:
    source = look(run, source)
    if _is_slice(index):
        return _sliced(run, source, index)
    index = index if type(index) is int else index_of(run, index)
    if type(index) is int and type(source) is not Opaque and not is_lost(source):
        return attempt(
            run, operator.getitem, source.items if type(source) is Obj else source, index
        )
    if type(index) is int and type(source) is Opaque and source.size is not None:
        if not -source.size <= index < source.size:
            run.fail("IndexError")
        return Opaque(source.kinds, source.origins, 1)
    item = some_item(run, source, index.origins if type(index) is Opaque else NO_ORIGINS)
    if not _is_within(run, source, index):
        run.doubt(_deciding(source, index), "IndexError")
    return item


def some_item(run: Run, source: Value, because: Origins) -> Opaque:
    """Raises `IndexError` in the program if the sequence is known to be empty."""
    items = stored(run, source[:1] if type(source) in (str, range) else source)
    if items == []:
        run.fail("IndexError")
    return any_of(run, items if isinstance(items, list) else [items], because)


def _is_within(run: Run, source: Value, index: Value) -> bool:
    if type(index) is not Opaque or type(source) is Opaque or is_lost(source):
        return False
    return index.kinds == ("bool",) and length(source) > 1


def _deciding(source: Value, *others: Value) -> Origins:
    """What decides whether an index is in range."""
    origins = size_origins(source) if type(source) is Opaque or is_lost(source) else NO_ORIGINS
    return origins.union(*(each.origins for each in others if type(each) is Opaque))


def _sliced(run: Run, source: Value, index: Obj) -> Value:
    try:
        part, because = _slice(run, index), NO_ORIGINS
    except Hidden as hidden:
        part, because = slice(None), hidden.origins
    if is_scalar(source):
        if type(source) is not Opaque and not because:
            return source[part]
        has_size = type(source) is Opaque and source.size is not None and not because
        count = len(range(source.size)[part]) if has_size else None
        return Opaque((type_name(source),), because | deep_origins(run, source), count)
    items = stored(run, source)
    return collect(
        run, _class(source), items[part] if isinstance(items, list) else items, because=because
    )


def blur(run: Run, target: Obj, because: Origins, added: Iterable[Value] = ()) -> None:
    """The list changes in a way that is not known, and may gain these items."""
    lose(run.world, target, because)
    for item in added:
        remember(run.world, target.site.part(ITEMS), item)


def _changed(run: Run, target: Value, *, grows: bool = False) -> Obj:
    found: Obj = look(run, target)
    run.change(found, grows=grows)
    return found


@native("list.__setitem__", consumes=(2,))
def _set_item(run: Run, target: Value, index: Value, value: Value) -> None:
    if _is_slice(index):
        items = contents(run, value)
        target = _changed(run, target, grows=True)
        if isinstance(items, Opaque) or target.lost:
            raise Need(items.origins if isinstance(items, Opaque) else origins_of(target))
        attempt(run, operator.setitem, target.items, _slice(run, index), items)
        return run.handle(len(target.items))
    target, index = _changed(run, target), index_of(run, index)
    if type(index) is int and not target.lost:
        return attempt(run, operator.setitem, target.items, index, value)  # type: ignore[no-any-return]
    if not _is_within(run, target, index):
        run.doubt(_deciding(target, index), "IndexError")
    blur(run, target, _deciding((), index), [value])


@native("list.__delitem__")
def _delete_item(run: Run, target: Value, index: Value) -> None:
    if not _is_slice(index):
        pop(run, target, index)
        return
    target = _changed(run, target)
    try:
        part = _slice(run, index)
    except Hidden as hidden:
        return blur(run, target, hidden.origins)
    if not target.lost:
        del target.items[part]


@native("list.pop")
def pop(run: Run, target: Value, index: Value = -1) -> Value:
    target, index = _changed(run, target), index_of(run, index)
    if type(index) is int and not target.lost:
        return attempt(run, target.items.pop, index)
    item = item_at(run, target, index)
    blur(run, target, _deciding((), index))
    return item


@native("list.append", "op.append")
def append(run: Run, target: Value, item: Value) -> None:
    target = _changed(run, target, grows=True)
    if target.lost:
        return blur(run, target, NO_ORIGINS, [item])
    target.items.append(item)


@native("list.extend", "op.extend")
def extend(run: Run, target: Value, source: Value) -> None:
    items = contents(run, source)
    target = _changed(run, target, grows=True)
    if isinstance(items, Opaque):
        blur(run, target, _counting(items), [items])
    elif target.lost:
        blur(run, target, NO_ORIGINS, items)
    else:
        run.handle(len(target.items) + len(items) if len(items) > 64 else 0)
        target.items += items


@native("list.__init__", consumes=(1,))
def _initialise(run: Run, target: Value, source: Value = ()) -> None:
    items = collect(run, TUPLE, contents(run, source))
    _clear(run, target)
    extend(run, target, items)


@native("list.__iadd__")
def _extend_in_place(run: Run, target: Value, source: Value) -> Value:
    extend(run, target, source)
    return target


@native("list.insert")
def _insert(run: Run, target: Value, index: Value, item: Value) -> None:
    target, index = _changed(run, target, grows=True), index_of(run, index)
    if target.lost or isinstance(index, Opaque):
        return blur(run, target, _deciding((), index), [item])
    attempt(run, target.items.insert, index, item)


@native("list.clear", "dict.clear", "set.clear")
def _clear(run: Run, target: Value) -> None:
    if not (target := _changed(run, target, grows=layout(look(run, target)) != "list")).lost:
        target.items.clear()


@native("list.reverse")
def _reverse(run: Run, target: Value) -> None:
    if not (target := _changed(run, target)).lost:
        target.items.reverse()


@native("list.copy")
def _copy(run: Run, source: Value) -> Value:
    return collect(run, LIST, stored(run, look(run, source)))


@native("list.__add__", "tuple.__add__")
def _concatenate(run: Run, a: Value, b: Value) -> Value:
    a, b = look(run, a), look(run, b)
    if layout(a) != layout(b):
        return NOT_IMPLEMENTED
    return collect(run, _class(a), stored(run, a), stored(run, b))


@native("list.__mul__", "list.__rmul__", "tuple.__mul__", "tuple.__rmul__")
def _repeat(run: Run, source: Value, times: Value) -> Value:
    source = look(run, source)
    if not is_scalar(times) and not is_scalar(times := look(run, times)):
        return NOT_IMPLEMENTED
    items, times = stored(run, source), index_of(run, times)
    if isinstance(times, Opaque) or isinstance(items, Opaque):
        return collect(run, _class(source), items, because=_deciding((), times))
    run.handle(len(items) * times)
    return collect(run, _class(source), attempt(run, operator.mul, items, times))


@native("list.__imul__")
def _repeat_in_place(run: Run, target: Value, times: Value) -> Value:
    _initialise(run, target, _repeat(run, target, times))
    return target


@native("list.__contains__", "tuple.__contains__")
def _contains(run: Run, source: Value, item: Value) -> Value:
    items = stored(run, look(run, source))
    if not is_plain(run, (source, item), "__eq__"):
        return run.prelude("contains", source, item)
    if isinstance(items, Opaque):
        return Opaque(("bool",), deep_origins(run, (source, item)))
    origins = NO_ORIGINS
    for each in items:
        answer = equal_items(run, each, item)
        if answer is True:
            return True
        origins |= answer.origins if answer else NO_ORIGINS
    return Opaque(("bool",), origins) if origins else False


@native("str.__contains__", "bytes.__contains__", "range.__contains__")
def _holds(run: Run, source: Value, item: Value) -> Value:
    if type(source) is range and type(vague(run, item)) not in (int, bool, Opaque):
        run.handle(length(source))
    if type_name(source) == "bytes":
        item = known(run, item)
    return pure(run, operator.contains, (source, item))


@family("op.sequence_{}", "lt le gt ge")
def _ordered(name: str, run: Run, a: Value, b: Value) -> Value:
    a, b = look(run, a), look(run, b)
    if layout(a) != layout(b):
        return NOT_IMPLEMENTED
    first, second = stored(run, a), stored(run, b)
    if isinstance(first, Opaque) or isinstance(second, Opaque):
        raise Need(deep_origins(run, (a, b)))
    if not is_plain(run, (a, b), "__eq__"):
        return run.prelude("ordered", a, b, run.world.lookup("op", name))
    for x, y in zip(first, second, strict=False):
        if not truth(run, equal_items(run, x, y)):
            return order(name, run, x, y)
    return scalars.REAL[name](len(first), len(second))


for _name in ("lt", "le", "gt", "ge"):
    for _cls in ("list", "tuple"):
        register(f"{_cls}.__{_name}__", lambda run, a, b, name=_name: _ordered(name, run, a, b))


@native("op.sort_quickly")
def _sort_quickly(run: Run, target: Value, keys: Value, reverse: Value) -> bool:
    """Sort by the list of keys, unless comparing them takes code. Say whether it was done."""
    target, keys = _changed(run, target), look(run, keys)
    try:
        plain = natural(run, keys) if _is_nested_scalars(run, keys) else None
        descends = natural(run, reverse)
    except Hidden as hidden:
        items = stored(run, keys)
        items = items if isinstance(items, list) else [items]
        kinds = {kind for item in items for kind in any_of(run, [item], NO_ORIGINS).kinds}
        origins = hidden.origins | deep_origins(run, keys)
        if not (kinds <= {"int", "bool", "float", "Fraction"} or kinds == {"str"}):
            if not is_plain(run, keys, "__lt__", "__gt__", "__eq__"):
                raise Need(origins) from None
            run.doubt(origins, "TypeError")
        blur(run, target, origins)
        return True
    if plain is not None and not target.lost:
        run.handle(len(plain))
        ranks = attempt(run, sorted, range(len(plain)), key=plain.__getitem__, reverse=descends)
        target.items[:] = [target.items[i] for i in ranks]
    return plain is not None


def _is_nested_scalars(run: Run, value: Value) -> bool:
    if type(value) is tuple:
        run.world.budget.spend()
        return all(_is_nested_scalars(run, each) for each in value)
    if type(value) is Obj and value.cls is LIST and not value.lost:
        run.world.budget.spend()
        return all(_is_nested_scalars(run, each) for each in value.items)
    return type(value) is Opaque or is_lost(value) or is_scalar(value)


@family("list.{}", "index count remove sort")
@family("tuple.{}", "index count")
def _searching(name: str, run: Run, *args: Value, **keywords: Value) -> Invoke:
    if is_written(class_of(look(run, args[0])), *_ACCESSORS):
        raise Refusal(f"`{name}` is not supported for a subclass with its own access to items")
    return Invoke(run.world.lookup("core", f"sequence_{name}"), args, keywords)


@native("range.__new__")
def _range(run: Run, _: Obj, *args: Value) -> Value:
    ends = [index_of(run, each) for each in args]
    steps_blindly = len(ends) == 3 and type(ends[2]) is Opaque
    return pure(run, range, ends, errors=("ValueError",) * steps_blindly)
