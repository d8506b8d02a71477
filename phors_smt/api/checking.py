"""Checking a certificate. This needs the standard library alone."""

from __future__ import annotations

import os
import time
from collections.abc import Iterator
from dataclasses import replace

from phors_smt.api import arguments, decimals
from phors_smt.api.arguments import Path
from phors_smt.api.models import model_path
from phors_smt.api.results import Answer, Enclosure, enclosure
from phors_smt.diagnostics import quote
from phors_smt.errors import InputError, InvalidCertificate
from phors_smt.formats.load import STANDARD_INPUT, file_name, parse_model, read_bytes
from phors_smt.formats.model import Model
from phors_smt.limits import MAX_FILE_BYTES
from phors_smt.proof.certificate import Certificate
from phors_smt.proof.checker import check_certificate
from phors_smt.proof.codec import MAX_CERTIFICATE_BYTES, loads
from phors_smt.reading import Reading


def check(certificate: Answer | bytes | Path, model: Model | Path) -> Enclosure:
    """What a certificate proves about a model, checked exactly and with no solver.

    `certificate` is a path, the JSON text, or a result of `verify` or `bounds`. A model's file is
    read with the start and parameter values that the certificate records. Raises
    `InvalidCertificate` if the proof fails, and `InputError` if either cannot be read.
    """
    return check_expecting(certificate, model, Reading())


def check_expecting(
    source: Answer | bytes | Path, model: Model | Path, wanted: Reading
) -> Enclosure:
    """`check`, for a certificate that must have been made with the choices that `wanted` sets."""
    started = time.monotonic()
    if source == model == STANDARD_INPUT:
        raise InputError("the certificate and the model cannot both be on standard input")
    try:
        certificate = _certificate(source)
    except InputError:
        if isinstance(model, str | os.PathLike) and _holds_certificate(model):
            cause = f"{quote(os.fsdecode(model))} is no model"
            raise InputError(f"{cause}; the certificate comes first, then the model") from None
        raise
    for made, asked in _differences(certificate.reading, wanted):
        raise InvalidCertificate(f"the certificate is for {made}, not {asked}")
    if not isinstance(model, Model):
        model = _model(model_path(model), certificate.reading)
    lower, upper = check_certificate(certificate, model.program)
    return enclosure(model, lower, upper, time.monotonic() - started)


def _certificate(source: Answer | bytes | Path) -> Certificate:
    if isinstance(source, Answer):
        source = source.certificate
    if isinstance(source, bytes) or (isinstance(source, str) and _is_json(source)):
        return loads(source, "<string>")
    path = arguments.path(source, "the certificate")
    return loads(read_bytes(path, MAX_CERTIFICATE_BYTES), file_name(path))


def _holds_certificate(path: Path) -> bool:
    """A name does not tell, since a grammar may be JSON too. A pipe is not waited for."""
    try:
        return os.path.isfile(path) and bool(_certificate(path))
    except InputError:
        return False


def _is_json(text: str) -> bool:
    return text.lstrip().startswith("{") and '"' in text


def _model(path: str, recorded: Reading) -> Model:
    """If the file can be read, but not as the certificate says, the certificate is at fault."""
    data = read_bytes(path, MAX_FILE_BYTES)
    try:
        return parse_model(data, recorded, file_name(path))
    except InputError as error:
        unchosen = replace(recorded, format=None, start=None, parameters={})
        found = parse_model(data, unchosen, file_name(path)).reading.format
        cause = error if found == recorded.format else f"this one is in the format .{found}"
        raise InvalidCertificate(f"the certificate is for another model: {cause}") from None


def _differences(recorded: Reading, wanted: Reading) -> Iterator[tuple[str, str]]:
    for what in ("format", "start"):
        made, asked = getattr(recorded, what), getattr(wanted, what)
        if asked is not None and asked != made:
            yield f"the {what} {quote(str(made))}", quote(asked)
    for name, value in wanted.parameters.items():
        if name not in recorded.parameters:
            yield f"a model without {quote(name)}", f"one where it is {decimals.number(value)}"
        elif recorded.parameters[name] != value:
            made = decimals.number(recorded.parameters[name])
            yield f"{quote(name)} = {made}", decimals.number(value)
    if wanted.normalize and not recorded.normalize:
        yield "the weights as written", "normalised weights"
    if wanted.allow_deficit and not recorded.allow_deficit:
        yield "rows of weights that sum to 1", "rows with a deficit"
