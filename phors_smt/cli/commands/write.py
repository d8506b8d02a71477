"""`export`, `translate` and `convert`: a model as another text."""

from __future__ import annotations

import time
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import click

from phors_smt.api import arguments, converting, models, questions, translating
from phors_smt.api.batch.limit import limit
from phors_smt.base.budget import OutOfTime
from phors_smt.base.errors import InputError
from phors_smt.cli import files, options
from phors_smt.cli.progress import Status
from phors_smt.cli.streams import show_notes

if TYPE_CHECKING:
    from phors_smt.questions.query import Query
    from phors_smt.search.goal import Shape

_file_argument = click.argument("path", metavar="FILE")


@click.command(epilog=options.examples("export model.phors --threshold 0.9 -o query.smt2"))
@_file_argument
@options.threshold_option
@options.question_options
@options.output_option
@click.option("--plain", is_flag=True, help="Write the textbook encoding, with every grid point.")
@options.grid_option
@options.shape_option
@options.timeout_option
@options.model_options
@click.pass_obj
def export(
    started: float,
    path: str,
    threshold: str,
    query: Query,
    output: str,
    plain: bool,
    grid: int | None,
    shape: Shape,
    timeout: str,
    source: options.Source,
) -> None:
    """Write an SMT-LIB query for which sat implies P <= T.

    With a question, its answer takes the place of P. The logic is QF_NRA.
    The file's header says what unsat means. With --set NAME=LOW..HIGH, that parameter stays free.
    """
    from phors_smt.api import solving
    from phors_smt.api.notes import goal_notes

    deadline = started + arguments.seconds(timeout)
    files.require_writable(output, [path])
    try:
        model = models.load_by(deadline, path, source.single(with_ranges=True))
    except OutOfTime:
        raise InputError(models.UNREAD) from None
    show_notes(model.notes)
    show_notes(goal_notes(solving.threshold_goal(threshold, query=query), model, query))
    asked: dict[str, Any] = questions.options_of(query)
    left = max(0, deadline - time.monotonic())
    try:
        with limit(left), Status("choosing points"):
            script = solving.export(
                model, threshold, plain=plain, grid=grid, shape=shape, timeout=left, **asked
            )
    except OutOfTime:
        raise InputError("the time limit was reached before the query was built") from None
    files.write(output, script)


@click.command(
    epilog=options.examples(
        "translate model.phors",
        "translate model.phors --translation n --raw",
        "translate model.phors --types",
    )
)
@_file_argument
@click.option(
    "--translation",
    type=click.Choice(translating.TRANSLATIONS),
    default="n-1",
    show_default=True,
    help="The order of the equations for an order-n scheme.",
)
@click.option("--raw", is_flag=True, help="Do not simplify the equations.")
@click.option(
    "--after", metavar="PASS", help="Print what the search works on, as this pass leaves it."
)
@click.option("--types", is_flag=True, help="Print the inferred types and the order instead.")
@options.output_option
@options.model_options
def translate(
    path: str,
    translation: Literal["n", "n-1"],
    raw: bool,
    after: str | None,
    types: bool,
    output: str,
    source: options.Source,
) -> None:
    """Print a model's fixpoint equations, or its types.

    The equations are in the .eqs format, and have the same value as the model.
    """
    files.require_writable(output, [path])
    model = source.load(path)
    text = translating.translate(model, translation=translation, raw=raw, after=after, types=types)
    files.write(output, text)


@click.command(epilog=options.examples("convert grammar.pcfg", "convert walk.phors -o walk.rmc"))
@_file_argument
@click.option(
    "--to",
    type=click.Choice(converting.TARGETS),
    help="The format to write.  [default: rmc if OUT ends in .rmc, else phors]",
)
@options.output_option
@options.model_options
def convert(path: str, to: str | None, output: str, source: options.Source) -> None:
    """Write a model as a scheme or as a recursive Markov chain.

    The termination probability stays the same. Only a model of order 0 or 1 is such a chain.
    """
    files.require_writable(output, [path])
    model = source.load(path)
    is_chain = (to or Path(output).suffix[1:].lower()) == "rmc"
    files.write(output, converting.convert(model, "rmc" if is_chain else "phors"))
