"""The paper's table of results beside ours, with the time of each engine."""

from __future__ import annotations

import csv
from fractions import Fraction

from benchmarks.page import Section, decimal, enclosure, interval, prose, table, timing
from benchmarks.processes import BENCHMARKS, Z3_SECONDS, Run, bounds, in_pairs, z3_on_export

Row = dict[str, str]

_ENGINES = ("auto", "smt", "numeric")
_SHAPES = ("linear", "step")
_LAST_DIGIT = Fraction(1, 1000)


def rows(quick: bool) -> list[Row]:
    with (BENCHMARKS / "published.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))[: 1 if quick else None]


def model(row: Row) -> list[object]:
    """The arguments that name the row's problem."""
    return [BENCHMARKS / "paper" / row["model"], *(["--set", row["set"]] if row["set"] else [])]


def _measure(row: Row) -> tuple[dict[str, Run], str]:
    asked = [*model(row), "--precision", "1e-9", "--timeout", Z3_SECONDS]
    runs = {engine: bounds(*asked, "--engine", engine) for engine in _ENGINES}
    grid = ["--grid", row["grid"]]
    for shape in _SHAPES:
        discrete = ["--engine", "discrete", "--levels", row["levels"], "--shape", shape]
        runs[shape] = bounds(*asked, *grid, *discrete)
    return runs, z3_on_export(*model(row), *grid, "--plain", "--threshold", row["linear"])


def _agrees(row: Row, run: Run) -> bool:
    lower, upper = enclosure(run)
    low, high = Fraction(row["lower"]) - _LAST_DIGIT, Fraction(row["linear"]) + _LAST_DIGIT
    return run.code == 0 and low <= lower <= upper <= high


def section(quick: bool) -> Section:
    chosen = rows(quick)
    values, times, agreeing = [], [], 0
    for row, (runs, z3) in zip(chosen, in_pairs(_measure, chosen), strict=True):
        label = [row["name"], f"{row['grid']}, {row['levels']}"]
        published = [row[key] for key in ("lower", *_SHAPES)]
        discrete = [decimal(enclosure(runs[shape])[1], 3, up=True) for shape in _SHAPES]
        values.append([*label, *published, *discrete, interval(runs["auto"])])
        adaptive = [timing(runs[engine]) for engine in _ENGINES]
        times.append([*label, *adaptive, *(f"{runs[s].seconds:.2f}" for s in _SHAPES), z3])
        agreeing += _agrees(row, runs["auto"])
    labels, ours = ["Model", "Grid, levels"], [f"`discrete` {shape}" for shape in _SHAPES]
    parts = [
        prose("""The published figures are those of `benchmarks/published.csv`. The `discrete`
            columns are our upper bounds on the same grid; [the engine's page](discrete.md) says
            where they differ. The last column is to a width of 1e-9."""),
        table([*labels, "Paper: lower", "linear", "step", *ours, "Default engine"], values),
        prose(f"""In {agreeing} of {len(chosen)} rows the default engine reaches that width inside
            the published bounds, give or take 0.001."""),
        prose(f"""Seconds for the same runs, two at a time, with a limit of {Z3_SECONDS} s each. A
            time in brackets is of an adaptive engine that did not reach the width. The last column
            is the z3 program on the `export --plain` query for that grid, with the paper's linear
            bound as the threshold: `sat` proves that one bound, and `unsat` says only that the
            grid cannot. `export` refuses a query that is too large."""),
        table([*labels, *(f"`{e}`" for e in _ENGINES), *ours, "z3, plain query"], times),
    ]
    return Section("The paper's table", parts)
