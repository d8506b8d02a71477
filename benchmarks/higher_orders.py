"""Models above order 2, the paper's constructions, and a run that no search can finish."""

from __future__ import annotations

from fractions import Fraction
from pathlib import Path

from benchmarks.page import Section, Target, enclosure, interval, megabytes, prose, table, timing
from benchmarks.processes import BENCHMARKS, Run, bounds, in_pairs

_DIGITS = 7
_GAP = Fraction(14, 15)
_LATENESS = 1
"""Seconds beyond its deadline in which a process must have started and ended."""

TOWER = "\n".join(
    [
        "S = e +[1/4] Omega +[1/3] T7 T6 T5 T4 T3 T2 T1 Step e",
        "Step x = x",
        *(f"T{i} f x = f (f x)" for i in range(1, 8)),
    ]
)
TOWER_VALUE = Fraction(3, 4)


def _construction_targets(runs: dict[str, Run]) -> list[Target]:
    claims = {
        "solvable": (
            "encloses 2/3 within 1e-6",
            lambda low, high: low <= Fraction(2, 3) <= high <= low + Fraction(1, 10**6),
        ),
        "unsolvable": ("is proved above 0.999", lambda low, _: low > Fraction(999, 1000)),
        "gap_halting": ("is proved above 14/15", lambda low, _: low > _GAP),
        "gap_looping": ("is not proved at least 14/15", lambda low, _: low < _GAP),
    }
    targets = []
    for name, run in runs.items():
        if claim := claims.get(name.rstrip("23")):
            words, holds = claim
            met = bool(run.answer) and holds(*enclosure(run))
            targets.append(Target(f"`{name}` {words}", interval(run, _DIGITS), met))
    return targets


def _tower_targets(seconds: int) -> list[Target]:
    run = bounds("-", "--timeout", seconds, text=TOWER, memory=True)
    lower, upper = enclosure(run)
    sound = bool(run.answer) and lower <= TOWER_VALUE <= upper
    punctual = run.seconds <= seconds + _LATENESS
    return [
        Target(f"The tower's bounds enclose {TOWER_VALUE}", interval(run, _DIGITS), sound),
        Target(f"It ends within {_LATENESS} s of its limit", f"{run.seconds:.2f} s", punctual),
        Target("Its peak memory: under 2 GiB", megabytes(run.peak), run.peak < 2**31),
    ]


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
    parts = [
        prose(f"""`bounds --timeout {seconds}` to the default width of 1e-6, two at a time. A time
            in brackets is of a run that did not reach it. In the [constructions](constructions.md),
            `solvable` is x < 1 and `unsolvable` is x² + 1 < 2x."""),
        table(["Model", "Order", "Bounds", "Seconds"], rows),
        prose(f"""The tower has the same limit. Half of its runs end only after a number of steps
            that is a tower of seven twos, so its value is {TOWER_VALUE}."""),
        f"```\n{TOWER}\n```",
    ]
    targets = _construction_targets({path.stem: run for path, run in runs.items()})
    return Section("Higher orders and constructions", parts, targets + _tower_targets(seconds))
