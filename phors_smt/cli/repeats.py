"""Notes on options that a command line gives more than once."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

import click

from phors_smt.base.diagnostics import quote


def repeat_notes(command: click.Command, arguments: Sequence[str]) -> Iterator[str]:
    """A command line that cannot be read gets its error later, from the command itself."""
    context = click.Context(command, resilient_parsing=True)
    values, _, given = command.make_parser(context).parse_args(list(arguments))
    for option, times in Counter(given).items():
        if times > 1 and isinstance(option, click.Option) and not (option.multiple or option.count):
            note = f"{max(option.opts, key=len)} is given {how_often(times)}"
            last = quote(str(values.get(str(option.name))))
            yield note if option.is_flag else f"{note}; only the last counts, which is {last}"


def how_often(times: int) -> str:
    return "twice" if times == 2 else f"{times:,} times"
