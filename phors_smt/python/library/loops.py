"""The tests of the loops that `syntax/counters.py` finds."""

from __future__ import annotations

from phors_smt.python.library.registry import MEMBERS, native
from phors_smt.python.places import Place
from phors_smt.python.runtime import scalars
from phors_smt.python.runtime.run import Choice, Run
from phors_smt.python.runtime.values import Invoke, Opaque, Value, is_scalar


def _loop(run: Run, key: Value) -> Place:
    return run.frames[-1].routine.root.part(("loop", key))


@native("op.begin_count")
def _begin(run: Run, key: Value) -> None:
    """The loop of a generator outlives a call that starts it, so callers must hear of that too."""
    is_lasting = run.frames[-1].routine.code.is_generator
    (run.effects.grown if is_lasting else run.effects.started).add(_loop(run, key))


@native("op.test_count")
def _test(run: Run, counter: Value, bound: Value, name: str, key: Value) -> Value:
    if not all(is_scalar(each) and scalars.kinds_of(each) == ("int",) for each in (counter, bound)):
        return Invoke(MEMBERS[f"op.{name}"], (counter, bound))
    answer = scalars.compare(run, name, counter, bound)
    if type(answer) is not Opaque:
        return answer
    loop = frozenset({_loop(run, key)})
    return bool(run.decide(Choice(run.site, 2, origins=answer.origins, loop=loop)))
