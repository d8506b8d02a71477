"""Products, permutations and combinations. They are made all at once, within the usual limit."""

from __future__ import annotations

import itertools
from collections.abc import Iterable

from phors_smt.python.library.registry import family, native
from phors_smt.python.limits import MAX_LENGTH
from phors_smt.python.runtime.iteration import stored
from phors_smt.python.runtime.natural import attempt, known, natural
from phors_smt.python.runtime.run import Run
from phors_smt.python.runtime.values import Invoke, Value


@native("op.product")
def _product(run: Run, pools: Value, repeat: Value) -> Invoke:
    lists = [_items(run, pool) for pool in _items(run, pools)]
    times = _size(run, repeat, len(lists))
    return _walked(run, attempt(run, itertools.product, *lists, repeat=times))


@family("op.{}", "permutations combinations combinations_with_replacement")
def _select(name: str, run: Run, pool: Value, size: Value) -> Invoke:
    rows = attempt(run, getattr(itertools, name), _items(run, pool), _size(run, size, 1))
    return _walked(run, rows)


def _items(run: Run, pool: Value) -> Value:
    return stored(run, known(run, pool))


def _size(run: Run, size: Value, width: int) -> Value:
    size = natural(run, known(run, size))
    run.handle(size * max(1, width) if type(size) is int else 0)
    return size


def _walked(run: Run, rows: Iterable[tuple[Value, ...]]) -> Invoke:
    made, cells = [], 0
    for row in rows:
        made.append(row)
        cells += len(row)
        run.world.budget.spend()
        if cells > MAX_LENGTH:
            break
    run.handle(cells)
    return Invoke(run.world.lookup("op", "iter"), (tuple(made),))
