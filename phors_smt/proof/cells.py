"""A claim about ranges of parameters: it holds if cells on which it is proved cover them."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from phors_smt.base.errors import InvalidCertificate
from phors_smt.exact.boxes import box_of, gap, holds, volume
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
    confirm_cover(whole, claim, certificate.cells, program)
    return claim.lower, claim.upper


def confirm_cover(whole: Box, claim: Claim, cells: Sequence[Cell], program: Program) -> None:
    """That cells whose own bounds have been checked imply the claim."""
    lower, upper = claim.query.bounds(Knowledge(program))
    if claim.lower > lower:
        _confirm("the lower bound", whole, [c.box for c in cells if c.lower >= claim.lower])
    if claim.upper < upper:
        _confirm("the upper bound", whole, [c.box for c in cells if c.upper <= claim.upper])


def confirm_regions(
    whole: Box, kinds: Sequence[tuple[Sequence[Box], Sequence[Box] | None]]
) -> None:
    """That the regions of all kinds divide the box, and that each kind lies in its cells, if any.

    Regions that cover the box and have its volume do not overlap. So where the other kinds and
    the cells of one cover it too, those cells cover that kind.
    """
    regions = [box for boxes, _ in kinds for box in boxes]
    if not all(holds(whole, box) for box in regions) or sum(volume(b, whole) for b in regions) != 1:
        raise InvalidCertificate("the regions do not divide the ranges")
    _confirm("anything", whole, regions)
    for number, (own, cells) in enumerate(kinds):
        if own and cells is not None:
            others = [box for k, (boxes, _) in enumerate(kinds) if k != number for box in boxes]
            _confirm("the verdict", whole, [*cells, *others])


def _confirm(what: str, whole: Box, cells: list[Box]) -> None:
    with afforded() as budget:
        left = gap(whole, cells, budget)
    if left is not None:
        where = ", ".join(
            f"{name} in {show_briefly(low)}..{show_briefly(high)}"
            for name, (low, high) in left.items()
        )
        raise InvalidCertificate(f"no cell proves {what} for {where}")
