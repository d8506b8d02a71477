"""What all runs of one program share."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from phors_smt.base.budget import Budget
from phors_smt.python.places import NOTHING, VALUE, Origins, Place, Spot
from phors_smt.python.premises import Assumed, Premise
from phors_smt.python.runtime.frames import Frame, Routine
from phors_smt.python.runtime.pointers import Pointers
from phors_smt.python.runtime.values import Affine, Bound, Obj, Value
from phors_smt.python.syntax.code import Code

WIDE = "a number that has been widened to a range"


class World:
    def __init__(
        self, budget: Budget, recursion_limit: int | None, premises: frozenset[Premise]
    ) -> None:
        self.budget, self.recursion_limit = budget, recursion_limit
        self.premises = premises
        """The kinds of thing that may be assumed."""
        self.places: list[Place] = []
        self.root = Place(self.places, Spot(0, 0))
        self.wide = self.root.untrackable(WIDE)
        self.huge = self.root.part(("huge",))
        """The mark of a whole number that is known to be too large for a float, or may be."""
        self.huge.level, self.huge.is_mark = VALUE, True
        self.marks: dict[Place, set[tuple[Origins, ...]]] = {}
        """For `growth.py`: each mark, with what must come from it for it to count."""
        self.converted: dict[Place, set[Place]] = {}
        """For some operations, the origins of the numbers that were taken not to be huge."""
        self.overflowing: set[Place] = set()
        """The operations for which that could not be confirmed."""
        self.globals: dict[str, Obj] = {}
        """A cell for each variable of the user's module that is no slot of its frame."""
        self.lookup: Callable[[str | None, str], Value]
        """The value of a name in a module of the prelude, or of a built-in name."""
        self.resolve: Callable[[str], Value]
        """The module, or the member of one, that has this dotted name."""
        self.statics: list[Obj] = []
        self.thawed: dict[Obj, tuple[Any, ...]] = {}
        """Each with the contents that the set-up left."""
        self.roots: list[Obj] = []
        """The thawed objects that are not lost from the start. Every state holds them."""
        self.cache: dict[object, Obj] = {}
        self.classes: list[Obj] = []
        self.assumptions: dict[Assumed, None] = {}
        self.standing: dict[Assumed, None] = {}
        """The assumptions of the set-up."""
        self.leaked: set[Place] = set()
        """The sites of draws on which some forgotten value depends."""
        self.pointers = Pointers()
        self.untangled: dict[tuple[Place, bool], set[Value]] = {}
        """For some operations, the kinds of forgotten value that were taken to have no cycle. The
        flag says whether a way through other objects than collections counts.
        """
        self.tangled: set[tuple[Place, bool]] = set()
        """The operations for which that could not be confirmed."""
        self.lost_early: set[Place] = set()
        """The sites whose objects cannot be kept while they are built, as lost data holds them."""
        self.disturbed: set[Place] = set()
        """The sites of iterators whose dict or set may change its size while they walk."""
        self.caught: set[Place] = set()
        """The doubtful operations whose error a handler might catch."""
        self.diverted: set[Place] = set()
        """The doubtful operations whose error would not end the run at once."""
        self.endings: set[str | None] = set()
        """The classes of the errors with which a run may end, and None if one may return."""
        self.callees: dict[Routine, dict[Routine, None]] = {}
        """Which routines each has entered. It is kept only under a recursion limit."""
        self.is_stale = False
        """Whether a place has learnt a kind after its kinds were read."""
        self._unchanged: set[Place] = set()
        """Sites that are thawed only for as long as they are not tracked."""
        self._routines: dict[tuple[Code, Place | None], Routine] = {}

    def routine(self, code: Code, context: Place | None) -> Routine:
        key = code, None if code.is_own else context
        found = self._routines.get(key)
        if found is None:
            found = self._routines[key] = Routine(*key, self.places)
        return found

    def top_level(self) -> Code:
        """The code of the user's module, which is the first of the file to get a routine."""
        return next(code for code, _ in self._routines if code.is_own)

    def result_places(self) -> set[Place]:
        """Those that hold what the calls of a routine return."""
        roots = [routine.root for routine in self._routines.values()]
        return {root.parts["return",] for root in roots if ("return",) in root.parts}

    def freeze(self, roots: Iterable[Value]) -> None:
        """Make all that the roots reach static."""
        stack = list(roots)
        while stack:
            self.budget.spend()
            value = stack.pop()
            if type(value) is Obj:
                if value.static:
                    continue
                value.static = value.frozen = True
                self.statics.append(value)
            stack += parts_of(value)

    def thaw(self, site: Place, *, to_lose: bool) -> None:
        (self._unchanged.add if to_lose else self._unchanged.discard)(site)
        for obj in self.statics:
            if obj.site is site and obj not in self.thawed:
                self.thawed[obj] = _copied(obj.items, obj.attrs, obj.data, obj.lost)

    def disturb(self, site: Place) -> None:
        """The iterators of this site may see their dict or set change its size."""
        self.is_stale |= site not in self.disturbed and site.part(("walked blindly",)).was_read
        self.disturbed.add(site)

    def has_been_disturbed(self, site: Place) -> bool:
        site.part(("walked blindly",)).was_read = True
        return site in self.disturbed

    def begin_round(self) -> None:
        """The thawed objects go back to how the set-up left them."""
        self.assumptions, self.leaked, self.is_stale = {**self.standing}, set(), False
        self.pointers, self.untangled, self.endings = Pointers(self.pointers.wild), {}, set()
        self.converted = {}
        for place in self.places:
            place.was_read = False
        for obj, contents in self.thawed.items():
            obj.items, obj.attrs, obj.data, obj.lost = _copied(*contents)
            obj.frozen = obj.site in self._unchanged and obj.site.level != NOTHING


def _copied(*fields: Any) -> tuple[Any, ...]:
    return tuple(each.copy() if isinstance(each, list | dict | Frame) else each for each in fields)


def parts_of(value: Value) -> Iterator[Value]:
    """The values that this one refers to."""
    if type(value) is tuple:
        yield from value
    elif type(value) is Bound:
        yield from (value.function, value.receiver)
    elif type(value) is Affine:
        yield value.draw
    elif type(value) is Obj:
        yield value.cls
        yield from value.attrs.values()
        yield from value.items.values() if type(value.items) is dict else value.items or ()
        if type(value.data) is Frame:
            yield from (*value.data.variables, *value.data.stack)
