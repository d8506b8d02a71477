"""Large order-1 schemes: the cost of each stage, its growth, and the price of a certificate."""

from __future__ import annotations

import sys
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.families import FAMILIES, family
from benchmarks.page import Section, megabytes, prose, table
from benchmarks.processes import Run, run

_STAGES = ("read", "translate", "search", "check")
_ONE_BLOCK = ("block", "near-critical")
_MOST_RULES_TO_REPEAT = 10_000


def _work(done: Run) -> float:
    return sum(done.answer["seconds"].values())


def _measure(way: str, name: str, rules: int, quick: bool) -> Run:
    repeats = 1 if quick or rules > _MOST_RULES_TO_REPEAT else 3
    with TemporaryDirectory() as directory:
        path = Path(directory) / "model.phors"
        path.write_text(family(name, rules), encoding="utf-8")
        # One BLAS thread, as in the command. That process imports SciPy before it could choose.
        command = "env", "OMP_NUM_THREADS=1", sys.executable, "-m", "benchmarks.stages", way, path
        runs = [run(*command, memory=True).succeeded() for _ in range(repeats)]
    if not all(done.answer["reached"] for done in runs):
        raise RuntimeError(f"{rules:,} rules of the family {name} fell short of the width")
    return sorted(runs, key=_work)[repeats // 2]


def _against_newton(name: str, rules: int, quick: bool) -> list[str]:
    raced = _measure("race", name, rules, quick).answer
    certified, set_up, solve = (raced["seconds"][s] for s in ("certified", "set-up", "solve"))
    ratio = certified / (set_up + solve)
    times = [f"{each:.3f}" for each in (certified, set_up, solve)]
    return [name, f"{rules:,}", *times, f"{ratio:.2f}", f"{certified / solve:.2f}"]


def section(quick: bool) -> Section:
    sizes = (50, 500) if quick else (1_000, 10_000, 100_000)
    rows, comparisons = [], []
    for name in FAMILIES:
        runs = [_measure("certified", name, rules, quick) for rules in sizes]
        growth = [_work(large) / _work(small) for small, large in pairwise(runs)]
        shown = ["", *(f"{each:.1f}×" for each in growth)]
        for rules, done, grown in zip(sizes, runs, shown, strict=True):
            times = [*(done.answer["seconds"][s] for s in _STAGES), _work(done), done.seconds]
            cells = [f"{each:.3f}" for each in times]
            rows.append([name, f"{rules:,}", *cells, grown, megabytes(done.peak)])
        if name in _ONE_BLOCK:
            comparisons.append(_against_newton(name, sizes[-1], quick))
    stages = ["Reading", "Translating", "Search", "Check", "Total", "Process"]
    newton = ["Search and check", "SciPy set-up", "SciPy solve", "Ratio to both", "Ratio to solve"]
    parts = [
        prose(f"""The families of `benchmarks/families.py`, certified to 1e-9 from the file: one
            random strongly connected block, a chain of two-rule blocks, and one block with a
            spectral radius of about 0.998. Times are seconds, in a process for each model; up to
            {_MOST_RULES_TO_REPEAT:,} rules they are of the middle run of three. The total is the
            sum of the four stages, and the growth is that of the total. The whole process also
            starts Python and imports SciPy. The check is that of the search's own facts."""),
        table(["Family", "Rules", *stages, "Growth", "Peak memory"], rows),
        prose("""The baseline, `benchmarks/plain_newton.py`, proves nothing. It starts from the
            same translated system in memory, builds its own arrays (set-up), and runs Newton's
            method from 0 with `scipy.sparse` and GMRES until a step is below 1e-9 (solve). Our
            search builds its arrays too, so both count. The two take turns in one process,
            and each time is a median of nine."""),
        table(["Family", "Rules", *newton], comparisons),
    ]
    return Section("Scale", parts)
