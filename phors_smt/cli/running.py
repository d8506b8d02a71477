"""Runs the jobs of a batch, and writes what they give."""

from __future__ import annotations

import os
from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import replace

from phors_smt.api import questions
from phors_smt.api.batch.codes import Code, worst
from phors_smt.api.batch.dispatch import LIBRARY_SECONDS, require_runnable, run_jobs
from phors_smt.api.batch.jobs import Job, Row
from phors_smt.api.batch.limit import limit
from phors_smt.api.batch.spreading import Spreading
from phors_smt.base.errors import InputError
from phors_smt.cli import files, outputs
from phors_smt.cli.batch import Batch
from phors_smt.cli.progress import Status
from phors_smt.cli.reports import RowReport, SingleReport
from phors_smt.cli.streams import warn


def run_batch(batch: Batch, started: float) -> Code:
    total = batch.source.sweep.jobs(len(batch.paths) * len(batch.engines))
    _refuse_early(batch)
    in_rows = batch.as_csv or batch.as_latex or not batch.is_single
    report = RowReport(batch) if in_rows else SingleReport(batch)
    codes, drawn = {Code.SUCCESS}, []
    symbol = questions.symbol(questions.options_of(batch.query))
    with (
        Status("working", total, batch.paths, symbol) as status,
        closing(_rows(batch, total, status, started)) as rows,
    ):
        try:
            for job, row in rows:
                codes.add(row.code)
                status.advance()
                with status.hidden():
                    try:
                        _save_certificate(batch, job, row)
                    finally:
                        report.add(job, row)
                if batch.plot and row.result is not None:
                    bare = replace(row, result=replace(row.result, certificate=""))
                    drawn.append((replace(job, data=b""), bare))
                if row.code == Code.INTERRUPTED:
                    break
        except KeyboardInterrupt:
            codes.add(Code.INTERRUPTED)
    report.finish()
    if Code.INTERRUPTED in codes:
        warn("interrupted")
    elif batch.plot:
        _plot(batch, batch.plot, drawn)
    return worst(codes - {Code.UNKNOWN} if batch.comparing else codes)


def _refuse_early(batch: Batch) -> None:
    outputs.require_one_layout(batch.as_json, batch.as_csv, batch.paths)
    if batch.as_latex and (batch.as_json or batch.as_csv):
        raise InputError(f"choose one of --latex and --{'json' if batch.as_json else 'csv'}")
    if batch.as_latex and any(p.endswith(".tex") and not os.path.isfile(p) for p in batch.paths):
        raise InputError("--latex takes no file name; write `--latex > out.tex`")
    require_runnable(batch.paths, batch.engines[0], Spreading(batch.processes, batch.scheduler))
    if batch.certificate is not None:
        if batch.is_single:
            files.require_writable(batch.certificate, batch.paths)
        elif os.path.isdir(batch.certificate):
            files.require_writable(os.path.join(batch.certificate, "1.json"))
        else:
            raise InputError("for several jobs, --certificate takes a directory that exists")
    if batch.plot is not None:
        if not (batch.comparing or batch.source.sweep.varied):
            hint = "; `partition` draws a range" * bool(batch.source.sweep.spans)
            raise InputError(f"--plot draws a sweep, such as --set p=0:0.05:1{hint}")
        outputs.require_plottable(batch.plot, batch.paths)


def _rows(
    batch: Batch, total: int, status: Status, started: float
) -> Generator[tuple[Job, Row], None, None]:
    return run_jobs(
        batch.jobs(),
        total,
        batch.engines[0].timeout,
        Spreading(batch.processes, batch.scheduler),
        progress=status.enclose if status.is_shown else None,
        started=started if batch.is_single else None,
    )


def _save_certificate(batch: Batch, job: Job, row: Row) -> None:
    path = batch.certificate_path(job, row)
    if path is not None and row.result is not None:
        files.require_writable(path, batch.paths)
        files.write(path, row.result.certificate)


def _plot(batch: Batch, path: str, rows: Sequence[tuple[Job, Row]]) -> None:
    if not rows:
        raise InputError("no job gave bounds, so there is nothing to plot")
    with limit(_library_seconds(batch)):
        from phors_smt.api.plots import comparison_figure, render, sweep_figure

        draw = comparison_figure if batch.comparing else sweep_figure
        picture = render(draw(rows, batch.source.sweep), outputs.plot_format(path))
    files.write(path, picture)


def _library_seconds(batch: Batch) -> float:
    return max(batch.engines[0].timeout, LIBRARY_SECONDS)
