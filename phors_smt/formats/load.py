"""Reads a model of any format from a file or a string."""

from __future__ import annotations

import importlib
import os
import sys
import unicodedata
from dataclasses import replace

from phors_smt.base.diagnostics import SourceError, printable, quote, suggest
from phors_smt.base.errors import InputError
from phors_smt.base.limits import MAX_FILE_BYTES
from phors_smt.base.reading import Reading
from phors_smt.exact.boxes import Ranges, Values
from phors_smt.formats.decoding import clean, decode
from phors_smt.formats.detection import FORMATS, PYTHON, detect, is_named_python
from phors_smt.formats.model import Model, Origin
from phors_smt.questions.query import Query
from phors_smt.scheme.validity import weight_fault

__all__ = ["FORMATS", "STANDARD_INPUT", "file_name", "load_model", "parse_model", "read_bytes"]

STANDARD_INPUT = "-"

_DEFAULT, _PLAIN = Reading(), Query()
_READERS = {kind: kind for kind in FORMATS if kind != PYTHON} | {"json": "json_grammars"}
"""Each is a module of this package with `read(text, reading) -> Model`."""
_GUESSED = "nothing tells the format, so it was read as a scheme; --format pcfg reads a grammar"


def load_model(path: str | os.PathLike[str], reading: Reading = _DEFAULT) -> Model:
    """The model in a file, or on standard input for `-`."""
    return parse_model(read_bytes(path, MAX_FILE_BYTES), reading, file_name(path))


def file_name(path: str | os.PathLike[str]) -> str:
    return "<stdin>" if path == STANDARD_INPUT else os.fspath(path)


def parse_model(
    text: str | bytes, reading: Reading = _DEFAULT, name: str = "<string>", query: Query = _PLAIN
) -> Model:
    """The model in a text. `name` stands in messages, and its extension tells the format.

    A Python program is first compiled for `query`, which saves work if that is then asked.
    """
    data = text
    if len(data) <= MAX_FILE_BYTES and is_named_python(name, reading.format):
        return _python(data, reading, name, query)
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()
    source = ""
    try:
        if len(text) > MAX_FILE_BYTES:
            raise InputError(_too_large(MAX_FILE_BYTES))
        if isinstance(text, bytes):
            text, notes = decode(text)
        source = clean(text)
        if not source or source.isspace():
            raise InputError("the file is empty")
        kind = detect(source, name, reading.format)
        if kind is None and "=" not in source:
            doubts = (_GUESSED,)
        model = None if kind == PYTHON else _read(source, _normalised(reading, kind or "phors"))
    except SourceError as error:
        located = error.locate(source, name)
        raise InputError("\nnote: ".join([str(located), *notes, *doubts])) from None
    except InputError as error:
        raise InputError(f"{printable(name)}: {error}") from None
    if model is None:
        return _python(data, reading, name, query)
    return replace(model, name=name, notes=notes + model.notes, origin=Origin(data, reading))


def read_again(model: Model, values: Values, ranges: Ranges, query: Query = _PLAIN) -> Model:
    """With these in place of what those parameters had, and no point of the ranges left out."""
    assert model.origin is not None
    reading = with_settings(model.origin.reading, values, ranges)
    return parse_model(model.origin.text, replace(reading, partly_valid=False), model.name, query)


def with_settings(reading: Reading, values: Values, ranges: Ranges) -> Reading:
    def is_kept(name: str) -> bool:
        return unicodedata.normalize("NFC", name) not in {*values, *ranges}

    return replace(
        reading,
        parameters={**{k: x for k, x in reading.parameters.items() if is_kept(k)}, **values},
        ranges={**{k: ends for k, ends in reading.ranges.items() if is_kept(k)}, **ranges},
    )


def detected_format(text: str, name: str) -> str | None:
    """That in which a text is read if none is chosen. None if it is then refused."""
    try:
        return PYTHON if is_named_python(name, None) else detect(clean(text), name, None) or "phors"
    except InputError:
        return None


def _read(source: str, reading: Reading) -> Model:
    if reading.recursion_limit is not None:
        raise InputError("only a Python program has a recursion limit")
    reader = importlib.import_module(f"phors_smt.formats.{_READERS[str(reading.format)]}")
    model: Model = reader.read(source, reading)
    is_checked = reading.ranges and not reading.partly_valid
    if is_checked and (fault := weight_fault(model.program, {})):
        raise SourceError(fault.cause, fault.at, "narrow the ranges of the parameters")
    return model


def _python(data: str | bytes, reading: Reading, name: str, query: Query) -> Model:
    from phors_smt.formats import python

    return replace(python.read(data, reading, name, query), origin=Origin(data, reading))


def read_bytes(path: str | os.PathLike[str], limit: int) -> bytes:
    """The bytes of a file, or of standard input for `-`. More than `limit` are refused."""
    name = printable(file_name(path))
    try:
        if path != STANDARD_INPUT:
            with open(path, "rb") as file:
                data = file.read(limit + 1)
        elif sys.stdin is None:
            raise InputError("standard input is closed")
        else:
            data = sys.stdin.buffer.read(limit + 1)
    except FileNotFoundError:
        hint = _similar_file(os.fspath(path))
        raise InputError(f"{name}: no such file" + (f"; {hint}" if hint else "")) from None
    except IsADirectoryError:
        raise InputError(f"{name}: this is a directory, not a file") from None
    except (OSError, ValueError) as error:
        cause = error.strerror if isinstance(error, OSError) else None
        raise InputError(f"{name}: cannot read the file: {cause or error}") from None
    if len(data) > limit:
        raise InputError(f"{name}: {_too_large(limit)}")
    return data


def _normalised(reading: Reading, kind: str) -> Reading:
    """Names in options are compared with names in the text, which is in NFC."""
    start = reading.start and unicodedata.normalize("NFC", reading.start)
    values = {unicodedata.normalize("NFC", k): value for k, value in reading.parameters.items()}
    ranges = {unicodedata.normalize("NFC", k): ends for k, ends in reading.ranges.items()}
    for name, (low, high) in ranges.items():
        if name in values:
            raise InputError(f"the parameter {quote(name)} has both a value and a range")
        if low > high:
            raise InputError(f"the range of {quote(name)} is empty: it ends below its start")
    return replace(reading, format=kind, start=start, parameters=values, ranges=ranges)


def _too_large(limit: int) -> str:
    size = f"{limit >> 20} MiB" if limit >> 20 else f"{limit} bytes"
    return f"the file is larger than the limit of {size}"


def _similar_file(path: str) -> str | None:
    folder, name = os.path.split(path)
    try:
        return suggest(name, os.listdir(folder or "."), cutoff=0.85)
    except OSError:
        return None
