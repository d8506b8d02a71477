"""CPython's word on whether a text is a program. It compiles the text, and runs none of it."""

from __future__ import annotations

import subprocess
import sys
from contextlib import suppress
from functools import lru_cache
from tempfile import TemporaryFile

_LONG_TEXT = 30_000
"""Characters from which compiling can take seconds, during which nothing else runs."""

_POLL_SECONDS = 0.02

_COMPILE = """
import signal, sys
getattr(signal, "alarm", int)(300)
compile(sys.stdin.buffer.read().decode(), "<model>", "exec")
"""
"""The alarm ends a process whose parent has been killed."""


def confirm_syntax(text: str) -> None:
    """Raises what `compile` does. Only that finds a stray `return` or `nonlocal`."""
    if len(text) < _LONG_TEXT or not _compiles_elsewhere(text):
        compile(text, "<model>", "exec", dont_inherit=True)


@lru_cache(maxsize=1)
def _compiles_elsewhere(text: str) -> bool:
    """Asks a child process, since the wait for that can be interrupted."""
    with suppress(OSError, ValueError), TemporaryFile() as file:
        file.write(text.encode())
        file.seek(0)
        quiet = subprocess.DEVNULL
        command = [sys.executable, "-I", "-S", "-c", _COMPILE]
        with subprocess.Popen(command, stdin=file, stdout=quiet, stderr=quiet) as child:
            try:
                while child.returncode is None:
                    with suppress(subprocess.TimeoutExpired):
                        child.wait(_POLL_SECONDS)
            finally:
                child.kill()
        return child.returncode == 0
    return False
