"""`verify`, `bounds` and `compare`."""

from __future__ import annotations

from typing import Any

import click

from phors_smt.api import solving, sweeping
from phors_smt.api.batch.codes import Code
from phors_smt.base.limits import MAX_PROCESSES
from phors_smt.cli import options
from phors_smt.cli.batch import Batch
from phors_smt.cli.running import run_batch
from phors_smt.search.goal import Engine, Goal, Shape

_files_argument = click.argument("paths", metavar="FILE...", nargs=-1, required=True)
_precision_option = click.option(
    "--precision",
    metavar="W",
    default=solving.DEFAULT_PRECISION,
    show_default=True,
    callback=options.note_double_minus,
    help="The width to reach, such as 1e-9; 0 asks for the exact value.",
)
precision_options = options.together(
    _precision_option,
    click.option("--relative", is_flag=True, help="Take W as a share of the lower bound."),
)
_levels_option = click.option(
    "--levels", metavar="M", type=int, help="Round the discrete engine's values up to M levels."
)
engine_option = click.option(
    "--engine",
    type=click.Choice(solving.ENGINES),
    default="auto",
    show_default=True,
    help="What finds upper bounds. auto is smt on small blocks, and numeric on the rest.",
)
log_option = click.option(
    "--log-smt", metavar="DIR", help="Write each query that z3 is given into DIR."
)
no_cut_option = click.option(
    "--no-cut", is_flag=True, help="Give z3 no lower bounds, to see what they save."
)
engine_options = options.together(
    click.option(
        "--certificate",
        metavar="OUT",
        help="Write the proof to this file, or for several jobs into this directory.",
    ),
    engine_option,
    options.grid_option,
    options.shape_option,
    _levels_option,
    log_option,
    no_cut_option,
)
output_options = options.together(
    options.timeout_option,
    options.json_option,
    click.option("--csv", "as_csv", is_flag=True, help="Print CSV."),
    click.option("--plot", metavar="OUT", help="Draw the results in a .png, .svg or .pdf file."),
)
spreading_options = options.together(
    click.option(
        "-j",
        "--jobs",
        "processes",
        metavar="N",
        type=click.IntRange(1, MAX_PROCESSES),
        default=1,
        help="Run jobs, or the cells of ranges, on N local processes.",
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Run them on this Dask cluster."),
)
_batch_options = options.together(
    output_options,
    click.option("--latex", "as_latex", is_flag=True, help="Print the table as a LaTeX tabular."),
    spreading_options,
    options.model_options,
    click.pass_obj,
)


@click.command(
    epilog=options.examples(
        "verify model.phors --threshold 0.9 --certificate proof.json",
        "verify model.phors --at-least --threshold 1 --set p=0:0.1:1",
    )
)
@_files_argument
@options.threshold_option
@click.option("--at-least", is_flag=True, help="Decide P >= T instead.")
@options.question_options
@engine_options
@_batch_options
def verify(started: float, threshold: str, at_least: bool, **others: Any) -> Code:
    """Decide whether a probability, mean or variance is at most T.

    Exits 0 if that is proved, 1 if it is refuted and 3 if it stays unknown. FILE may be - for
    standard input. Several files, or a sweep --set NAME=START:STEP:END, give a row for each job.
    With --set NAME=LOW..HIGH it is proved for all those values, or refuted at one.
    """
    return _search(started, solving.threshold_goal(threshold, at_least, others["query"]), **others)


@click.command(
    epilog=options.examples(
        "bounds model.phors --precision 1e-9",
        "bounds model.phors --expect 'calls(F)' --given terminates",
        "bounds model.phors --set p=0:0.01:1 --jobs 2 --csv --plot band.png",
    )
)
@_files_argument
@options.question_options
@precision_options
@engine_options
@_batch_options
def bounds(started: float, precision: str, relative: bool, **others: Any) -> Code:
    """Enclose the termination probability, a mean or a variance.

    Exits 0 if the width is reached and 3 if not; the bounds hold either way. FILE may be - for
    standard input. Several files, or a sweep --set NAME=START:STEP:END, give a row for each job.
    With --set NAME=LOW..HIGH the bounds hold for all those values.
    """
    return _search(started, solving.width_goal(precision, relative), **others)


@click.command(epilog=options.examples("compare model.phors --grid 16 --levels 512"))
@_files_argument
@options.question_options
@precision_options
@options.grid_option
@_levels_option
@click.option("--no-cut", is_flag=True, help="Add a row in which z3 gets no lower bounds.")
@_batch_options
def compare(
    started: float,
    precision: str,
    relative: bool,
    grid: int | None,
    levels: int | None,
    no_cut: bool,
    timeout: str,
    **others: Any,
) -> Code:
    """Run the engines side by side: bounds, width, size and time.

    The engines are smt, the paper's option (c); discrete with linear and with step functions, its
    option (d); and numeric. With --grid they all use the same grid. Exits 0 whatever widths they
    reach.
    """
    engines = sweeping.compared(grid, levels, timeout, no_cut)
    return run_batch(
        Batch(goal=solving.width_goal(precision, relative), engines=engines, **others), started
    )


def _search(
    started: float,
    goal: Goal,
    engine: Engine,
    grid: int | None,
    levels: int | None,
    shape: Shape,
    timeout: str,
    log_smt: str | None,
    no_cut: bool,
    **others: Any,
) -> Code:
    chosen = solving.options(engine, grid, levels, shape, timeout, log_smt, no_cut)
    return run_batch(Batch(goal=goal, engines=[chosen], **others), started)
