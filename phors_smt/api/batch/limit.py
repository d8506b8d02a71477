"""What ends work that does not keep its own deadline.

Python code is interrupted by an alarm. Native code heeds no signal, so the process that watches
this one (`supervisor` or `pool`) is told when to kill it.
"""

from __future__ import annotations

import math
import os
import signal
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from phors_smt.base.budget import OutOfTime

POLL_SECONDS = 0.1
"""How often a watcher looks at its countdown."""

_ALARM_GRACE, _KILL_GRACE = 1.5, 2.0
"""Seconds from the deadline to the alarm, and from there to the kill."""

_GRACE_SHARE = 0.05
"""Each grace is longer by this share of the time allowed: long work has more to wind up."""

_PR_SET_PDEATHSIG = 1

_watcher: Callable[[float], None] | None = None
_kill_time = math.inf


def watched_by(parent: int, tell: Callable[[float], None]) -> None:
    """From now on `limit` tells the parent how long to wait, and this process ends with it."""
    global _watcher
    _watcher = tell
    if sys.platform == "linux":
        with suppress(ImportError, OSError, AttributeError):
            import ctypes

            # The kernel's kill also reaches native code that holds the interpreter's lock.
            if ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL)) == 0:
                if os.getppid() != parent:
                    os.kill(os.getpid(), signal.SIGKILL)
                return
    if os.name == "posix":
        import threading

        threading.Thread(target=_follow, args=(parent,), daemon=True).start()


def _follow(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(POLL_SECONDS)
    os.kill(os.getpid(), signal.SIGKILL)


@contextmanager
def limit(seconds: float) -> Iterator[None]:
    """Raises `OutOfTime` in work that is well past `seconds`; if that fails, the process is killed.

    For the main thread, and not to be nested. It does nothing in a process that nobody watches.
    """
    global _kill_time
    if _watcher is None:
        yield
        return
    seconds = max(0, seconds)
    alarm = seconds + _ALARM_GRACE + _GRACE_SHARE * seconds
    _kill_time = time.monotonic() + alarm + _KILL_GRACE + _GRACE_SHARE * seconds
    postpone_kill(0)
    try:
        _set_alarm(alarm)
        yield
    finally:
        _set_alarm(0)
        _kill_time = math.inf
        _watcher(math.inf)


def postpone_kill(seconds: float) -> None:
    """For native code that is known to come back in that time, and so has not hung."""
    if _watcher is not None:
        _watcher(_kill_time + seconds - time.monotonic())


def _set_alarm(seconds: float) -> None:
    def ring(*_: object) -> None:
        raise OutOfTime("the time limit was reached")

    if hasattr(signal, "setitimer"):
        signal.signal(signal.SIGALRM, ring)
        signal.setitimer(signal.ITIMER_REAL, min(seconds, 1e8))


class Countdown:
    """It runs only while it is looked at, so that a process suspended by Ctrl-Z is not late."""

    def __init__(self, seconds: float = math.inf) -> None:
        self._left, self._seen = seconds, time.monotonic()

    def is_over(self) -> bool:
        now = time.monotonic()
        self._left -= min(now - self._seen, 5 * POLL_SECONDS)
        self._seen = now
        return self._left < 0
