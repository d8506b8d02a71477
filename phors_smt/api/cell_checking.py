"""Checks a certificate about ranges, whose cells may each have compiled the program anew."""

from __future__ import annotations

from dataclasses import replace

from phors_smt.api.departures import Departure
from phors_smt.api.reliance import Reliance, joined, reliance
from phors_smt.base.errors import InvalidCertificate
from phors_smt.formats.detection import PYTHON
from phors_smt.formats.model import Model
from phors_smt.proof.cells import check_cells
from phors_smt.proof.certificate import Cell, Certificate
from phors_smt.proof.systems import Systems


def check_over_ranges(
    certificate: Certificate, model: Model, text: str
) -> tuple[Reliance, list[Departure]]:
    """What the cells' bounds rest on, and their departures. `text` is a Python program's."""
    shared = Systems(model.subject)
    query, relied = certificate.claims[0].query, list[Reliance]()
    departures: dict[Departure, None] = {}

    def systems_of(cell: Cell) -> Systems:
        if cell.compilation is None:
            relied.append(reliance(model, query, cell.lower, cell.upper))
            return shared
        if model.reading.format != PYTHON:
            raise InvalidCertificate("it holds a compilation, but the model is no Python program")
        from phors_smt.api.recompiling import for_cell

        own, departed = for_cell(certificate, cell, model, text)
        relied.append(reliance(own, query, cell.lower, cell.upper))
        departures.update(dict.fromkeys(departed))
        return Systems(own.subject)

    # A model that was given as such has been confirmed only as far as its own reading says.
    partly_valid = certificate.reading.partly_valid or model.reading.partly_valid
    reading = replace(certificate.reading, partly_valid=partly_valid)
    check_cells(replace(certificate, reading=reading), model.program, systems_of)
    return joined(relied), [*departures]
