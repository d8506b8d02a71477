"""What a process keeps from one job to the next: a model that is read and translated once."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from threading import local
from typing import NamedTuple

from phors_smt.api.deadline import within
from phors_smt.api.models import allow_for_parsing
from phors_smt.api.probing import Prospector
from phors_smt.base.budget import OutOfTime
from phors_smt.base.errors import InputError
from phors_smt.base.reading import Reading
from phors_smt.exact.boxes import Ranges, only
from phors_smt.exact.expressions import Expression
from phors_smt.formats.detection import is_named_python
from phors_smt.formats.load import parse_model
from phors_smt.formats.model import Model
from phors_smt.proof.systems import Systems
from phors_smt.questions.query import Query
from phors_smt.scheme.terms import Mix
from phors_smt.search.goal import Options
from phors_smt.smt.worker import Z3

_LEAST_BYTES = 10_000
"""A shorter model is read in less time than its search takes, and numbers simplify further."""

_READING_SHARE = 1 / 2
"""Of a job's time. If reading with ranges takes longer, the rest is for reading without."""


class Task(NamedTuple):
    name: str
    data: bytes
    reading: Reading
    query: Query
    options: Options


class _Kept(local):
    key: object = None
    value: _Shared | None = None


class _Shared:
    def __init__(self, task: Task, z3: Z3) -> None:
        model = parse_model(task.data, task.reading, task.name, task.query)
        self.own = Prospector(model, task.query, task.options, z3)
        nodes = (node for rule in self.own.model.program.rules for node in rule.body)
        weights = (w for node in nodes if type(node) is Mix for w in node.weights)
        self.weights = {weight for weight in weights if type(weight) is Expression}


_kept = _Kept()


def forget() -> None:
    _kept.key = _kept.value = None


def prospector(task: Task, z3: Z3) -> Prospector:
    """For a job that is a cell of its model's ranges."""
    allow_for_parsing(task.data)
    shared = _recalled(task, lambda: _Shared(task, z3))
    assert shared is not None
    return shared.own


def sweep_point(task: Task, hull: Ranges, z3: Z3, seconds: float) -> tuple[Model, Systems] | None:
    """The job's model as a point of the sweep's hull, unless its shape may depend on the point."""
    point = {name: task.reading.parameters[name] for name in hull}
    # A whole number is an `int` to a Python program, and a range holds floats.
    has_int = any(value.denominator == 1 for value in point.values())
    if is_named_python(task.name, task.reading.format):
        if has_int:
            return None
    elif len(task.data) < _LEAST_BYTES or task.reading.allow_deficit:
        return None
    fixed = {name: x for name, x in task.reading.parameters.items() if name not in point}
    ranged = task._replace(reading=replace(task.reading, parameters=fixed, ranges=hull))

    def attempt() -> _Shared | None:
        allow_for_parsing(task.data)
        with suppress(InputError, OutOfTime):
            return within(seconds * _READING_SHARE, lambda: _Shared(ranged, z3))
        return None

    shared, box = _recalled(ranged, attempt), only(point)
    if shared is None or not shared.own.is_shared:
        return None
    model = shared.own.model
    if has_int and model.python is not None:
        return None  # Only its text has told its format.
    if model.reading.dependent or any(w.enclose(box).low <= 0 for w in shared.weights):
        return None
    reading = replace(model.reading, parameters={**model.reading.parameters, **point}, ranges={})
    return replace(model, reading=reading, python=None), shared.own.systems.within(box)


def _recalled(task: Task, make: Callable[[], _Shared | None]) -> _Shared | None:
    # Two readings are equal whether or not they are strict.
    key = task._replace(options=replace(task.options, timeout=0)), task.reading.strict
    if _kept.key != key:
        forget()
        _kept.value, _kept.key = make(), key
    return _kept.value
