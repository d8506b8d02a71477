"""Ties a certificate to a Python program: the checker compiles the program again, and compares."""

from __future__ import annotations

import hashlib
from dataclasses import replace
from functools import partial

from phors_smt.api.departures import Departure, other_choices, other_start
from phors_smt.base.diagnostics import quote
from phors_smt.base.errors import InputError, InvalidCertificate
from phors_smt.base.json_values import Object
from phors_smt.base.reading import Reading
from phors_smt.formats.load import detected_format
from phors_smt.formats.model import Model
from phors_smt.formats.python import decode, model_of
from phors_smt.formats.python_counts import CompiledSubject, starts_of
from phors_smt.formats.python_file import MAX_LEVEL, PythonFile, Version
from phors_smt.proof.certificate import Cell, Certificate, Compilation
from phors_smt.proof.schemes import Stored, decode_scheme, encode_scheme
from phors_smt.python import request

_OTHER = "the certificate is for another model"


def record(version: Version) -> Compilation:
    asked = version.asked
    return Compilation(
        request.REVISION,
        _digest(version.file.text),
        asked.counts,
        asked.conditions,
        asked.values,
        version.level,
        _encoded(version),
        asked.strict,
    )


def from_file(
    certificate: Certificate, data: bytes, name: str, wanted: Reading
) -> tuple[Model, list[Departure]]:
    """The model that the certificate speaks of, and how that departs from `wanted`."""
    recorded, text = certificate.reading, decode(data, name)
    file = _opened(text, recorded, name)
    usual = file
    if wanted.start != recorded.start:
        usual = _opened(text, replace(recorded, start=wanted.start), name)
    start = usual if isinstance(usual, InputError) else usual.reading
    made = recorded if isinstance(file, InputError) else file.reading
    if wanted.start not in (None, recorded.start) and start != made:
        cause = f"the start {quote(str(made.start))}, not {quote(str(wanted.start))}"
        raise InvalidCertificate(f"the certificate is for {cause}")
    model, departures = _compiled(certificate, file, text, name)
    kind = wanted.format or detected_format(text, name)
    starts = [] if wanted.start is not None else other_start(made, start)
    return model, [*starts, *other_choices(made, wanted, kind), *departures]


def from_model(certificate: Certificate, model: Model) -> tuple[Model, list[Departure]]:
    if model.python is None:
        raise InvalidCertificate(f"{_OTHER}: this one is no Python program")
    file = model.python.file
    return _compiled(certificate, file, file.text, file.name)


def for_cell(
    certificate: Certificate, cell: Cell, model: Model, text: str
) -> tuple[Model, list[Departure]]:
    """The model on that part of its ranges, as the cell has compiled it.

    It keeps the model's own start and settings, which are those that the bounds are claimed for.
    """
    recorded = replace(certificate.reading, ranges=cell.box)
    own = replace(certificate, reading=recorded, compilation=cell.compilation)
    file = _opened(text, replace(model.reading, ranges=cell.box), model.name)
    return _compiled(own, file, text, model.name)


def _opened(text: str, reading: Reading, name: str) -> PythonFile | InputError:
    try:
        return PythonFile(text, reading, name)
    except InputError as refusal:
        return InputError(str(refusal))


def _compiled(
    certificate: Certificate, file: PythonFile | InputError, text: str, name: str
) -> tuple[Model, list[Departure]]:
    """Only a certificate of another revision, for this very text, may rest on its own scheme."""
    stored = certificate.compilation
    if stored is None:
        raise InvalidCertificate(f"{_OTHER}: it holds no compiled Python program")
    cause = "the program compiles to another scheme"
    try:
        if isinstance(file, InputError):
            raise file
        if stored.level > MAX_LEVEL:
            raise InputError(f"the last level is {MAX_LEVEL}")
        asked = request.Asked(
            stored.counts, stored.conditions, stored.values, stored.strict, stored.revision
        )
        model = model_of(file.compile(asked, stored.level, None))
        if model.python and _encoded(model.python) == stored.scheme:
            return model, []
    except InputError as refusal:
        cause = str(refusal)
    is_same = stored.digest == _digest(text) and (
        isinstance(file, InputError) or file.reading == certificate.reading
    )
    if stored.revision == request.REVISION or not is_same:
        raise InvalidCertificate(f"{_OTHER}: {cause}")
    try:
        scheme, ticks, starts = decode_scheme(stored.scheme)
    except InputError as error:
        raise InputError(f"the certificate's scheme cannot be read: {error}") from None
    counts = partial(CompiledSubject, ticks=ticks, starts=starts, callables={})
    departure = (
        f"the bounds are proved of the scheme in the certificate, which names revision"
        f" {stored.revision} of the compiler; revision {request.REVISION} does not give that"
        " scheme, so nothing confirms that it stands for the program"
    )
    model = Model(scheme, certificate.reading, (), name, counts=counts)
    return model, [Departure(departure, "the version of phors-smt that made it")]


def _encoded(version: Version) -> Object:
    compiled = version.compiled
    return encode_scheme(Stored(compiled.scheme, compiled.ticks, starts_of(compiled)))


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="surrogatepass")).hexdigest()
