"""Compares the Python compiler with CPython on random programs.

    python -m scripts.fuzz_python [--seconds 600] [--seed 0] [--theme NAME]

Each program is asked every kind of question, at the compiler's own breadth and at a breadth of 1
or 2. It prints each finding with its theme and seed, and `--theme NAME --show SEED` prints that
program cut down to the lines that the finding needs. The exit status is 1 if there was a finding.
"""

from __future__ import annotations

import argparse
import itertools
import sys
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from typing import get_args

from tests.python_judge import Fault, Grade, judge, questions
from tests.python_operations import OPERATIONS, operation
from tests.python_oracle import SOON_OR_NEVER, outcomes
from tests.python_programs import Sample, program
from tests.python_themes import THEMES

NAMES = [*THEMES, "operations"]

_STEPS = 60_000
"""For one question. Those that need more seldom end with bounds that could be wrong."""

_COLUMNS = ["programs", *get_args(Grade), "findings"]


def sample(theme: str, seed: int) -> Sample:
    if theme == "operations":
        # A prime stride, so that a short spell meets all kinds.
        return operation(OPERATIONS[seed * 1009 % len(OPERATIONS)], seed)
    return program(theme, seed)


def grades(
    given: Sample, seed: int, steps: int = _STEPS, *, is_brief: bool = False
) -> Iterator[Grade]:
    """For each breadth and question, until one is too hard. Raises `Fault`, also for a crash.

    A brief trial asks only the easiest questions, at the compiler's own breadth.
    """
    text, limit = given
    try:
        runs = outcomes(text, limit)
    except SyntaxError:  # Such as `:=` in the iterable of a comprehension.
        return
    for breadth in (None,) if is_brief else (None, 1 + seed % 2):
        for asked in questions(text, runs, seed)[: 4 if is_brief else None]:
            try:
                grade = judge(
                    text, runs, asked, breadth=breadth, recursion_limit=limit, steps=steps
                )
            except Exception as error:
                setting = f"{asked}, breadth {breadth}, recursion limit {limit}"
                raise Fault(f"{setting}: {type(error).__name__}: {error}") from error
            yield grade
            if grade == "too hard":
                break


def _finding(given: Sample, seed: int) -> Fault | None:
    with suppress(Exception):
        try:
            list(grades(given, seed))
        except Fault as fault:
            return fault
    return None


def shrunk(given: Sample, seed: int) -> Sample:
    """Without each statement that the finding does not need. What holds a promise stays whole."""
    lines = given.text.splitlines()

    def depth(i: int) -> int:
        return len(lines[i]) - len(lines[i].lstrip())

    def end(first: int) -> int:
        return next(
            (i for i in range(first + 1, len(lines)) if depth(i) <= depth(first)), len(lines)
        )

    for first in reversed(range(len(lines))):
        promises = (i for i in range(first) if lines[i].endswith(SOON_OR_NEVER))
        if "main()" in lines[first] or any(first < end(i) for i in promises):
            continue
        shorter = lines[:first] + lines[end(first) :]
        if _finding(given._replace(text="\n".join(shorter)), seed):
            lines = shorter
    return given._replace(text="\n".join(lines))


def _print(tallies: dict[str, Counter[str]]) -> None:
    print(f"{'theme':<12}", *(f"{column:>9}" for column in _COLUMNS))
    for theme, tally in [*tallies.items(), ("all", sum(tallies.values(), Counter[str]()))]:
        print(f"{theme:<12}", *(f"{tally[column]:>9}" for column in _COLUMNS))


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter, allow_abbrev=False
    )
    parser.add_argument("--seconds", type=int, default=600)
    parser.add_argument("--seed", type=int, default=0, help="of the first program of each theme")
    parser.add_argument("--theme", choices=NAMES, action="append", help="by default, all")
    parser.add_argument("--show", type=int, metavar="SEED")
    arguments = parser.parse_args()
    if (seed := arguments.show) is not None:
        if len(arguments.theme or ()) != 1:
            parser.error("--show needs one --theme")
        given = sample(arguments.theme[0], seed)
        given = shrunk(given, seed) if _finding(given, seed) else given
        print(given.text, _finding(given, seed) or "no finding", sep="\n")
        return 0
    tallies = defaultdict[str, Counter[str]](Counter)
    spent = dict.fromkeys(arguments.theme or NAMES, 0.0)
    seeds = {theme: itertools.count(arguments.seed) for theme in spent}
    with suppress(KeyboardInterrupt):
        while sum(spent.values()) < arguments.seconds:
            theme, began = min(spent, key=spent.__getitem__), time.monotonic()
            seed = next(seeds[theme])
            try:
                tallies[theme].update(["programs", *grades(sample(theme, seed), seed)])
            except Fault as fault:
                tallies[theme].update(["programs", "findings"])
                print(f"--theme {theme} --show {seed}: {fault}", flush=True)
            spent[theme] += time.monotonic() - began
    _print(tallies)
    return int(any(tally["findings"] for tally in tallies.values()))


if __name__ == "__main__":
    sys.exit(main())
