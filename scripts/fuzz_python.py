"""Compares the Python compiler with CPython on random programs.

    python -m scripts.fuzz_python [--seconds 600] [--seed 0]

It prints each finding with its seed, and `--show SEED` prints that program cut down to the lines
that the finding needs. The exit status is 1 if there was a finding.
"""

from __future__ import annotations

import argparse
import itertools
import sys
import time
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress

from tests.python_judge import Fault, judge, questions
from tests.python_oracle import TooMany, outcomes
from tests.python_programs import program


def grades(text: str, seed: int) -> Iterator[str]:
    """One for each question. Raises `Fault`, or whatever the compiler crashes with."""
    try:
        with warnings.catch_warnings(action="ignore"):
            runs = outcomes(text)
    except (TooMany, SyntaxError):
        return
    for asked in questions(text, runs, seed):
        try:
            yield judge(text, runs, asked)
        except Exception as error:
            raise Fault(f"{asked}: {type(error).__name__}: {error}") from error


def _finding(text: str, seed: int) -> Fault | None:
    with suppress(Exception):
        try:
            list(grades(text, seed))
        except Fault as fault:
            return fault
    return None


def shrunk(text: str, seed: int) -> str:
    """Without each statement that the finding does not need."""
    lines = text.splitlines()
    depths = [len(line) - len(line.lstrip()) for line in lines]
    for first in reversed(range(len(lines))):
        later = (i for i in range(first + 1, len(lines)) if depths[i] <= depths[first])
        end = next(later, len(lines))
        if "main()" not in lines[first] and _finding("\n".join(lines[:first] + lines[end:]), seed):
            del lines[first:end], depths[first:end]
    return "\n".join(lines)


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter, allow_abbrev=False
    )
    parser.add_argument("--seconds", type=int, default=600)
    parser.add_argument("--seed", type=int, default=0, help="of the first program")
    parser.add_argument("--show", type=int, metavar="SEED")
    arguments = parser.parse_args()
    if (seed := arguments.show) is not None:
        text = program(seed)
        text = shrunk(text, seed) if _finding(text, seed) else text
        print(text, _finding(text, seed) or "no finding", sep="\n")
        return 0
    tally, deadline = Counter[str](), time.monotonic() + arguments.seconds
    for seed in itertools.count(arguments.seed):
        if time.monotonic() > deadline:
            break
        try:
            found = list(grades(program(seed), seed))
        except Fault as fault:
            found = ["findings"]
            print(f"seed {seed}: {fault}", flush=True)
        tally.update([*found, "programs" if found else "skipped"])
    print(dict(tally))
    return int("findings" in tally)


if __name__ == "__main__":
    sys.exit(main())
