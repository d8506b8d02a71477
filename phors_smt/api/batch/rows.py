"""The rows of a batch as JSON, as CSV and as a table."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

from phors_smt.api import decimals, questions
from phors_smt.api.batch.codes import Code
from phors_smt.api.batch.jobs import Job, Row
from phors_smt.api.batch.sweep import Range, Sweep
from phors_smt.api.histogram import REST, Distribution
from phors_smt.api.results import Bounds, Verification
from phors_smt.base.diagnostics import printable
from phors_smt.formats.detection import is_named_python
from phors_smt.search.goal import Goal, Options, Threshold, Width

_SEARCH_COLUMNS = ("lower", "upper", "width", "size", "seconds")
_Z3_COLUMNS = ("open_cells", "unknowns", "z3_seconds")
_CSV_COLUMNS = ("exact_lower", "exact_upper", "evidence", "exit_code")


def engine_label(options: Options) -> str:
    if options.engine == "discrete":
        return f"discrete {options.shape}"
    return options.engine if options.cut else f"{options.engine} no-cut"


def shows_z3(engines: Iterable[Options]) -> bool:
    """Whether rows have columns for z3's work: where that is what they are run to show."""
    return not all(options.cut for options in engines)


def assumed_in(job: Job, row: Row) -> list[str]:
    """The assumptions of a row, each after the name of its file."""
    return (
        [f"{job.name}: {each}" for each in row.result.assumptions] if row.result is not None else []
    )


def json_object(job: Job, row: Row) -> dict[str, Any]:
    """Without a result, a job that is merely undecided still has the bounds that always hold."""
    if row.result is not None:
        return row.result.as_json()
    given = {name: decimals.exact(value) for name, value in job.reading.parameters.items()}
    asked = questions.options_of(job.query)
    if row.code != Code.UNKNOWN:
        return {"parameters": given, **({"query": asked} if asked else {}), "error": row.message}
    undecided: dict[str, Any] = {"reached": False}
    if isinstance(job.goal, Threshold):
        undecided = {"verdict": "unknown", "evidence": "certificate"}
    least = "-inf" if job.query.is_signed else "0"
    most = (
        "1" if job.query.is_probability and is_named_python(job.name, job.reading.format) else "inf"
    )
    unknown = {"lower": least, "upper": most, "query": asked, "order": None, "seconds": None}
    return undecided | unknown | {"blocks": {}, "parameters": given, "reason": row.message}


def json_row(job: Job, row: Row) -> dict[str, Any]:
    chosen = job.options
    engine = {"engine": chosen.engine, "shape": chosen.shape, "no_cut": not chosen.cut}
    engine = engine if job.comparing else {}
    heading = {"job": job.number, "file": job.name, **engine, "exit_code": int(row.code)}
    return heading | json_object(job, row)


class Table:
    """Columns for people. Their widths are fixed ahead, because rows are printed as they come."""

    def __init__(
        self,
        files: Sequence[str],
        sweep: Sweep,
        comparing: bool,
        goal: Goal,
        query: questions.Asked,
        with_z3: bool = False,
    ) -> None:
        self._query = query
        self._varied = varied = sweep.varied
        self._assumed: dict[str, int] = {}
        """The assumptions of the rows so far, each with its number."""
        self._columns = [
            *(["file"] if len(files) > 1 or not varied else []),
            *map(_parameter_column, varied),
            *(["engine"] if comparing else []),
            "result",
            *(c for c in _SEARCH_COLUMNS if comparing or c != "size"),
            *(_Z3_COLUMNS if with_z3 else ()),
            "reason",
        ]
        asked = goal.precision if isinstance(goal, Width) else 0
        bound = len(decimals.outward(Fraction(1, 3), Fraction(1, 3), asked / Fraction(100))[0]) + 2
        bound += len("e-100") if query else 0
        self._widths = {
            **{_parameter_column(name): _widest(sweep.ranges[name]) for name in varied},
            "file": max(len(printable(name)) for name in files),
            "engine": len("discrete linear"),
            "result": len("not reached" if isinstance(goal, Width) else "refuted"),
            "lower": bound,
            "upper": bound,
            "width": len("1.2e-10"),
            "size": len("10000"),
        }

    def header(self) -> str:
        return self._line(self._columns)

    def line(self, job: Job, row: Row) -> str:
        cells, caveats = self._cells_and_caveats(job, row)
        cells["reason"] = "; ".join(filter(None, [*caveats, cells["reason"]]))
        return self._line(cells.get(column, "") for column in self._columns)

    def _cells_and_caveats(self, job: Job, row: Row) -> tuple[dict[str, str], list[str]]:
        """The caveats say what the row rests on without proof."""
        cells, caveats, assumed = _cells(job, row, self._varied), [], self._assumed
        if numbers := [assumed.setdefault(each, len(assumed) + 1) for each in assumed_in(job, row)]:
            caveats.append("assuming " + ", ".join(f"[{number}]" for number in numbers))
        if cells.get("evidence") == "solver":
            cells["reason"] = ""
            caveats.append("evidence: solver")
        return cells, caveats

    def footnotes(self) -> list[str]:
        """The lines that follow the last row."""
        return [printable(f"[{number}] {text}") for text, number in self._assumed.items()]

    def _line(self, cells: Iterable[str]) -> str:
        pairs = zip(self._columns, cells, strict=True)
        return "  ".join(
            printable(cell).ljust(max(len(column), self._widths.get(column, 0)))
            for column, cell in pairs
        ).rstrip()


class Csv:
    def __init__(
        self,
        parameters: Sequence[str],
        comparing: bool,
        query: questions.Asked,
        with_z3: bool = False,
    ) -> None:
        """A question other than the plain one adds a last column."""
        self._parameters = parameters
        self._question = [printable(questions.words(query))] if query else []
        self._columns = [
            "job",
            "file",
            *map(_parameter_column, parameters),
            *(["engine"] if comparing else []),
            "result",
            *_SEARCH_COLUMNS,
            *_CSV_COLUMNS,
            *(_Z3_COLUMNS if with_z3 else ()),
            "reason",
        ]

    def header(self) -> str:
        last = "the query" if "query" in self._parameters else "query"
        return _csv_line([*map(_inert, self._columns), *[last] * len(self._question)])

    def line(self, job: Job, row: Row) -> str:
        cells = _cells(job, row, self._parameters)
        cells |= {column: _inert(cells[column]) for column in ("file", "reason")}
        return _csv_line([*(cells.get(column, "") for column in self._columns), *self._question])


def distribution_csv(result: Distribution) -> str:
    lines = [("value", "lower", "upper", "exact_lower", "exact_upper")]
    for value, share in [*((row.value, row) for row in result.rows), (REST, result.rest)]:
        low, high = result.rounded(share)
        cell = value if re.fullmatch(r"-[\d./]+", value) else _inert(value)
        lines.append((cell, low, high, decimals.exact(share.lower), decimals.exact(share.upper)))
    return "\n".join(map(_csv_line, lines))


def _cells(job: Job, row: Row, parameters: Sequence[str]) -> dict[str, str]:
    result = row.result
    cells = {
        "job": str(job.number),
        "file": job.name,
        **{_parameter_column(p): decimals.number(job.reading.parameters[p]) for p in parameters},
        "engine": engine_label(job.options),
        "result": _outcome(job, row),
        "exit_code": str(int(row.code)),
        "reason": ((row.message if result is None else _reason(result)) or "").partition("\n")[0],
    }
    if result is None:
        return cells
    if isinstance(result, Verification):
        cells["evidence"] = result.evidence
        lower, upper = decimals.outward(result.lower, result.upper, threshold=result.threshold)
    else:
        lower, upper = decimals.outward(result.lower, result.upper, precision=result.allowed)
    if z3 := result.z3:
        work = str(z3["open_cells"]), str(z3["unknowns"]), f"{z3['seconds']:.3f}"
        cells |= zip(_Z3_COLUMNS, work, strict=True)
    return cells | {
        "lower": lower,
        "upper": upper,
        "width": decimals.rounded_up(result.width, 2),
        "size": str(result.size),
        "seconds": f"{result.seconds:.3f}",
        "exact_lower": decimals.exact(result.lower),
        "exact_upper": decimals.exact(result.upper),
    }


def _reason(result: Bounds | Verification) -> str | None:
    point = result.refutation if isinstance(result, Verification) else None
    return result.reason if point is None else f"at {point.place}"


def _outcome(job: Job, row: Row) -> str:
    verifying = isinstance(job.goal, Threshold)
    return {
        Code.SUCCESS: "proved" if verifying else "reached",
        Code.REFUTED: "refuted",
        Code.UNKNOWN: "unknown" if verifying else "not reached",
        Code.INTERRUPTED: "interrupted",
    }.get(row.code, "error")


def _parameter_column(name: str) -> str:
    """A parameter's own name, unless another column has it."""
    taken = ("job", "file", "engine", "result", "reason", *_SEARCH_COLUMNS, *_CSV_COLUMNS)
    return f"param {name}" if name in taken + _Z3_COLUMNS else name


def _widest(values: Range) -> int:
    first = len(values.listed) or min(values.count, 12)
    some = [*range(first), values.count - 2, values.count - 1]
    return max(len(decimals.number(values.value(index))) for index in some)


def _inert(text: str) -> str:
    """A user's words, such that no spreadsheet takes them for a formula."""
    text = printable(text)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def _csv_line(cells: Iterable[str]) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="").writerow(cells)
    return line.getvalue()
