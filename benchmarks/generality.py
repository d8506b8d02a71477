"""The share of random schemes that the default engine encloses tightly and soon."""

from __future__ import annotations

import random
from statistics import median

from benchmarks.page import Section, enclosure, prose, table
from benchmarks.processes import Run, bounds, in_pairs
from benchmarks.random_schemes import random_scheme

_FIRST_SEED = 20_000
"""The tests use lower seeds. Tune the search on those, so that these stay a fair sample."""
_SECONDS = 5


def _solve(text: str) -> Run:
    return bounds("-", "--precision", "1e-6", "--timeout", _SECONDS, text=text)


def _is_exact(run: Run) -> bool:
    lower, upper = enclosure(run)
    return lower == upper


def section(quick: bool) -> Section:
    seeds = range(_FIRST_SEED, _FIRST_SEED + (2 if quick else 200))
    rows, misses = [], []
    for order in (2, 3):
        texts = [random_scheme(random.Random(seed), order) for seed in seeds]
        runs = dict(zip(seeds, in_pairs(_solve, texts), strict=True))
        missed = [seed for seed, run in runs.items() if run.code or run.seconds > _SECONDS]
        inexact = {seed for seed, run in runs.items() if not _is_exact(run)}
        reached, errors = len(seeds) - len(missed), sum(not run.answer for run in runs.values())
        seconds = f"{median(run.seconds for run in runs.values()):.2f}"
        among = f"{len(inexact.difference(missed))} of {len(inexact)}"
        rows.append([order, f"{reached} of {len(seeds)}", among, errors, seconds])
        listed = ", ".join(map(str, missed)) or "none"
        misses.append(prose(f"Seeds that miss at order {order}: {listed}."))
    method = prose(f"""`bounds --precision 1e-6 --timeout {_SECONDS}` on the schemes that
        `python benchmarks/random_schemes.py ORDER SEED` prints for seeds {seeds[0]} to
        {seeds[-1]}, two at a time. A scheme counts if its whole process reaches the width within
        {_SECONDS} s. Some random schemes are trivial, so the third column leaves out all whose
        value was found exactly.""")
    header = ["Order", "Reached", "Reached, of those not exact", "Errors", "Median seconds"]
    return Section("Random schemes", [method, table(header, rows), *misses])
