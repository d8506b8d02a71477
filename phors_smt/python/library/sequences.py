"""Making and reading lists and tuples, and what strings and ranges share with them."""

from __future__ import annotations

import operator
from collections.abc import Callable
from functools import wraps
from math import inf

from phors_smt.python.library.operators import (
    NOT_IMPLEMENTED,
    deep_origins,
)
from phors_smt.python.library.registry import MEMBERS, native
from phors_smt.python.places import NO_ORIGINS, Origins
from phors_smt.python.runtime import draws
from phors_smt.python.runtime.classes import (
    LIST,
    SLICE,
    TUPLE,
    VIEW,
    class_of,
    find,
    is_anonymous,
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
from phors_smt.python.runtime.frames import Frame
from phors_smt.python.runtime.iteration import contents, length, size_origins, stored
from phors_smt.python.runtime.natural import Hidden, attempt, known, pure, vague
from phors_smt.python.runtime.run import Run
from phors_smt.python.runtime.values import Affine, Invoke, Obj, Opaque, Range, Value, is_scalar
from phors_smt.python.signals import NeedsCode, Refusal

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


def measuring(
    name: str, *, iterator: bool = False
) -> Callable[[Callable[..., Value]], Callable[..., Value]]:
    """For the native of that name, which asks its last argument for its length to make room.

    With `iterator`, it asks the iterator over that argument.
    """

    def decorate(function: Callable[..., Value]) -> Callable[..., Value]:
        @wraps(function)
        def measure(run: Run, *args: Value) -> Value:
            source = look(run, args[-1])
            asked = _indexed_by(run, source)
            is_spared = iterator and asked is source and is_written(class_of(source), "__iter__")
            if _has_own_length(asked) and not is_spared:
                return run.prelude("measured", MEMBERS[name], args[:-1], source, asked)
            return function(run, *args[:-1], source)

        return measure

    return decorate


def _has_own_length(value: Value) -> bool:
    method = find(class_of(value), "__len__")
    return type(method) is Obj and not is_anonymous(method)


def _indexed_by(run: Run, source: Value) -> Value:
    """An iterator that goes by indices asks its sequence for the length. Else the value itself."""
    frame = source.data if type(source) is Obj else None
    if type(frame) is not Frame or frame.routine.code.is_own:
        return source
    is_indexing = frame.routine.code.name in ("indexed", "_counted_down")
    return look(run, frame.variables[0]) if is_indexing else source


def _class(sequence: Value) -> Obj:
    return LIST if layout(sequence) == "list" else TUPLE


@native("op.index")
def index_of(run: Run, value: Value) -> int | Opaque:
    value = vague(run, value if is_scalar(value) else look(run, value))
    if type(value) is Opaque and not {*value.kinds} <= {"int", "bool"}:
        value = look(run, value)
    if is_written(class_of(value), "__index__"):
        raise Refusal("an object with `__index__` as a number is not supported", "use `int`")
    if type_name(value) not in ("int", "bool"):
        run.fail("TypeError")
    return value if type(value) is Opaque else int(value)


def lies_within(number: Value, least: float, most: float) -> bool:
    """Whether a whole number that is widened or not yet drawn surely does."""
    if type(number) not in (Range, Affine) or type_name(number) != "int":
        return False
    low, high = (number.low, number.high) if type(number) is Range else draws.extent(number)
    return bool(least <= low and high <= most)


def _step(run: Run, value: Value) -> int | Opaque:
    """Of a slice or a range."""
    step = index_of(run, value)
    if step == 0:
        run.fail("ValueError")
    if type(step) is Opaque and not (lies_within(value, 1, inf) or lies_within(value, -inf, -1)):
        run.doubt(step.origins, "ValueError")
    return step


def slice_of(run: Run, value: Obj) -> slice:
    """Raises `Hidden`."""
    *limits, step = [look(run, each) for each in value.items]
    step = None if step is None else _step(run, step)
    ends = [*(None if each is None else index_of(run, each) for each in limits), step]
    if hidden := [each.origins for each in ends if type(each) is Opaque]:
        raise Hidden(NO_ORIGINS.union(*hidden))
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
@measuring("op.tuple")
def _tuple(run: Run, source: Value) -> Value:
    source = look(run, source)
    return source if type(source) is tuple else collect(run, TUPLE, contents(run, source))


@native("tuple.__new__")
def _new_tuple(run: Run, _: Obj, source: Value = ()) -> Value:
    return Invoke(MEMBERS["op.tuple"], (source,))


@native("list.__new__", consumes=(1,))
@measuring("list.__new__")
def _new_list(run: Run, _: Obj, source: Value = ()) -> Value:
    return collect(run, LIST, contents(run, source))


@native("op.unordered", consumes=(0,))
def _unordered(run: Run, source: Value) -> Value:
    """A list, for a use in which the order of a set cannot matter."""
    return collect(run, LIST, contents(run, source, ordered=False))


@native("op.unpack", consumes=(0,))
def _unpack(run: Run, source: Value, count: int, star: int | None) -> Value:
    count, star = known(run, count), known(run, star)
    try:
        items = contents(run, source := look(run, source))
    except NeedsCode:
        if star is not None:
            if _has_own_length(_indexed_by(run, source)):
                return run.prelude("unpack_starred", source, count, star)
            raise
        return run.prelude("unpack_lazily", source, count)
    if isinstance(items, Opaque):
        if star is None or count > 1:
            run.doubt(
                size_origins(source) if is_scalar(source) else count_origins(items), "ValueError"
            )
        return tuple(collect(run, LIST, items) if i == star else items for i in range(count))
    if len(items) != count if star is None else len(items) < count - 1:
        run.fail("ValueError")
    if star is not None:
        end = len(items) - (count - 1 - star)
        items[star:end] = [run.new(LIST, items[star:end])]
    return tuple(items)


@native(
    "op.size",
    *(
        f"{cls}.__len__"
        for cls in ["list", "tuple", "str", "bytes", "range", "dict", "set", "frozenset", "view"]
    ),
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
    given, index = index, index if type(index) is int else index_of(run, index)
    if type(index) is int and type(source) is not Opaque and not is_lost(source):
        return attempt(
            run, operator.getitem, source.items if type(source) is Obj else source, index
        )
    if type(index) is int and type(source) is Opaque and source.size is not None:
        if not -source.size <= index < source.size:
            run.fail("IndexError")
        return Opaque(source.kinds, source.origins, 1)
    item = some_item(run, source, index.origins if type(index) is Opaque else NO_ORIGINS)
    if not is_within(source, given):
        run.doubt(range_origins(source, index), "IndexError")
    return item


@native("op.sure_item")
def _sure_item(run: Run, source: Value, index: Value) -> Value:
    """Of a list, at an index that the prelude knows to be in range."""
    source, index = look(run, source), index_of(run, index)
    if type(index) is int and not is_lost(source):
        return item_at(run, source, index)
    return some_item(run, source, range_origins((), index))


def some_item(run: Run, source: Value, because: Origins) -> Opaque:
    """Raises `IndexError` in the program if the sequence is known to be empty."""
    items = stored(run, source[:1] if type(source) in (str, range) else source)
    if items == []:
        run.fail("IndexError")
    return any_of(run, items if isinstance(items, list) else [items], because)


def is_within(source: Value, index: Value) -> bool:
    """Whether an index that is not known in full is surely in range."""
    count = source.size if type(source) is Opaque else None if is_lost(source) else length(source)
    if count is None:
        return False
    is_flag = type(index) is Opaque and index.kinds == ("bool",)
    return count > 1 if is_flag else lies_within(index, -count, count - 1)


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
        if is_written(class_of(times), "__index__"):
            index_of(run, times)
        return NOT_IMPLEMENTED
    items, times = stored(run, source), index_of(run, times)
    if isinstance(times, Opaque) or isinstance(items, Opaque):
        return collect(run, _class(source), items, because=range_origins((), times))
    run.handle(len(items) * times)
    return collect(run, _class(source), attempt(run, operator.mul, items, times))


@native("range.__new__")
def _range(run: Run, _: Obj, *args: Value) -> Value:
    if len(args) > 3:
        run.fail("TypeError")
    ends = [index_of(run, each) for each in args[:2]]
    return pure(run, range, ends + [_step(run, each) for each in args[2:]])
