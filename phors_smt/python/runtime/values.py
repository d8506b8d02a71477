"""The values of a running program.

`None`, `bool`, `int`, `Fraction`, `str`, `bytes`, `range` and `tuple` stand for themselves. No
value is an object of the user's program: its lists, functions and classes are all `Obj`.
"""

from __future__ import annotations

import builtins
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

from phors_smt.python.places import Origins, Place

Value: TypeAlias = Any

End = Fraction | float
"""Of an interval. It is a float only if it is infinite."""
Span = tuple[End, End]


class Marker:
    """A value that is only itself."""

    def __init__(self, name: str) -> None:
        self.name = name


UNBOUND, DONE, RUNNING = Marker("unbound"), Marker("done"), Marker("running")


class Float:
    """Branches follow `value`, as CPython does. Probabilities follow `exact`: the number that the
    same arithmetic gives on the decimals as written, or None if that is not known.
    """

    __slots__ = ("exact", "value")

    def __init__(self, value: float, exact: Fraction | None) -> None:
        self.value, self.exact = value, exact

    def __hash__(self) -> int:
        return hash(self.value) if self.value == self.value else 0

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Float)
            and self.value.hex() == other.value.hex()
            and self.exact == other.exact
        )


@dataclass(frozen=True, slots=True)
class Range:
    """Some number of that kind between the ends. For a float, both its values are."""

    kind: str
    low: End
    high: End


@dataclass(frozen=True, slots=True)
class Affine:
    """`scale * draw + shift`, for a draw that is decided only as far as it has been compared."""

    draw: Obj
    scale: Span
    shift: Span


@dataclass(frozen=True, slots=True)
class Opaque:
    """A value of one of these kinds, which could be known if the origins kept more."""

    kinds: tuple[Any, ...]
    """Each is the name of a plain type, a static object, a `Lost`, a `Kept` or a `Shape`."""
    origins: Origins
    size: int | None = None
    """The length of a string."""
    inner: bool = False
    """Whether the current call took it out of another forgotten value."""


@dataclass(frozen=True, slots=True)
class Lost:
    """Some lost object of that site."""

    site: Place
    cls: Obj


@dataclass(frozen=True, slots=True)
class Kept:
    """An object that still exists in full, though this reference has forgotten which."""

    cls: Obj


@dataclass(frozen=True, slots=True)
class Shape:
    """A short tuple, whose items are forgotten at parts of the site."""

    site: Place
    length: int


@dataclass(frozen=True, slots=True)
class Bound:
    function: Value
    receiver: Value


@dataclass(frozen=True, slots=True, eq=False)
class Native:
    """A function of the library. It is called with the `Run` and then its arguments."""

    name: str
    function: Callable[..., Value]
    consumes: tuple[int, ...] = ()
    """The arguments that it reads to their end, so that a list of their items does as well."""


class Invoke(NamedTuple):
    """What a native returns to have its result worked out by this call."""

    function: Value
    args: tuple[Value, ...]
    keywords: Mapping[str, Value] = {}


class Class(NamedTuple):
    """The `data` of a class."""

    name: str
    ancestors: tuple[Obj, ...]
    """In the order of resolution, without the class itself."""
    layout: str
    """`list`, `tuple`, `dict` or `set` if its objects have such items. `machine` for the parts of
    the machine, which are never lost, and `plain` for the values that are no `Obj`."""
    real: type | None = None
    """CPython's own class, for one that is built in."""


class Obj:
    """An object with an identity.

    Once it is `lost`, its contents are known only by kind, from the parts of its site, and `data`
    is None or the `Opaque` that it was found in. One that set-up code made is `static`: there is
    one of it for all states. It is `frozen` until some run is seen to change it.
    """

    __slots__ = ("attrs", "cls", "data", "frozen", "items", "lost", "site", "static")
    cls: Obj
    site: Place

    def __init__(self, cls: Any, site: Any, items: Any = None, data: Any = None) -> None:
        self.cls, self.site, self.items, self.data = cls, site, items, data
        self.attrs: dict[str, Value] = {}
        self.frozen = self.static = site is None
        self.lost = False


CLASSES: dict[str, Obj] = {}
"""The built-in ones. They have no site, and can never change."""


def _built_in(name: str, layout: str, real: type | None, *bases: Obj) -> Obj:
    ancestors = [each for base in bases for each in (base, *base.data.ancestors)]
    order = tuple(dict.fromkeys(reversed(ancestors)))[::-1]
    CLASSES[name] = Obj(CLASSES.get("type"), None, None, Class(name, order, layout, real))
    return CLASSES[name]


OBJECT = _built_in("object", "", object)
TYPE = OBJECT.cls = _built_in("type", "machine", type, OBJECT)
TYPE.cls = TYPE
LIST, TUPLE, DICT, SET = (
    _built_in(real.__name__, real.__name__, real, OBJECT) for real in (list, tuple, dict, set)
)
FROZENSET = _built_in("frozenset", "set", frozenset, OBJECT)
INT, FLOAT, FRACTION, STR, BYTES, RANGE, NONE = (
    _built_in(real.__name__, "plain", real, OBJECT)
    for real in (int, float, Fraction, str, bytes, range, type(None))
)
BOOL = _built_in("bool", "plain", bool, INT)
FUNCTION, GENERATOR, ITERATOR, VIEW, CELL, DRAW, SLICE, SUPER, MODULE, FOREIGN, HOLE = (
    _built_in(name, "machine", None, OBJECT)
    for name in (
        "function", "generator", "iterator", "view", "cell", "draw", "slice", "super", "module",
        "foreign", "hole",
    )
)  # fmt: skip


def _exception(real: type) -> Obj:
    known = CLASSES.get(real.__name__)
    return known or _built_in(real.__name__, "", real, *map(_exception, real.__bases__))


BASE_EXCEPTION = _exception(BaseException)
for _each in vars(builtins).values():
    if isinstance(_each, type) and issubclass(_each, BaseException):
        _exception(_each)

_PLAIN: dict[type, Obj] = {
    int: INT, bool: BOOL, Float: FLOAT, Fraction: FRACTION, str: STR, bytes: BYTES, range: RANGE,
    type(None): NONE, tuple: TUPLE, Native: FUNCTION, Bound: FUNCTION,
}  # fmt: skip


def class_of(value: Value) -> Obj:
    """Of any value but an `Opaque` with several kinds."""
    if type(value) is Obj:
        return value.cls
    if type(value) is Opaque:
        return class_of_kind(value.kinds[0])
    if type(value) is Range:
        return CLASSES[value.kind]
    if type(value) is Affine:
        return INT if type(value.draw.data[0]) is int else FLOAT
    return _PLAIN.get(type(value), OBJECT)


def class_of_kind(kind: Any) -> Obj:
    if type(kind) is str:
        return CLASSES[kind]
    if isinstance(kind, Lost | Kept):
        return kind.cls
    return TUPLE if type(kind) is Shape else class_of(kind)


def is_subclass(cls: Obj, other: Obj) -> bool:
    return cls is other or other in cls.data.ancestors


def find(cls: Obj, name: str) -> Value:
    """The attribute that the class has or inherits, or `UNBOUND`."""
    if name in cls.attrs:
        return cls.attrs[name]
    for ancestor in cls.data.ancestors:
        if name in ancestor.attrs:
            return ancestor.attrs[name]
    return UNBOUND


def is_written(cls: Obj, *names: str) -> bool:
    """Whether one of these methods is given as code, and not built in."""
    return any(type(m) is not Native and m is not UNBOUND for m in (find(cls, n) for n in names))


def layout(value: Value) -> str:
    return str(class_of(value).data.layout)


def type_name(value: Value) -> str:
    return str(class_of(value).data.name)


def is_scalar(value: Value) -> bool:
    """Whether it is no object or tuple, whichever of its kinds it has."""
    if type(value) is Opaque:
        return all(type(kind) is str for kind in value.kinds)
    return type(value) in _SCALARS


_SCALARS = frozenset({int, bool, Float, Fraction, str, bytes, range, type(None), Range, Affine})
