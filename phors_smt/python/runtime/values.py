"""The values of a running program.

`None`, `bool`, `int`, `Fraction`, `str`, `bytes`, `range` and `tuple` stand for themselves. No
value is an object of the user's program: its lists, functions and classes are all `Obj`.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

from phors_smt.python.places import Origins, Place
from phors_smt.python.runtime.pointers import Source

Value: TypeAlias = Any

End = Fraction | float
"""Of an interval. It is a float only if it is infinite."""
Span = tuple[End, End]


class Marker:
    """A value that is only itself."""

    def __init__(self, name: str) -> None:
        self.name = name


UNBOUND, DONE, RUNNING = Marker("unbound"), Marker("done"), Marker("running")

BUILDING = Marker("building")
"""The `data` of an object while its `__init__` runs."""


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
    exact: Span | None = None
    """What it is as a probability, if that is known: a `Formula`, or one number twice."""
    drift: Fraction = Fraction(0)
    """The most by which a float is away from `exact`."""
    products: int = 0
    """Of a whole number: how often it may have been multiplied or doubled, up to a limit."""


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
    source: Source | None = field(default=None, compare=False)
    """Which lost objects it may be, if anything is known of that."""
    span: Span | None = None
    """Bounds on a number that is no `bool`. They hold of a float and of its decimal."""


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
    original: Any = None
    """CPython's own function, if this is the one value that stands for it in programs."""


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
    original: Any = None
    """What it stands for in CPython, for one of the prelude. `UNBOUND` if it stands for nothing."""
    prefix: str | None = ""
    """What its qualified name has before its name. None if that is not known."""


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


def is_scalar(value: Value) -> bool:
    """Whether it is no object or tuple, whichever of its kinds it has."""
    if type(value) is Opaque:
        return all(type(kind) is str for kind in value.kinds)
    return type(value) in _SCALARS


_SCALARS = frozenset({int, bool, Float, Fraction, str, bytes, range, type(None), Range, Affine})
