"""Making sets, and their algebra."""

from __future__ import annotations

from phors_smt.python.library.operators import NOT_IMPLEMENTED, deep_origins
from phors_smt.python.library.registry import MEMBERS, family, native
from phors_smt.python.library.tables import include_all, new_set
from phors_smt.python.premises import Premise
from phors_smt.python.runtime.classes import FROZENSET, SET, class_of, layout
from phors_smt.python.runtime.forgetting import look, lose
from phors_smt.python.runtime.natural import known
from phors_smt.python.runtime.run import Run
from phors_smt.python.runtime.scalars import MIRRORED
from phors_smt.python.runtime.values import Invoke, Obj, Opaque, Value
from phors_smt.python.signals import NeedsCode, Raised, Refusal

_ALGEBRA = "symmetric_difference issubset issuperset isdisjoint"
_SIGNS = {
    "or": "union", "and": "intersection", "sub": "difference", "xor": "symmetric_difference",
    "le": "issubset", "ge": "issuperset", "lt": "__lt__", "gt": "__gt__",
}  # fmt: skip


@native("op.make_set")
def _make_set(run: Run, *keys: Value) -> Obj:
    return new_set(run, SET, keys)


@native("op.set")
def _set(run: Run, source: Value) -> Obj:
    return new_set(run, SET, source)


@native("set.__new__", "frozenset.__new__")
def _new(run: Run, cls: Obj, source: Value = ()) -> Value:
    source = look(run, source)
    try:
        return source if cls is class_of(source) is FROZENSET else new_set(run, cls, source)
    except NeedsCode:
        return run.prelude("gathered", cls, source)


@native("set.copy", "frozenset.copy")
def _copy(run: Run, source: Value) -> Value:
    source = look(run, source)
    return source if source.cls is FROZENSET else new_set(run, SET, source)


@native("set.__init__")
def _initialise(run: Run, table: Value, source: Value = ()) -> Invoke:
    MEMBERS["set.clear"].function(run, table)
    return Invoke(MEMBERS["set.update"], (table, source))


@native("op.refill")
def _refill(run: Run, table: Value, keys: Value) -> None:
    """With those of another set."""
    MEMBERS["set.clear"].function(run, table)
    include_all(run, table, keys)


@native("set.pop")
def _pop(run: Run, table: Value) -> Value:
    table = known(run, table)
    if not table.items:
        run.fail("KeyError", "pop from an empty set")
    if len(table.items) > 1:
        run.assume("the order in which a set gives its items makes no difference", Premise.SAME)
    run.change(table, grows=True)
    return table.items.pop(next(iter(table.items)))[0]


@family("set.{}", "union intersection difference")
@family("frozenset.{}", "union intersection difference")
def _combine_all(name: str, run: Run, table: Value, *others: Value) -> Value:
    if len(others) > 1:
        return run.prelude("combined", MEMBERS[f"set.{name}"], table, others)
    table = look(run, table)
    return _combine(name, run, table, *others) if others else new_set(run, _class(table), table)


def _class(table: Obj) -> Obj:
    return FROZENSET if table.cls is FROZENSET else SET


@family("set.{}", _ALGEBRA)
@family("frozenset.{}", _ALGEBRA)
def _combine(name: str, run: Run, a: Value, source: Value) -> Value:
    a, source = look(run, a), look(run, source)
    try:
        b = new_set(run, SET, source)
    except (NeedsCode, Raised):  # CPython may stop before it comes to the key that fails.
        return run.prelude("key_by_key", name, MEMBERS[f"set.{name}"], a, source)
    is_test = name.startswith(("is", "__"))
    if a.lost or b.lost:
        origins = deep_origins(run, (a, b))
        if is_test:
            return Opaque(("bool",), origins)
        result = new_set(run, _class(a), a)
        include_all(run, result, b)
        lose(run.world, result, origins)
        return result
    answer = getattr(set(a.items), name)(set(b.items))
    if is_test:
        return answer
    # Of equal keys such as 1 and 1.0, an intersection has those of the side that CPython walks.
    is_longer = layout(source) == "set" and len(b.items) > len(a.items)
    pairs = a.items | b.items if name == "intersection" and not is_longer else b.items | a.items
    return run.new(_class(a), {key: pair for key, pair in pairs.items() if key in answer})


@family("set.{}_update", "intersection difference symmetric_difference")
def _update(name: str, run: Run, table: Value, *sources: Value) -> Value:
    if name == "symmetric_difference" and len(sources) != 1:
        run.fail("TypeError")
    if name == "difference" and (len(sources) != 1 or not _is_plain_source(run, sources[0])):
        return run.prelude("without_keys", table, sources)
    return run.prelude("refilled", MEMBERS[f"set.{name}"], table, sources)


def _is_plain_source(run: Run, source: Value) -> bool:
    try:
        new_set(run, SET, source)
    except (NeedsCode, Raised):
        return False
    return True


@family("set.__{}__", " ".join(_SIGNS))
@family("frozenset.__{}__", " ".join(_SIGNS))
def _operate(sign: str, run: Run, a: Value, b: Value) -> Value:
    b = look(run, b)
    return _combine(_SIGNS[sign], run, a, b) if layout(b) == "set" else NOT_IMPLEMENTED


@family("view.__{}__", "ror rand rsub rxor le ge lt gt")
def _operate_on_view(sign: str, run: Run, view: Obj, table: Value) -> Value:
    """A view answers for the set on its left."""
    if view.data == "values":
        return NOT_IMPLEMENTED
    if layout(table := look(run, table)) != "set" or not _is_plain_source(run, view):
        raise Refusal("this operation on a view is not supported", "make it a set")
    return _combine(_SIGNS[MIRRORED.get(sign, sign[1:])], run, new_set(run, SET, table), view)


@family("set.__i{}__", "or and sub xor")
def _operate_in_place(sign: str, run: Run, table: Value, other: Value) -> Value:
    other = look(run, other)
    if layout(other) != "set":
        return NOT_IMPLEMENTED
    _refill(run, table, _operate(sign, run, table, other))
    return table
