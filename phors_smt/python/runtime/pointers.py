"""A record of where the references to lost objects go. `analysis/heap_shape.py` solves it.

Each routine that has rules of its own has a record, which speaks of any one call of it. The record
is no part of a state, so it never tells two states apart.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Literal, NamedTuple, TypeAlias

from phors_smt.python.places import Place


class Region(NamedTuple):
    """Some lost objects and forgotten tuples, as one call sees them.

    | input | Those that the call was given at the place `key`. |
    | below | Those that one or more fields lead to from there, when the call begins. |
    | made | Those that the call itself makes at the site `key`. |
    | result | Those that are made inside its calls at the point `key`. |
    """

    kind: Literal["input", "below", "made", "result", "atom", "anything"]
    key: Hashable = None
    is_newest: bool = False
    """Of what is made or a result: those of the last stretch or call that gave any, or the rest."""

    @property
    def older(self) -> Region:
        return self._replace(is_newest=False)

    @property
    def is_given(self) -> bool:
        return self.kind in ("input", "below")


ATOM = Region("atom")
"""Every value that is no lost object and no forgotten tuple."""

ANYTHING = Region("anything")


class Stretch:
    """The runs from the states at one point to the next states, by the regions that they renew."""

    def __init__(self, renewed: set[Region] | None = None) -> None:
        self._always, self._sometimes = renewed, {*(renewed or ())}

    def add(self, renewed: set[Region]) -> None:
        self._always = renewed if self._always is None else self._always & renewed
        self._sometimes |= renewed

    def aged(self, region: Region) -> tuple[Region, ...]:
        """Where an object belongs in such a run, if it was in that region before."""
        if region not in self._sometimes:
            return (region,)
        return (region.older,) if region in (self._always or ()) else (region, region.older)


class Variable:
    """It holds what its `sources` hold: as it is, in one of its fields, or after a stretch."""

    __slots__ = ("regions", "sources", "through")

    def __init__(
        self, sources: Iterable[Source] = (), through: Place | Stretch | None = None
    ) -> None:
        self.sources, self.through = set(sources), through
        self.regions: set[Region] = set()
        """The solution."""


Source: TypeAlias = Region | Variable


class Store(NamedTuple):
    owner: Source
    field: Place
    value: Source


class Risk(NamedTuple):
    """A store that closes a cycle if `value` leads to `owner`. No other store can close one."""

    owner: Source
    fields: frozenset[Place]
    """Some that lie on the way from the owner to the value."""
    value: Source


class Passed(NamedTuple):
    """A forgotten value in the input of a call."""

    place: Place
    source: Source
    is_object: bool
    """Whether it is known to be no atom."""


class Record:
    def __init__(self) -> None:
        self.variables: dict[Hashable, Variable] = {}
        self.stores: set[Store] = set()
        self.risks: set[Risk] = set()
        self.calls: dict[tuple[Hashable, Hashable], set[Passed]] = {}
        """By the point of the call, and the routine that is called."""
        self.outputs: dict[Place, Variable] = {}
        """What the outcomes hold at each place."""
        self.stretches: dict[Hashable, Stretch] = {}

    def at(self, point: Hashable, place: Place) -> Variable:
        """What the states at one point of the code hold at the place."""
        found = self.variables.get((point, place))
        if found is None:
            found = self.variables[point, place] = Variable()
        return found

    def returned(self, point: Hashable, place: Place) -> Variable:
        """What the outcomes of the calls at the point hold at the place."""
        return self.at(("returned", point), place)

    def waiting(self, point: Hashable, place: Place) -> Variable:
        """What a caller holds at the place, once its call at the point is over."""
        key = "call", point
        if key not in self.stretches:
            self.stretches[key] = Stretch({Region("result", point, True)})
        return self.derived(frozenset({self.at(point, place)}), self.stretches[key])

    def derived(self, sources: frozenset[Source], through: Place | Stretch | None) -> Variable:
        found = self.variables.get((sources, through))
        if found is None:
            found = self.variables[sources, through] = Variable(sources, through)
        return found


class Pointers:
    """The records of one exploration. Set-up code has none: what it loses may be anywhere."""

    def __init__(self, wild: Iterable[Place] = ()) -> None:
        self.records: dict[Hashable, Record] = {}
        self.current: Record | None = None
        self.wild = set(wild)
        """The fields that are written through a reference of which nothing is known."""
        self.is_whole = True
        """False once a closure is passed as a hole, whose calls are not recorded."""
        self._stretch, self._renewed = Stretch(), set[Region]()

    def begin(self, routine: Hashable, start: Hashable) -> Record:
        """A run of the routine begins. All runs with one `start` make a stretch."""
        record = self.current = self.of(routine)
        self._stretch = record.stretches.get(start) or record.stretches.setdefault(start, Stretch())
        self._renewed = set()
        return record

    def carried(self, source: Source) -> Source:
        """A reference that the run has from before it began."""
        return self._derived(frozenset({source}), self._stretch)

    def end(self) -> None:
        """The run has reached a state, a call or an outcome. What a run that is cut did is moot."""
        self._stretch.add(self._renewed)

    def of(self, routine: Hashable) -> Record:
        return self.records.get(routine) or self.records.setdefault(routine, Record())

    def call(
        self, point: Hashable, callee: Hashable, entry: Hashable, passed: list[Passed]
    ) -> None:
        """`entry` is the point at which the callee begins."""
        assert self.current is not None
        self.current.calls.setdefault((point, callee), set()).update(passed)
        record = self.of(callee)
        for place, _, _ in passed:
            record.at(entry, place).sources.add(Region("input", place))

    def made(self, site: Place) -> Source:
        self._renewed.add(region := Region("made", site, True))
        return ANYTHING if self.current is None else region

    def load(self, owner: Source, field: Place) -> Source:
        return self._derived(frozenset({owner}), field)

    def one_of(self, sources: frozenset[Source]) -> Source:
        return next(iter(sources)) if len(sources) == 1 else self._derived(sources, None)

    def _derived(self, sources: frozenset[Source], through: Place | Stretch | None) -> Source:
        return ANYTHING if self.current is None else self.current.derived(sources, through)

    def store(self, store: Store, older: Iterable[tuple[Place, Source]] = ()) -> None:
        """`older` has all that the value leads to, and that may lead to the owner, each with the
        field that holds it.
        """
        if self.current is None:
            self.wild.add(store.field)
        else:
            self.current.stores.add(store)
            owner, field, _ = store
            self.current.risks.update(Risk(owner, frozenset({field, f}), each) for f, each in older)
