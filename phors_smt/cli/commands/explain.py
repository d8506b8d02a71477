"""`explain`."""

from __future__ import annotations

import json
import time

import click

from phors_smt.api import arguments, explaining, models
from phors_smt.api.batch.codes import Code
from phors_smt.api.batch.limit import limit
from phors_smt.api.report import DEFAULT_ROWS
from phors_smt.base.budget import OutOfTime
from phors_smt.cli import options
from phors_smt.cli.progress import Status
from phors_smt.cli.streams import say, show_notes


@click.command(
    epilog=options.examples("explain grammar.pcfg", "explain walk.phors --set p=1/2 --json")
)
@click.argument("path", metavar="FILE")
@click.option(
    "--rows",
    metavar="N",
    type=click.IntRange(min=1),
    help="Show this many rules, and bound the expected calls of only those."
    f"  [default: {DEFAULT_ROWS}; with --json, all while time lasts]",
)
@options.timeout_option
@options.json_option
@options.model_options
@click.pass_obj
def explain(
    started: float, path: str, rows: int | None, timeout: str, as_json: bool, source: options.Source
) -> Code:
    """Say which rule makes a model hang, why, and by how much.

    For each rule, it bounds the probability that a call ends and the expected calls in a run.
    Growth factors are estimates. Exits 3 if time runs out before the model is explained.
    """
    deadline = started + arguments.seconds(timeout)
    if rows is None and not as_json:
        rows = DEFAULT_ROWS
    try:
        model = models.load_by(deadline, path, source.single())
        show_notes(model.notes)
        with limit(deadline - time.monotonic()), Status("explaining"):
            found = explaining.explain_by(deadline, model, rows, started)
    except OutOfTime:
        found = explaining.unread(started)
    say(json.dumps(found.as_json()) if as_json else str(found))
    return Code.UNKNOWN if found.reason else Code.SUCCESS
