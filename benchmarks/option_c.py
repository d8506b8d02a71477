"""The engine `smt` on the paper's rows, with the lower bounds' cut and without it."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

from benchmarks import published
from benchmarks.page import Section, decimal, enclosure, prose, table
from benchmarks.processes import Z3_SECONDS, Run, bounds, in_pairs

_Pair = tuple[Run, Run]
"""With the cut, and without it."""

_WORK = ("Open cells", "Unknowns", "z3's seconds")


def _measure(job: tuple[published.Row, bool]) -> _Pair:
    row, on_grid = job
    asked = [*published.model(row), "--engine", "smt", "--precision", "1e-9"]
    asked += ["--timeout", Z3_SECONDS, *(["--grid", row["grid"]] if on_grid else [])]
    return bounds(*asked), bounds(*asked, "--no-cut")


def _work(pair: _Pair) -> list[str]:
    cut, uncut = (run.answer["z3"] for run in pair)
    counts = [f"{cut[key]:,} / {uncut[key]:,}" for key in ("open_cells", "unknowns")]
    return [*counts, f"{cut['seconds']:.2f} / {uncut['seconds']:.2f}"]


def _on_grids(rows: Sequence[published.Row]) -> list[str]:
    lines, within = [], [0, 0]
    for row, pair in zip(rows, in_pairs(_measure, [(row, True) for row in rows]), strict=True):
        uppers = [enclosure(run)[1] for run in pair]
        within = [n + (x <= Fraction(row["linear"])) for n, x in zip(within, uppers, strict=True)]
        shown = [decimal(upper, 5, up=True) for upper in uppers]
        lines.append([row["name"], row["grid"], row["linear"], *shown, *_work(pair)])
    return [
        prose(f"""On the paper's own grids, {within[0]} of {len(rows)} upper bounds are at or below
            the published linear one. With `--no-cut`, {within[1]} are."""),
        table(["Model", "Grid", "Paper", "Ours", "`--no-cut`", *_WORK], lines),
    ]


def _width(run: Run) -> str:
    lower, upper = enclosure(run)
    width = "0" if lower == upper else f"{float(upper - lower):.0e}"
    return f"({width})" if run.code else width


def _adaptive(rows: Sequence[published.Row]) -> list[str]:
    pairs = in_pairs(_measure, [(row, False) for row in rows])
    reached = [sum(not pair[side].code for pair in pairs) for side in (0, 1)]
    lines = [
        [row["name"], *map(_width, pair), *_work(pair)]
        for row, pair in zip(rows, pairs, strict=True)
    ]
    return [
        prose(f"""With adaptive cells, {reached[0]} of {len(rows)} problems reach the width. With
            `--no-cut`, {reached[1]} do."""),
        table(["Model", "Width", "`--no-cut`", *_WORK], lines),
    ]


def section(quick: bool) -> Section:
    rows = published.rows(quick=False)[1:2] if quick else published.rows(quick)
    method = prose(f"""`bounds --engine smt --precision 1e-9 --timeout {Z3_SECONDS}`, two runs at a
        time. No upper bound here is computed numerically. Each pair of figures is [z3's
        work](smt.md#--no-cut) with the cut, and then with `--no-cut`. Cells are open only where a
        recursive result feeds an argument, as in `f(f(x))`. Elsewhere the lower bounds only narrow
        the ranges. A row with no unknowns is settled without z3: its value is 0, or the clamp 1 is
        its upper bound.""")
    problems = list({row["name"]: row for row in rows}.values())
    parts = [method, *_on_grids(rows), *_adaptive(problems)]
    return Section("Option (c), and what the lower bounds save", parts)
