"""`simulate`."""

from __future__ import annotations

import json

import click

from phors_smt.api import arguments, simulating
from phors_smt.api.batch.codes import Code
from phors_smt.cli import options
from phors_smt.cli.progress import Status
from phors_smt.cli.streams import say, show_notes
from phors_smt.questions.query import Query


@click.command(
    epilog=options.examples(
        "simulate model.phors --runs 100000 --seed 1",
        "simulate grammar.pcfg --expect length --given terminates",
        "simulate trees.py --start 'tree(0.4)' --event raises --native",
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
    help="Cut a run off after it has rewritten this many rules, or with --native, taken this many"
    f" steps.  [default: {simulating.DEFAULT_MAX_STEPS};"
    f" with --native, {simulating.NATIVE_MAX_STEPS}]",
)
@click.option(
    "--native",
    is_flag=True,
    help="Run the Python file itself in CPython, with all its effects, in a child process."
    " This is the only way in which a file is ever run.",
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
    max_steps: int | None,
    native: bool,
    query: Query,
    timeout: str,
    as_json: bool,
    source: options.Source,
) -> Code:
    """Estimate a probability, mean or variance from random runs.

    This proves nothing. Exits 3 if time runs out before all runs are made.
    """
    deadline = started + arguments.seconds(timeout)
    sample = simulating.estimate_natively if native else simulating.estimate_by_scheme
    steps = max_steps or simulating.default_max_steps(native)
    with Status("sampling", inputs=[path]):
        result = sample(
            path, source.single(), simulating.Sampling(query, runs, seed, steps, deadline)
        )
    show_notes(result.notes)
    say(json.dumps(result.as_json()) if as_json else str(result))
    return Code.UNKNOWN if result.reason else Code.SUCCESS
