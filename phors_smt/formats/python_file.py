"""A Python file, and the schemes that it compiles to: one for each question and level."""

from __future__ import annotations

import threading
from dataclasses import dataclass, replace
from fractions import Fraction

from phors_smt.base.budget import Budget, Exhausted
from phors_smt.base.diagnostics import printable
from phors_smt.base.errors import InputError
from phors_smt.base.reading import Reading
from phors_smt.exact.boxes import box_of
from phors_smt.exact.weights import Interval
from phors_smt.formats.detection import PYTHON
from phors_smt.kernel.context import MAX_WORK
from phors_smt.python.compiler import Compiler
from phors_smt.python.parsing import start_notes
from phors_smt.python.request import Asked, Compiled, Remark, Source

MAX_LEVEL = 15


def placed(remark: Remark) -> str:
    return f"line {remark.line}: {remark.text}" if remark.line else remark.text


class PythonFile:
    """A file whose set-up code has been worked out."""

    def __init__(self, text: str, reading: Reading, name: str) -> None:
        self.text, self.name = text, name
        settings: dict[str, Fraction | Interval] = {**reading.parameters, **box_of(reading.ranges)}
        source = Source(text, name, reading.start, settings, reading.recursion_limit)
        self._compiler, self._lock = Compiler(source, Budget()), threading.Lock()
        self.reading = replace(
            reading, format=PYTHON, start=self._compiler.start, partly_valid=False
        )
        self.functions = self._compiler.functions
        self._notes = start_notes(source, self._compiler.start)

    def __reduce__(self) -> tuple[type[PythonFile], tuple[str, Reading, str]]:
        return PythonFile, (self.text, self.reading, self.name)

    def compile(self, asked: Asked, level: int, deadline: float | None) -> Version:
        """Raises `OutOfTime` at `deadline`, a `time.monotonic`."""
        budget = Budget(MAX_WORK, None if deadline is None else int(deadline * 1e9))
        try:
            with self._lock:
                compiled = self._compiler.compile(asked, level, budget)
        except Exhausted:
            cause = f"compiling would take more than the limit of {MAX_WORK:,} steps"
            raise InputError(f"{printable(self.name)}: {cause}") from None
        compiled = replace(compiled, notes=[*self._notes, *compiled.notes])
        return Version(self, asked, level, compiled)


@dataclass(frozen=True, eq=False)
class Version:
    """One of the schemes of a file."""

    file: PythonFile
    asked: Asked
    level: int
    compiled: Compiled

    @property
    def can_refine(self) -> bool:
        return self.compiled.can_refine and self.level < MAX_LEVEL

    def gaps(self) -> list[str]:
        """Why the scheme is not exact."""
        return [*dict.fromkeys(map(placed, self.compiled.gaps))]
