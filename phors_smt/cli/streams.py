"""Standard output and standard error."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from phors_smt.api.batch.log import warn
from phors_smt.base.diagnostics import printable
from phors_smt.base.errors import InputError

__all__ = ["say", "show_notes", "standard_output", "warn"]


def say(text: str) -> None:
    """Print a line at once."""
    with standard_output():
        print(text, flush=True)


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
