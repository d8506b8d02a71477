"""The exact checker, which every bound passes before it is shown.

It has two halves: the passes derive the equations again, and the kernel checks facts against them.
"""

from __future__ import annotations

from fractions import Fraction

from phors_smt.base.budget import Budget, Exhausted
from phors_smt.base.errors import InputError, InvalidCertificate
from phors_smt.equations.choices import Choices
from phors_smt.equations.passes import derive
from phors_smt.exact.numbers import INF, Bound, Infinity
from phors_smt.kernel.check import check_facts
from phors_smt.kernel.context import MAX_WORK, show_units
from phors_smt.kernel.system import System
from phors_smt.proof.abstraction import check_abstraction
from phors_smt.proof.certificate import Certificate, Derived, Part, Zero
from phors_smt.proof.comparison import confirm_same
from phors_smt.scheme.reachability import reachable
from phors_smt.scheme.terms import Program, Scheme


def check_certificate(certificate: Certificate, program: Program) -> tuple[Bound, Bound]:
    """The bounds of the first claim, once every part has been checked and they imply all claims."""
    lower, upper = trivial_bounds(program)
    budget, systems = Budget(MAX_WORK), Systems(program)
    try:
        for part in certificate.parts:
            at_least, at_most = check_part(systems, part, budget)
            lower, upper = max(lower, at_least), min(upper, at_most)
    except Exhausted:
        raise InputError(
            f"checking this certificate would take more than the limit of {MAX_WORK:,} steps"
        ) from None
    for claim in certificate.claims:
        if claim.lower > lower:
            raise InvalidCertificate(
                f"the facts prove a lower bound of only {show_units(lower, 0)}"
            )
        if claim.upper < upper:
            raise InvalidCertificate(
                f"the facts prove an upper bound of only {show_units(upper, 0)}"
            )
    return certificate.claims[0].lower, certificate.claims[0].upper


def trivial_bounds(program: Program) -> tuple[Fraction, Bound]:
    return Fraction(0), Fraction(1) if isinstance(program, Scheme) else INF


class Systems:
    """The systems of one program. Only the passes make them, and they confirm every choice."""

    _KEPT = 4
    """A search goes back and forth between a few choices, and each system may be large."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self._known: dict[Choices, System] = {}

    def derive(self, choices: Choices, budget: Budget) -> System:
        system = self._known.pop(choices, None) or derive(self.program, choices, budget)
        self._known[choices] = system
        if len(self._known) > self._KEPT:
            del self._known[next(iter(self._known))]
        return system


def check_part(systems: Systems, part: Part, budget: Budget) -> tuple[Fraction, Bound]:
    """What one part proves."""
    program = systems.program
    if isinstance(part, Derived):
        derived = systems.derive(part.choices, budget)
        confirm_same(part.system or derived, derived, budget)
        ((lower, upper),) = check_facts(part.system or derived, part.facts, budget)
        assert not isinstance(lower, Infinity)
        return (Fraction(0), 1 - lower) if part.choices.complement else (lower, upper)
    if isinstance(part, Zero):
        if reachable(program, [program.start], budget)[0]:
            raise InvalidCertificate("the value is not 0: some run terminates")
        return Fraction(0), Fraction(0)
    return Fraction(0), check_abstraction(program, part, budget)
