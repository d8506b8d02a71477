"""Whether a value may contain itself."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from phors_smt.base.graph import cycles, reached
from phors_smt.python.places import Place
from phors_smt.python.runtime.run import Run
from phors_smt.python.runtime.values import Kept, Lost, Obj, Opaque, Shape, Value
from phors_smt.python.runtime.world import parts_of


def may_contain_itself(run: Run, value: Value) -> bool:
    """Whether it, or a part of it, may lead back to itself through items and attributes.

    Of what is forgotten in it, the answer is first taken to be no. When the exploration is over,
    `is_well_founded` must confirm that, or else it is repeated.
    """
    roots = _objects([value])
    parts = reached(roots, _known_parts)
    run.world.budget.spend(len(parts))
    if cycles(roots, _known_parts):
        return True
    kinds = {part for part in parts if type(part) is not Obj}
    if not kinds:
        return False
    if run.script is None or run.site in run.world.tangled:
        return True
    run.world.untangled.setdefault(run.site, set()).update(kinds)
    return False


def is_well_founded(kinds: Iterable[Value], is_acyclic: Callable[[set[Place]], bool]) -> bool:
    """Whether no forgotten value of these kinds has a part that contains itself."""

    def following(part: Value) -> Iterable[Value]:
        if type(part) is Place:
            return _objects([Opaque(tuple(part.kinds), frozenset())])
        return _known_parts(part) if type(part) is Obj else fields_of(part)

    parts = reached(_objects([Opaque(tuple(kinds), frozenset())]), following)
    if any(type(part) is Kept or (type(part) is Obj and not part.frozen) for part in parts):
        return False
    if any(type(part) is Obj for cycle in cycles(parts, following) for part in cycle):
        return False
    return is_acyclic({part for part in parts if type(part) is Place})


def fields_of(kind: Value) -> list[Place]:
    """The places that have the contents of the forgotten values of this kind."""
    if type(kind) is Shape:
        return [kind.site.item(kind.length, i) for i in range(kind.length)]
    site = kind.site if type(kind) in (Lost, Obj) else None
    return [] if site is None else [*site.parts.values()]


def _known_parts(part: Value) -> list[Value]:
    return _objects(parts_of(part)) if type(part) is Obj else []


def _objects(values: Iterable[Value]) -> list[Value]:
    """Those that hold data, with tuples taken apart and forgotten values given by their kinds."""
    found: list[Value] = []
    pending, seen = [*values], set()
    while pending:
        value = pending.pop()
        if type(value) is tuple and id(value) not in seen:
            seen.add(id(value))
            pending += value
        elif type(value) is Opaque:
            static = (each for each in value.kinds if type(each) is Obj and not each.frozen)
            found += (Kept(each.cls) for each in static if _holds_data(each))
            pending += value.kinds
        elif type(value) is Obj and value.lost:
            found.append(Lost(value.site, value.cls))
        elif type(value) in (Lost, Shape) or (type(value) in (Obj, Kept) and _holds_data(value)):
            found.append(value)
    return found


def _holds_data(value: Obj | Kept) -> bool:
    return bool(value.cls.data.layout != "machine")
