"""Settings for a process that does nothing but our work."""

from __future__ import annotations

import gc
import os
import sys
from contextlib import suppress

_M_ARENA_MAX = -8


def tune_process() -> None:
    """Collect garbage rarely: a large model is millions of small objects with no cycles.

    And reserve little address space, which `ulimit -v` counts. OpenBLAS takes a large buffer for
    each of its threads, and glibc 64 MiB for each of ours.
    """
    gc.set_threshold(2_000_000, 10, 100)
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    if sys.platform == "linux":
        with suppress(ImportError, OSError, AttributeError):
            import ctypes

            ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)
