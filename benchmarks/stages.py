"""Times the stages of one solve of a large model, and prints them as JSON.

python -m benchmarks.stages certified|race FILE
"""

from __future__ import annotations

import json
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from statistics import median
from typing import Any
from unittest.mock import patch

from benchmarks import plain_newton  # Imports SciPy, so that no stage of either solve pays for it.
from phors_smt.api.batch.tuning import tune_process
from phors_smt.base.budget import Budget
from phors_smt.equations.choices import Choices
from phors_smt.equations.passes import derive
from phors_smt.formats.load import load_model
from phors_smt.proof import systems
from phors_smt.search import ledger
from phors_smt.search.goal import Options, Width
from phors_smt.search.solve import solve

PRECISION = Fraction(1, 10**9)
ROUNDS = 9


def _timed(seconds: dict[str, float], stage: str, function: Callable[..., Any]) -> Any:
    def wrapper(*arguments: object) -> object:
        started = time.perf_counter()
        try:
            return function(*arguments)
        finally:
            seconds[stage] = seconds.get(stage, 0) + time.perf_counter() - started

    return wrapper


def certified(path: str) -> dict[str, object]:
    """The default search, with a clock around its calls of the translation and the checker."""
    seconds: dict[str, float] = {}
    program = _timed(seconds, "read", load_model)(path).program
    goal = Width(PRECISION)
    with (
        patch.object(systems, "run", _timed(seconds, "translate", systems.run)),
        patch.object(ledger, "check_part", _timed(seconds, "check", ledger.check_part)),
    ):
        found = _timed(seconds, "search", solve)(program, goal, Options(timeout=120))
    seconds["search"] -= seconds["translate"] + seconds.setdefault("check", 0)
    reached = goal.is_met(found.lower, found.upper)
    return {"seconds": seconds, "value": float(found.lower), "reached": reached}


def race(path: str) -> dict[str, object]:
    """The search with its check and the plain solve take turns on one translation. Medians."""
    program = load_model(path).program
    system = derive(program, Choices(split=True), Budget())
    goal, rounds = Width(PRECISION), []
    for _ in range(ROUNDS):
        seconds: dict[str, float] = {}
        # A copy has none of the tables that the round before has cached.
        with patch.object(systems.Systems, "derive", return_value=replace(system)):
            found = _timed(seconds, "certified", solve)(program, goal, Options(timeout=120))
        arrays = _timed(seconds, "set-up", plain_newton.arrays)(system)
        values = _timed(seconds, "solve", plain_newton.solve)(arrays, float(PRECISION))
        if abs(values[0] - found.lower) > 2 * PRECISION:
            raise RuntimeError(f"the plain and the certified solve of {path} disagree")
        rounds.append(seconds)
    medians = {stage: median(each[stage] for each in rounds) for stage in rounds[0]}
    return {"seconds": medians, "reached": goal.is_met(found.lower, found.upper)}


if __name__ == "__main__":
    tune_process()
    print(json.dumps({"certified": certified, "race": race}[sys.argv[1]](sys.argv[2])))
