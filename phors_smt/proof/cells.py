"""A claim about ranges of parameters: it holds if cells on which it is proved cover them."""

from __future__ import annotations

from collections.abc import Callable

from phors_smt.base.budget import Budget
from phors_smt.base.errors import InvalidCertificate
from phors_smt.exact.boxes import box_of, gap, holds
from phors_smt.exact.rationals import show_briefly
from phors_smt.exact.weights import Box
from phors_smt.proof.certificate import Cell, Certificate, Claim
from phors_smt.proof.checker import afforded, check_claims
from phors_smt.proof.knowledge import Knowledge
from phors_smt.proof.systems import Systems
from phors_smt.questions.query import Bounds
from phors_smt.scheme.terms import Program
from phors_smt.scheme.validity import weight_fault


def check_cells(
    certificate: Certificate, program: Program, systems_of: Callable[[Cell], Systems]
) -> Bounds:
    """The bounds of the claim, for a model that was read with the certificate's ranges.

    `systems_of` gives those of the whole model, or of the cell's own compilation.
    """
    whole, (claim, *others) = box_of(certificate.reading.ranges), certificate.claims
    if others or certificate.parts:
        raise InvalidCertificate("with ranges it has one claim, and all its parts are in cells")
    for number, cell in enumerate(certificate.cells):
        try:
            if not holds(whole, cell.box):
                raise InvalidCertificate("it is not within the ranges")
            systems = systems_of(cell)
            # Reading has confirmed the weights on the whole box, unless it was told not to.
            if certificate.reading.partly_valid and (
                fault := weight_fault(systems.subject.program, cell.box)
            ):
                raise InvalidCertificate(fault.cause)
            own = Claim(claim.query, cell.lower, cell.upper)
            check_claims(systems.within(cell.box), [own], cell.parts)
        except InvalidCertificate as error:
            raise InvalidCertificate(f"in cell {number}, {error}") from None
    lower, upper = claim.query.bounds(Knowledge(program))
    with afforded() as budget:
        if claim.lower > lower:
            cells = [cell.box for cell in certificate.cells if cell.lower >= claim.lower]
            _confirm_cover("lower", whole, cells, budget)
        if claim.upper < upper:
            cells = [cell.box for cell in certificate.cells if cell.upper <= claim.upper]
            _confirm_cover("upper", whole, cells, budget)
    return claim.lower, claim.upper


def _confirm_cover(side: str, whole: Box, cells: list[Box], budget: Budget) -> None:
    if (left := gap(whole, cells, budget)) is not None:
        where = ", ".join(
            f"{name} in {show_briefly(low)}..{show_briefly(high)}"
            for name, (low, high) in left.items()
        )
        raise InvalidCertificate(f"no cell proves the {side} bound for {where}")
