"""Reading models."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from phors_smt.api import arguments
from phors_smt.api.arguments import Parameters, Path
from phors_smt.api.batch.limit import postpone_kill
from phors_smt.api.deadline import within
from phors_smt.api.questions import PLAIN
from phors_smt.base.errors import InputError
from phors_smt.base.limits import MAX_FILE_BYTES
from phors_smt.base.reading import Reading
from phors_smt.formats.load import file_name, load_model, parse_model, read_bytes
from phors_smt.formats.model import Model
from phors_smt.python.limits import MAX_SOURCE_BYTES
from phors_smt.questions.query import Query

READING_GRACE = 1.0
"""Seconds past the timeout that reading may take, so that a small model is always read."""

_PARSER_SECONDS = 2e-5
"""For each byte that CPython parses, which nothing can interrupt. That is ten times its worst."""

T = TypeVar("T")

NO_RANGES = "only verify, bounds, export, check, partition and tune take a range LOW..HIGH"
UNREAD = "time ran out while the model was being read"
UNCOMPILED = "time ran out while the program was being compiled"


def load(
    path: Path,
    *,
    parameters: Parameters | None = None,
    start: str | None = None,
    format: str | None = None,
    normalize: bool = False,
    allow_deficit: bool = False,
    recursion_limit: int | None = None,
    strict: bool = False,
) -> Model:
    """Read the model in a file, or on standard input for `-`.

    `parameters` overrides the model's `param` values, and `start` its start symbol. A pair, or a
    string such as `"0.4..0.6"`, gives a parameter every value in that range. Without a
    `format`, the extension tells it, then the content. `normalize` scales each row of weights to
    sum to 1; `allow_deficit` lets what a row leaves over diverge.

    A `.py` file is read, not run. Its `start` is a call such as `"tree(0.4)"`, `parameters`
    replace its constants, and a call deeper than `recursion_limit` raises `RecursionError`. If
    `strict`, no answer about it assumes anything of an operation, an order or a recursion.
    Raises `InputError`.
    """
    reading = arguments.reading(
        parameters, start, format, normalize, allow_deficit, recursion_limit, strict
    )
    return load_model(model_path(path), reading)


def parse(
    text: str | bytes,
    *,
    parameters: Parameters | None = None,
    start: str | None = None,
    format: str | None = None,
    normalize: bool = False,
    allow_deficit: bool = False,
    recursion_limit: int | None = None,
    strict: bool = False,
) -> Model:
    """Read the model in a string. The options are those of `load`."""
    if not isinstance(text, str | bytes):
        raise arguments.wrong_type(text, "the text of a model", "str or bytes")
    reading = arguments.reading(
        parameters, start, format, normalize, allow_deficit, recursion_limit, strict
    )
    return parse_model(text, reading)


def as_model(model: Model | Path, strict: bool = False) -> Model:
    """For the work that needs one value for each parameter."""
    if not isinstance(model, Model):
        return load(model, strict=strict)
    return without_ranges(_strictly(model) if strict else model)


def _strictly(model: Model) -> Model:
    if model.python is None:
        return model
    from phors_smt.formats.python import made_strict

    return made_strict(model)


def without_ranges(model: Model) -> Model:
    if model.reading.ranges:
        raise InputError(NO_RANGES)
    return model


def with_ranges(
    model: Model | Path, reading: Reading, query: Query, deadline: float, command: str
) -> Model:
    """For the work that skips the points at which a weight is no probability.

    Raises `OutOfTime` as `load_by` does.
    """
    refuse_reading_again(model, reading)
    if not (model.reading if isinstance(model, Model) else reading).ranges:
        raise InputError(f"{command} needs a parameter with a range, such as p=0..1")
    return read_by(deadline, model, replace(reading, partly_valid=True), query)


def refuse_reading_again(model: Model | Path, reading: Reading) -> None:
    if isinstance(model, Model) and reading != Reading():
        raise InputError("a `Model` has been read already; give those options to `load`")


def load_by(deadline: float, path: str, reading: Reading, query: Query = PLAIN) -> Model:
    """Raises `OutOfTime` soon after `deadline`, a `time.monotonic`. A pipe is waited for."""
    data = read_bytes(path, MAX_FILE_BYTES)
    return in_time(deadline, data, lambda: parse_model(data, reading, file_name(path), query))


def in_time(deadline: float, text: str | bytes, read: Callable[[], T]) -> T:
    """What `read` makes of the text, or `OutOfTime` soon after `deadline`."""
    allow_for_parsing(text)
    return within(max(0, deadline - time.monotonic()) + READING_GRACE, read)


def allow_for_parsing(text: str | bytes) -> None:
    if seconds := int(min(len(text), MAX_SOURCE_BYTES) * _PARSER_SECONDS):
        postpone_kill(seconds)


def read_by(deadline: float, model: Model | Path, reading: Reading, query: Query = PLAIN) -> Model:
    """`load_by`. To a model that has been read already, only `reading.strict` applies."""
    if not isinstance(model, Model):
        return load_by(deadline, model_path(model), reading, query)
    if model.python is None or not reading.strict:
        return model
    return in_time(deadline, model.python.file.text, lambda: _strictly(model))


def model_path(path: object) -> str:
    name = arguments.path(path, "the model's file")
    if "\n" in name and "=" in name:
        raise InputError("this is the text of a model, not a path: pass it to phors_smt.parse")
    return name
