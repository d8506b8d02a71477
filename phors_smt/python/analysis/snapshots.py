"""States as hashable keys. Each value is kept as far as its place says, and forgotten beyond that.

Objects are numbered as they are met, so that equal heaps give equal keys, aliases included.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from phors_smt.python.analysis.widening import Widening
from phors_smt.python.places import ITEMS, KEYS, KIND, NOTHING, SIGN, SIZE, VALUE, Place
from phors_smt.python.runtime import iteration, spans
from phors_smt.python.runtime.classes import HOLE, ITERATOR, TUPLE, TYPE, is_written
from phors_smt.python.runtime.forgetting import (
    LONGEST_SHAPE,
    fill,
    forget,
    is_kept_while_built,
    is_losable,
    learn,
    recall,
    referents,
)
from phors_smt.python.runtime.frames import Frame, Routine
from phors_smt.python.runtime.keys import key_of
from phors_smt.python.runtime.pointers import Passed, Source
from phors_smt.python.runtime.run import Run, table_sites
from phors_smt.python.runtime.scalars import bounds_of
from phors_smt.python.runtime.values import (
    BUILDING,
    UNBOUND,
    Affine,
    Bound,
    Float,
    Lost,
    Marker,
    Native,
    Obj,
    Opaque,
    Range,
    Shape,
    Value,
    is_scalar,
)
from phors_smt.python.signals import Outgrown

Token = Hashable
"""A value that is its own key, or a tuple that begins with one of these tags."""

_BOOL, _FRACTION, _TUPLE, _FORGOTTEN, _OBJECT, _SHARED, _AFFINE, _BOUND, _HOLE, _RANGE = range(10)

_VERBATIM = VALUE + 1
"""Kept, and never widened."""


class StoredFrame(NamedTuple):
    routine: Routine
    pc: int
    variables: tuple[Token, ...]
    stack: tuple[Token, ...]
    generator: Token


class Heap(NamedTuple):
    thawed: tuple[Any, ...]
    objects: tuple[Any, ...]


class Encoder:
    """`shared` numbers the objects that another encoder holds. `holes` renumbers the holes."""

    def __init__(
        self,
        run: Run,
        widening: Widening,
        room: int,
        shared: Mapping[Obj, int] = {},
        holes: Callable[[Obj], int] | None = None,
    ) -> None:
        self.run, self.world, self.widening, self.room = run, run.world, widening, room
        self.shared, self.holes = shared, holes
        self.used: set[int] = set()
        """Of the shared ones."""
        self.numbers: dict[Obj, int] = {}
        self.passed: list[Passed] = []
        """The forgotten values, with where they come from."""
        self._queue: list[Obj] = []
        self._is_in_data = False

    def frame(self, frame: Frame, *, is_waiting: bool) -> StoredFrame:
        routine, pc = frame.routine, frame.pc
        live = routine.code.live_during(pc) if is_waiting else routine.code.live[pc]
        variables = [
            self.value(value, routine.variables[slot]) if live >> slot & 1 else UNBOUND
            for slot, value in enumerate(frame.variables)
        ]
        stack = [
            self.value(v, routine.site(pc - 1).part(-1 - i)) for i, v in enumerate(frame.stack)
        ]
        generator = frame.generator and self.value(frame.generator, routine.root)
        return StoredFrame(routine, pc, tuple(variables), tuple(stack), generator)

    def heap(self, *, with_thawed: bool = True) -> Heap:
        """Call it last."""
        thawed = self.world.roots if with_thawed else ()
        roots = tuple([None if obj.lost else self._contents(obj) for obj in thawed])
        return Heap(roots, tuple([(obj.cls, obj.site, self._contents(obj)) for obj in self._queue]))

    def reference(self, number: int) -> Token:
        return _OBJECT, number

    def value(self, value: Value, place: Place, least: int = NOTHING) -> Token:
        kind, level = type(value), max(place.level, least)
        self.room -= 1
        if kind is Obj:
            return self._object(value, place, level)
        if kind is Marker or kind is Native:
            return value  # type: ignore[no-any-return]
        if kind is Bound:
            function = self.value(value.function, place, KIND)
            return _BOUND, function, self.value(value.receiver, place.item(-1, 0))
        if kind is tuple and level:
            return self._tuple(value, place, level)
        if kind is bool and level == SIGN:
            return _BOOL, value
        if kind is Opaque or (level < VALUE and value is not None) or not level:
            return self._forgotten(value, place, level)
        if kind is bool:
            return _BOOL, value
        if kind is range:
            return _RANGE, value, value.start, value.stop, value.step
        if kind is Affine:
            return _AFFINE, self._object(value.draw, place, level), value.scale, value.shift
        if level == VALUE and (kind is int or kind in (Float, Fraction, Range)):
            value = self.widening.number(place, value)
        elif level == VALUE and kind is str:
            self._measure(place, len(value))
            self.room -= len(value) >> 6
        return (_FRACTION, value) if type(value) is Fraction else value

    def _measure(self, place: Place, length: int) -> None:
        if not self.widening.allows(place, length):
            raise Outgrown("a value that steers the run keeps growing", None, place.spot)

    def _forgotten(self, value: Value, place: Place, level: int) -> Token:
        opaque = forget(self.world, value, place)
        is_object = all(type(kind) in (Lost, Shape) for kind in opaque.kinds)
        self.passed.append(Passed(place, referents(opaque), is_object))
        if not level:
            learn(self.world, place, opaque)
            return _FORGOTTEN, place, None, None, None
        place.flows |= opaque.origins
        size = opaque.size if level >= SIZE else None
        if size is not None and not self.widening.allows(place, size):
            size = None
            place.flows.add(self.world.wide)
        bounds = bounds_of(value) if level >= SIGN else None
        span = bounds and spans.coarse(bounds, is_whole=opaque.kinds == ("int",))
        return _FORGOTTEN, place, opaque.kinds, size, span

    def _tuple(self, items: tuple[Value, ...], place: Place, level: int) -> Token:
        length, least = len(items), level if level == _VERBATIM else NOTHING
        if length <= LONGEST_SHAPE:
            places = [place.item(length, i) for i in range(length)]
        else:
            self._measure(place, length)
            places = [place.base.part(TUPLE).part(ITEMS)] * length
            places[0].base = place.base
        return _TUPLE, *(self.value(*pair, least) for pair in zip(items, places, strict=True))

    def _object(self, obj: Obj, place: Place, level: int) -> Token:
        if obj.cls is HOLE:
            return _HOLE, obj.data if self.holes is None else self.holes(obj)
        if not self._is_being_built(obj):
            if not level and obj.cls.data.layout != "machine":
                return self._forgotten(obj, place, level)
            if obj.static:
                return obj
            if obj.lost or is_losable(obj):
                return self._forgotten(obj, place, level)
        if obj in self.shared:
            self.used.add(self.shared[obj])
            return _SHARED, self.shared[obj]
        if obj not in self.numbers:
            self.numbers[obj] = len(self.numbers)
            self._queue.append(obj)
        return _OBJECT, self.numbers[obj]

    def _is_being_built(self, obj: Obj) -> bool:
        """Only frames and the parts of the machine keep it. Data that holds it loses it."""
        is_open = obj.data is BUILDING and not obj.static and not self._is_in_data
        return is_open and is_kept_while_built(self.world, obj.site)

    def _contents(self, obj: Obj) -> tuple[Any, Any, Any]:
        self._is_in_data = obj.cls.data.layout != "machine"
        if self.room < 0:
            raise Outgrown("the data that steers the run keeps growing", None, obj.site.spot)
        site, items, data = obj.site, obj.items, obj.data
        if obj.cls is ITERATOR:
            return self._iterator(obj)
        if type(data) is Frame:
            data = self.frame(data, is_waiting=False)
        if obj.cls.data.layout == "machine":
            items = items and tuple([self.value(v, site.part(-1 - i)) for i, v in enumerate(items)])
        elif items is not None:
            self._measure(site, len(items))
            place = site.part(ITEMS)
            if type(items) is list:
                items = tuple([self.value(item, place) for item in items])
            else:
                keys, is_set = site.part(KEYS), obj.cls.data.layout == "set"
                items = tuple(
                    (self.value(key, keys, _VERBATIM), None if is_set else self.value(item, place))
                    for key, item in items.values()
                )
        attrs = [
            (name, self.value(value, site.part(name), _least(obj, name, value)))
            for name, value in obj.attrs.items()
        ]
        return None if items is None else tuple(items), tuple(attrs), data

    def _iterator(self, walker: Obj) -> tuple[Any, Any, Any]:
        """One that is not tracked forgets how far it has come, and an immutable source's length."""
        source, place = walker.items[0], walker.site.part(-1)
        if walker.site.level:
            least = _VERBATIM if type(source) in (str, range, bytes) else KIND
            return (self.value(source, place, least),), (), walker.data
        if type(source) is tuple and source:
            bag = Obj(TUPLE, place.part(TUPLE))
            fill(self.world, bag, source)
            bag.site.flows.add(walker.site)
            source = bag
        elif is_scalar(source):
            vague = forget(self.world, source, place)
            source = Opaque(vague.kinds, vague.origins | {walker.site})
        position = iteration.Position(walker.data.mode, None)
        return (self.value(source, place, KIND),), (), position


def _least(obj: Obj, name: str, value: Value) -> int:
    """A class keeps what decides how its attributes are looked up."""
    is_descriptor = type(value) is Obj and is_written(value.cls, "__get__", "__set__")
    return _VERBATIM if obj.cls is TYPE and (is_descriptor or name.startswith("__")) else NOTHING


def walkers_among(objects: Iterable[Obj]) -> list[Obj]:
    """The iterators over dicts and sets."""
    return [obj for obj in objects if obj.cls is ITERATOR and table_sites(obj.items[0])]


class Decoder:
    """It makes the heap's objects anew, and sets the thawed ones.

    `source` gives what the forgotten values at a place refer to.
    """

    def __init__(
        self,
        run: Run,
        heap: Heap,
        source: Callable[[Place], Source],
        shared: Mapping[int, Value] = {},
        holes: Sequence[object] | None = None,
    ) -> None:
        self.source, self.shared, self.holes = source, shared, holes
        self.objects = [Obj(cls, site) for cls, site, _ in heap.objects]
        filled = [(obj, each[2]) for obj, each in zip(self.objects, heap.objects, strict=True)]
        tables = []
        for obj, contents in [*zip(run.world.roots, heap.thawed, strict=False), *filled]:
            obj.lost = contents is None
            items, attrs, data = contents or (None, (), None)
            obj.attrs = {name: self.value(token) for name, token in attrs}
            obj.data = self.frame(data) if type(data) is StoredFrame else data
            if items is not None and obj.cls.data.layout in ("dict", "set"):
                tables.append((obj, [(self.value(key), self.value(item)) for key, item in items]))
            else:
                obj.items = None if items is None else [self.value(item) for item in items]
        for obj, pairs in reversed(tables):
            obj.items = {key_of(run, pair[0]): pair for pair in pairs}
        run.walkers += walkers_among(self.objects)

    def frame(self, stored: StoredFrame) -> Frame:
        variables = [self.value(token) for token in stored.variables]
        stack = [self.value(token) for token in stored.stack]
        return Frame(stored.routine, variables, stored.pc, stack, self.value(stored.generator))

    def value(self, token: Any) -> Value:
        if type(token) is not tuple:
            return token
        tag = token[0]
        if tag == _FORGOTTEN:
            _, place, kinds, size, span = token
            if kinds is not None:
                return Opaque(kinds, frozenset({place}), size, self.source(place), span)
            opaque = recall(place, source=self.source(place))
            return None if opaque.kinds == ("NoneType",) else opaque
        if tag == _OBJECT:
            return self.objects[token[1]]
        if tag == _TUPLE:
            return tuple([self.value(each) for each in token[1:]])
        if tag == _SHARED:
            return self.shared[token[1]]
        if tag == _AFFINE:
            return Affine(self.value(token[1]), token[2], token[3])
        if tag == _BOUND:
            return Bound(self.value(token[1]), self.value(token[2]))
        return self._hole(token[1]) if tag == _HOLE else token[1]

    def _hole(self, number: int) -> Obj:
        mine = number if self.holes is None else next(iter(self.holes[number:]), None)
        if type(mine) is not int:
            raise Outgrown("a closure that keeps growing is returned or stored")
        return hole(mine)


def hole(number: object) -> Obj:
    """A function that the rule has as a parameter."""
    made = Obj(HOLE, None, None, number)
    made.static = False
    return made


def describe(frame: StoredFrame) -> str:
    """The variables that it knows, for a reader."""
    names = frame.routine.code.body.variables
    shown = ((name, _shown(token)) for name, token in zip(names, frame.variables, strict=True))
    return ", ".join(name + text for name, text in shown if text and name[0] != ".")


def _shown(token: Any) -> str:
    if type(token) is Range:
        low, high = (f"{float(max(-1e300, min(end, 1e300))):g}" for end in (token.low, token.high))
        if isinstance(token.high, float) != isinstance(token.low, float):
            return f">={low}" if isinstance(token.high, float) else f"<={high}"
        return "" if isinstance(token.low, float) else f" in [{low}, {high}]"
    if type(token) is tuple:
        token = token[1] if token[0] in (_BOOL, _FRACTION) else UNBOUND
    if type(token) is Float:
        token = token.value
    if type(token) in (int, Fraction) and max(abs(token.numerator), token.denominator) >> 64:
        return ""
    if type(token) is str:
        return f"={token[:24]!r}"
    return f"={token}" if type(token) in (int, bool, float, Fraction) else ""
