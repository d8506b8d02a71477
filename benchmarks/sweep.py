"""Sweeps against one run of the same model."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.families import family
from benchmarks.page import Section, prose, ratio, table, timing
from benchmarks.processes import BENCHMARKS, bounds, in_turns


def _small(quick: bool) -> list[str]:
    model = BENCHMARKS / "paper" / "tree_even.phors"
    values, repeats = ("p=0:0.5:1", 1) if quick else ("p=0:0.01:1", 3)
    one, many = in_turns(
        repeats, partial(bounds, model), partial(bounds, model, "--set", values, "--jobs", 2)
    )
    rows = [(len(done.output.splitlines()), timing(done), ratio(done, one)) for done in (one, many)]
    return [
        prose(f"""`bounds benchmarks/paper/tree_even.phors`, alone and with `--set {values}
            --jobs 2`. The two alternate, and each time is a median of {repeats}."""),
        table(["Points", "Seconds", "To one run"], rows),
    ]


def _large(quick: bool) -> list[str]:
    rules, values = (20, "p=0.4:0.1:0.5") if quick else (10_000, "p=0.05:0.05:0.5")
    text = "param p = 1/2\n" + family("block", rules).replace("F0 x = ", "F0 x = x +[p] ", 1)
    with TemporaryDirectory() as directory:
        model = Path(directory) / "model.phors"
        model.write_text(text, encoding="utf-8")
        one, sweep = bounds(model), partial(bounds, model, "--set", values)
        runs = {
            "One run": one,
            "A sweep": sweep(),
            "A sweep with `--certificate`": sweep("--certificate", directory),
        }
    rows = [
        (name, len(done.output.splitlines()), timing(done), ratio(done, one))
        for name, done in runs.items()
    ]
    return [
        prose(f"""A block of {rules:,} rules with a parameter in one of them, and `--set {values}`,
            in one process and one run each. A sweep reads and translates the model once. With
            `--certificate` it does so for each point, and also writes each proof."""),
        table(["", "Points", "Seconds", "To one run"], rows),
    ]


def section(quick: bool) -> Section:
    return Section("Sweeps", [*_small(quick), *_large(quick)])
