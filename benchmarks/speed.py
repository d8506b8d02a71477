"""Whole runs on the paper's problems, against the time that it takes to import the libraries."""

from __future__ import annotations

import sys
from functools import partial
from statistics import median

from benchmarks import published
from benchmarks.page import Section, blocks, megabytes, prose, ratio, table, timing
from benchmarks.processes import Run, bounds, in_turns, run

FLOOR = "import numpy, z3, click, pysmt.shortcuts"


def _measure(row: published.Row, repeats: int) -> tuple[Run, Run, int]:
    """A run, the floor beside it, and the run's peak memory."""
    ours = partial(bounds, *published.model(row), "--precision", "1e-9")
    peak = ours(memory=True).peak
    floor, done = in_turns(repeats, partial(run, sys.executable, "-c", FLOOR), ours)
    return done, floor.succeeded(), peak


def section(quick: bool) -> Section:
    repeats = 1 if quick else 3
    problems = {row["name"]: row for row in published.rows(quick)}
    figures = {name: _measure(row, repeats) for name, row in problems.items()}
    ratios = [done.seconds / floor.seconds for done, floor, _ in figures.values()]
    rows = [
        (name, timing(done), timing(floor), ratio(done, floor), megabytes(peak), blocks(done))
        for name, (done, floor, peak) in figures.items()
    ]
    files = {row["model"] for row in problems.values()}
    helped = {
        problems[n]["model"]
        for n, (done, *_) in figures.items()
        if done.answer["blocks"]["numeric"]
    }
    parts = [
        prose(f"""`bounds --precision 1e-9` on the paper's models, one process at a time. The floor
            is `python -c "{FLOOR}"`. The two alternate, and each time is a median of {repeats}.
            Memory comes from a further run. The median ratio is {median(ratios):.2f}×, and the
            worst {max(ratios):.2f}×. In {len(files - helped)} of the {len(files)} files,
            z3 alone solves all recursive blocks of the certificate, or it has none."""),
        table(["Model", "Seconds", "Floor", "Ratio", "Peak memory", "Recursive blocks"], rows),
    ]
    return Section("Speed and memory", parts)
