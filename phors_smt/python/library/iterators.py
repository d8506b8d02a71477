"""Getting an iterator."""

from __future__ import annotations

from itertools import pairwise

from phors_smt.python.library.registry import native
from phors_smt.python.library.type_tests import is_callable
from phors_smt.python.runtime import iteration
from phors_smt.python.runtime.classes import (
    GENERATOR,
    ITERATOR,
    VIEW,
    class_of,
    is_written,
    layout,
)
from phors_smt.python.runtime.forgetting import (
    any_of,
    look,
)
from phors_smt.python.runtime.frames import Frame
from phors_smt.python.runtime.iteration import stored
from phors_smt.python.runtime.run import Run
from phors_smt.python.runtime.values import DONE, UNBOUND, Invoke, Opaque, Value


@native("builtins.iter")
def _iterator_of(run: Run, value: Value, sentinel: Value = UNBOUND) -> Value:
    """The program gets its own iterator back. The prelude gets one that the machine can advance."""
    if sentinel is not UNBOUND:
        if not is_callable(run, value):
            run.fail("TypeError")
        return run.prelude("called_until", value, sentinel)
    value = look(run, value)
    if run.frames[-1].routine.code.is_own and is_written(class_of(value), "__iter__"):
        return run.prelude("own_iterator", value)
    return Invoke(run.world.lookup("op", "iter"), (value,))


@native("op.iter")
def _iterate(run: Run, value: Value) -> Value:
    value = look(run, value)
    return value if class_of(value) in (GENERATOR, ITERATOR) else iteration.iterator(run, value)


@native("op.walk", "list.__iter__", "tuple.__iter__", "dict.__iter__", "set.__iter__")
def walk(run: Run, value: Value) -> Value:
    """An iterator over what a built-in collection holds, whatever its class says of iteration."""
    value = look(run, value)
    is_view = class_of(value) is VIEW
    return iteration.iterator(run, value if is_view else run.new(VIEW, [value], "keys"))


@native("op.is_table")
def _is_table(run: Run, value: Value) -> bool:
    """Whether it is a dict, or a view of one."""
    value = look(run, value)
    return layout(value) == "dict" or class_of(value) is VIEW


@native("op.mirrored")
def _mirrored(run: Run, walker: Value, item: Value) -> Value:
    """The item that is as far from the end of a dict as the one just given is from its start."""
    walker = look(run, walker)
    source, position = look(run, walker.items[0]), walker.data
    items = stored(run, source, position.mode)
    if isinstance(items, Opaque):
        return any_of(run, [items, item], frozenset({walker.site}))
    if position.passed is None or position.passed > len(items):
        return any_of(run, [*items, item], frozenset({walker.site}))
    return items[-position.passed]


@native("op.may_return")
def _may_return(run: Run, walker: Value) -> bool:
    """Whether it is a generator that may yet end with a `return` of some value."""
    frame = look(run, walker).data
    if type(frame) is not Frame:
        return False
    return any(
        each.name == "return_value" and before[:2] != ("constant", None)
        for before, each in pairwise(frame.routine.code.body.instructions)
    )


@native("op.done")
def _done(run: Run) -> Value:
    """A generator of the prelude that yields this has no item now, but can be asked again."""
    return DONE


@native("op.is_iterator")
def _is_iterator(run: Run, value: Value) -> bool:
    return class_of(look(run, value)) in (GENERATOR, ITERATOR)
