"""A time limit on code that polls no budget, such as the readers. It works in any thread."""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import Generic, TypeVar

from phors_smt.base.budget import OutOfTime

T = TypeVar("T")


def within(seconds: float, work: Callable[[], T]) -> T:
    """What `work` returns or raises, or `OutOfTime` if it takes longer than `seconds`.

    The work has a thread of its own, so no signal handler or timer of the caller's is touched. It
    is stopped between any two of its steps, and so must change nothing that others see.
    """
    task = _Task(work)
    try:
        task.start()
        task.join(seconds)
    finally:
        task.stop()
    return task.result()


class _Task(threading.Thread, Generic[T]):
    def __init__(self, work: Callable[[], T]) -> None:
        super().__init__(name="phors-smt reader", daemon=True)
        self._work = work
        self._values: list[T] = []
        self._error: BaseException | None = None
        self._finished = self._abandoned = False
        self._finishing = threading.Lock()
        """Keeps the thread, and so its number, from ending while it is being stopped."""

    def run(self) -> None:
        try:
            if not self._abandoned:
                self._values.append(self._work())
        except BaseException as error:
            if not self._abandoned:
                self._error = error
        with self._finishing:
            self._finished = True

    def stop(self) -> None:
        """Raises `SystemExit` in the thread, which ends it silently wherever it is."""
        with self._finishing:
            self._abandoned = True
            if self.ident is not None and not self._finished:
                import ctypes

                ctypes.pythonapi.PyThreadState_SetAsyncExc(
                    ctypes.c_ulong(self.ident), ctypes.py_object(SystemExit)
                )

    def result(self) -> T:
        if self._error is not None:
            try:
                raise self._error
            finally:
                self._error = None  # Or a cycle through its traceback keeps what the work built.
        if not self._values:
            raise OutOfTime
        return self._values.pop()
