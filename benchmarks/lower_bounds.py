"""What the lower bounds save z3: its time on the same blocks, with and without them."""

from __future__ import annotations

import time
from dataclasses import replace
from fractions import Fraction
from statistics import median

from benchmarks.families import family
from benchmarks.page import Section, prose, table
from benchmarks.processes import BENCHMARKS, Z3_SECONDS
from phors_smt import Model, load, parse
from phors_smt.search.goal import Options, Width
from phors_smt.search.solve import solve
from phors_smt.smt.problem import Problem
from phors_smt.smt.worker import Z3

_BLOCK_SECONDS = 2
_Asked = list[tuple[Problem, Fraction, bool]]


class _Recorder(Z3):
    asked: _Asked

    def minimise(
        self, problem: Problem, tolerance: Fraction, seconds: float, exact: bool = False
    ) -> list[Fraction] | None:
        self.asked.append((problem, tolerance, exact))
        return super().minimise(problem, tolerance, seconds, exact)


def _seconds(z3: Z3, asked: _Asked) -> float:
    seconds = 0.0
    for problem, tolerance, exact in asked:
        z3.ready(Z3_SECONDS)  # A block that runs out of time may end the worker.
        started = time.perf_counter()
        Z3.minimise(z3, problem, tolerance, _BLOCK_SECONDS, exact)
        seconds += time.perf_counter() - started
    return seconds


def _row(z3: _Recorder, name: str, model: Model, repeats: int) -> list[object]:
    z3.asked = []
    solve(model.program, Width(Fraction("1e-9")), Options("smt", timeout=Z3_SECONDS), z3=z3)
    if not z3.asked:
        return [name, 0, "", "", "", ""]
    from_zero: _Asked = [
        ([replace(unknown, low=Fraction(0)) for unknown in problem], tolerance, exact)
        for problem, tolerance, exact in z3.asked
    ]
    times = [(_seconds(z3, z3.asked), _seconds(z3, from_zero)) for _ in range(repeats)]
    bounded, unbounded = (median(each) for each in zip(*times, strict=True))
    largest = max(len(problem) for problem, *_ in z3.asked)
    ratio = f"{unbounded / bounded:.1f}"
    return [name, len(z3.asked), largest, f"{bounded:.3f}", f"{unbounded:.3f}", ratio]


def section(quick: bool) -> Section:
    repeats = 1 if quick else 3
    paths = sorted((BENCHMARKS / "paper").iterdir())
    models = {path.stem: load(path) for path in (paths[-2:] if quick else paths)}
    for rules in () if quick else (2, 4, 8):
        models[f"random block of {rules}"] = parse(family("block", rules))
    with _Recorder() as z3:
        rows = [_row(z3, name, model, repeats) for name, model in models.items()]
    method = prose(f"""The blocks that `--engine smt` gives z3 for a width of 1e-9, solved again as
        they were, and with each range starting at 0. The two alternate. Each time is a median of
        {repeats}, in seconds, with a limit of {_BLOCK_SECONDS} for a block. One query solves a
        linear block either way. A model with no block is settled without z3.""")
    header = ["Model", "Blocks", "Largest", "From the lower bounds", "From 0", "Ratio"]
    return Section("What the lower bounds save z3", [method, table(header, rows)])
