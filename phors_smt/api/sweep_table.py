"""The result of `sweep` and `compare`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from phors_smt.api import questions
from phors_smt.api.batch.codes import Code, worst
from phors_smt.api.batch.jobs import Job, Row
from phors_smt.api.batch.latex import Latex
from phors_smt.api.batch.rows import Csv, Table, assumed_in, engine_label, json_row, shows_z3
from phors_smt.api.batch.sweep import Sweep
from phors_smt.api.extras import require_extra
from phors_smt.api.results import Bounds, Verification
from phors_smt.base.diagnostics import printable
from phors_smt.base.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True)
class SweepRow:
    """What came of one job. It is true only if its claim was proved or its width reached."""

    job: int
    file: str
    parameters: Mapping[str, Fraction] = field(hash=False)
    """Those that the sweep sets."""
    engine: str
    exit_code: int
    result: Bounds | Verification | None
    message: str | None
    """Why there is no result."""

    def __bool__(self) -> bool:
        return self.exit_code == Code.SUCCESS


@dataclass(frozen=True)
class SweepTable:
    """The rows of all jobs, in their order. It is true only if the command would exit with 0."""

    _finished: tuple[tuple[Job, Row], ...] = field(hash=False)
    _sweep: Sweep = field(hash=False)
    _is_complete: bool

    @property
    def rows(self) -> tuple[SweepRow, ...]:
        return tuple(self)

    @property
    def exit_code(self) -> int:
        codes = {row.code for job, row in self._finished if not _is_excused(job, row)}
        return int(worst(codes) if self._is_complete else Code.INTERRUPTED)

    @property
    def assumptions(self) -> tuple[str, ...]:
        """What any row rests on without proof, each after the name of its file."""
        return tuple(dict.fromkeys(each for pair in self._finished for each in assumed_in(*pair)))

    def __iter__(self) -> Iterator[SweepRow]:
        for job, row in self._finished:
            yield SweepRow(
                job=job.number,
                file=job.name,
                parameters=dict(job.reading.parameters),
                engine=engine_label(job.options),
                exit_code=int(row.code),
                result=row.result,
                message=row.message,
            )

    def __bool__(self) -> bool:
        return self.exit_code == Code.SUCCESS

    def as_json(self) -> list[dict[str, Any]]:
        """The objects that `--json` prints."""
        return [json_row(job, row) for job, row in self._finished]

    def as_csv(self) -> str:
        """The text that `--csv` prints. It does not hold the `assumptions`."""
        if not self._finished:
            return ""
        first = self._finished[0][0]
        asked = questions.options_of(first.query)
        layout = Csv(list(self._sweep.ranges), first.comparing, asked, self._shows_z3())
        return "\n".join(self._lines(layout)) + "\n"

    def as_latex(self) -> str:
        """The `tabular` that `--latex` prints."""
        if not self._finished:
            return ""
        layout = self._layout(Latex)
        return "\n".join([*self._lines(layout), *layout.footnotes()]) + "\n"

    def figure(self) -> Figure:
        """The picture that `--plot` draws. It needs the `plot` extra. Raises `InputError`."""
        drawn = [(job, row) for job, row in self._finished if row.result is not None]
        if not drawn:
            raise InputError("no job gave bounds, so there is nothing to plot")
        comparing = drawn[0][0].comparing
        if not (comparing or self._sweep.varied):
            raise InputError("a figure needs a parameter with several values")
        require_extra("plot", "matplotlib", "a figure")
        from phors_smt.api.plots import comparison_figure, sweep_figure

        return (comparison_figure if comparing else sweep_figure)(drawn, self._sweep)

    def __str__(self) -> str:
        if not self._finished:
            return "no job has finished"
        asked, layout = questions.options_of(self._finished[0][0].query), self._layout(Table)
        title = [printable(f"{questions.words(asked)}:")] if asked else []
        return "\n".join([*title, *self._lines(layout), *layout.footnotes()])

    def __repr__(self) -> str:
        assumed = f", assuming {list(self.assumptions)}" if self.assumptions else ""
        return f"<SweepTable: {len(self._finished)} rows, exit code {self.exit_code}{assumed}>"

    def _layout(self, kind: type[Table]) -> Table:
        first = self._finished[0][0]
        asked = questions.options_of(first.query)
        files = [*dict.fromkeys(job.name for job, _ in self._finished)]
        return kind(files, self._sweep, first.comparing, first.goal, asked, self._shows_z3())

    def _shows_z3(self) -> bool:
        return shows_z3(job.options for job, _ in self._finished)

    def _lines(self, layout: Table | Csv) -> list[str]:
        return [layout.header(), *(layout.line(job, row) for job, row in self._finished)]


def _is_excused(job: Job, row: Row) -> bool:
    """In a comparison, an engine may fall short."""
    return job.comparing and row.code == Code.UNKNOWN
