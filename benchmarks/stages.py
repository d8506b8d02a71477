"""Times the stages of one solve of a large model, and prints them as JSON.

python -m benchmarks.stages certified|plain FILE
"""

from __future__ import annotations

import json
import sys
import time
from collections.abc import Callable
from fractions import Fraction
from typing import Any
from unittest.mock import patch

from benchmarks import plain_newton  # Imports SciPy, so that no stage of either solve pays for it.
from phors_smt.cli.main import tune_process
from phors_smt.equations.reduction import reduce
from phors_smt.formats.load import load_model
from phors_smt.search import deepen, ledger
from phors_smt.search.goal import Options, Width
from phors_smt.search.solve import solve

PRECISION = Fraction(1, 10**9)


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
        patch.object(deepen, "to_system", _timed(seconds, "translate", deepen.to_system)),
        patch.object(ledger, "check_part", _timed(seconds, "check", ledger.check_part)),
    ):
        found = _timed(seconds, "search", solve)(program, goal, Options(timeout=120))
    seconds["search"] -= seconds["translate"] + seconds.setdefault("check", 0)
    reached = goal.is_met(found.lower, found.upper)
    return {"seconds": seconds, "value": float(found.lower), "reached": reached}


def plain(path: str) -> dict[str, object]:
    seconds: dict[str, float] = {}
    system = reduce(load_model(path).program)
    arrays = _timed(seconds, "set-up", plain_newton.arrays)(system)
    values = _timed(seconds, "solve", plain_newton.solve)(arrays, float(PRECISION))
    return {"seconds": seconds, "value": values[0]}


if __name__ == "__main__":
    tune_process()
    print(json.dumps({"certified": certified, "plain": plain}[sys.argv[1]](sys.argv[2])))
