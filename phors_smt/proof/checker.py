"""The exact checker, which every bound passes before it is shown."""

from __future__ import annotations

from fractions import Fraction

from phors_smt.budget import Budget, Exhausted
from phors_smt.equations.numbers import INF, Bound, Infinity, from_units
from phors_smt.equations.reduction import Reduction, reduce
from phors_smt.equations.system import System
from phors_smt.errors import InputError, InvalidCertificate
from phors_smt.proof.abstraction import check_abstraction
from phors_smt.proof.bulk import holds_in_bulk
from phors_smt.proof.certificate import Certificate, Part, Zero
from phors_smt.proof.facts import NO_FACT, Facts, Lower, Upper
from phors_smt.proof.failure import show_units
from phors_smt.proof.lower import LowerChecker
from phors_smt.proof.upper import UpperChecker
from phors_smt.proof.work import MAX_CONE_DEGREE, MAX_WORK, Meter
from phors_smt.scheme.reachability import reachable
from phors_smt.scheme.terms import Program, Scheme


def check_certificate(certificate: Certificate, program: Program) -> tuple[Fraction, Bound]:
    """The certificate's claim, once every part has been checked and they imply it."""
    lower, upper = trivial_bounds(program)
    budget = Budget(MAX_WORK)
    systems = Systems(program)
    try:
        for part in certificate.parts:
            at_least, at_most = check_part(systems, part, budget)
            lower, upper = max(lower, at_least), min(upper, at_most)
    except Exhausted:
        raise InputError(
            f"checking this certificate would take more than the limit of {MAX_WORK:,} steps"
        ) from None
    if certificate.lower > lower:
        raise InvalidCertificate(f"the facts prove a lower bound of only {show_units(lower, 0)}")
    if certificate.upper < upper:
        raise InvalidCertificate(f"the facts prove an upper bound of only {show_units(upper, 0)}")
    return certificate.lower, certificate.upper


def trivial_bounds(program: Program) -> tuple[Fraction, Bound]:
    return Fraction(0), Fraction(1) if isinstance(program, Scheme) else INF


class Systems:
    """The systems of one program. Only `reduce` makes them, and it confirms every choice."""

    _KEPT = 4
    """A search goes back and forth between a few reductions, and each system may be large."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self._known: dict[Reduction, System] = {}

    def derive(self, reduction: Reduction, budget: Budget) -> System:
        system = self._known.pop(reduction, None) or reduce(self.program, reduction, budget)
        self._known[reduction] = system
        if len(self._known) > self._KEPT:
            del self._known[next(iter(self._known))]
        return system


def check_part(systems: Systems, part: Part, budget: Budget) -> tuple[Fraction, Bound]:
    """What one part proves."""
    program = systems.program
    if isinstance(part, Facts):
        lower, upper = check_facts(systems.derive(part.reduction, budget), part, budget)
        return (Fraction(0), 1 - lower) if part.reduction.complement else (lower, upper)
    if isinstance(part, Zero):
        if reachable(program, [program.start], budget)[0]:
            raise InvalidCertificate("the value is not 0: some run terminates")
        return Fraction(0), Fraction(0)
    return Fraction(0), check_abstraction(program, part, budget)


def check_facts(system: System, facts: Facts, budget: Budget) -> tuple[Fraction, Bound]:
    """What the facts prove about the system's target."""
    if holds_in_bulk(system, facts, budget):
        lowers, uppers = [step[0] for step in facts.lower], facts.upper[:1]
    else:
        _check_form(system, facts)
        meter = Meter(_longest_number(facts), budget)
        lower = LowerChecker(system, facts.bits, meter)
        for step in facts.lower:
            lower.accept(step)
        UpperChecker(system, facts.bits, facts.upper, lower.facts, meter).check()
        lowers, uppers = lower.facts, facts.upper
    at_least = max((fact.value for fact in lowers if fact.function == 0), default=0)
    at_most = min((fact.value for fact in uppers if fact.function == 0), default=INF)
    return Fraction(at_least, 1 << facts.bits), from_units(at_most, facts.bits)


def _longest_number(facts: Facts) -> int:
    lower = [fact for step in facts.lower for fact in step]
    every: list[Lower | Upper] = [*lower, *facts.upper]
    numbers = [fact.value for fact in every] + [fact.witness for fact in lower]
    numbers += [x for fact in every if fact.point for x in fact.point]
    numbers += [x for f in lower if f.slopes for x in f.slopes if not isinstance(x, Infinity)]
    parts = [x if type(x) is int else max(x.numerator, x.denominator) for x in numbers]
    return max(facts.bits, max(parts, default=0).bit_length())


def _check_form(system: System, facts: Facts) -> None:
    """Each fact fits its function, no number is negative, and every reference exists."""
    lower = [fact for step in facts.lower for fact in step]
    functions, extents = system.functions, system.extents

    def fits(fact: Lower | Upper, count: int, by_body: bool) -> bool:
        index, point, links = fact.function, fact.point, fact.links
        return (
            0 <= index < len(functions)
            and len(point) == len(functions[index].parameters)
            and fact.value >= 0
            and (not point or min(point) >= 0)
            and len(links) == (extents[index][0] if by_body else 0)
            and (not links or (min(links) >= NO_FACT and max(links) < count))
        )

    for number, low in enumerate(lower):
        slopes = not low.slopes or (len(low.slopes) == len(low.point) and min(low.slopes) >= 0)
        if not (fits(low, len(lower), True) and low.witness >= 0 and slopes):
            raise InvalidCertificate(f"lower fact {number} does not fit the model's equations")
    for number, fact in enumerate(facts.upper):
        special = fact.corners or fact.siblings or fact.cone or fact.degree
        if not fits(fact, len(facts.upper), not (fact.corners or fact.siblings)) or (
            special
            and not (
                all(0 <= i < len(facts.upper) for i in fact.corners)
                and all(0 <= i < len(lower) for i in fact.siblings)
                and all(0 <= i < len(fact.point) for i in fact.cone)
                and 0 <= fact.degree <= MAX_CONE_DEGREE
                and bool(fact.cone) == bool(fact.degree)
            )
        ):
            raise InvalidCertificate(f"upper fact {number} does not fit the model's equations")
