"""`generate`: the schemes of the undecidability proofs."""

from __future__ import annotations

import click

from phors_smt.api import generating
from phors_smt.cli import files, options

_DIOPHANTINE = 'generate diophantine "x^2 + 1" "2*x" --order 2 -o scheme.phors'
_GAP = "generate gap program.machine -o scheme.phors"
_AUDITED = "generate audited program.machine --input 3"


@click.group(epilog=options.examples(_DIOPHANTINE, _GAP, _AUDITED))
@options.common_options
def generate() -> None:
    """Write the schemes that encode undecidable problems."""


@generate.command(epilog=options.examples(_DIOPHANTINE))
@click.argument("p")
@click.argument("q")
@click.option(
    "--order", type=click.IntRange(2, 3), default=3, show_default=True, help="The scheme's order."
)
@options.output_option
@options.common_options
def diophantine(p: str, q: str, order: int, output: str) -> None:
    """A scheme that can diverge just if P < Q has a solution.

    P and Q are polynomials with natural coefficients, over the natural numbers.
    """
    files.require_writable(output)
    files.write(output, generating.generate("diophantine", p, q, order=order))


@generate.command(epilog=options.examples(_GAP))
@click.argument("path", metavar="MACHINE")
@options.output_option
@options.common_options
def gap(path: str, output: str) -> None:
    """The gap scheme of a two-counter machine.

    Its termination probability is above 14/15 just if the machine halts.
    """
    files.require_writable(output, [path])
    files.write(output, generating.generate("gap", path))


@generate.command(epilog=options.examples(_AUDITED))
@click.argument("path", metavar="MACHINE")
@click.option(
    "--input",
    "given",
    metavar="N",
    type=click.IntRange(min=0),
    help="The first counter's initial value.  [default: 0]",
)
@click.option("--all-inputs", is_flag=True, help="Run the machine on every input.")
@options.output_option
@options.common_options
def audited(path: str, given: int | None, all_inputs: bool, output: str) -> None:
    """The audited scheme of a two-counter machine.

    It terminates almost surely just if the machine halts on the input, or on all of them.
    """
    files.require_writable(output, [path])
    files.write(output, generating.generate("audited", path, input=given, all_inputs=all_inputs))
