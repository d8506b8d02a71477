"""The rows of the distribution of what a Python call returns. Each level may find more values."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from phors_smt.formats.model import Model
from phors_smt.formats.python import asked_by, compiled_model
from phors_smt.formats.python_counts import starts_of, value_test
from phors_smt.formats.python_file import PythonFile
from phors_smt.questions.conditions import RETURNS
from phors_smt.questions.query import Query


class Listing(NamedTuple):
    file: PythonFile
    given: str | None
    up_to: Fraction | None
    most: int
    """Further values get no row."""

    def plan(self, level: int, deadline: float) -> tuple[Model, Sequence[Query]]:
        """The first query is for all runs that return, and each of the others for a value."""
        total = Query(event=RETURNS, given=self.given)
        model = compiled_model(self.file, asked_by([total], values=True), level, deadline)
        rows = [Query(event=value_test(text), given=self.given) for text in self._values(model)]
        asked = asked_by([total, *rows], values=True)
        return compiled_model(self.file, asked, level, deadline), [total, *rows]

    def _values(self, model: Model) -> list[str]:
        assert model.python is not None
        compiled = model.python.compiled
        starts = starts_of(compiled)
        return [
            value.text
            for value in compiled.values
            if value_test(value.text) in starts
            and (self.up_to is None or value.number is None or value.number <= self.up_to)
        ][: self.most]
