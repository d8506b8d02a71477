"""Checking a certificate. This needs the standard library alone."""

from __future__ import annotations

import os
import time
from collections.abc import Iterator
from dataclasses import replace

from phors_smt.api import arguments, questions
from phors_smt.api.arguments import Parameters, Path
from phors_smt.api.departures import (
    Departed,
    Departure,
    other_question,
    read_as_recorded,
    settings_of,
)
from phors_smt.api.histogram import Distribution
from phors_smt.api.models import model_path
from phors_smt.api.reliance import joined, reliance
from phors_smt.api.results import (
    Answer,
    CheckedCell,
    Enclosure,
    FurtherClaim,
    enclosure,
    public_bound,
)
from phors_smt.base.diagnostics import quote
from phors_smt.base.errors import InputError, InvalidCertificate
from phors_smt.base.limits import MAX_FILE_BYTES
from phors_smt.base.reading import Reading
from phors_smt.formats.detection import PYTHON
from phors_smt.formats.load import STANDARD_INPUT, file_name, read_bytes
from phors_smt.formats.model import Model
from phors_smt.proof.certificate import Certificate
from phors_smt.proof.checker import check_certificate
from phors_smt.proof.codec import MAX_CERTIFICATE_BYTES, loads
from phors_smt.questions.query import Query

_Source = Answer | Distribution | bytes | Path


def check(
    certificate: _Source,
    model: Model | Path,
    *,
    strict: bool = False,
    event: str | None = None,
    expect: str | None = None,
    variance: str | None = None,
    given: str | None = None,
    parameters: Parameters | None = None,
    start: str | None = None,
    format: str | None = None,
    normalize: bool = False,
    allow_deficit: bool = False,
    recursion_limit: int | None = None,
) -> Enclosure:
    """What a certificate proves about a model, checked exactly and with no solver.

    `certificate` is a path, the JSON text, or a result of `verify`, `bounds` or `distribution`. A
    `Model` is taken as it is. A file is read as the certificate says, which must agree with the
    options of `load` that are given; so must its question, if one is given. The result's
    `departures` say where `bounds` would have done otherwise, and if `strict`, there must be none.
    Raises `InvalidCertificate` if the proof fails, and `InputError` if either cannot be read.
    """
    wanted = arguments.reading(parameters, start, format, normalize, allow_deficit, recursion_limit)
    query = questions.read_query(event, expect, variance, given)
    return check_expecting(certificate, model, wanted, query, strict=bool(strict))


def check_expecting(
    source: _Source, model: Model | Path, wanted: Reading, query: Query, *, strict: bool = False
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
    answer, *further = certificate.claims
    kind = certificate.reading.format
    if query != questions.PLAIN and not questions.are_same(answer.query, query):
        made, asked = (
            questions.words(questions.options_of(q), kind) for q in (answer.query, query)
        )
        raise InvalidCertificate(f"the certificate is for {made}, not {asked}")
    model, departures, text = _model(certificate, model, wanted)
    departures = other_question(answer.query, query, kind) + departures
    if strict and departures:
        raise Departed(departures)
    if dict(model.reading.ranges) != dict(certificate.reading.ranges):
        raise InvalidCertificate("the certificate is for other ranges than the model's")
    if certificate.reading.ranges:
        from phors_smt.api.cell_checking import check_over_ranges

        relied, more = check_over_ranges(certificate, model, text)
        departures += [each for each in more if each not in departures]
        if strict and departures:
            raise Departed(departures)
    else:
        check_certificate(certificate, model.subject)
        relied = joined(reliance(model, c.query, c.lower, c.upper) for c in certificate.claims)
    lower, upper = answer.lower, answer.upper
    proved = enclosure(model, answer.query, lower, upper, time.monotonic() - started, relied)
    claims = tuple(
        FurtherClaim(
            query=questions.options_of(claim.query),
            lower=public_bound(claim.lower),
            upper=public_bound(claim.upper),
        )
        for claim in further
    )
    cells = tuple(
        CheckedCell(parameters=c.box, lower=public_bound(c.lower), upper=public_bound(c.upper))
        for c in certificate.cells
    )
    texts = tuple(each.text for each in departures)
    return replace(proved, departures=texts, claims=claims, cells=cells)


def _model(
    certificate: Certificate, model: Model | Path, wanted: Reading
) -> tuple[Model, list[Departure], str]:
    """The model as the certificate reads it, and its text if it is a Python program."""
    is_python = certificate.reading.format == PYTHON
    if isinstance(model, Model) and not (is_python or model.python):
        return model, [], ""
    if isinstance(model, Model):
        from phors_smt.api.recompiling import from_model

        return *from_model(certificate, model), model.python.file.text if model.python else ""
    path = model_path(model)
    data, name = read_bytes(path, MAX_FILE_BYTES), file_name(path)
    if is_python:
        from phors_smt.api.recompiling import from_file
        from phors_smt.formats.python import decode

        return *from_file(certificate, data, name, wanted), decode(data, name)
    read, departures = read_as_recorded(data, name, certificate.reading, wanted)
    if read.python is not None:
        raise InvalidCertificate("the certificate is for another model: this one is in Python")
    return read, departures, ""


def _certificate(source: _Source) -> Certificate:
    if isinstance(source, Answer | Distribution):
        if not source.certificate:
            raise InputError("the result holds no certificate")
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
    """Only the compiler can tell whether two starts of a Python program are the same."""
    if wanted.recursion_limit not in (None, recorded.recursion_limit):
        limit = recorded.recursion_limit
        own = "no recursion limit" if limit is None else f"a recursion limit of {limit}"
        yield own, f"one of {wanted.recursion_limit}"
    for what in ("format",) if recorded.format == PYTHON else ("format", "start"):
        made, asked = getattr(recorded, what), getattr(wanted, what)
        if asked is not None and asked != made:
            yield f"the {what} {quote(str(made))}", quote(asked)
    settings = settings_of(recorded)
    for name, value in settings_of(wanted).items():
        if name not in settings:
            yield f"a model without {quote(name)}", f"one where it is {value}"
        elif settings[name] != value:
            yield f"{quote(name)} = {settings[name]}", value
    if wanted.normalize and not recorded.normalize:
        yield "the weights as written", "normalised weights"
    if wanted.allow_deficit and not recorded.allow_deficit:
        yield "rows of weights that sum to 1", "rows with a deficit"
