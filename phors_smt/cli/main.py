"""The process: it runs one command, and turns whatever happens into a message and an exit code."""

from __future__ import annotations

import gc
import io
import os
import signal
import sys
import time
from collections.abc import Sequence

from phors_smt.cli.codes import Code
from phors_smt.cli.streams import describe_fault, warn
from phors_smt.errors import InputError


def main() -> int:
    tune_process()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(Code.TERMINATED))
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    code = run(sys.argv[1:])
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:  # Python would try again at exit, and change the exit code.
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    gc.freeze()  # Or the last collection walks a large model once more.
    return code


def tune_process() -> None:
    """Collect garbage rarely: a large model is millions of small objects with no cycles."""
    gc.set_threshold(2_000_000, 10, 100)


def run(arguments: Sequence[str]) -> int:
    """The exit code of the command. Not click's own `main`, which exits 1, "refuted", on Ctrl-C."""
    started = time.monotonic()
    try:
        from phors_smt.cli.group import dispatch

        return dispatch(arguments, started)
    except InputError as error:
        warn(f"error: {error}")
        return Code.BAD_INPUT
    except KeyboardInterrupt:
        warn("interrupted")
        return Code.INTERRUPTED
    except BrokenPipeError:
        return Code.CLOSED_PIPE
    except Exception as error:
        warn(describe_fault(error))
        return Code.INTERNAL_ERROR
