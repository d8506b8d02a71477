"""A Python file as a model. Each question compiles to a scheme of its own, at some level."""

from __future__ import annotations

import codecs
import io
import re
import tokenize
from collections.abc import Iterable
from dataclasses import replace
from functools import partial

from phors_smt.base.diagnostics import printable
from phors_smt.base.errors import InputError
from phors_smt.base.reading import Reading
from phors_smt.formats.model import Assumption, Model
from phors_smt.formats.python_counts import CompiledSubject, is_value_test, starts_of
from phors_smt.formats.python_file import PythonFile, Version, placed
from phors_smt.python.premises import Premise
from phors_smt.python.request import Asked
from phors_smt.questions.query import Query

_RAISES = {frozenset({Premise.RETURNS}): True, frozenset({Premise.ENDS}): False}
"""The premises that only keep a run from being cut short, and whether that would be by an error."""


def read(data: str | bytes, reading: Reading, name: str, query: Query) -> Model:
    """The model for the query, at the first level."""
    return compiled_model(PythonFile(decode(data, name), reading, name), asked_by([query]), 0, None)


def decode(data: str | bytes, name: str) -> str:
    """As Python reads a file: by its mark or its coding line, with any ends of lines."""
    if isinstance(data, bytes):
        data = _text(data, name)
    if "\0" in data:
        raise InputError(printable(f"{name}: the file is binary, not text: it holds a zero byte"))
    if not data or data.isspace():
        raise InputError(printable(f"{name}: the file is empty"))
    return re.sub(r"\r\n?", "\n", data.removeprefix("\ufeff"))


def _text(data: bytes, name: str) -> str:
    try:
        return data.decode(_encoding(data))
    except (SyntaxError, ValueError, LookupError) as error:
        cause = f"Python could not decode the file ({_fault(data, error)}); save it as UTF-8"
        raise InputError(printable(f"{name}: {cause}")) from None


def _encoding(data: bytes) -> str:
    try:
        return tokenize.detect_encoding(io.BytesIO(data).readline)[0]
    except SyntaxError as error:
        if isinstance(error.__context__, UnicodeDecodeError):
            return "utf-8"  # It fails again, and then tells where.
        raise


def _fault(data: bytes, error: Exception) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "it is UTF-16"
    if not isinstance(error, UnicodeDecodeError):
        return str(error)
    line = len(error.object[: error.start + 1].splitlines())
    return f"line {line} is not valid {error.encoding}"


def asked_by(queries: Iterable[Query], *, values: bool = False) -> Asked:
    """With `values`, the compiler's own rule for a value serves the query that tests for it."""
    counts, endings = dict[str, None](), dict[str, None]()
    for query in queries:
        counts |= dict.fromkeys(query.names)
        endings |= dict.fromkeys(query.endings)
    conditions = [each for each in endings if not (values and is_value_test(each))]
    return Asked(tuple(counts), tuple(conditions), values)


def compiled_model(file: PythonFile, asked: Asked, level: int, deadline: float | None) -> Model:
    """Raises `OutOfTime` at `deadline`, a `time.monotonic`."""
    return model_of(file.compile(replace(asked, strict=file.reading.strict), level, deadline))


def model_of(version: Version) -> Model:
    file, compiled = version.file, version.compiled
    premises: dict[Assumption, frozenset[Premise]] = {}
    for line, text, premise in compiled.assumptions:
        assumption = Assumption(line, text)
        premises[assumption] = premises.get(assumption, frozenset()) | {premise}
    counts = partial(
        CompiledSubject,
        ticks=compiled.ticks,
        starts=starts_of(compiled),
        callables={name: compiled.callables.get(name, ()) for name in file.functions},
    )
    return Model(
        compiled.scheme,
        file.reading,
        tuple(map(placed, compiled.notes)),
        file.name,
        counts=counts,
        assumptions=tuple(premises),
        python=version,
        stops={each: _RAISES[kinds] for each, kinds in premises.items() if kinds in _RAISES},
    )


def made_strict(model: Model) -> Model:
    """The model as if it had been read with `strict`. Only a Python program assumes anything."""
    if model.python is None or model.reading.strict:
        return model
    old, origin = model.python.file, model.origin
    file = PythonFile(old.text, replace(old.reading, strict=True), old.name)
    return replace(
        compiled_model(file, model.python.asked, 0, None),
        origin=origin and origin._replace(reading=replace(origin.reading, strict=True)),
    )
