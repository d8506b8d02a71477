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
        """The first query is for all runs that return, and each of the next for a value.

        If a finer level may find more values up to the end, a last query asks for all of those.
        It has tight bounds only at a level that tells them from the larger ones.
        """
        total = Query(event=RETURNS, given=self.given)
        model = compiled_model(self.file, asked_by([total], values=True), level, deadline)
        rows = [Query(event=value_test(text), given=self.given) for text in self._values(model)]
        queries = [total, *rows, *self._up_to_the_end(model)]
        return compiled_model(self.file, asked_by(queries, values=True), level, deadline), queries

    def _up_to_the_end(self, model: Model) -> list[Query]:
        assert model.python is not None
        if self.up_to is None or not (model.python.compiled.can_refine or model.python.gaps()):
            return []
        test = f"result * {self.up_to.denominator} <= {self.up_to.numerator}"
        if self.up_to.denominator == 1:
            test = f"result <= {self.up_to}"
        if any(value.number is None for value in model.python.compiled.values):
            test = f"not isinstance(result, (int, float)) or {test}"
        return [Query(event=test, given=self.given)]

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
