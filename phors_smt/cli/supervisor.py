"""Runs the command in a forked process, and answers for it if it dies or hangs.

A native library may call `exit(1)`, which would read as "refuted", or spin where no signal handler
runs. So an exit code counts only if the command has announced it. The fork comes before nearly all
imports, where it is cheap.
"""

from __future__ import annotations

import fcntl
import os
import select
import signal
import struct
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import NoReturn

from phors_smt.api.batch.codes import Code
from phors_smt.api.batch.deaths import OVERDUE, ending, memory_hint
from phors_smt.api.batch.limit import POLL_SECONDS, Countdown, watched_by

_MESSAGE = struct.Struct("cd")
_LIMIT, _HEARD, _CODE = b"L", b"H", b"C"
"""The kinds of message: seconds until the kill, a signal has been handled, the exit code."""

_PATIENCE = 5.0
"""Seconds for the command to notice a signal, or to exit once it has announced its code."""

_STOPS: dict[int, Code] = {signal.SIGINT: Code.INTERRUPTED, signal.SIGTERM: Code.TERMINATED}

_INTERRUPT = signal.SIGUSR1
"""Ctrl-C is passed on as this. A terminal sends SIGINT to both processes, and `kill` to one."""

_RESTORE_TERMINAL = "\r\x1b[2K\x1b[?25h"
"""Clears the progress line, and shows the cursor."""


def supervise(command: Callable[[], int]) -> int:
    """The exit code of `command`, or of the way in which it failed to give one."""
    reader, writer = map(_above_standard_streams, os.pipe())
    parent = os.getpid()
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_BLOCK, [*_STOPS, _INTERRUPT])
    child = os.fork()
    if not child:
        os.close(reader)
        _work(command, parent, writer)
    os.close(writer)
    return _Watch(child, reader).outcome()


def _above_standard_streams(descriptor: int) -> int:
    """A pipe must not take the place of a standard stream that is closed."""
    moved = fcntl.fcntl(descriptor, fcntl.F_DUPFD_CLOEXEC, 3)
    os.close(descriptor)
    return moved


def _work(command: Callable[[], int], parent: int, pipe: int) -> NoReturn:
    def tell(kind: bytes, value: float = 0) -> None:
        os.write(pipe, _MESSAGE.pack(kind, value))

    def interrupt(*_: object) -> None:
        tell(_HEARD)
        raise KeyboardInterrupt

    def terminate(*_: object) -> None:
        signal.signal(signal.SIGTERM, lambda *_: None)  # Sent to the group, it comes twice.
        sys.exit(Code.TERMINATED)

    try:
        watched_by(parent, lambda seconds: tell(_LIMIT, seconds))
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        signal.signal(_INTERRUPT, interrupt)
        signal.signal(signal.SIGTERM, terminate)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [*_STOPS, _INTERRUPT])
        code = command()
        for number in (_INTERRUPT, signal.SIGTERM):
            signal.signal(number, signal.SIG_IGN)
        tell(_CODE, code)
    except BaseException:
        os._exit(Code.INTERNAL_ERROR)  # The parent says what is known.
    sys.exit(code)


class _Watch:
    def __init__(self, child: int, pipe: int) -> None:
        self._child, self._pipe = child, pipe
        self._announced: int | None = None
        self._stopped: Code | None = None
        self._limit = Countdown()
        self._unheard: Countdown | None = None

    def outcome(self) -> int:
        for number in _STOPS:
            if number == signal.SIGTERM or signal.getsignal(number) != signal.SIG_IGN:
                signal.signal(number, self._pass_on)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, _STOPS)
        ended = False
        try:
            ended = self._listen()
        finally:
            signal.pthread_sigmask(signal.SIG_BLOCK, _STOPS)
            if not ended:
                os.kill(self._child, signal.SIGKILL)
            status = os.waitstatus_to_exitcode(os.waitpid(self._child, 0)[1])
        if self._announced is not None:
            return self._announced
        if os.isatty(2) and os.environ.get("TERM") != "dumb":
            _write(_RESTORE_TERMINAL)
        if self._stopped == Code.INTERRUPTED:
            _write("interrupted\n")
        if self._stopped:
            return self._stopped
        cause = f"{ending(status)} before it had an answer" if ended else OVERDUE
        _write(f"internal error: the working process {cause}{memory_hint()}\n")
        return Code.INTERNAL_ERROR

    def _listen(self) -> bool:
        """Whether the child ended in time."""
        while not (self._limit.is_over() or (self._unheard and self._unheard.is_over())):
            if not select.select([self._pipe], [], [], POLL_SECONDS)[0]:
                continue
            messages = os.read(self._pipe, 256 * _MESSAGE.size)
            if not messages:
                return True
            for kind, value in _MESSAGE.iter_unpack(messages):
                if kind == _LIMIT:
                    self._limit = Countdown(value)
                elif kind == _CODE:
                    self._announced, self._limit = int(value), Countdown(_PATIENCE)
                elif self._stopped == Code.INTERRUPTED:
                    self._unheard = None
        return False

    def _pass_on(self, number: int, _: object) -> None:
        self._stopped = max(self._stopped or Code.SUCCESS, _STOPS[number])
        self._unheard = self._unheard or Countdown(_PATIENCE)
        os.kill(self._child, _INTERRUPT if number == signal.SIGINT else number)


def _write(text: str) -> None:
    with suppress(OSError):
        os.write(2, text.encode())
