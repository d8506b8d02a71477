"""The exact checker, which every bound passes before it is shown.

It has two halves: the passes derive the equations again, and the kernel checks facts against them.
"""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from typing import TypeVar

from phors_smt.base.budget import Budget, Exhausted
from phors_smt.base.errors import InputError, InvalidCertificate
from phors_smt.equations.choices import Choices
from phors_smt.equations.passes import Draft, after, run
from phors_smt.exact.numbers import Bound, Infinity
from phors_smt.kernel.check import check_facts
from phors_smt.kernel.context import MAX_WORK, show_units
from phors_smt.kernel.system import Call, System
from phors_smt.proof.abstraction import check_abstraction
from phors_smt.proof.certificate import Certificate, Derived, Part, Zero
from phors_smt.proof.comparison import confirm_same
from phors_smt.proof.ending import Recursions, check_recursions
from phors_smt.proof.knowledge import Knowledge
from phors_smt.questions.quantities import TERMINATION, Quantity
from phors_smt.questions.query import Bounds, confirm_all
from phors_smt.scheme.reachability import reachable
from phors_smt.scheme.subject import Subject
from phors_smt.scheme.terms import Program

_K = TypeVar("_K")
_V = TypeVar("_V")


def check_certificate(certificate: Certificate, subject: Subject | Program) -> Bounds:
    """The bounds of the first claim, once every part has been checked and they imply all claims."""
    systems, budget = Systems(subject), Budget(MAX_WORK)
    known = Knowledge(systems.subject.program)
    try:
        confirm_all([claim.query for claim in certificate.claims], systems.subject)
        for part in certificate.parts:
            check_part(systems, part, known, budget)
    except Exhausted:
        raise InputError(
            f"checking this certificate would take more than the limit of {MAX_WORK:,} steps"
        ) from None
    except InputError as error:
        raise InvalidCertificate(f"the certificate is for another model: {error}") from None
    for number, claim in enumerate(certificate.claims):
        lower, upper = claim.query.bounds(known)
        which = f"for its further claim {number - 1}, the facts" if number else "the facts"
        if claim.lower > lower:
            raise InvalidCertificate(f"{which} prove a lower bound of only {_shown(lower)}")
        if claim.upper < upper:
            raise InvalidCertificate(f"{which} prove an upper bound of only {_shown(upper)}")
    return certificate.claims[0].lower, certificate.claims[0].upper


def _shown(bound: Bound) -> str:
    if isinstance(bound, Infinity):
        return repr(bound)
    return "-" * (bound < 0) + show_units(abs(bound), 0)


class Systems:
    """The systems of one model. Only the passes make them, and they confirm every choice."""

    _KEPT = 6
    """A search goes back and forth between a few choices, and each system may be large."""

    def __init__(self, subject: Subject | Program) -> None:
        self._draft = Draft.of(subject)
        self.subject = self._draft.subject
        self._counted: dict[tuple[Quantity, ...], Draft] = {}
        self._known: dict[Choices, System] = {}

    def counted(self, quantities: tuple[Quantity, ...], budget: Budget) -> Draft:
        """What the first pass gives."""
        choices = Choices(quantities=quantities)
        return self._kept(
            self._counted, quantities, lambda: run(self._draft, ["count"], choices, budget)
        )

    def derive(self, choices: Choices, budget: Budget) -> System:
        def make() -> System:
            return run(
                self.counted(choices.quantities, budget), after("count"), choices, budget
            ).system()

        return self._kept(self._known, choices, make)

    def _kept(self, cache: dict[_K, _V], key: _K, make: Callable[[], _V]) -> _V:
        value = cache[key] = cache.pop(key) if key in cache else make()
        if len(cache) > self._KEPT:
            del cache[next(iter(cache))]
        return value


def check_part(systems: Systems, part: Part, known: Knowledge, budget: Budget) -> None:
    """Add what the part proves to what is `known` from those before it."""
    if isinstance(part, Derived):
        derived = systems.derive(part.choices, budget)
        confirm_same(part.system or derived, derived, budget)
        found = check_facts(part.system or derived, part.facts, budget)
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
