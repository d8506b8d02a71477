"""Checking a certificate. This needs the standard library alone."""

from __future__ import annotations

import os
import time
from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction

from phors_smt.api import arguments, decimals
from phors_smt.api.arguments import Number, Path
from phors_smt.api.departures import Departed, Departure, read_as_recorded
from phors_smt.api.models import model_path
from phors_smt.api.results import Answer, Enclosure, enclosure
from phors_smt.base.diagnostics import quote
from phors_smt.base.errors import InputError, InvalidCertificate
from phors_smt.base.limits import MAX_FILE_BYTES
from phors_smt.base.reading import Reading
from phors_smt.formats.load import STANDARD_INPUT, file_name, read_bytes
from phors_smt.formats.model import Model
from phors_smt.proof.certificate import Certificate
from phors_smt.proof.checker import check_certificate
from phors_smt.proof.codec import MAX_CERTIFICATE_BYTES, loads


def check(
    certificate: Answer | bytes | Path,
    model: Model | Path,
    *,
    strict: bool = False,
    parameters: Mapping[str, Number] | None = None,
    start: str | None = None,
    format: str | None = None,
    normalize: bool = False,
    allow_deficit: bool = False,
) -> Enclosure:
    """What a certificate proves about a model, checked exactly and with no solver.

    `certificate` is a path, the JSON text, or a result of `verify` or `bounds`. A `Model` is taken
    as it is. A file is read as the certificate says, which must agree with the options of `load`
    that are given. The result's `departures` say where `load` would have read it otherwise, and if
    `strict`, there must be none. Raises `InvalidCertificate` if the proof fails, and `InputError`
    if either cannot be read.
    """
    wanted = arguments.reading(parameters, start, format, normalize, allow_deficit)
    return check_expecting(certificate, model, wanted, strict=bool(strict))


def check_expecting(
    source: Answer | bytes | Path, model: Model | Path, wanted: Reading, *, strict: bool = False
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
    departures: list[Departure] = []
    if not isinstance(model, Model):
        path = model_path(model)
        data = read_bytes(path, MAX_FILE_BYTES)
        model, departures = read_as_recorded(data, file_name(path), certificate.reading, wanted)
    if strict and departures:
        raise Departed(departures)
    lower, upper = check_certificate(certificate, model.subject)
    assert isinstance(lower, Fraction)
    proved = enclosure(model, lower, upper, time.monotonic() - started)
    return replace(proved, departures=tuple(each.text for each in departures))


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
