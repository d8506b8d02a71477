"""Whole runs on the paper's problems, against the time that it takes to import the libraries."""

from __future__ import annotations

import sys
from statistics import median
from typing import NamedTuple

from benchmarks import published
from benchmarks.page import Section, Target, megabytes, prose, ratio_target, table
from benchmarks.processes import bounds, run

FLOOR = "import numpy, z3, click, pysmt.shortcuts"


class _Figures(NamedTuple):
    row: published.Row
    seconds: float
    floor: float
    peak: int
    reached: bool

    @property
    def ratio(self) -> float:
        return self.seconds / self.floor


def _measure(row: published.Row, repeats: int) -> _Figures:
    asked = [*published.model(row), "--precision", published.precision(row)]
    watched = bounds(*asked, memory=True)
    floors, runs = [], []
    for _ in range(repeats):
        floors.append(run(sys.executable, "-c", FLOOR).succeeded().seconds)
        runs.append(bounds(*asked))
    seconds, reached = median(r.seconds for r in runs), not any(r.code for r in runs)
    return _Figures(row, seconds, median(floors), watched.peak, reached)


def section(quick: bool) -> Section:
    repeats = 1 if quick else 3
    problems = {row["name"]: row for row in published.rows(quick)}
    figures = [_measure(row, repeats) for row in problems.values()]
    usual = [f for f in figures if not published.is_determinize(f.row)]
    ratios, valid = [f.ratio for f in usual], all(f.reached for f in usual)
    peak = max(f.peak for f in figures)
    targets = [
        ratio_target("Median at 1e-9, to the floor", median(ratios), 3, valid=valid),
        ratio_target("Worst at 1e-9, to the floor", max(ratios), 10, valid=valid),
        *(
            ratio_target("Determinize at 1e-4, to the floor", f.ratio, 30, valid=f.reached)
            for f in figures
            if published.is_determinize(f.row)
        ),
        Target("Peak memory: under 300 MB", megabytes(peak), peak < 300e6),
    ]
    rows = [
        (f.row["name"], f"{f.seconds:.2f}", f"{f.floor:.2f}", f"{f.ratio:.2f}", megabytes(f.peak))
        for f in figures
    ]
    parts = [
        prose(f"""`bounds --precision 1e-9` (Determinize: 1e-4) with default options, one process
            at a time. The floor is `python -c "{FLOOR}"`. The two alternate, and each time is a
            median of {repeats}. Memory comes from a further run."""),
        table(["Model", "Seconds", "Floor", "Ratio", "Peak memory"], rows),
    ]
    return Section("Speed and memory", parts, targets)
