"""Standard output, standard error and the log."""

from __future__ import annotations

import logging
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress

from phors_smt.base.diagnostics import printable
from phors_smt.base.errors import InputError

LOG = logging.getLogger("phors_smt")


def say(text: str) -> None:
    """Print a line at once."""
    with standard_output():
        print(text, flush=True)


def warn(text: str) -> None:
    """Print a line on standard error. If that fails, there is nobody left to tell."""
    if sys.stderr is not None:
        with suppress(OSError):
            print(text, file=sys.stderr, flush=True)


def show_notes(notes: Iterable[str]) -> None:
    for note in notes:
        warn(f"note: {printable(note)}")


@contextmanager
def standard_output() -> Iterator[None]:
    """Explains a failure to write, unless the reader has merely stopped reading."""
    if sys.stdout is None:
        raise InputError("standard output is closed")
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"cannot write to standard output: {error.strerror}") from None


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
