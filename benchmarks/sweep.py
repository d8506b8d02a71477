"""A sweep against one run of the same model."""

from __future__ import annotations

from statistics import median

from benchmarks.page import Section, prose, ratio_target, table
from benchmarks.processes import BENCHMARKS, bounds


def section(quick: bool) -> Section:
    model = BENCHMARKS / "paper" / "tree_even.phors"
    values, points, repeats = ("p=0:0.5:1", 3, 1) if quick else ("p=0:0.01:1", 101, 3)
    pairs = [(bounds(model), bounds(model, "--set", values, "--jobs", 2)) for _ in range(repeats)]
    one, many = (median(run.seconds for run in runs) for runs in zip(*pairs, strict=True))
    valid = all(a.code == b.code == 0 and len(b.output.splitlines()) == points for a, b in pairs)
    parts = [
        prose(f"""`bounds benchmarks/paper/tree_even.phors`, alone and with `--set {values}
            --jobs 2`. The two alternate, and each time is a median of {repeats}."""),
        table(["Points", "Seconds"], [(1, f"{one:.2f}"), (points, f"{many:.2f}")]),
    ]
    target = ratio_target("The sweep, to one run", many / one, 15, valid=valid)
    return Section("A sweep", parts, [target])
