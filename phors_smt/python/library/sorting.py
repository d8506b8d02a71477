"""Sorting, and whether the order in which values are compared or added can matter."""

from __future__ import annotations

from fractions import Fraction

from phors_smt.python.library.lists import blur, changed
from phors_smt.python.library.operators import compared_blindly, deep_origins, is_plain
from phors_smt.python.library.registry import native
from phors_smt.python.library.sequences import collect, index_of, measuring, range_origins
from phors_smt.python.places import ITEMS
from phors_smt.python.runtime.classes import LIST, class_of, class_of_kind, is_written, layout
from phors_smt.python.runtime.forgetting import is_lost, look, recall
from phors_smt.python.runtime.iteration import contents, stored
from phors_smt.python.runtime.natural import Hidden, attempt, natural
from phors_smt.python.runtime.run import Run
from phors_smt.python.runtime.values import Kept, Lost, Obj, Opaque, Shape, Value, is_scalar
from phors_smt.python.signals import Need

_FAMILIES = dict.fromkeys(("bool", "int", "float", "Fraction"), "number") | {
    name: name for name in ("str", "bytes", "list", "tuple")
}
_COMPARISONS = ("__lt__", "__gt__", "__eq__")
_DEEPEST = 4


def are_ordered(run: Run, values: list[Value], depth: int = 0) -> bool:
    """Whether any two of them surely compare, as numbers, texts or sequences of such do."""
    run.handle(len(values))
    kinds = [k for each in values for k in (each.kinds if type(each) is Opaque else [_kind(each)])]
    classes = {class_of_kind(kind) for kind in kinds}
    layouts = {cls: cls.data.layout for cls in classes}
    families = {_FAMILIES.get(c.data.name if k == "plain" else k) for c, k in layouts.items()}
    if len(families) > 1 or None in families or any(is_written(c, *_COMPARISONS) for c in classes):
        return False
    if families.isdisjoint({"list", "tuple"}):
        return True
    if depth == _DEEPEST or Kept in map(type, kinds):
        return False
    rows = [_items(kind) for kind in kinds]
    anywhere = [row for row in rows if isinstance(row, Opaque)]
    placed = [row for row in rows if isinstance(row, list)]
    return all(
        are_ordered(run, anywhere + [row[i] for row in placed if i < len(row)], depth + 1)
        for i in range(max([1, *map(len, placed)]))
    )


def _kind(value: Value) -> Value:
    """As an `Opaque` lists it, but a known sequence stands for itself."""
    return class_of(value).data.name if is_scalar(value) else value


def _items(kind: Value) -> list[Value] | Opaque:
    if type(kind) is Shape:
        return [recall(kind.site.item(kind.length, i)) for i in range(kind.length)]
    if type(kind) is Lost or is_lost(kind):
        return recall(kind.site.part(ITEMS))
    return [*(kind.items if type(kind) is Obj else kind)]


@native("op.ranked", consumes=(0,))
@measuring("op.ranked")
def _ranked(run: Run, source: Value) -> Value:
    """A list of items that are about to be compared."""
    items = contents(run, source, ordered=False)
    if layout(source) == "set" and isinstance(items, list) and not are_ordered(run, items):
        items = contents(run, source)
    return collect(run, LIST, items)


@native("op.addends", consumes=(0,))
def _addends(run: Run, source: Value, start: Value) -> Value:
    """A list of items that are about to be added. With floats, their order counts."""
    source = look(run, source)
    items = contents(run, source, ordered=False)
    if isinstance(items, list):
        is_exact = all(type(each) in (bool, int, Fraction) for each in (start, *items))
        is_pair = len(items) == 2 and type(start) is int and not start and are_ordered(run, items)
        items = items if is_exact or is_pair else contents(run, source)
    return collect(run, LIST, items)


@native("op.sort_quickly")
def _sort_quickly(run: Run, target: Value, keys: Value, reverse: Value) -> bool:
    """Sort by the list of keys, unless comparing them takes code. Say whether it was done."""
    target, keys, descends = changed(run, target), look(run, keys), index_of(run, reverse)
    items = stored(run, keys)
    if isinstance(items, list) and len(items) < 2:
        return True
    if not _is_nested_scalars(run, keys):
        return False
    try:
        plain, descends = natural(run, keys), natural(run, descends)
    except Hidden as hidden:
        origins = hidden.origins | deep_origins(run, keys)
        is_safe = are_ordered(run, items if isinstance(items, list) else [items])
        if not is_safe:
            compared_blindly(run, keys, keys)
        if not is_safe and not is_plain(run, keys, *_COMPARISONS):
            raise Need(origins) from None
        blur(run, target, origins)
        run.doubt(origins, *["TypeError"] * (not is_safe))
        return True
    if target.lost:
        attempt(run, plain.sort, reverse=descends)
        return True
    run.handle(len(plain))
    ranks = [*range(len(plain))]
    try:
        attempt(run, ranks.sort, key=plain.__getitem__, reverse=descends)
    finally:  # A comparison that fails leaves the list sorted in part.
        target.items[:] = [target.items[i] for i in ranks]
    return True


def _is_nested_scalars(run: Run, value: Value) -> bool:
    if type(value) is tuple:
        run.world.budget.spend()
        return all(_is_nested_scalars(run, each) for each in value)
    if type(value) is Obj and value.cls is LIST and not value.lost:
        run.world.budget.spend()
        return all(_is_nested_scalars(run, each) for each in value.items)
    return type(value) is Opaque or is_lost(value) or is_scalar(value)


@native("op.move")
def _move(run: Run, target: Value, origin: Value, goal: Value) -> None:
    """Take an item of the list to another place in it."""
    target, origin, goal = changed(run, target), index_of(run, origin), index_of(run, goal)
    if target.lost or isinstance(origin, Opaque) or isinstance(goal, Opaque):
        return blur(run, target, range_origins((), origin, goal))
    target.items.insert(goal, attempt(run, target.items.pop, origin))
