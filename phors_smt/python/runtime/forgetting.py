"""Forgetting a value, and what can still be done with it.

The objects of a site that keeps nothing are lost as soon as any reference to one is forgotten, or
a state is stored. So no change through a forgotten reference can go unseen through another.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from typing import Any

from phors_smt.python.places import ITEMS, KEYS, KIND, NO_ORIGINS, NOTHING, Origins, Place
from phors_smt.python.runtime.classes import FOREIGN, FUNCTION, TUPLE, class_of
from phors_smt.python.runtime.run import Choice, Run
from phors_smt.python.runtime.values import (
    Affine,
    Bound,
    Kept,
    Lost,
    Obj,
    Opaque,
    Range,
    Shape,
    Value,
    is_scalar,
)
from phors_smt.python.runtime.world import World
from phors_smt.python.signals import Need, Refusal, Thaw

LONGEST_SHAPE = 8
"""A longer tuple is forgotten together with its length."""


_MANY = 8


def is_losable(obj: Obj) -> bool:
    return not obj.frozen and obj.site.level == NOTHING and obj.cls.data.layout != "machine"


def forget(world: World, value: Value, place: Place) -> Opaque:
    """The value by its kinds. The items of a tuple are remembered at parts of the place."""
    pending: list[Obj] = []
    opaque = _forget(world, value, place, pending)
    _spill(world, pending)
    return opaque


def remember(world: World, place: Place, value: Value) -> None:
    _learn(world, place, forget(world, value, place))


def recall(place: Place, origins: Origins = NO_ORIGINS, *, inner: bool = False) -> Opaque:
    """Any value that was remembered at the place. It has no kinds if none was."""
    place.was_read = True
    return Opaque(tuple(place.kinds), origins | {place}, None, inner)


def lose(world: World, obj: Obj, because: Origins = NO_ORIGINS) -> None:
    """`because` has the forgotten values that keep its contents from being known."""
    obj.site.flows |= because
    if not obj.lost:
        obj.lost = True
        _spill(world, [obj])


def lost_collection(run: Run, cls: Obj, because: Origins, values: Iterable[Value]) -> Obj:
    """A new list, tuple or set that holds some unknown number of such values."""
    obj = run.new(cls)
    lose(run.world, obj, because)
    place = obj.site.part(KEYS if cls.data.layout == "set" else ITEMS)
    for value in values:
        remember(run.world, place, value)
    return obj


def any_of(run: Run, values: Iterable[Value], because: Origins) -> Opaque:
    """One of the values. Forgotten values decide which."""
    place = run.site.part(("any",))
    forgotten = [forget(run.world, value, place) for value in values]
    run.handle(len(forgotten))
    kinds = dict.fromkeys(kind for each in forgotten for kind in each.kinds)
    sizes = {each.size for each in forgotten}
    return Opaque(
        tuple(kinds),
        because.union(*(each.origins for each in forgotten)),
        sizes.pop() if len(sizes) == 1 else None,
        all(each.inner for each in forgotten),
    )


def origins_of(value: Value) -> Origins:
    """Of an `Opaque` or a lost object."""
    if type(value) is Opaque:
        return value.origins
    found: Origins = NO_ORIGINS if value.data is None else value.data.origins
    return found | {value.site}


def is_lost(value: Value) -> bool:
    return type(value) is Obj and value.lost


def part_of(obj: Obj, key: Any) -> Opaque:
    """Any value that lost objects of this one's site have there."""
    return recall(obj.site.part(key), origins_of(obj), inner=True)


def split(run: Run, value: Value) -> Value:
    """The value, with its class known. It stays `Opaque` only if that is a plain one."""
    if type(value) is not Opaque:
        return value
    kinds = value.kinds if len(value.kinds) < _MANY else _merged(run, value.kinds)
    kind = kinds[run.decide(Choice(run.site, len(kinds), origins=value.origins, level=KIND))]
    if type(kind) is str:
        if kind == "NoneType":
            return None
        return value if len(kinds) == 1 else Opaque((kind,), value.origins, value.size)
    if type(kind) is Lost:
        obj = Obj(kind.cls, kind.site, None, value)
        obj.lost = True
        return obj
    if type(kind) is Shape:
        parts = (kind.site.item(kind.length, i) for i in range(kind.length))
        return tuple(recall(part, value.origins, inner=True) for part in parts)
    if type(kind) is Kept:
        raise Need(value.origins, KIND)
    return kind


def _merged(run: Run, kinds: tuple[Any, ...]) -> tuple[Any, ...]:
    """The many objects that set-up code made at one untracked site are taken as one kind."""
    loose = {
        kind: Lost(kind.site, kind.cls)
        for kind in kinds
        if type(kind) is Obj and kind.cls.data.layout in ("list", "dict", "set")
        if kind.site.level == NOTHING and run.script is not None
    }
    for kind, count in Counter(lost for obj, lost in loose.items() if obj.frozen).items():
        if count >= _MANY:
            raise Thaw(kind.site, to_lose=True)
    return tuple(dict.fromkeys(loose[k] if k in loose and k.lost else k for k in kinds))


def look(run: Run, value: Value) -> Value:
    """As `split`, for an operation that does more than pass the value on."""
    if type(value) is Opaque:
        value = split(run, value)
    if type(value) is Obj and value.cls is FOREIGN:
        raise unsupported(value.data)
    return value


def unsupported(name: str) -> Refusal:
    return Refusal(
        f"`{name.removeprefix('builtins.')}` is not supported",
        "move it out of the code that the start reaches, or choose another start with --start",
    )


def _learn(world: World, place: Place, value: Opaque) -> None:
    place.flows |= value.origins
    for kind in value.kinds:
        if kind not in place.kinds:
            place.kinds[kind] = None
            world.is_stale |= place.was_read


def _forget(world: World, value: Value, place: Place, pending: list[Obj]) -> Opaque:
    if type(value) is Opaque:
        return value
    if is_scalar(value):
        if type(value) is Affine:
            world.leaked.add(value.draw.site)
        kind = value.kind if type(value) is Range else class_of(value).data.name
        return Opaque((kind,), NO_ORIGINS, len(value) if type(value) is str else None)
    if type(value) is tuple:
        return _forget_tuple(world, value, place, pending)
    if type(value) is not Obj:
        return Opaque((Kept(FUNCTION) if type(value) is Bound else value,), NO_ORIGINS)
    if value.static and not (value.lost and value.site.level == NOTHING):
        return Opaque((value,), NO_ORIGINS)
    if not value.lost and is_losable(value):
        value.lost, value.data = True, None
        pending.append(value)
    if not value.lost:
        return Opaque((Kept(value.cls),), NO_ORIGINS)
    kinds = (Lost(value.site, value.cls),)
    if value.data is None:
        return Opaque(kinds, NO_ORIGINS)
    return Opaque(kinds, value.data.origins, None, value.data.inner)


def _forget_tuple(
    world: World, items: tuple[Value, ...], place: Place, pending: list[Obj]
) -> Opaque:
    world.budget.spend()
    base, length = place.base, len(items)
    site = base.part(TUPLE)
    for i, item in enumerate(items):
        part = base.item(length, i) if length <= LONGEST_SHAPE else site.part(ITEMS)
        part.base = base
        _learn(world, part, _forget(world, item, part, pending))
    return Opaque(
        (Shape(base, length) if length <= LONGEST_SHAPE else Lost(site, TUPLE),), NO_ORIGINS
    )


def _spill(world: World, pending: list[Obj]) -> None:
    """Move the contents of newly lost objects to their sites."""
    while pending:
        obj = pending.pop()
        contents: list[tuple[Any, Value]] = [*obj.attrs.items()]
        if type(obj.items) is dict:
            contents += [(KEYS, key) for key, _ in obj.items.values()]
            if obj.cls.data.layout == "dict":
                contents += [(ITEMS, item) for _, item in obj.items.values()]
        else:
            contents += [(ITEMS, item) for item in obj.items or ()]
        if (shape := frozenset(obj.attrs)) not in obj.site.shapes:
            obj.site.shapes.add(shape)
            world.is_stale |= obj.site.part(("shapes",)).was_read
        obj.attrs, obj.items, obj.data = {}, None, None
        for key, item in contents:
            part = obj.site.part(key)
            _learn(world, part, _forget(world, item, part, pending))
