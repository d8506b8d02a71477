"""The messages for a process that gave no answer."""

from __future__ import annotations

import signal
import sys

OVERDUE = "did not stop at its time limit, and was killed"


def ending(status: int) -> str:
    """How a process ended, from a status as `subprocess` gives it."""
    if status >= 0:
        return f"exited with code {status}"
    try:
        return f"got {signal.Signals(-status).name}"
    except ValueError:
        return f"got signal {-status}"


def memory_hint() -> str:
    """A clause that names the limit on memory, if there is one: it is the likely cause."""
    if sys.platform == "win32":
        return ""
    try:
        import resource
    except (ImportError, MemoryError):
        return ""
    for kind, flag in [(resource.RLIMIT_AS, "-v"), (resource.RLIMIT_DATA, "-d")]:
        size = resource.getrlimit(kind)[0]
        if size != resource.RLIM_INFINITY:
            return f"; the memory is limited to {size >> 20:,} MiB (ulimit {flag})"
    return ""
