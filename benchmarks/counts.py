"""What means and distributions cost beside the termination probability, and how many close."""

from __future__ import annotations

import random
from collections.abc import Sequence
from functools import partial

from benchmarks.families import FAMILIES, family
from benchmarks.page import Section, prose, ratio, table, timing
from benchmarks.processes import BENCHMARKS, Run, bounds, in_pairs, in_turns, tool
from benchmarks.random_schemes import random_scheme

_FIRST_SEED = 20_000
"""The tests use lower seeds. Tune the search on those, so that these stay a fair sample."""
_SECONDS = 5
_ORDERS = (1, 2, 3)

_MEANS = [
    ("paper/random_walk.phors", "calls(F)", "--set", "p=0.6"),
    ("paper/listgen.phors", "calls(Listgen)"),
    ("paper/treegenp.phors", "calls(Treegen)"),
    ("cost/either_parity.phors", "calls(Tree)", "--set", "p=0.6"),
    ("cost/doubling.phors", "calls(Work)", "--set", "p=2/3"),
    ("cost/pairs.pcfg", "length"),
]
_DISTRIBUTIONS = [
    ("paper/random_walk.phors", "calls(F)"),
    ("cost/either_parity.phors", "calls(Tree)"),
    ("cost/pairs.pcfg", "length"),
]


def _compared(
    name: str, model: Sequence[object], asked: Sequence[object], repeats: int, text: str = ""
) -> list[str]:
    """`asked` is a command with its options, which takes turns with plain `bounds`."""
    plain, other = in_turns(
        repeats,
        partial(bounds, *model, text=text),
        partial(tool, *asked, "--json", *model, text=text),
    )
    return [name, timing(plain), timing(other), ratio(other, plain)]


def _means(quick: bool) -> list[str]:
    rules, repeats = (50, 1) if quick else (30_000, 3)
    small = [
        _compared(
            " ".join([f"`{name}`", *options[1:]]),
            [BENCHMARKS / name, *options],
            ["bounds", "--expect", count, "--relative"],
            repeats,
        )
        for name, count, *options in _MEANS[: 1 if quick else None]
    ]
    asked = ["bounds", "--expect", "calls(F0)", "--relative"]
    large = [
        _compared(
            f"{name}, {rules:,} rules", ["-", "--timeout", 200], asked, 1, family(name, rules)
        )
        for name in FAMILIES
    ]
    return [
        prose(f"""`bounds --expect COUNT --relative` against plain `bounds`, both to 1e-6. The
            count is the calls of the main rule, or a grammar's `length`. The two alternate; for
            the small models each time is a median of {repeats}."""),
        table(["Model", "Termination", "Mean", "Ratio"], [*small, *large]),
    ]


def _distributions(quick: bool) -> list[str]:
    values, repeats = (10, 1) if quick else (200, 3)
    results = [
        _compared(
            f"`{name}`",
            [BENCHMARKS / name],
            ["distribution", "--of", count, "--up-to", values],
            repeats,
        )
        for name, count in _DISTRIBUTIONS[: 1 if quick else None]
    ]
    return [
        prose(f"`distribution --up-to {values}` of the same counts, likewise, at order 1."),
        table(["Model", "Termination", "Distribution", "Ratio"], results),
    ]


def _order(seed: int) -> int:
    return _ORDERS[seed % len(_ORDERS)]


def _mean_calls(seed: int) -> Run:
    text = random_scheme(random.Random(seed), _order(seed))
    goal = "--expect", "calls(F)", "--relative", "--precision", "1e-6"
    return bounds("-", *goal, "--timeout", _SECONDS, text=text)


def _kind(run: Run) -> str:
    if not run.answer:
        return "Error"
    if run.code == 0 and run.seconds <= _SECONDS:
        return "Infinite" if run.answer["lower"] == "inf" else "Enclosed"
    return "No upper bound" if run.answer["upper"] == "inf" else "Too wide or late"


def _random(quick: bool) -> list[str]:
    seeds = range(_FIRST_SEED, _FIRST_SEED + (3 if quick else 200))
    kinds = dict(zip(seeds, map(_kind, in_pairs(_mean_calls, seeds)), strict=True))
    good, bad = ["Enclosed", "Infinite"], ["No upper bound", "Too wide or late", "Error"]
    rows = []
    for order in _ORDERS:
        found = [kind for seed, kind in kinds.items() if _order(seed) == order]
        rows.append([order, len(found), *map(found.count, good + bad)])
    missed = [f"{seed} (order {_order(seed)})" for seed, kind in kinds.items() if kind in bad]
    return [
        prose(f"""`bounds --expect 'calls(F)' --relative --precision 1e-6 --timeout {_SECONDS}` on
            the random schemes of the seeds {seeds[0]} to {seeds[-1]}, two at a time. The order is
            1 plus the seed modulo 3. A scheme counts if its whole process reaches the width, or
            proves the mean infinite, within {_SECONDS} s."""),
        table(["Order", "Schemes", *good, *bad], rows),
        prose(f"Seeds that miss: {', '.join(missed) or 'none'}."),
    ]


def section(quick: bool) -> Section:
    parts = [*_means(quick), *_distributions(quick), *_random(quick)]
    return Section("Means and distributions", parts)
