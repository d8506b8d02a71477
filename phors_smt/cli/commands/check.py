"""`check`."""

from __future__ import annotations

import json

import click

from phors_smt.api.batch.codes import Code
from phors_smt.api.checking import check_expecting
from phors_smt.api.departures import Departed
from phors_smt.base.diagnostics import printable
from phors_smt.base.errors import InvalidCertificate
from phors_smt.cli import options
from phors_smt.cli.progress import Status
from phors_smt.cli.streams import say, show_notes
from phors_smt.questions.query import Query


@click.command(epilog=options.examples("check proof.json model.phors --strict"))
@click.argument("certificate")
@click.argument("path", metavar="FILE")
@click.option(
    "--strict",
    is_flag=True,
    help="Reject a certificate with another question or reading of FILE than these options give.",
)
@options.question_options
@options.json_option
@options.reading_options
def check(
    certificate: str, path: str, strict: bool, query: Query, as_json: bool, source: options.Source
) -> Code:
    """Check a certificate with no solver, and say what it proves.

    Exits 0 if it is valid and 1 if not. The certificate says what it answers and how to read FILE,
    so no option is needed; one that you give must agree with it. Use --strict for a certificate
    that is not yours.
    """
    try:
        with Status("checking", inputs=[certificate, path]):
            proved = check_expecting(
                certificate, path, source.single(with_ranges=True), query, strict=strict
            )
    except InvalidCertificate as error:
        record: dict[str, object] = {"valid": False, "reason": str(error)}
        if isinstance(error, Departed):
            record["departures"] = error.departures
        text = "\n".join(map(printable, f"invalid: {error}".split("\n")))
        say(json.dumps(record) if as_json else text)
        return Code.REFUTED
    show_notes(proved.notes)
    say(json.dumps({"valid": True} | proved.as_json()) if as_json else str(proved))
    return Code.SUCCESS
