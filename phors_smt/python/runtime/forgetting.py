"""Forgetting a value, and what can still be done with it.

The objects of a site that keeps nothing are lost as soon as any reference to one is forgotten, or
a state is stored. So no change through a forgotten reference can go unseen through another.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import Any

from phors_smt.python.places import ITEMS, KEYS, KIND, NO_ORIGINS, NOTHING, Origins, Place
from phors_smt.python.runtime.classes import FOREIGN, FUNCTION, TUPLE, class_of
from phors_smt.python.runtime.growth import is_huge
from phors_smt.python.runtime.pointers import ANYTHING, ATOM, Source, Store
from phors_smt.python.runtime.run import Choice, Run
from phors_smt.python.runtime.values import (
    BUILDING,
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


def is_kept_while_built(world: World, site: Place) -> bool:
    """Whether its objects are not lost before their `__init__` is done, as a doubt may ask."""
    return site.part(("building",)).level != NOTHING and site not in world.lost_early


def may_lack(world: World, obj: Obj, name: str) -> Origins:
    """What would tell whether the lost object has the attribute. Nothing if it surely has."""
    site = obj.site
    site.part(("shapes",)).was_read = True
    lacking = {is_early for fields, is_early in site.shapes if name not in fields}
    if lacking != {True}:
        return origins_of(obj) if lacking else NO_ORIGINS
    if site in world.lost_early:
        return origins_of(obj)
    return NO_ORIGINS if is_kept_while_built(world, site) else frozenset({site.part(("building",))})


def forget(world: World, value: Value, place: Place) -> Opaque:
    """The value by its kinds. The items of a tuple are remembered at parts of the place."""
    return value if type(value) is Opaque else _Loss(world).whole(value, place)


def learn(world: World, place: Place, value: Opaque) -> None:
    """The place has held this value."""
    place.flows |= value.origins
    for kind in value.kinds:
        if kind not in place.kinds:
            place.kinds[kind] = None
            world.is_stale |= place.was_read


def put_in(world: World, owner: Obj, key: Hashable, value: Value) -> None:
    """Store the value in a field of a lost object, or among its `ITEMS` or `KEYS`."""
    loss, place = _Loss(world), owner.site.part(key)
    opaque = loss.whole(value, place)
    learn(world, place, opaque)
    world.pointers.store(Store(_address(world, owner), place, referents(opaque)), loss.older)


def recall(place: Place, origins: Origins = NO_ORIGINS, source: Source | None = None) -> Opaque:
    """Any value that the place has held. It has no kinds if there was none."""
    place.was_read = True
    return Opaque(tuple(place.kinds), origins | {place}, None, source)


def referents(value: Opaque) -> Source:
    if value.source is not None:
        return value.source
    return ANYTHING if any(map(_may_be_lost, value.kinds)) else ATOM


def _may_be_lost(kind: Any) -> bool:
    return type(kind) in (Lost, Shape) or (type(kind) is Obj and (kind.lost or not kind.frozen))


def _address(world: World, obj: Obj) -> Source:
    """Of a lost object. One of an untracked site is lost before the next state is stored."""
    if obj.data is not None:
        return referents(obj.data)
    return ANYTHING if obj.static or obj.site.level else world.pointers.made(obj.site)


def lose(world: World, obj: Obj, because: Origins = NO_ORIGINS) -> None:
    """`because` has the forgotten values that keep its contents from being known."""
    obj.site.flows |= because
    if not obj.lost:
        loss = _Loss(world)
        loss.add(obj)
        loss.spill()


def lost_collection(run: Run, cls: Obj, because: Origins, values: Iterable[Value]) -> Obj:
    """A new list, tuple or set that holds some unknown number of such values."""
    obj = run.new(cls)
    fill(run.world, obj, values)
    obj.site.flows |= because
    return obj


def fill(world: World, obj: Obj, values: Iterable[Value]) -> None:
    """Lose a new collection, to which nothing refers, with these values in it."""
    lose(world, obj)
    loss, place = _Loss(world), obj.site.part(KEYS if obj.cls.data.layout == "set" else ITEMS)
    for value in values:
        loss.move(value, _address(world, obj), place)
    loss.spill()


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
        run.world.pointers.one_of(frozenset(map(referents, forgotten))),
    )


def origins_of(value: Value) -> Origins:
    """Of an `Opaque` or a lost object."""
    if type(value) is Opaque:
        return value.origins
    found: Origins = NO_ORIGINS if value.data is None else value.data.origins
    return found | {value.site}


def is_lost(value: Value) -> bool:
    return type(value) is Obj and value.lost


def part_of(world: World, obj: Obj, key: Any) -> Opaque:
    """Any value that lost objects of this one's site have there."""
    place = obj.site.part(key)
    return recall(place, origins_of(obj), world.pointers.load(_address(world, obj), place))


def split(run: Run, value: Value) -> Value:
    """The value, with its class known. It stays `Opaque` only if that is a plain one."""
    if type(value) is not Opaque:
        return value
    kinds = value.kinds if len(value.kinds) < _MANY else _merged(run, value.kinds)
    kind = kinds[run.decide(Choice(run.site, len(kinds), origins=value.origins, level=KIND))]
    if type(kind) is str:
        if kind == "NoneType":
            return None
        return value if len(kinds) == 1 else replace(value, kinds=(kind,))
    if type(kind) is Lost:
        obj = Obj(kind.cls, kind.site, None, value)
        obj.lost = True
        return obj
    if type(kind) is Shape:
        parts = (kind.site.item(kind.length, i) for i in range(kind.length))
        load, owner = run.world.pointers.load, referents(value)
        return tuple(recall(part, value.origins, load(owner, part)) for part in parts)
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


class _Loss:
    """Objects that are lost together. Until then no lost object referred to any of them."""

    def __init__(self, world: World) -> None:
        self.world = world
        self.older: list[tuple[Place, Source]] = []
        """What they refer to that was lost before, with the field that holds it."""
        self._lost: set[Obj] = set()
        self._pending: list[Obj] = []

    def whole(self, value: Value, place: Place) -> Opaque:
        opaque = self._forget(value, place)
        self.spill()
        return opaque

    def add(self, obj: Obj) -> None:
        shape, site = (frozenset(obj.attrs), obj.data is BUILDING), obj.site
        if shape[1] and is_kept_while_built(self.world, site):
            self.world.lost_early.add(site)
            self.world.is_stale = True
        if shape not in site.shapes:
            site.shapes.add(shape)
            self.world.is_stale |= site.part(("shapes",)).was_read
        obj.lost, obj.data = True, None
        self._lost.add(obj)
        self._pending.append(obj)

    def move(self, value: Value, owner: Source, place: Place) -> None:
        """Only a reference to an object that is met for the second time can close a cycle."""
        is_met = type(value) is Obj and value in self._lost
        opaque = self._forget(value, place)
        learn(self.world, place, opaque)
        source = referents(opaque)
        self.world.pointers.store(Store(owner, place, source), [(place, source)] * is_met)

    def spill(self) -> None:
        """Move the contents of the newly lost objects to their sites."""
        while self._pending:
            obj = self._pending.pop()
            contents: list[tuple[Any, Value]] = [*obj.attrs.items()]
            if type(obj.items) is dict:
                contents += [(KEYS, key) for key, _ in obj.items.values()]
                if obj.cls.data.layout == "dict":
                    contents += [(ITEMS, item) for _, item in obj.items.values()]
            else:
                contents += [(ITEMS, item) for item in obj.items or ()]
            obj.attrs, obj.items, owner = {}, None, _address(self.world, obj)
            for key, item in contents:
                self.move(item, owner, obj.site.part(key))

    def _forget(self, value: Value, place: Place) -> Opaque:
        if type(value) is Opaque:
            self.older.append((place, referents(value)))
            return value
        if is_scalar(value):
            if type(value) is Affine:
                self.world.leaked.add(value.draw.site)
            kind = value.kind if type(value) is Range else class_of(value).data.name
            origins = frozenset({self.world.huge}) if is_huge(value) else NO_ORIGINS
            return Opaque((kind,), origins, len(value) if type(value) is str else None, ATOM)
        if type(value) is tuple:
            return self._forget_tuple(value, place)
        if type(value) is not Obj:
            return Opaque((Kept(FUNCTION) if type(value) is Bound else value,), NO_ORIGINS)
        if value.static and not (value.lost and value.site.level == NOTHING):
            return self._forget(Opaque((value,), NO_ORIGINS), place)
        if not value.lost and is_losable(value):
            self.add(value)
        if not value.lost:
            return Opaque((Kept(value.cls),), NO_ORIGINS)
        source = _address(self.world, value)
        self.older += [(place, source)] * (value not in self._lost)
        origins = NO_ORIGINS if value.data is None else value.data.origins
        return Opaque((Lost(value.site, value.cls),), origins, None, source)

    def _forget_tuple(self, items: tuple[Value, ...], place: Place) -> Opaque:
        self.world.budget.spend()
        base, length = place.base, len(items)
        site = base.part(TUPLE)
        owner = self.world.pointers.made(site)
        for i, item in enumerate(items):
            part = base.item(length, i) if length <= LONGEST_SHAPE else site.part(ITEMS)
            part.base = base
            self.move(item, owner, part)
        kind = Shape(base, length) if length <= LONGEST_SHAPE else Lost(site, TUPLE)
        return Opaque((kind,), NO_ORIGINS, None, owner)
