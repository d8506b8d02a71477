"""The process: it runs one command, and turns whatever happens into a message and an exit code.

Nearly every import is inside a function, where its failure can be caught: Python's own exit code
for an exception is 1, which means "refuted".
"""

from __future__ import annotations

import gc
import io
import os
import sys
import time
from collections.abc import Sequence

_INTERNAL_ERROR, _INTERRUPTED = 4, 130
"""As in `codes`, which may be the import that fails."""


def main() -> int:
    try:
        from phors_smt.api.batch.tuning import tune_process

        tune_process()
        if not hasattr(os, "fork"):
            return _command()
        from phors_smt.cli.supervisor import supervise

        os._exit(supervise(_command))  # This process has nothing to flush or to clean up.
    except KeyboardInterrupt:
        return _INTERRUPTED
    except Exception as error:
        try:
            os.write(2, f"internal error: cannot start: {error!r}\n".encode())
        finally:
            os._exit(_INTERNAL_ERROR)


def _command() -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    code = run(sys.argv[1:])
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:  # Python would try again at exit, and change the exit code.
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    gc.freeze()  # Or the last collection walks a large model once more.
    return code


def run(arguments: Sequence[str]) -> int:
    """The exit code of the command. Not click's own `main`, which exits 1, "refuted", on Ctrl-C."""
    started = time.monotonic()
    from phors_smt.api.batch.codes import Code
    from phors_smt.api.batch.deaths import memory_hint
    from phors_smt.api.batch.log import describe_fault, warn
    from phors_smt.base.errors import InputError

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
    except (Exception, SystemExit) as error:
        if isinstance(error, SystemExit) and error.code is Code.TERMINATED:
            return Code.TERMINATED
        warn(describe_fault(error) + memory_hint())
        return Code.INTERNAL_ERROR
