"""Output files. One is replaced whole or not at all, and never an input."""

from __future__ import annotations

import errno
import os
import re
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO

from phors_smt.base.diagnostics import printable
from phors_smt.base.errors import InputError
from phors_smt.cli.streams import standard_output

STANDARD_OUTPUT = "-"

_DESCRIPTOR = re.compile(r"/dev/stderr|/(dev|proc/[^/]+)/fd/\d+")


def require_writable(path: str, inputs: Iterable[str] = ()) -> None:
    """Refuse before the work what `write` would fail at after it."""
    if not path:
        raise InputError("the name of the output file is empty")
    for source in inputs:
        if os.path.isfile(path) and _same_file(path, 0 if source == "-" else source):
            raise InputError(f"{printable(path)}: this is an input; write to another file")
    if is_standard_output(path):
        return
    with _explained(path):
        if os.path.isdir(path) or path.endswith(os.sep):
            raise OSError(errno.EISDIR, os.strerror(errno.EISDIR))
        if os.path.exists(path) and not os.access(path, os.W_OK):
            raise OSError(errno.EACCES, os.strerror(errno.EACCES))
        if not _is_stream(path):
            with _temporary_beside(os.path.realpath(path)):
                pass


def write(path: str, content: str | bytes) -> None:
    """A symbolic link stays one, and a file keeps its permissions."""
    data = content.encode() if isinstance(content, str) else content
    if is_standard_output(path):
        with standard_output():
            _write_all(sys.stdout.buffer, data)
        return
    with _explained(path):
        if _is_stream(path):
            with open(path, "ab") as stream:
                stream.write(data)
            return
        target = os.path.realpath(path)
        with _temporary_beside(target) as file:
            with suppress(FileNotFoundError, PermissionError):
                earlier = os.stat(target)
                os.chmod(file.name, stat.S_IMODE(earlier.st_mode))
                if hasattr(os, "chown"):
                    os.chown(file.name, earlier.st_uid, earlier.st_gid)
            _write_all(file, data)
            os.fsync(file.fileno())
            file.close()
            os.replace(file.name, target)


def is_standard_output(path: str) -> bool:
    return path == STANDARD_OUTPUT or (path != os.devnull and _same_file(path, 1))


def _write_all(file: BinaryIO, data: bytes) -> None:
    """An unbuffered stream may take a part and say nothing."""
    rest = memoryview(data)
    while rest:
        rest = rest[file.write(rest) :]
    file.flush()


def _same_file(one: str, other: str | int) -> bool:
    try:
        return os.path.samestat(os.stat(one), os.stat(other))
    except (OSError, ValueError):
        return False


def _is_stream(path: str) -> bool:
    """A device, a pipe or an open descriptor, which must not be replaced."""
    try:
        return not stat.S_ISREG(os.stat(path).st_mode) or bool(_DESCRIPTOR.fullmatch(path))
    except FileNotFoundError:
        return False


@contextmanager
def _temporary_beside(target: str) -> Iterator[BinaryIO]:
    name = os.path.join(os.path.dirname(target), f".phors-smt-{os.urandom(6).hex()}.tmp")
    try:
        with open(name, "xb") as file:
            yield file
    finally:
        with suppress(OSError):
            os.unlink(name)


@contextmanager
def _explained(path: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        missing = isinstance(error, FileNotFoundError)
        cause = "its directory does not exist" if missing else error.strerror
        raise InputError(f"{printable(path)}: cannot write the file: {cause}") from None
