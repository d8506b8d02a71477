"""One run from a state to the next, as the library sees it: its choices, objects and errors.

A run that has to choose follows a script. Running it again under each script gives all branches.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple, NoReturn

from phors_smt.exact.expressions import Scalar
from phors_smt.exact.weights import Interval
from phors_smt.python.limits import MAX_LENGTH
from phors_smt.python.places import NO_ORIGINS, VALUE, Origins, Place
from phors_smt.python.premises import Assumed, Premise
from phors_smt.python.request import Remark
from phors_smt.python.runtime.classes import CLASSES
from phors_smt.python.runtime.frames import Frame
from phors_smt.python.runtime.values import Invoke, Lost, Obj, Opaque, Value
from phors_smt.python.runtime.world import World
from phors_smt.python.signals import Doubtful, Raised, Refusal, Signal, Thaw, TooLarge, Unsettled


class Choice(NamedTuple):
    """A draw, if it has weights. Otherwise a branch on something that is not known."""

    site: Place
    ways: int
    weights: tuple[Scalar | Interval, ...] | None = None
    origins: Origins = NO_ORIGINS
    """What would decide it. For a draw, its own site. None at all for a widened number."""
    level: int = VALUE
    loop: Origins = NO_ORIGINS
    """If the last branch goes on through a finite collection: the sites of it and its iterator."""
    errors: tuple[str, ...] = ()
    """If set, the first branch goes on, and each other one raises one of these."""


class Effects:
    """What a run has done since its last choice."""

    __slots__ = ("grown", "notes", "started", "ticks")

    def __init__(self) -> None:
        self.ticks: dict[str, Fraction | int] = {}
        self.started: set[Place] = set()
        """The sites of new iterators."""
        self.grown: set[Place] = set()
        """The sites of objects that may have more to walk through than before."""
        self.notes: list[Remark] = []


class Restart(Signal):
    """The run has made a choice inside a call that it was working out in place."""


def table_sites(source: Value) -> list[Place]:
    """Those of the dicts and sets that the source of an iterator may be."""
    kinds = source.kinds if type(source) is Opaque else (source,)
    objects = (each for each in kinds if type(each) in (Obj, Lost))
    return [each.site for each in objects if each.cls.data.layout in ("dict", "set")]


class Run:
    def __init__(self, world: World, frames: list[Frame], script: Sequence[int] | None) -> None:
        self.world, self.frames = world, frames
        self.script = script
        """None in set-up code, which may not choose."""
        self.trail: list[tuple[Effects, Choice]] = []
        self.effects = Effects()
        self.has_chosen = False
        self.counted: frozenset[str] = frozenset()
        self.is_counting = False
        self.work = 0
        self.suspected: Obj | None = None
        """The error of a doubtful operation, while it is on its way out of the program."""
        self.walkers: list[Obj] = []
        """The iterators over dicts and sets that the run has at hand."""

    @property
    def site(self) -> Place:
        frame = self.frames[-1]
        return frame.routine.site(frame.pc - 1)

    def new(self, cls: Obj, items: Any = None, data: Any = None) -> Obj:
        if items is not None:
            self.handle(len(items))
        return Obj(cls, self.site.part(cls), items, data)

    def handle(self, length: int) -> None:
        """Before making or walking through so many items."""
        if length > MAX_LENGTH:
            raise TooLarge(f"this makes a value longer than the limit of {MAX_LENGTH:,}")
        if length > 64:
            self.work += length >> 4
            self.world.budget.spend(length)

    def change(self, obj: Obj, *, grows: bool = False) -> None:
        """Before any change to the object."""
        if obj.frozen and not obj.lost:
            if obj.site is None:
                raise Refusal("built-in classes and modules cannot be changed")
            if self.script is not None:
                raise Thaw(obj.site)
        if grows:
            self.effects.grown.add(obj.site)
            for walker in self.walkers:
                source = walker.items[0]
                if source is obj or (obj.lost and obj.site in table_sites(source)):
                    self.world.disturb(walker.site)

    def tick(self, count: str, amount: Fraction | int = 1) -> None:
        if self.is_counting and count in self.counted:
            ticks = self.effects.ticks
            ticks[count] = ticks.get(count, 0) + amount

    def decide(self, choice: Choice) -> int:
        if choice.ways == 1:
            return 0
        if self.script is None:
            raise Unsettled
        self._summarise_open_calls()
        position = len(self.trail)
        self.trail.append((self.effects, choice))
        self.effects, self.has_chosen = Effects(), True
        # A script can be out of date only in a round that will be repeated.
        return min(self.script[position], choice.ways - 1) if position < len(self.script) else 0

    def either(self, origins: Origins) -> bool:
        """Both ways are followed, so neither is guessed."""
        return bool(self.decide(Choice(self.site, 2, origins=origins)))

    def doubt(self, origins: Origins, *errors: str, level: int = VALUE) -> None:
        """Forgotten values may make this operation raise one of these."""
        if not errors:
            return
        site = self.site.part(("doubt",))
        site.flows |= origins
        branch = self.decide(Choice(site, 1 + len(errors), None, origins, level, errors=errors))
        if branch:
            name = errors[branch - 1]
            if (site, name) not in self.world.cache:
                probe = self.world.cache[site, name] = Obj(CLASSES[name], None, None, site)
                probe.attrs["args"] = ()
            raise Raised(self.world.cache[site, name])

    def divert(self, *, may_catch: bool = False) -> None:
        """The run does something else than pass its suspected error on."""
        if self.suspected is not None:
            (self.world.caught if may_catch else self.world.diverted).add(self.suspected.data)

    def assume(self, text: str, premise: Premise) -> None:
        """If the question does not allow that, the run is cut here."""
        if premise not in self.world.premises:
            raise Unsettled if self.script is None else Doubtful(f"it is not assumed that {text}")
        self.world.assumptions[Assumed(self.site.spot.line, text, premise)] = None

    def unknowable(self, kind: str, why: str) -> Opaque:
        """A value that may be passed around and shown, but can steer nothing."""
        return Opaque((kind,), frozenset({self.site.untrackable(why)}))

    def error(self, name: str, *args: Value) -> Obj:
        error = self.new(CLASSES[name])
        error.attrs["args"] = args
        return error

    def fail(self, name: str, *args: Value) -> NoReturn:
        """Without arguments, the message is one that only CPython knows."""
        raise Raised(self.error(name, *(args or [self.unknowable("str", "an error's message")])))

    def prelude(self, name: str, *args: Value) -> Invoke:
        return Invoke(self.world.lookup("core", name), args)

    def _summarise_open_calls(self) -> None:
        """A function that chooses gets rules of its own. In the prelude only recursions need to."""
        is_new = False
        for i in range(1, len(self.frames)):
            routine = self.frames[i].routine
            code = routine.code
            if routine.is_summarised or code.is_generator or not code.is_function:
                continue
            if code.is_own or any(frame.routine is routine for frame in self.frames[:i]):
                routine.is_summarised = is_new = True
        if is_new:
            raise Restart
