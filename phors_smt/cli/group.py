"""The `phors-smt` command, which imports only the subcommand that it runs."""

from __future__ import annotations

from collections.abc import Sequence
from importlib import import_module

import click

from phors_smt import __version__
from phors_smt.api.batch.codes import Code
from phors_smt.base.diagnostics import printable, quote, suggest
from phors_smt.cli.options import common_options, examples
from phors_smt.cli.repeats import repeat_notes
from phors_smt.cli.streams import say, show_notes, warn

_MODULES = {
    "verify": "search",
    "bounds": "search",
    "check": "check",
    "distribution": "distribution",
    "explain": "explain",
    "partition": "ranges",
    "tune": "ranges",
    "compare": "search",
    "export": "write",
    "translate": "write",
    "convert": "write",
    "simulate": "simulate",
    "generate": "generate",
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_MODULES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        if cmd_name not in _MODULES:
            hint = suggest(cmd_name, _MODULES) or "to start, try `phors-smt bounds FILE`"
            ctx.fail(f"no such command {quote(cmd_name)}; {hint}")
        module = import_module(f"phors_smt.cli.commands.{_MODULES[cmd_name]}")
        command: click.Command = getattr(module, cmd_name)
        return command

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name, command, rest = super().resolve_command(ctx, args)
        show_notes(repeat_notes(command, rest) if command else ())
        return name, command, rest


def _show_version(context: click.Context, _: click.Parameter, wanted: bool) -> None:
    if wanted:
        from phors_smt.smt.worker import z3_version

        try:
            z3 = z3_version()
        except ImportError:
            z3 = "is not installed"
        say(f"phors-smt {__version__} (z3 {z3})")
        context.exit()


@click.group(
    cls=_Commands,
    context_settings={"max_content_width": 100},
    epilog=examples(
        "bounds trees.py --start 'tree(0.4)'", "verify model.phors --threshold 0.9", "verify --help"
    ),
)
@click.option(
    "--version",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_show_version,
    help="Show the versions of phors-smt and z3, and exit.",
)
@common_options
def phors_smt() -> None:
    """Prove whether a probabilistic program stops, how long it runs, what it returns, and which
    weights are safe. A model is a Python program, a stochastic grammar, a recursive Markov chain,
    a pushdown system or a higher-order recursion scheme. P is its termination probability.

    \b
    Exit codes:
      0  proved, reached or valid    2    bad input or usage
      1  refuted or invalid          4    internal error
      3  unknown or not reached      130  Ctrl-C
    """


def dispatch(arguments: Sequence[str], started: float) -> int:
    """Run a command line. Commands find `started`, a `time.monotonic`, as the context's object."""
    try:
        with phors_smt.make_context("phors-smt", list(arguments), obj=started) as context:
            return phors_smt.invoke(context) or Code.SUCCESS
    except click.exceptions.Exit as done:
        return done.exit_code
    except click.exceptions.NoArgsIsHelpError as error:
        warn(error.format_message())
    except click.UsageError as error:
        warn(f"error: {printable(error.format_message())}")
        if error.ctx:
            warn(f"{error.ctx.get_usage()}\nTry `{error.ctx.command_path} --help`.")
    return Code.BAD_INPUT
