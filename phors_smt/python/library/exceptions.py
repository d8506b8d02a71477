"""Making, raising and catching exceptions."""

from __future__ import annotations

from phors_smt.python.library.attributes import store
from phors_smt.python.library.registry import native
from phors_smt.python.library.type_tests import is_instance
from phors_smt.python.runtime.classes import (
    BASE_EXCEPTION,
    class_of,
    is_class,
    is_subclass,
)
from phors_smt.python.runtime.forgetting import (
    look,
)
from phors_smt.python.runtime.run import Run
from phors_smt.python.runtime.values import (
    Invoke,
    Obj,
    Value,
)
from phors_smt.python.signals import Need


@native("BaseException.__init__")
def _initialise_error(run: Run, error: Value, *args: Value) -> Value:
    return store(run, error, "args", args)


@native("op.exception")
def _exception(run: Run, value: Value) -> Value:
    value = look(run, value)
    if not is_subclass(value if is_class(value) else class_of(value), BASE_EXCEPTION):
        run.fail("TypeError")
    return Invoke(value, ()) if is_class(value) else value


@native("op.cause")
def _cause(run: Run, value: Value) -> Value:
    return None if look(run, value) is None else _exception(run, value)


@native("op.assertion")
def _assertion(run: Run, *args: Value) -> Obj:
    return run.error("AssertionError", *args)


@native("op.catches")
def _catches(run: Run, error: Value, spec: Value) -> bool:
    """An error that was only suspected must be looked into if it can be caught."""
    error = look(run, error)
    if spec is not None and not is_instance(run, error, spec):
        return False
    if error.site is None:
        run.world.caught.add(error.data)
        raise Need(frozenset({error.data}))
    return True


@native("op.clean_up")
def _clean_up(run: Run, error: Value, may_drop: bool) -> None:
    """Before a `finally` that an error has led to."""
    run.divert()
    if may_drop:
        _catches(run, error, None)
