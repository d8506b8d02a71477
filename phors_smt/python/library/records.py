"""Showing the objects of the prelude's classes, without following what was forgotten in them."""

from __future__ import annotations

from phors_smt.python.library.operators import deep_origins, reached_parts
from phors_smt.python.library.registry import native
from phors_smt.python.premises import Premise
from phors_smt.python.runtime.classes import FUNCTION, find, is_written
from phors_smt.python.runtime.cycles import may_contain_itself
from phors_smt.python.runtime.forgetting import is_lost, recall
from phors_smt.python.runtime.run import Run
from phors_smt.python.runtime.values import Kept, Lost, Obj, Opaque, Value
from phors_smt.python.runtime.world import parts_of


@native("op.hidden_text")
def _hidden_text(run: Run, value: Value) -> Opaque | None:
    """Its `repr` if that cannot be known. None if the prelude has to work it out."""
    parts = _shown_parts(run, value)
    classes = {part.cls for part in parts if isinstance(part, Obj | Lost | Kept)}
    if Kept in map(type, parts):
        classes.update(run.world.classes)
    is_partial = any(type(part) is Opaque or is_lost(part) for part in parts)
    if any(map(_has_own_text, classes)):
        if may_contain_itself(run, value):
            run.assume("the value that is shown does not contain itself", Premise.SAME)
    elif is_partial:
        hidden = tuple(part for part in parts if type(part) is Opaque or is_lost(part))
        return Opaque(("str",), deep_origins(run, hidden))
    elif contains_itself(value):
        return run.unknowable("str", "the text of a value that contains itself")
    return None


def _has_own_text(cls: Obj) -> bool:
    """Whether showing its objects may run the file's code."""
    names = ("__repr__", "__getattr__", "__iter__", "items", *_shown_fields(cls))
    methods = [find(cls, name) for name in names]
    return is_written(cls, "__repr__") and any(
        type(each) is Obj and (each.data.is_own if each.cls is FUNCTION else _is_descriptor(each))
        for each in methods
    )


def _is_descriptor(member: Obj) -> bool:
    return is_written(member.cls, "__get__", "__call__")


def _shown_parts(run: Run, value: Value) -> list[Value]:
    """With the items, the fields that each class lists in `__shown__`, at any depth."""
    found, pending, seen = [], [value], set()
    while pending:
        for part in reached_parts(run, pending.pop()):
            found.append(part)
            if type(part) not in (Obj, Lost) or part in seen:
                continue
            seen.add(part)
            for name in _shown_fields(part.cls):
                if type(part) is Lost or part.lost:
                    pending.append(recall(part.site.part(name)))
                else:
                    pending.append(part.attrs.get(name))
                pending.append(shared if type(shared := find(part.cls, name)) is Obj else None)
    return found


def _shown_fields(cls: Obj) -> tuple[str, ...]:
    names = find(cls, "__shown__")
    return names if type(names) is tuple else ()


def contains_itself(value: Obj) -> bool:
    pending, seen = [value], set()
    while pending:
        part = pending.pop()
        if type(part) is Obj and part.cls.data.layout == "machine":
            continue
        for inner in parts_of(part):
            if inner is value:
                return True
            if id(inner) not in seen:
                seen.add(id(inner))
                pending.append(inner)
    return False
