"""Models above order 2, the paper's constructions, and a run that no search can finish."""

from __future__ import annotations

from fractions import Fraction
from pathlib import Path

from benchmarks.page import Section, interval, megabytes, prose, table, timing
from benchmarks.processes import BENCHMARKS, Run, bounds, in_pairs

_DIGITS = 7

TOWER = "\n".join(
    [
        "S = e +[1/4] Omega +[1/3] T7 T6 T5 T4 T3 T2 T1 Step e",
        "Step x = x",
        *(f"T{i} f x = f (f x)" for i in range(1, 8)),
    ]
)
TOWER_VALUE = Fraction(3, 4)


def section(quick: bool) -> Section:
    seconds = 3 if quick else 10
    paths = [
        *sorted(BENCHMARKS.glob("higher/*")),
        *sorted(BENCHMARKS.glob("constructions/*.phors")),
    ]
    paths = paths[-4:] if quick else paths

    def solve(path: Path) -> Run:
        return bounds(path, "--timeout", seconds)

    runs = dict(zip(paths, in_pairs(solve, paths), strict=True))
    rows = [
        (f"`{p.parent.name}/{p.name}`", r.answer.get("order"), interval(r, _DIGITS), timing(r))
        for p, r in runs.items()
    ]
    tower = bounds("-", "--timeout", seconds, text=TOWER, memory=True)
    parts = [
        prose(f"""`bounds --timeout {seconds}` to the default width of 1e-6, two at a time. A time
            in brackets is of a run that did not reach it. In the [constructions](constructions.md),
            `solvable` is x < 1 and `unsolvable` is x² + 1 < 2x. The value of `gap_halting` is above
            14/15, and that of `gap_looping` below 1/15."""),
        table(["Model", "Order", "Bounds", "Seconds"], rows),
        prose(f"""The tower has the same limit. Half of its runs end only after a number of steps
            that is a tower of seven twos, so its value is {TOWER_VALUE}. The process ends after
            {tower.seconds:.2f} s with the bounds {interval(tower, _DIGITS)}, and a peak memory of
            {megabytes(tower.peak)}."""),
        f"```\n{TOWER}\n```",
    ]
    return Section("Higher orders and constructions", parts)
