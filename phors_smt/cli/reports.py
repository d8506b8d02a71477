"""Prints the results of jobs as they come."""

from __future__ import annotations

import json
import math

from phors_smt.api import questions
from phors_smt.api.batch.jobs import Job, Row
from phors_smt.api.batch.latex import Latex
from phors_smt.api.batch.rows import Csv, Table, assumed_in, json_object, json_row, shows_z3
from phors_smt.api.commands import command_line
from phors_smt.api.reliance import ASSUMING
from phors_smt.api.results import Bounds
from phors_smt.base.diagnostics import printable
from phors_smt.cli import files
from phors_smt.cli.batch import Batch
from phors_smt.cli.streams import say, show_notes, warn
from phors_smt.formats.load import file_name
from phors_smt.questions.conditions import is_about_ending


class SingleReport:
    """One job's answer in full. It yields standard output to a certificate that goes there."""

    def __init__(self, batch: Batch) -> None:
        self._as_json, self._path = batch.as_json, batch.paths[0]
        taken = batch.certificate is not None and files.is_standard_output(batch.certificate)
        self._show = warn if taken else say

    def add(self, job: Job, row: Row) -> None:
        if row.result is not None:
            show_notes(row.result.notes)
        if row.failure:
            warn(row.failure)
        elif self._as_json:
            self._show(json.dumps(json_object(job, row)))
        else:
            self._show(f"unknown: {row.message}" if row.result is None else str(row.result))
            if isinstance(row.result, Bounds) and _is_alarming(row.result):
                command = command_line("explain", self._path, job.reading)
                self._show(printable(f"  to see why, run: {command}"))

    def finish(self) -> None:
        pass


def _is_alarming(result: Bounds) -> bool:
    """Whether it proves that some runs do not terminate, or that a mean is infinite."""
    if result.ranges:
        return False
    if "expect" in result.query:
        return result.lower == math.inf and not is_about_ending(result.query["expect"])
    return not result.query and result.format != "eqs" and result.upper < 1


class RowReport:
    """A row for each job. JSON is a line for each, but one array for a comparison."""

    def __init__(self, batch: Batch) -> None:
        self._batch, sweep = batch, batch.source.sweep
        self._objects: list[object] = []
        self._noted: set[str] = set()
        self._has_header = False
        self._failed, self._first_failure = 0, ""
        self._asked = asked = questions.options_of(batch.query)
        names, with_z3 = [*map(file_name, batch.paths)], shows_z3(batch.engines)
        kind = Latex if batch.as_latex else Table
        self._layout = (
            Csv(list(sweep.ranges), batch.comparing, asked, with_z3)
            if batch.as_csv
            else kind(names, sweep, batch.comparing, batch.goal, asked, with_z3)
        )

    def add(self, job: Job, row: Row) -> None:
        if row.result is not None:
            notes = [f"{job.name}: {note}" for note in row.result.notes]
            if self._batch.as_csv and (assumed := assumed_in(job, row)):
                which = "the" if self._batch.is_single else "some of the"
                notes += [f"{which} bounds are proved only {ASSUMING}", *assumed]
            show_notes(note for note in notes if note not in self._noted)
            self._noted.update(notes)
        if row.failure:
            self._failed += 1
            self._first_failure = self._first_failure or row.failure
        if not self._batch.as_json:
            if not self._has_header:
                self._has_header = True
                if self._asked and not (self._batch.as_csv or self._batch.as_latex):
                    say(self._title(row))
                say(self._layout.header())
            say(self._layout.line(job, row))
            return
        record = json_row(job, row)
        if path := self._batch.certificate_path(job, row):
            record["certificate"] = path
        if self._batch.comparing:
            self._objects.append(record)
        else:
            say(json.dumps(record))

    def _title(self, row: Row) -> str:
        """Several files may each have a start of their own."""
        start = row.result.start if row.result is not None and len(self._batch.paths) == 1 else None
        return printable(questions.words(self._asked) + (f", for start {start}:" if start else ":"))

    def finish(self) -> None:
        if self._batch.as_json and self._batch.comparing:
            say(json.dumps(self._objects))
        if self._has_header and isinstance(self._layout, Table):
            for line in self._layout.footnotes():
                say(line)
        if self._failed:
            warn(self._first_failure)
        if self._failed > 1:
            warn(f"note: that was the first of {self._failed:,} jobs that failed")
