"""Schemes whose parameters have bounded use: the share of random ones that are solved soon."""

from __future__ import annotations

import random
from statistics import median

from benchmarks.bounded_schemes import bounded_scheme
from benchmarks.page import Section, enclosure, interval, prose, table, timing
from benchmarks.processes import BENCHMARKS, Run, bounds, in_pairs

_FIRST_SEED = 10_000
"""The tests use lower seeds. Tune the search on those, so that these stay a fair sample."""
_SECONDS = 5
_OPTIONS = ("--precision", "1e-9", "--timeout", _SECONDS)
_KINDS = {"Affine": (1, 200), "Used twice": (2, 60)}
"""The grade, and how many to draw."""


def _solve(text: str) -> Run:
    return bounds("-", *_OPTIONS, text=text)


def _is_trivial(run: Run) -> bool:
    lower, upper = enclosure(run)
    return upper == 0 or lower == 1


def section(quick: bool) -> Section:
    rows, misses = [], []
    for kind, (grade, count) in _KINDS.items():
        seeds = range(_FIRST_SEED, _FIRST_SEED + (1 if quick else count))
        texts = [bounded_scheme(random.Random(seed), 2 + seed % 3, grade) for seed in seeds]
        runs = dict(zip(seeds, in_pairs(_solve, texts), strict=True))
        missed = [seed for seed, run in runs.items() if run.code or run.seconds > _SECONDS]
        others = {seed for seed, run in runs.items() if not _is_trivial(run)}
        reached, errors = len(seeds) - len(missed), sum(not run.answer for run in runs.values())
        seconds = f"{median(run.seconds for run in runs.values()):.2f}"
        among = f"{len(others.difference(missed))} of {len(others)}"
        rows.append([kind, f"{reached} of {len(seeds)}", among, errors, seconds])
        misses.append(prose(f"{kind}, seeds that miss: {', '.join(map(str, missed)) or 'none'}."))
    method = prose(f"""`bounds {" ".join(map(str, _OPTIONS))}`, two at a time, on the schemes that
        `python benchmarks/bounded_schemes.py ORDER GRADE SEED` prints for seeds from
        {_FIRST_SEED} on. The order is 2 plus the seed modulo 3, and the grade is 1 or 2. A scheme
        counts if its whole process reaches the width within {_SECONDS} s.""")
    header = ["Kind", "Reached", "Reached, of those not 0 or 1", "Errors", "Median seconds"]
    paths = sorted(BENCHMARKS.glob("bounded/*"))[: 1 if quick else None]
    named = zip(paths, in_pairs(lambda path: bounds(path, *_OPTIONS), paths), strict=True)
    models = [(f"`bounded/{path.name}`", interval(run), timing(run)) for path, run in named]
    parts = [method, table(header, rows), *misses, table(["Model", "Bounds", "Seconds"], models)]
    return Section("Bounded use", parts)
