"""`simulate`."""

from __future__ import annotations

import json

import click

from phors_smt.api import arguments, models, simulating
from phors_smt.api.batch.codes import Code
from phors_smt.base.budget import OutOfTime
from phors_smt.cli import options
from phors_smt.cli.progress import Status
from phors_smt.cli.streams import say, show_notes
from phors_smt.questions.query import Query


@click.command(
    epilog=options.examples(
        "simulate model.phors --runs 100000 --seed 1",
        "simulate grammar.pcfg --expect length --given terminates",
    )
)
@click.argument("path", metavar="FILE")
@click.option(
    "--runs",
    metavar="N",
    type=click.IntRange(min=1),
    default=simulating.DEFAULT_RUNS,
    show_default=True,
    help="How often to run the model.",
)
@click.option("--seed", metavar="N", default=0, show_default=True, help="The random seed.")
@click.option(
    "--max-steps",
    metavar="N",
    type=click.IntRange(min=1),
    default=simulating.DEFAULT_MAX_STEPS,
    show_default=True,
    help="Cut a run off after it has rewritten this many rules.",
)
@options.question_options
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
    query: Query,
    timeout: str,
    as_json: bool,
    source: options.Source,
) -> Code:
    """Estimate a probability, mean or variance from random runs.

    This proves nothing. Exits 3 if time runs out before all runs are made.
    """
    deadline = started + arguments.seconds(timeout)
    try:
        model = models.load_by(deadline, path, source.single())
    except OutOfTime:
        result = simulating.unread(query, seed, max_steps)
    else:
        show_notes(model.notes)
        with Status("sampling"):
            result = simulating.estimate(model, query, runs, seed, max_steps, deadline)
    say(json.dumps(result.as_json()) if as_json else str(result))
    return Code.UNKNOWN if result.reason else Code.SUCCESS
