"""Small built-ins, and what the prelude needs from the machine."""

from __future__ import annotations

import string

from phors_smt.python.library.operators import special
from phors_smt.python.library.registry import MEMBERS, family, native
from phors_smt.python.places import KIND
from phors_smt.python.premises import Premise
from phors_smt.python.runtime.classes import CLASSES, FRACTION, LIST, class_of, is_written, layout
from phors_smt.python.runtime.forgetting import look, lost_collection
from phors_smt.python.runtime.natural import known
from phors_smt.python.runtime.run import Run
from phors_smt.python.runtime.values import Bound, Invoke, Opaque, Value
from phors_smt.python.signals import Refusal
from phors_smt.scheme.subject import STEPS

MEMBERS["fractions.Fraction"] = FRACTION
MEMBERS["sys.maxsize"] = (1 << 63) - 1
for _name, _cls in CLASSES.items():
    if _cls.data.real is not None and _cls is not FRACTION:
        MEMBERS[f"builtins.{_name}"] = _cls
for _name in string.__all__:
    if type(getattr(string, _name)) is str:
        MEMBERS[f"string.{_name}"] = getattr(string, _name)


@native("builtins.len")
def _length(run: Run, value: Value) -> Invoke:
    return special(run, "__len__", value)


@native("op.import")
def _import(run: Run, name: str) -> Value:
    return run.world.resolve(name)


@native("op.layout")
def _layout(run: Run, value: Value) -> str:
    return layout(look(run, value))


@native("op.step")
def _step(run: Run) -> None:
    """For a loop of the prelude that may be endless."""
    run.tick(STEPS)


@native("op.assume")
def _assume(run: Run, text: Value, premise: Value) -> None:
    run.assume(known(run, text), Premise(known(run, premise)))


@native("op.refuse")
def _refuse(run: Run, cause: Value, hint: Value = None) -> None:
    raise Refusal(known(run, cause), known(run, hint))


@native("op.unknowable")
def _unknowable(run: Run, kind: Value, why: Value) -> Opaque:
    return run.unknowable(known(run, kind), known(run, why))


@family("time.{}", "time perf_counter monotonic process_time")
def _clock(name: str, run: Run) -> Opaque:
    return run.unknowable("float", "the clock")


@native("builtins.id")
def _address(run: Run, value: Value) -> Opaque:
    return run.unknowable("int", "an object's address")


@native("builtins.input")
def _input(run: Run, *prompt: Value) -> None:
    raise Refusal(
        "the run depends on what a person types",
        "make that a parameter of a function, and call it with --start",
    )


@family("builtins.{}", "eval exec compile")
def _evaluate(name: str, run: Run, *args: Value) -> None:
    raise Refusal(f"`{name}` runs text as code, which cannot be followed", "write the code out")


@native("op.bind")
def _bind(run: Run, function: Value, receiver: Value) -> Bound:
    return Bound(function, receiver)


@native("op.require")
def _require(run: Run, holds: Value, error: str) -> None:
    """Raise the error unless the `bool` holds. If that is forgotten, it is only a doubt."""
    if type(holds) is Opaque:
        run.doubt(holds.origins, error)
    elif not holds:
        run.fail(error)


@native("op.split")
def _split(run: Run, value: Value) -> Value:
    """So that a twin, which asks for the value's class several times, gets one answer."""
    routine = run.frames[-1].routine
    for place in routine.variables[: len(routine.code.signature.positional)]:
        run.world.is_stale |= place.level < KIND
        place.level = max(place.level, KIND)
    return look(run, value)


@native("builtins.dir")
def _names(run: Run, value: Value) -> Value:
    if is_written(class_of(look(run, value)), "__dir__"):
        raise Refusal("`dir` is not supported for an object with its own `__dir__`")
    name = run.unknowable("str", "the names that `dir` gives")
    return lost_collection(run, LIST, name.origins, [name])
