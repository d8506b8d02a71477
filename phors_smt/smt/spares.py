"""The z3 workers that are kept from one call of the library to the next."""

from __future__ import annotations

import atexit
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from phors_smt.smt.worker import Z3

_MOST = os.cpu_count() or 1

_idle: list[Z3] = []
"""`pop` and `append` are atomic, so there is no lock that a fork could find held."""


@contextmanager
def borrowed_z3() -> Iterator[Z3]:
    """A worker that no other thread has. Its process starts only if it is asked something."""
    try:
        z3 = _idle.pop()
    except IndexError:
        z3 = Z3()
    try:
        yield z3
    except BaseException:
        z3.close()
        raise
    if z3.pid is not None:
        _idle.append(z3)
        _close_beyond(_MOST)


def _close_beyond(count: int) -> None:
    with suppress(IndexError):
        while len(_idle) > count:
            _idle.pop(0).close()


atexit.register(_close_beyond, 0)
if hasattr(os, "register_at_fork"):  # In a fork, closing leaves the parent's processes alone.
    os.register_at_fork(after_in_child=lambda: _close_beyond(0))
