"""Standard error and the log."""

from __future__ import annotations

import logging
import sys
from contextlib import suppress

from phors_smt.base.diagnostics import printable

LOG = logging.getLogger("phors_smt")


def warn(text: str) -> None:
    """Print a line on standard error. If that fails, there is nobody left to tell."""
    if sys.stderr is not None:
        with suppress(OSError):
            print(text, file=sys.stderr, flush=True)


def is_verbose() -> bool:
    return LOG.level != logging.NOTSET


def describe_fault(error: BaseException) -> str:
    """The message for an exception that is no fault of the input. `-v` logs its traceback."""
    LOG.info("internal error", exc_info=error)
    if isinstance(error, MemoryError):
        return "internal error: out of memory"
    cause = printable(str(error).strip().rpartition("\n")[2][:300])
    hint = "" if is_verbose() else " (-v shows the traceback)"
    return f"internal error: {type(error).__name__}: {cause}{hint}"


def start_log(level: int) -> None:
    if not LOG.handlers:
        LOG.addHandler(_Handler())
    LOG.setLevel(level)


class _Handler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        lines = f"[{record.relativeCreated / 1000:7.3f}s] {self.format(record)}".split("\n")
        warn("\n".join(map(printable, lines)))
