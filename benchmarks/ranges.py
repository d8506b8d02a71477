"""What proofs over ranges of parameters, tuning and sweeps cost, against single runs."""

from __future__ import annotations

import shlex
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.page import Section, interval, prose, ratio, table, timing
from benchmarks.processes import BENCHMARKS, Run, bounds, in_turns, tool

_MOTZKIN = "regions/motzkin.pcfg --set unary=0..1,binary=0..1"
_TUNE = f"tune {_MOTZKIN} --target 'calls(Tree)=1000' --target 'calls(Unary)=200'"
_TUNED = "bounds regions/motzkin.pcfg --set unary=1/5,binary=799/2000 --expect 'calls(Tree)'"
_SEARCHES = {
    "partition paper/random_walk.phors --set p=0..1 --threshold 1/2": (
        "bounds paper/random_walk.phors"
    ),
    _TUNE: _TUNED,
    f"{_TUNE} --engine numeric": f"{_TUNED} --engine numeric",
}
"""Each search, with the single run that it is compared to."""
_BOXES = [
    ("paper/random_walk.phors --set p=0.1..0.4", "1e-6"),
    ("paper/random_walk.phors --set p=0.5..1", "0"),
    ("paper/random_walk.phors --set p=0.6..0.9 --expect 'calls(F)'", "1e-6"),
    ("paper/tree_even.phors --set p=0..1", "1e-2"),
    ("paper/discont.phors --set p=0..1", "0"),
    ("paper/discont.phors --set p=0.001..1", "0"),
    ("regions/double.phors --set p=0.2..0.5", "1e-6"),
    ("regions/von_neumann.phors --set p=0.2..0.9 --expect 'calls(Flip)'", "1e-3"),
    ("regions/channel.py --set MESSAGE=0.75..0.95,ANSWER=0.7..0.9 --event result", "1e-6"),
]


def _command(line: str, *more: object) -> Run:
    name, model, *options = shlex.split(line)
    return tool(name, BENCHMARKS / model, "--json", *options, *more)


def _box(line: str, precision: str) -> list[object]:
    model, *options = shlex.split(line)
    with TemporaryDirectory() as directory:
        proof = Path(directory) / "proof.json"
        done = bounds(
            BENCHMARKS / model, *options, "--precision", precision, "--certificate", proof
        )
        checked = tool("check", "--json", proof, BENCHMARKS / model).succeeded()
    cells = len(checked.answer["cells"])
    return [f"`{line}`", precision, interval(done, 7), cells, timing(done), timing(checked)]


def _searches(quick: bool) -> list[str]:
    repeats, rows = 1 if quick else 3, []
    for search, single in [*_SEARCHES.items()][: 1 if quick else None]:
        many, one = in_turns(repeats, partial(_command, search), partial(_command, single))
        rows.append([f"`{search}`", timing(many), timing(one), ratio(many, one)])
    return [
        prose(f"""`partition` and `tune` against one `bounds` run with the same engine: on the walk
            as it is, and on the mean of `calls(Tree)` at the tuned weights. The two alternate, and
            each time is a median of {repeats}."""),
        table(["Command", "Seconds", "One run", "Ratio"], rows),
    ]


def _map(quick: bool) -> list[str]:
    coverage = "0.05" if quick else "0.8"
    line = f"partition {_MOTZKIN} --expect 'calls(Tree)' --threshold 10 --coverage {coverage}"
    runs = {jobs: _command(line, "--jobs", jobs) for jobs in ((1,) if quick else (1, 2))}
    rows = [
        [jobs, len(done.answer.get("regions", ())), timing(done), ratio(done, runs[1])]
        for jobs, done in runs.items()
    ]
    return [
        prose(f"A map of two parameters, one run each: `{line}`."),
        table(["`--jobs`", "Regions", "Seconds", "To one job"], rows),
    ]


def section(quick: bool) -> Section:
    boxes = [_box(*box) for box in _BOXES[: 1 if quick else None]]
    parts = [
        prose("""`bounds --certificate` over [a box](ranges.md), one run each, and `check` on that
            certificate. Each bound is within the precision of the least or the greatest value."""),
        table(["Model and options", "Precision", "Bounds", "Cells", "Seconds", "`check`"], boxes),
        *_searches(quick),
        *_map(quick),
    ]
    return Section("Ranges of parameters", parts)
