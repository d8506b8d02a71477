"""Which lost objects a reference may lead to, and whether some fields can form a cycle.

It finds the least solution of the records of `runtime/pointers.py`. No edge is ever taken away, so
the order of the stores plays no part. A callee's edges are copied to its caller, with the callee's
inputs replaced by what was passed, and all that the callee made by one region.

A reference's region is that of the moment at which it is used, and the newest objects of a site are
kept apart from the others. So linking a new node to the older ones is seen to be safe.

A cycle has an edge that came last. That store is a risk, and its value led to its owner. If the way
between them goes through an input, then only a caller can see it, so the risk is copied too.
"""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterable, Iterator
from functools import cached_property, partial
from itertools import product

from phors_smt.base.budget import Budget
from phors_smt.base.graph import cycles, reached
from phors_smt.python.places import Place
from phors_smt.python.runtime.cycles import fields_of
from phors_smt.python.runtime.pointers import (
    ANYTHING,
    ATOM,
    Passed,
    Pointers,
    Record,
    Region,
    Source,
    Stretch,
    Variable,
)

_Edge = tuple[Region, Place, Region]
_Risk = tuple[Region, frozenset[Place], Region]


def regions(source: Source) -> Collection[Region]:
    return source.regions if isinstance(source, Variable) else (source,)


class _Heap:
    """The edges that one call of a routine adds, with those of its callees."""

    def __init__(self) -> None:
        self.edges: dict[Region, dict[Place, set[Region]]] = {}
        self.risks: set[_Risk] = set()

    def add(self, owners: Iterable[Region], field: Place, values: Collection[Region]) -> None:
        """With the edges that these become as their ends age. Those of one region age together."""
        for owner, value in product(owners, values):
            ends = product({owner, owner.older}, {value, value.older})
            for a, b in [(owner, value), (owner.older, value.older)] if owner == value else ends:
                if a != ATOM:
                    self.edges.setdefault(a, {}).setdefault(field, set()).add(b)

    def __iter__(self) -> Iterator[_Edge]:
        for owner, fields in self.edges.items():
            yield from ((owner, field, each) for field in fields for each in fields[field])

    def step(self, owner: Region, fields: Collection[Place] | None = None) -> Iterator[Region]:
        """Where one of these fields leads, if no two inputs share an object."""
        if owner == ANYTHING or owner.is_given:
            yield ANYTHING if owner == ANYTHING else Region("below", owner.key)
        for field, values in self.edges.get(owner, {}).items():
            yield from values if fields is None or field in fields else ()

    def load(self, owner: Region, fields: Collection[Place] | None = None) -> Iterator[Region]:
        """As `step`, but what was stored in one input may be found in any."""
        yield from self.step(owner, fields)
        for other in self.edges if owner.is_given else ():
            for field, values in self.edges[other].items() if other.is_given else ():
                yield from values if fields is None or field in fields else ()

    def below(self, owners: Iterable[Region]) -> list[Region]:
        return reached((each for owner in owners for each in self.load(owner)), self.load)

    def may_close_cycle(self, fields: set[Place]) -> bool:
        step = partial(self.step, fields=fields)
        risks = (risk for risk in self.risks if risk[1] <= fields)
        return any({owner, ANYTHING} & {*reached([value], step)} for owner, _, value in risks)

    def open_risks(self) -> Iterator[_Risk]:
        """Those that close a cycle if one input leads to another."""
        given = [owner for owner in self.edges if owner.is_given]
        exposed = set(reached(given, self.step))
        for owner, fields, value in self.risks:
            for each in reached([value], self.step) if owner in exposed else ():
                yield from [(owner, fields, each)] * each.is_given


class HeapShape:
    """Ask it once the exploration is over. It solves the records when it first needs them."""

    def __init__(self, pointers: Pointers, budget: Budget) -> None:
        self._records, self._wild, self._budget = pointers.records, {*pointers.wild}, budget
        self._is_whole = pointers.is_whole

    def passed(self, value: Passed) -> set[Region]:
        _ = self._heaps
        found = {*regions(value.source)} if self._is_whole else {ANYTHING}
        return found - {ATOM} if value.is_object else found

    def fields_read(self, routines: Iterable[Hashable]) -> set[Place]:
        """By these routines, or by what they call."""
        inner = reached(routines, lambda each: (key[1] for key in self._records[each].calls))
        variables = (v for routine in inner for v in self._records[routine].variables.values())
        return {each.through for each in variables if isinstance(each.through, Place)}

    def extends_input(self, routine: Hashable, fields: Collection[Place]) -> bool:
        """Whether it may put an object into one of these fields of what it was given."""
        edges = self._heaps[routine]
        return any(a.is_given and field in fields and b != ATOM for a, field, b in edges)

    def is_acyclic(self, fields: set[Place]) -> bool:
        """Whether no lost object ever leads back to itself through these fields."""

        def following(field: Place) -> Iterator[Place]:
            return (each for kind in field.kinds for each in fields_of(kind) if each in fields)

        nested = {field for cycle in cycles(fields, following) for field in cycle}
        if not nested:
            return True
        heaps = self._heaps.values()
        if not self._is_whole or not nested.isdisjoint(self._wild):
            return False
        return not any(heap.may_close_cycle(nested) for heap in heaps)

    @cached_property
    def _heaps(self) -> dict[Hashable, _Heap]:
        heaps = {routine: _Heap() for routine in self._records}
        before, size = -1, 0
        while size != before:
            before, size = size, 0
            for routine, record in self._records.items():
                heap = heaps[routine]
                self._follow(record, heap)
                for point, callee in record.calls:
                    self._copy(record, heap, point, callee, heaps[callee])
                variables = [*record.variables.values(), *record.outputs.values()]
                size += sum(len(each.regions) for each in variables)
                size += len(heap.risks) + sum(1 for _ in heap)
            size += len(self._wild)
            self._budget.spend(size)
        return heaps

    def _follow(self, record: Record, heap: _Heap) -> None:
        for variable in [*record.variables.values(), *record.outputs.values()]:
            found = {region for source in variable.sources for region in regions(source)}
            if isinstance(through := variable.through, Stretch):
                found = {each for region in found for each in through.aged(region)}
            elif through in self._wild:
                found = {ANYTHING}
            elif through is not None:
                found = {each for owner in found for each in heap.load(owner, (through,))}
            variable.regions |= found
        for owner, field, value in record.stores:
            heap.add(regions(owner), field, regions(value))
        for owner, fields, value in record.risks:
            heap.risks.update(_risks(regions(owner), fields, regions(value)))
        self._wild.update(heap.edges.get(ANYTHING, ()))

    def _copy(
        self, record: Record, heap: _Heap, point: Hashable, callee: Hashable, inner: _Heap
    ) -> None:
        given: dict[Region, set[Region]] = {}
        for place, source, _ in record.calls[point, callee]:
            given.setdefault(Region("input", place), set()).update(regions(source))
        result = Region("result", point, True)
        for region, actual in [*given.items()]:
            for key, found in ((region, actual), (Region("below", region.key), heap.below(actual))):
                given[key] = {result.older if each == result else each for each in found}

        def outside(region: Region) -> Collection[Region]:
            if region.is_given:
                return given.get(region, ())
            return (region if region in (ATOM, ANYTHING) else result,)

        for owner, field, value in [*inner]:
            heap.add(outside(owner), field, outside(value))
        for owner, fields, value in [*inner.open_risks()]:
            heap.risks.update(_risks(outside(owner), fields, outside(value)))
        for place, output in self._records[callee].outputs.items():
            found = [each for region in output.regions for each in outside(region)]
            record.returned(point, place).regions.update(found)


def _risks(
    owners: Iterable[Region], fields: frozenset[Place], values: Collection[Region]
) -> list[_Risk]:
    return [(a, fields, b) for a in owners for b in values if ATOM not in (a, b)]
