"""Making and reading lists and tuples, and what strings and ranges share with them."""

from __future__ import annotations

import operator

from phors_smt.python.library.operators import (
    NOT_IMPLEMENTED,
    deep_origins,
)
from phors_smt.python.library.registry import native
from phors_smt.python.places import NO_ORIGINS, Origins
from phors_smt.python.runtime.classes import (
    GENERATOR,
    ITERATOR,
    LIST,
    SLICE,
    TUPLE,
    VIEW,
    class_of,
    is_written,
    layout,
    type_name,
)
from phors_smt.python.runtime.forgetting import (
    any_of,
    is_lost,
    look,
    lost_collection,
)
from phors_smt.python.runtime.iteration import contents, length, size_origins, stored
from phors_smt.python.runtime.natural import Hidden, attempt, known, pure, vague
from phors_smt.python.runtime.run import Run
from phors_smt.python.runtime.values import Obj, Opaque, Value, is_scalar
from phors_smt.python.signals import Refusal

Items = list[Value] | Opaque
"""As `contents` gives them."""


def collect(run: Run, cls: Obj, *parts: Items, because: Origins = NO_ORIGINS) -> Value:
    """A new list or tuple of all these. `because` keeps their number or order from being known."""
    items = [item for part in parts for item in (part if isinstance(part, list) else [part])]
    because = because.union(*(count_origins(part) for part in parts if isinstance(part, Opaque)))
    if not because or not items:
        run.handle(len(items))
        return tuple(items) if cls is TUPLE else run.new(cls, items)
    return lost_collection(run, cls, because, items)


def count_origins(item: Opaque) -> Origins:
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


def slice_of(run: Run, value: Obj) -> slice:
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


def is_slice(value: Value) -> bool:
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
        run.doubt(count_origins(items), "ValueError")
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
    if is_slice(index):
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
    if not is_within(run, source, index):
        run.doubt(range_origins(source, index), "IndexError")
    return item


def some_item(run: Run, source: Value, because: Origins) -> Opaque:
    """Raises `IndexError` in the program if the sequence is known to be empty."""
    items = stored(run, source[:1] if type(source) in (str, range) else source)
    if items == []:
        run.fail("IndexError")
    return any_of(run, items if isinstance(items, list) else [items], because)


def is_within(run: Run, source: Value, index: Value) -> bool:
    if type(index) is not Opaque or type(source) is Opaque or is_lost(source):
        return False
    return index.kinds == ("bool",) and length(source) > 1


def range_origins(source: Value, *others: Value) -> Origins:
    """What decides whether an index is in range."""
    origins = size_origins(source) if type(source) is Opaque or is_lost(source) else NO_ORIGINS
    return origins.union(*(each.origins for each in others if type(each) is Opaque))


def _sliced(run: Run, source: Value, index: Obj) -> Value:
    try:
        part, because = slice_of(run, index), NO_ORIGINS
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
def repeat(run: Run, source: Value, times: Value) -> Value:
    source = look(run, source)
    if not is_scalar(times) and not is_scalar(times := look(run, times)):
        return NOT_IMPLEMENTED
    items, times = stored(run, source), index_of(run, times)
    if isinstance(times, Opaque) or isinstance(items, Opaque):
        return collect(run, _class(source), items, because=range_origins((), times))
    run.handle(len(items) * times)
    return collect(run, _class(source), attempt(run, operator.mul, items, times))


@native("range.__new__")
def _range(run: Run, _: Obj, *args: Value) -> Value:
    ends = [index_of(run, each) for each in args]
    steps_blindly = len(ends) == 3 and type(ends[2]) is Opaque
    return pure(run, range, ends, errors=("ValueError",) * steps_blindly)
