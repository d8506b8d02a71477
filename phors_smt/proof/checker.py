"""The exact checker, which every bound passes before it is shown.

It has two halves: the passes derive the equations again, and the kernel checks facts against them.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction

from phors_smt.base.budget import Budget, Exhausted
from phors_smt.base.errors import InputError, InvalidCertificate
from phors_smt.exact.numbers import Bound, Infinity
from phors_smt.kernel.check import check_facts
from phors_smt.kernel.context import MAX_WORK, show_units
from phors_smt.kernel.system import Call, System
from phors_smt.proof.abstraction import check_abstraction
from phors_smt.proof.certificate import Certificate, Claim, Derived, Part, Zero
from phors_smt.proof.comparison import confirm_same
from phors_smt.proof.ending import Recursions, check_recursions
from phors_smt.proof.knowledge import Knowledge
from phors_smt.proof.planes import Planes, check_planes
from phors_smt.proof.systems import Systems
from phors_smt.questions.quantities import TERMINATION
from phors_smt.questions.query import Bounds, confirm_all
from phors_smt.scheme.reachability import reachable
from phors_smt.scheme.subject import Subject
from phors_smt.scheme.terms import Program


def check_certificate(certificate: Certificate, subject: Subject | Program) -> Bounds:
    """The bounds of the first claim, once every part has been checked and they imply all claims."""
    check_claims(Systems(subject), certificate.claims, certificate.parts)
    return certificate.claims[0].lower, certificate.claims[0].upper


def check_claims(systems: Systems, claims: Sequence[Claim], parts: Sequence[Part]) -> None:
    known = Knowledge(systems.subject.program)
    with afforded() as budget:
        try:
            confirm_all([claim.query for claim in claims], systems.subject)
            for part in parts:
                check_part(systems, part, known, budget)
        except InputError as error:
            raise InvalidCertificate(f"the certificate is for another model: {error}") from None
    for number, claim in enumerate(claims):
        lower, upper = claim.query.bounds(known)
        which = f"for its further claim {number - 1}, the facts" if number else "the facts"
        if claim.lower > lower:
            raise InvalidCertificate(f"{which} prove a lower bound of only {_shown(lower)}")
        if claim.upper < upper:
            raise InvalidCertificate(f"{which} prove an upper bound of only {_shown(upper)}")


@contextmanager
def afforded() -> Iterator[Budget]:
    try:
        yield Budget(MAX_WORK)
    except Exhausted:
        raise InputError(
            f"checking this certificate would take more than the limit of {MAX_WORK:,} steps"
        ) from None


def _shown(bound: Bound) -> str:
    if isinstance(bound, Infinity):
        return repr(bound)
    return "-" * (bound < 0) + show_units(abs(bound), 0)


def check_part(systems: Systems, part: Part, known: Knowledge, budget: Budget) -> None:
    """Add what the part proves to what is `known` from those before it."""
    if isinstance(part, Derived | Planes):
        derived = systems.derive(part.choices, budget)
        partners = confirm_same(part.system or derived, derived, budget)
        if isinstance(part, Derived):
            found = check_facts(part.system or derived, part.facts, budget)
        else:
            weights = systems.weights(part.choices, budget)
            found = check_planes(_renumbered(part, derived, partners), weights, systems.box, budget)
        each = zip(part.choices.quantities, derived.targets, found, strict=True)
        for quantity, target, (lower, upper) in each:
            if not part.choices.complement:
                known.learn(quantity, lower, Fraction(0) if _is_zero(derived, target) else upper)
            elif not isinstance(lower, Infinity):
                known.learn(quantity, upper=1 - lower)
    elif isinstance(part, Zero):
        program = systems.counted((part.quantity,), budget).program
        if reachable(program, [program.start], budget)[0]:
            raise InvalidCertificate("the value is not 0: some run terminates")
        known.learn(part.quantity, upper=Fraction(0))
    elif isinstance(part, Recursions):
        check_recursions(systems.subject, part, known, budget)
    else:
        known.learn(TERMINATION, upper=check_abstraction(systems.subject.program, part, budget))


def _renumbered(part: Planes, derived: System, partners: Mapping[int, int] | None) -> Planes:
    if partners is None:
        return part
    planes = {partners[i]: plane for i, plane in part.planes.items() if i in partners}
    return replace(part, planes=planes, system=derived)


def _is_zero(system: System, function: int, depth: int = 1) -> bool:
    """Whether the body is 0 as it is written, following calls to that depth. It needs no fact."""
    own = system.above.functions[function]
    zero = [False] * len(own.parameters)
    for step in own.steps:
        if isinstance(step, Call):
            zero.append(depth > 0 and _is_zero(system, step.function, depth - 1))
        else:
            zero.append(all(any(zero[i] for i in factors) for _, factors in step.terms))
    return bool(own.steps) and zero[-1]
