"""The options that several commands share."""

from __future__ import annotations

import functools
import logging
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import click

from phors_smt.api import decimals, questions
from phors_smt.api.batch.log import start_log
from phors_smt.api.batch.sweep import Sweep, parse_sweep
from phors_smt.api.models import NO_RANGES
from phors_smt.base.diagnostics import quote
from phors_smt.base.errors import InputError
from phors_smt.base.reading import Reading
from phors_smt.cli.files import STANDARD_OUTPUT
from phors_smt.cli.streams import say, show_notes
from phors_smt.exact.calculator import double_minus
from phors_smt.exact.rationals import parse_rational
from phors_smt.formats.load import FORMATS, load_model
from phors_smt.formats.model import Model

Callback = Callable[..., Any]
T = TypeVar("T", bound=str | tuple[str, ...] | None)


def examples(*commands: str) -> str:
    title = "Example:" if len(commands) == 1 else "Examples:"
    return "\n  phors-smt ".join([f"\b\n{title}", *commands])


def together(*decorators: Callable[[Callback], Callback]) -> Callable[[Callback], Callback]:
    return lambda callback: functools.reduce(lambda f, d: d(f), reversed(decorators), callback)


def _set_verbosity(_context: click.Context, _option: click.Parameter, count: int) -> None:
    if count:
        start_log(logging.INFO if count == 1 else logging.DEBUG)


def _show_help(context: click.Context, _option: click.Parameter, wanted: bool) -> None:
    if wanted:
        say(context.get_help())
        context.exit()


def note_double_minus(_context: click.Context, option: click.Parameter, given: T) -> T:
    """The callback of each option that takes numbers. What cannot be read is refused later."""
    for text in given if isinstance(given, tuple) else [str(given or "")]:
        for part in re.split(r"[,=:]|\.\.", text):
            if double_minus(part) is not None:
                with suppress(InputError):
                    value = decimals.number(parse_rational(part, "a number"))
                    reading = f"{quote(part.strip())} in {option.opts[-1]} is {value}"
                    show_notes([f"{reading}, since `--` subtracts a negative number"])
    return given


common_options = together(
    click.option(
        "-v",
        "--verbose",
        count=True,
        expose_value=False,
        callback=_set_verbosity,
        help="Log the work, and the traceback of an internal error, on standard error.",
    ),
    click.help_option("-h", "--help", callback=_show_help),
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
output_option = click.option(
    "-o",
    "--output",
    metavar="OUT",
    default=STANDARD_OUTPUT,
    help="Write to this file, not to standard output.",
)
timeout_option = click.option(
    "--timeout",
    metavar="SECONDS",
    default="60",
    callback=note_double_minus,
    show_default=True,
    help="The time for each job, reading included; inf for no limit.",
)
threshold_option = click.option(
    "--threshold",
    metavar="T",
    required=True,
    callback=note_double_minus,
    help="An exact number, such as 0.9, 1/3 or 1-1e-9.",
)
grid_option = click.option(
    "--grid", metavar="N", type=int, help="Use N equal cells on each axis, not adaptive points."
)
shape_option = click.option(
    "--shape",
    type=click.Choice(["linear", "step"]),
    default="linear",
    show_default=True,
    help="How to bound a function between points.",
)
given_option = click.option(
    "--given",
    metavar="COND",
    help="Among the runs that terminate with COND; `terminates` takes them all.",
)


def question_options(callback: Callback) -> Callback:
    """Adds the options that ask a question, and passes them as one `query`."""

    @functools.wraps(callback)
    def command(
        event: str | None,
        expect: str | None,
        variance: str | None,
        given: str | None,
        **others: object,
    ) -> Any:
        return callback(query=questions.read_query(event, expect, variance, given), **others)

    return together(
        click.option(
            "--expect",
            metavar="X",
            help="Ask for the mean of steps, calls(NAME), length, line(N), result, or a sum.",
        ),
        click.option("--variance", metavar="X", help="Ask for the variance of a count."),
        click.option(
            "--event",
            metavar="COND",
            help="Ask for the probability of terminating with COND, such as 'steps <= 40',"
            " or for Python 'raises' or 'result == 2'.",
        ),
        given_option,
    )(command)


@dataclass(frozen=True)
class Source:
    """How the options say to read a model: `reading`, with each set of values in `sweep`."""

    reading: Reading
    sweep: Sweep

    def single(self, *, with_ranges: bool = False) -> Reading:
        if self.sweep.varied:
            raise InputError("only verify, bounds and compare take a sweep START:STEP:END in --set")
        if self.sweep.spans and not with_ranges:
            raise InputError(NO_RANGES)
        return replace(self.reading, parameters=next(self.sweep.points()), ranges=self.sweep.spans)

    def load(self, path: str) -> Model:
        model = load_model(path, self.single())
        show_notes(model.notes)
        return model


def model_options(callback: Callback) -> Callback:
    """Adds `reading_options`, and `--strict` as a part of their `source`."""

    @functools.wraps(callback)
    def command(source: Source, strict: bool, **others: object) -> Any:
        reading = replace(source.reading, strict=strict)
        return callback(source=replace(source, reading=reading), **others)

    return click.option(
        "--strict",
        is_flag=True,
        help="In Python, assume nothing of an operation, an order or a recursion."
        " A doubtful run then counts against both bounds.",
    )(reading_options(command))


def reading_options(callback: Callback) -> Callback:
    """Adds the options on reading a model, and passes them as one `source`."""

    @functools.wraps(callback)
    def command(
        settings: tuple[str, ...],
        start: str | None,
        kind: str | None,
        normalize: bool,
        allow_deficit: bool,
        recursion_limit: int | None,
        **others: object,
    ) -> Any:
        reading = Reading(kind, start, {}, normalize, allow_deficit, {}, recursion_limit)
        return callback(source=Source(reading, parse_sweep(settings)), **others)

    return together(
        click.option(
            "--set",
            "settings",
            metavar="NAME=VALUE,...",
            multiple=True,
            callback=note_double_minus,
            help="Give the model's parameters values. Repeatable.",
        ),
        click.option(
            "--start", metavar="NAME", help="The start symbol, or for Python a call: 'tree(0.4)'."
        ),
        click.option(
            "--recursion-limit",
            metavar="N",
            type=click.IntRange(min=1, max=10**18),
            help="In Python, let a call at depth N + 1 raise RecursionError.",
        ),
        click.option(
            "--format",
            "kind",
            type=click.Choice(FORMATS),
            help="The model's format.  [default: by extension, then by content]",
        ),
        click.option("--normalize", is_flag=True, help="Scale each row of weights to sum to 1."),
        click.option(
            "--allow-deficit", is_flag=True, help="Let what a row of weights leaves over diverge."
        ),
        common_options,
    )(command)
