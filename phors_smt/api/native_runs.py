"""The runs that CPython makes of a Python file, as the child process reports them."""

from __future__ import annotations

import json
import os
import select
import signal
import time
from collections import Counter
from collections.abc import Generator, Iterable, Iterator
from contextlib import suppress
from fractions import Fraction
from typing import IO, NamedTuple

from phors_smt.api import models
from phors_smt.api.arguments import Path
from phors_smt.base.diagnostics import printable, quote, unknown_option
from phors_smt.base.errors import InputError
from phors_smt.base.limits import MAX_FILE_BYTES
from phors_smt.base.reading import Reading
from phors_smt.formats.detection import PYTHON
from phors_smt.formats.load import detected_format, file_name, read_bytes
from phors_smt.formats.model import Model
from phors_smt.formats.python import decode
from phors_smt.formats.python_file import placed
from phors_smt.native.messages import Order, Outcome
from phors_smt.python.parsing import Parsed, start_notes
from phors_smt.python.request import SCRIPT, Source
from phors_smt.questions.conditions import RESULT
from phors_smt.questions.counts import NEGATIVE, POSITIVE
from phors_smt.questions.query import Query
from phors_smt.scheme.subject import STEPS, split_name
from phors_smt.smt.worker import start_module

MAX_BYTES = 2 << 30
"""The memory of one run."""

_LEAST_SECONDS, _MOST_SECONDS, _TIME_SHARE = 1, 60, 1 / 20
"""One run may take that share of the timeout, within those ends."""

_MOST_STEPS = 1 << 62
_MOST_REMARKS = 4
_NOT_PYTHON = "--native runs a Python program, and this is none"


class Script(NamedTuple):
    """A file with its start chosen. Only its syntax has been looked at."""

    parsed: Parsed
    reading: Reading

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(map(placed, start_notes(self.parsed.source, self.parsed.start_text)))


class NativeRun(NamedTuple):
    end: str
    counts: dict[str, Fraction]
    endings: frozenset[str]
    """The conditions that it meets."""
    outcome: Outcome


def read_script(deadline: float, model: Model | Path, reading: Reading) -> Script:
    """Raises `OutOfTime` soon after `deadline`, a `time.monotonic`."""
    if not hasattr(os, "fork"):
        raise InputError("--native needs a system with `fork`, such as Linux or macOS")
    if isinstance(model, Model):
        if models.without_ranges(model).python is None:
            raise InputError(_NOT_PYTHON)
        assert model.python is not None
        text, name = model.python.file.text, model.name
        reading = model.reading
    else:
        path = models.model_path(model)
        name = file_name(path)
        text = decode(read_bytes(path, MAX_FILE_BYTES), name)
        if (reading.format or detected_format(text, name)) != PYTHON:
            raise InputError(f"{printable(name)}: {_NOT_PYTHON}")
    if reading.ranges:
        raise InputError(models.NO_RANGES)
    source = Source(text, name, reading.start, reading.parameters)
    return Script(models.in_time(deadline, text, lambda: Parsed(source)), reading)


def order_for(
    script: Script, query: Query, runs: int, seed: int, max_steps: int, deadline: float
) -> Order:
    parsed, reading = script
    counts = [name for name in query.names if name not in (STEPS, POSITIVE, NEGATIVE)]
    for name in counts:
        _confirm_count(parsed, name)
    share = round((deadline - time.monotonic()) * _TIME_SHARE)
    return Order(
        text=parsed.source.text,
        name=parsed.source.name,
        start=None if parsed.start_text == SCRIPT else parsed.start_text,
        settings={name: str(value) for name, value in reading.parameters.items()},
        recursion_limit=reading.recursion_limit,
        counts=[STEPS, *counts],
        conditions=query.endings,
        counts_result=query.has_result,
        runs=runs,
        seed=seed,
        max_steps=min(max_steps, _MOST_STEPS),
        max_seconds=min(max(share, _LEAST_SECONDS), _MOST_SECONDS),
        max_bytes=MAX_BYTES,
    )


def _confirm_count(parsed: Parsed, name: str) -> None:
    kind, argument = split_name(name)
    if kind == "calls":
        if argument not in parsed.functions:
            raise unknown_option("function", argument, parsed.functions)
    elif kind != "line":
        raise InputError(f"a Python program has no count {quote(name)}")
    elif argument not in map(str, parsed.lines):
        raise InputError(f"no statement begins on line {quote(argument)}")


def native_runs(order: Order, deadline: float) -> Generator[NativeRun, None, None]:
    """Fewer than were ordered if time runs out. Closing it ends all that the runs have started."""
    child = start_module("phors_smt.native.server", str(order.seed % 2**32), detached=True)
    assert child.stdin is not None and child.stdout is not None
    try:
        with suppress(BrokenPipeError), child.stdin:
            child.stdin.write(f"{json.dumps(order)}\n".encode())
        for number, line in zip(range(order.runs), _lines(child.stdout, deadline), strict=False):
            if not line:
                cause = f"run {number + 1:,} ended the process that makes the runs"
                raise InputError(printable(f"{order.name}: {cause}"))
            yield _run(order, Outcome(*json.loads(line)))
    finally:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(child.pid, signal.SIGKILL)
        child.wait()
        child.stdout.close()


def _lines(stream: IO[bytes], deadline: float) -> Iterator[bytes]:
    """Those that come by the deadline, and an empty one if the stream ends."""
    rest = b""
    while (left := deadline - time.monotonic()) > 0 and select.select([stream], [], [], left)[0]:
        data = os.read(stream.fileno(), 1 << 16)
        *lines, rest = (rest + data).split(b"\n")
        yield from lines if data else [b""]


def _run(order: Order, outcome: Outcome) -> NativeRun:
    if outcome.end == "refused":
        raise InputError(printable(f"{order.name}: {outcome.detail}"))
    counts = {name: Fraction(n) for name, n in zip(order.counts, outcome.counts, strict=True)}
    counts[RESULT] = Fraction(*(int(part, 16) for part in outcome.result or "0"))
    met = frozenset(
        text for text, holds in zip(order.conditions, outcome.holds, strict=False) if holds
    )
    is_over = outcome.end in ("returned", "raised", "exited")
    return NativeRun("terminated" if is_over else "cut_off", counts, met, outcome)


class Remarks:
    """How many runs ended in each way that deserves a word."""

    def __init__(self, order: Order) -> None:
        self._order, self._ways, self._has_started = order, Counter[str](), False
        self.lost = 0
        """The runs that were cut off for another cause than their steps."""

    def add(self, outcome: Outcome) -> None:
        self._has_started |= outcome.has_started
        self.lost += outcome.end in ("time", "memory", "crashed")
        ways = {
            "raised": f"raised {outcome.detail}",
            "exited": "left by `os._exit` or the like, and neither returned nor raised",
            "time": f"took over {self._order.max_seconds:g} s, and counted as cut off",
            "memory": "ran out of memory, and counted as cut off",
            "crashed": f"crashed ({outcome.detail}), and counted as cut off",
        }
        self._ways.update([ways[outcome.end]] if outcome.end in ways else [])

    def lines(self) -> Iterable[str]:
        """Raises `InputError` if no run got past the top level."""
        common = self._ways.most_common()
        if common and not self._has_started:
            cause = f"no run got to the start, since the top level {common[0][0]}"
            raise InputError(printable(f"{self._order.name}: {cause}"))
        raised = [pair for pair in common if pair[0].startswith("raised")]
        shown = [pair for pair in common if pair not in raised[_MOST_REMARKS:]]
        if others := sum(times for _, times in raised[_MOST_REMARKS:]):
            shown.append(("raised elsewhere", others))
        return [f"{times:,} run{'s' * (times > 1)} {way}" for way, times in shown]
