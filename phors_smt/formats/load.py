"""Reads a model of any format from a file or a string."""

from __future__ import annotations

import importlib
import os
import re
import sys
import unicodedata
from dataclasses import replace

from phors_smt.diagnostics import SourceError, printable, quote, suggest
from phors_smt.errors import InputError
from phors_smt.formats.decoding import clean, decode
from phors_smt.formats.model import Model
from phors_smt.limits import MAX_FILE_BYTES
from phors_smt.reading import Reading

FORMATS = ("phors", "eqs", "rmc", "pcfg", "ptsv", "hrs")
"""Each is an extension, and a module of this package with `read(text, reading) -> Model`."""

STANDARD_INPUT = "-"

_DEFAULT = Reading()
_SIGNS = (
    ("hrs", r"^[^#\n%]*+%BEGING\b"),
    ("ptsv", r"^[^#\n%]*+%[ \t]*+BEGIN\b"),
    ("rmc", r"^[ \t]*+component[ \t]++[\w']++[ \t]*+(?:#|$)"),
    # A weight that is not a choice's, or a quote that is not a prime.
    (
        "pcfg",
        r"^[ \t]*+(?:%[ \t]*+start\b"
        r"|(?>[^\s#]+?[ \t]*+(?:->|→))[^#\n]*?(?:(?<![+⊕ \t])[ \t]*+\[|[ \t]['\"]))",
    ),
    ("phors", r"^[^#\n]*?(?:[+⊕][ \t]*+\[|\\)"),
    (
        "eqs",
        r"^[ \t]*+(?:[\w']++[ \t]*+\([^#\n=]*+="
        r"|(?!param\b)[^#\n=]*+=[^#\n]*?(?:[*+^]|(?<![\w'])[0-9]))",
    ),
)
"""A pattern that gives each format away, in the order in which they are tried."""


def load_model(path: str | os.PathLike[str], reading: Reading = _DEFAULT) -> Model:
    """The model in a file, or on standard input for `-`."""
    return parse_model(read_bytes(path, MAX_FILE_BYTES), reading, file_name(path))


def file_name(path: str | os.PathLike[str]) -> str:
    return "<stdin>" if path == STANDARD_INPUT else os.fspath(path)


def parse_model(text: str | bytes, reading: Reading = _DEFAULT, name: str = "<string>") -> Model:
    """The model in a text. `name` stands in messages, and its extension tells the format."""
    notes: tuple[str, ...] = ()
    source = ""
    try:
        if len(text) > MAX_FILE_BYTES:
            raise InputError(_too_large(MAX_FILE_BYTES))
        if isinstance(text, bytes):
            text, notes = decode(text)
        source = clean(text)
        if not source or source.isspace():
            raise InputError("the file is empty")
        reading = _normalised(reading, _format(source, name, reading.format))
        reader = importlib.import_module(f"phors_smt.formats.{reading.format}")
        model: Model = reader.read(source, reading)
    except SourceError as error:
        located = error.locate(source, name)
        raise InputError("".join([str(located), *(f"\nnote: {n}" for n in notes)])) from None
    except InputError as error:
        raise InputError(f"{printable(name)}: {error}") from None
    return replace(model, name=name, notes=notes + model.notes)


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


def _format(text: str, name: str, chosen: str | None) -> str:
    if chosen is not None:
        if chosen not in FORMATS:
            raise InputError(f"unknown format {quote(chosen)}; choose from {', '.join(FORMATS)}")
        return chosen
    extension = os.path.splitext(name)[1][1:].lower()
    if extension in FORMATS:
        return extension
    return next((kind for kind, sign in _SIGNS if re.search(sign, text, re.MULTILINE)), "phors")


def _normalised(reading: Reading, kind: str) -> Reading:
    """Names in options are compared with names in the text, which is in NFC."""
    start = reading.start and unicodedata.normalize("NFC", reading.start)
    values = {unicodedata.normalize("NFC", k): value for k, value in reading.parameters.items()}
    return replace(reading, format=kind, start=start, parameters=values)


def _too_large(limit: int) -> str:
    size = f"{limit >> 20} MiB" if limit >> 20 else f"{limit} bytes"
    return f"the file is larger than the limit of {size}"


def _similar_file(path: str) -> str | None:
    folder, name = os.path.split(path)
    try:
        return suggest(name, os.listdir(folder or "."), cutoff=0.85)
    except OSError:
        return None
