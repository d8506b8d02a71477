"""Whether a value may contain itself."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial

from phors_smt.base.graph import cycles, reached
from phors_smt.python.places import NO_ORIGINS, Place
from phors_smt.python.runtime.run import Run
from phors_smt.python.runtime.values import Kept, Lost, Obj, Opaque, Shape, Value
from phors_smt.python.runtime.world import parts_of


def may_contain_itself(run: Run, value: Value, *, in_objects: bool = True) -> bool:
    """Whether it, or a part of it, may lead back to itself. Without `in_objects`, only a way
    through collections counts.

    Of what is forgotten in it, the answer is first taken to be no. When the exploration is over,
    `is_well_founded` must confirm that, or else it is repeated.
    """
    roots, following = _objects([value], in_objects), partial(_known_parts, in_objects=in_objects)
    parts = reached(roots, following)
    run.world.budget.spend(len(parts))
    if cycles(roots, following):
        return True
    kinds, key = {part for part in parts if type(part) is not Obj}, (run.site, in_objects)
    if not kinds:
        return False
    if run.script is None or key in run.world.tangled:
        return True
    run.world.untangled.setdefault(key, set()).update(kinds)
    return False


def is_well_founded(
    kinds: Iterable[Value], in_objects: bool, is_acyclic: Callable[[set[Place]], bool]
) -> bool:
    """Whether no forgotten value of these kinds has a part that contains itself."""

    def following(part: Value) -> Iterable[Value]:
        if type(part) is Place:
            return _objects([Opaque(tuple(part.kinds), NO_ORIGINS)], in_objects)
        return _known_parts(part, in_objects) if type(part) is Obj else fields_of(part)

    parts = reached(_objects([Opaque(tuple(kinds), NO_ORIGINS)], in_objects), following)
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


def _known_parts(part: Value, in_objects: bool) -> list[Value]:
    return _objects(parts_of(part), in_objects) if type(part) is Obj else []


def _objects(values: Iterable[Value], in_objects: bool) -> list[Value]:
    """Those that hold data, with tuples taken apart and forgotten values given by their kinds."""
    found: list[Value] = []
    pending, seen = [*values], set()
    while pending:
        value = pending.pop()
        if type(value) is tuple and id(value) not in seen:
            seen.add(id(value))
            pending += value
        elif type(value) is Opaque:
            found += (Kept(k.cls) for k in value.kinds if type(k) is Obj and not k.frozen)
            pending += value.kinds
        elif type(value) is Obj and value.lost:
            found.append(Lost(value.site, value.cls))
        elif type(value) in (Lost, Shape, Obj, Kept):
            found.append(value)
    skipped = ("machine",) if in_objects else ("machine", "")
    return [each for each in found if type(each) is Shape or each.cls.data.layout not in skipped]
