"""`distribution`."""

from __future__ import annotations

import json
from typing import Any

import click

from phors_smt.api import solving
from phors_smt.api.batch.codes import Code
from phors_smt.api.batch.dispatch import LIBRARY_SECONDS
from phors_smt.api.batch.limit import limit
from phors_smt.api.batch.rows import distribution_csv
from phors_smt.api.distributing import Wanted, distribute
from phors_smt.api.histogram import Distribution
from phors_smt.api.interruption import Interrupted
from phors_smt.api.reliance import ASSUMING
from phors_smt.base.budget import OutOfTime
from phors_smt.cli import files, options, outputs
from phors_smt.cli.commands import search
from phors_smt.cli.progress import Status
from phors_smt.cli.streams import say, show_notes, warn
from phors_smt.smt.worker import Z3


@click.command(
    epilog=options.examples(
        "distribution grammar.pcfg --up-to 50 --plot lengths.png",
        "distribution model.phors --of 'calls(F)' --given terminates --csv",
    )
)
@click.argument("path", metavar="FILE")
@click.option(
    "--of",
    metavar="X",
    help="The count.  [default: result for Python, length for a grammar, else steps]",
)
@click.option(
    "--up-to",
    metavar="N",
    callback=options.note_double_minus,
    help="The largest value that gets a row.  [default: 20 for a count, all for result]",
)
@options.given_option
@search.precision_options
@search.engine_options
@search.output_options
@options.model_options
@click.pass_obj
def distribution(
    started: float,
    /,
    path: str,
    of: str | None,
    up_to: str | None,
    given: str | None,
    precision: str,
    relative: bool,
    certificate: str | None,
    as_json: bool,
    as_csv: bool,
    plot: str | None,
    source: options.Source,
    **engine: Any,
) -> Code:
    """Enclose the probability of each value of a count.

    A row is the probability that a run terminates with that value. The rest holds the larger values
    and the runs that do not terminate. Exits 0 if each row reaches the width, and 3 if not.
    """
    goal, chosen = solving.width_goal(precision, relative), solving.options(**engine)
    outputs.require_one_layout(as_json, as_csv, [path])
    if certificate is not None:
        files.require_writable(certificate, [path])
    if plot is not None:
        outputs.require_plottable(plot, [path])
    question = path, source.single(), Wanted(of, up_to, given), goal, chosen, started
    show = warn if certificate is not None and files.is_standard_output(certificate) else say
    try:
        with Z3() as z3, limit(chosen.timeout), Status("working", inputs=[path]):
            result = distribute(*question, certify=certificate is not None, z3=z3)
        code = Code.SUCCESS if result.reached else Code.UNKNOWN
    except Interrupted as stop:
        assert isinstance(stop.result, Distribution)
        result, code = stop.result, Code.INTERRUPTED
    except OutOfTime:
        reason = "the time limit was reached"
        nothing = {"reached": False, "rows": [], "rest": {"lower": "0", "upper": "1"}}
        show(json.dumps(nothing | {"reason": reason}) if as_json else f"unknown: {reason}")
        return Code.UNKNOWN
    show_notes(result.notes)
    if as_csv and result.assumptions:
        show_notes([f"the bounds are proved only {ASSUMING}", *map(str, result.assumptions)])
    try:
        if certificate is not None and result.certificate:
            files.write(certificate, result.certificate)
    finally:
        text = distribution_csv if as_csv else str
        show(json.dumps(result.as_json()) if as_json else text(result))
    if code == Code.INTERRUPTED:
        warn("interrupted")
    elif plot is not None:
        with limit(max(chosen.timeout, LIBRARY_SECONDS)):
            from phors_smt.api.plots import histogram_figure, render

            picture = render(histogram_figure(result, path), outputs.plot_format(plot))
        files.write(plot, picture)
    return code
