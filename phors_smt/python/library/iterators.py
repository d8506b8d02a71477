"""Getting an iterator."""

from __future__ import annotations

from phors_smt.python.library.registry import native
from phors_smt.python.library.sequences import (
    collect,
)
from phors_smt.python.runtime import iteration
from phors_smt.python.runtime.classes import (
    GENERATOR,
    ITERATOR,
    TUPLE,
    class_of,
    is_written,
)
from phors_smt.python.runtime.forgetting import (
    look,
)
from phors_smt.python.runtime.iteration import stored
from phors_smt.python.runtime.run import Run
from phors_smt.python.runtime.values import UNBOUND, Invoke, Value


@native("builtins.iter")
def _iterator_of(run: Run, value: Value, sentinel: Value = UNBOUND) -> Value:
    """The program gets its own iterator back. The prelude gets one that the machine can advance."""
    if sentinel is not UNBOUND:
        return run.prelude("called_until", value, sentinel)
    value = look(run, value)
    if run.frames[-1].routine.code.is_own and is_written(class_of(value), "__iter__"):
        return run.prelude("own_iterator", value)
    return Invoke(run.world.lookup("op", "iter"), (value,))


@native("op.iter")
def _iterate(run: Run, value: Value) -> Value:
    value = look(run, value)
    return value if class_of(value) in (GENERATOR, ITERATOR) else iteration.iterator(run, value)


@native("list.__iter__", "tuple.__iter__", "dict.__iter__", "set.__iter__")
def _iterate_stored(run: Run, value: Value) -> Value:
    return _iterate(run, collect(run, TUPLE, stored(run, look(run, value))))


@native("op.is_iterator")
def _is_iterator(run: Run, value: Value) -> bool:
    return class_of(look(run, value)) in (GENERATOR, ITERATOR)
