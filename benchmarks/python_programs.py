"""Whole runs on Python programs, and how they grow with the number of states."""

from __future__ import annotations

import csv
import shlex
import sys
from itertools import pairwise
from statistics import median

from benchmarks.page import Section, interval, megabytes, prose, table, timing
from benchmarks.processes import BENCHMARKS, Run, bounds, run
from benchmarks.speed import FLOOR

_PROGRAMS = BENCHMARKS / "python"

_STAIRS = """
import random

def main():
    step = 0
    while step < {steps}:
        if random.random() < 1 / (2 * {steps}):
            return False
        step += 1
    return True
"""
"""It has one state for each step."""


def _question(row: dict[str, str]) -> tuple[Run, float]:
    floor = run(sys.executable, "-c", FLOOR).succeeded().seconds
    options = shlex.split(row["options"])
    return bounds(_PROGRAMS / row["file"], *options, "--precision", row["precision"]), floor


def _stairs(steps: int) -> Run:
    options = "--format", "py", "--event", "result", "--timeout", 120
    return bounds("-", *options, text=_STAIRS.format(steps=steps), memory=True)


def section(quick: bool) -> Section:
    with (_PROGRAMS / "questions.tsv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE))
    rows = rows[:1] if quick else rows
    runs, floors = zip(*map(_question, rows), strict=True)
    floor, reached = median(floors), sum(not each.code for each in runs)
    ratios = [each.seconds / floor for each in runs]
    stairs = {n: _stairs(n) for n in ((2, 20) if quick else (100, 1_000, 10_000))}
    growth = max(b.seconds / a.seconds for a, b in pairwise(stairs.values()))
    slowest = sorted(zip(ratios, rows, runs, strict=True), key=lambda each: -each[0])[:6]
    parts = [
        prose(f"""The {len(rows)} questions of `benchmarks/python/questions.tsv`, one run each. They
            alternate with the floor, `python -c "{FLOOR}"`, whose median is {floor:.2f} s. Of
            them, {reached} reach their width. The median ratio to the floor is
            {median(ratios):.2f}×, and these are the slowest:"""),
        table(
            ["Program", "Options", "Bounds", "Seconds", "Ratio"],
            [
                [
                    row["file"],
                    f"`{row['options']}`",
                    interval(r),
                    timing(r),
                    f"{ratio:.1f}×",
                ]
                for ratio, row, r in slowest
            ],
        ),
        prose(f"""A loop that climbs so many steps, and may fall at each, has as many states. The
            question is whether it gets to the top, to 1e-6. Ten times the states take at most
            {growth:.1f} times as long."""),
        table(
            ["States", "Bounds", "Seconds", "Peak memory"],
            [[f"{n:,}", interval(r), timing(r), megabytes(r.peak)] for n, r in stairs.items()],
        ),
    ]
    return Section("Python programs", parts)
