"""`simulate`."""

from __future__ import annotations

import json
import math

import click

from phors_smt.api import arguments, models
from phors_smt.base.budget import Budget, OutOfTime
from phors_smt.base.errors import InputError
from phors_smt.cli import options
from phors_smt.cli.codes import Code
from phors_smt.cli.progress import Status
from phors_smt.cli.streams import say, show_notes
from phors_smt.scheme.sampler import Sample, sample
from phors_smt.scheme.terms import Scheme

_Z = 1.96
"""Standard deviations for 95% confidence."""


@click.command(epilog=options.examples("simulate model.phors --runs 100000 --seed 1"))
@click.argument("path", metavar="FILE")
@click.option(
    "--runs",
    metavar="N",
    type=click.IntRange(min=1),
    default=2000,
    show_default=True,
    help="How often to run the scheme.",
)
@click.option("--seed", metavar="N", default=0, show_default=True, help="The random seed.")
@click.option(
    "--max-steps",
    metavar="N",
    type=click.IntRange(min=1),
    default=1000,
    show_default=True,
    help="Cut a run off after it has rewritten this many rules.",
)
@options.timeout_option
@options.json_option
@options.model_options
@click.pass_obj
def simulate(
    started: float,
    path: str,
    runs: int,
    seed: int,
    max_steps: int,
    timeout: str,
    as_json: bool,
    source: options.Source,
) -> Code:
    """Estimate the termination probability from random runs.

    This proves nothing. Exits 3 if time runs out before all runs are made.
    """
    deadline = started + arguments.seconds(timeout)
    reason: str | None
    try:
        model = models.load_by(deadline, path, source.single())
    except OutOfTime:
        ends, reason = Sample(), models.UNREAD
    else:
        show_notes(model.notes)
        if not isinstance(model.program, Scheme):
            raise InputError("equations have no runs to simulate; try `phors-smt bounds`")
        with Status("sampling"):
            ends = sample(model.program, runs, seed, max_steps, Budget(None, int(deadline * 1e9)))
        reason = f"time ran out after {ends.runs:,} of {runs:,} runs" if ends.runs < runs else None
    if as_json:
        estimate = ends.terminated / ends.runs if ends.runs else None
        heading = {"estimate": estimate, "interval": _interval(ends), "runs": ends.runs}
        say(json.dumps(heading | vars(ends) | {"seed": seed, "reason": reason}))
    else:
        say("\n  ".join([*_describe(ends, max_steps), *([f"reason: {reason}"] if reason else [])]))
    return Code.UNKNOWN if reason else Code.SUCCESS


def _describe(ends: Sample, max_steps: int) -> list[str]:
    if not ends.runs:
        return ["no estimate: no run came to an end"]
    places = len(str(ends.runs)) // 2 + 1
    low, high = _interval(ends)
    lines = [
        f"estimate, not a bound: {ends.terminated / ends.runs:.{places}f} of the runs terminated"
        f" (95% confidence: {low:.{places}f} to {high:.{places}f})",
        f"{ends.runs:,} runs: {ends.terminated:,} terminated, {ends.diverged:,} diverged,"
        f" {ends.cut_off:,} cut off after {max_steps:,} steps",
    ]
    return lines + ["runs that were cut off might have terminated later"] * bool(ends.cut_off)


def _interval(ends: Sample) -> tuple[float, float]:
    """Wilson's score interval for the share of runs that terminate within the step limit."""
    if not ends.runs:
        return 0, 1
    variance = ends.terminated * (ends.runs - ends.terminated) / ends.runs
    centre, radius = ends.terminated + _Z**2 / 2, _Z * math.sqrt(variance + _Z**2 / 4)
    scale = ends.runs + _Z**2
    return max(0, (centre - radius) / scale), min(1, (centre + radius) / scale)
