"""The places at which values are kept or forgotten: variables, fields, and sites of allocation."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

NOTHING, KIND, SIGN, SIZE, VALUE = range(5)
"""How much a place keeps of a value. At a site, anything above `NOTHING` keeps its objects.

`SIGN` keeps of a number only how it stands to -1, 0 and 1. `SIZE` keeps the length of a string.
"""

ITEMS, KEYS = ("items",), ("keys",)
"""The parts of a site for what its containers hold. A set has only keys."""

_SIZE_VIEW = "len"


class Spot(NamedTuple):
    """A position in the file. Line 0 is the start or a condition."""

    line: int
    column: int


class Place:
    """It learns, and never unlearns, what it has been made to forget.

    `kinds` has every kind of value that was forgotten here, and `flows` the origins of those that
    arrived forgotten. A place with a `why` stands for something that cannot be tracked.
    """

    __slots__ = (
        "base", "flows", "holds_items", "is_doubtful", "is_mark", "kinds", "level", "name",
        "parts", "registry", "shapes", "sized", "spot", "was_read", "why",
    )  # fmt: skip

    def __init__(self, registry: list[Place], spot: Spot, name: str = "", why: str = "") -> None:
        self.registry, self.spot, self.name, self.why = registry, spot, name, why
        self.level = NOTHING
        self.kinds: dict[Any, None] = {}
        self.flows: set[Place] = set()
        self.shapes: set[tuple[frozenset[str], bool]] = set()
        """The fields that each object of this site had when lost, and if it was not yet built."""
        self.parts: dict[Hashable, Place] = {}
        self.base = self
        """For an item of a tuple, the place of the outermost tuple."""
        self.sized: Place | None = None
        """If set, this one stands for the length of what that place forgot."""
        self.was_read = self.holds_items = self.is_doubtful = False
        """With `is_doubtful`, the value is not followed only because nothing may be assumed."""
        self.is_mark = False
        """Whether it holds nothing, and only says of a number that it may be huge."""
        registry.append(self)

    def part(self, key: Hashable) -> Place:
        """The place of a field, an item or another part of what is here."""
        found = self.parts.get(key)
        if found is None:
            name = key if isinstance(key, str) and key.isidentifier() else self.name
            found = self.parts[key] = Place(self.registry, self.spot, name)
            found.holds_items = key == ITEMS
        return found

    def item(self, length: int, index: int) -> Place:
        """In a tuple that is here. Nested tuples share these, so that there are finitely many."""
        found = self.base.part((length, index))
        found.base = self.base
        return found

    def length(self) -> Place:
        view = self.part((_SIZE_VIEW,))
        view.sized = self
        return view

    def untrackable(self, why: str) -> Place:
        found = self.part((why,))
        found.why = why
        return found


Origins = frozenset[Place]
NO_ORIGINS: Origins = frozenset()


def sources(origins: Iterable[Place], level: int) -> dict[Place, int]:
    """Every place that must keep more for these values to be known, with how much."""
    wanted: dict[Place, int] = {}
    stack = [(place, level) for place in origins]
    while stack:
        place, level = stack.pop()
        if place.sized is not None:
            stack.append((place.sized, KIND if level == KIND else SIZE))
        elif wanted.get(place, NOTHING) < level:
            # A string's length may depend on the whole value of a number, such as an index.
            is_number = level == SIZE and "int" in place.kinds and "str" not in place.kinds
            level = wanted[place] = VALUE if is_number else level
            stack += [(other, level) for other in place.flows]
    return wanted


def track(origins: Iterable[Place], level: int, *, insist: bool = False) -> bool:
    """Keep more where these values were forgotten, and say whether that changed anything.

    With `insist`, keep whole values even where a kind or a length seemed to be enough.
    """
    changed = False
    for place, wanted in sources(origins, level).items():
        wanted = VALUE if insist else wanted
        if place.level < wanted and not place.why:
            place.level, changed = wanted, True
    return changed
