"""The table behind `functools.lru_cache`. It works without doubts, even if it is forgotten."""

from __future__ import annotations

from phors_smt.python.library.operators import deep_origins
from phors_smt.python.library.registry import MEMBERS, native
from phors_smt.python.places import NO_ORIGINS
from phors_smt.python.runtime.forgetting import look
from phors_smt.python.runtime.run import Run
from phors_smt.python.runtime.values import Opaque, Value
from phors_smt.python.signals import Need


@native("op.present")
def _present(run: Run, table: Value, key: Value) -> Value:
    """The item of a key that the dict was just found to have, so that it is no doubt."""
    item = MEMBERS["dict.get"].function(run, table, key, Opaque((), NO_ORIGINS))
    if type(item) is Opaque and not item.kinds:
        raise Need(item.origins | deep_origins(run, key))
    return item


@native("op.drop_oldest")
def _drop_oldest(run: Run, table: Value) -> None:
    run.change(table := look(run, table), grows=True)
    if not table.lost and table.items:
        del table.items[next(iter(table.items))]
