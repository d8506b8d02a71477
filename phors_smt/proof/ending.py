"""The part of a certificate that ties endless runs to a count: each makes it infinite."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction

from phors_smt.base.budget import Budget
from phors_smt.base.diagnostics import quote
from phors_smt.base.errors import InvalidCertificate
from phors_smt.equations.counting import ticks
from phors_smt.equations.specialise import Specialiser
from phors_smt.exact.numbers import INF, Infinity
from phors_smt.proof.knowledge import Knowledge
from phors_smt.questions.counts import Count
from phors_smt.questions.machine import MOVES, Machine
from phors_smt.questions.quantities import TERMINATION, Quantity
from phors_smt.scheme.growth import grows, is_called
from phors_smt.scheme.recursions import dies_out, is_finite_chain, recursions
from phors_smt.scheme.subject import Subject
from phors_smt.scheme.terms import Program


@dataclass(frozen=True)
class Recursions:
    """Each recursion that avoids the rules of `count` dies out, or is a finite chain."""

    count: Count
    witness: Mapping[str, Fraction]
    """For the rules of those that die out."""
    flat: bool = False
    """The rules are those that specialising on every closure gives."""
    chains: bool = False
    """Whether some are finite chains, in which a run may be stuck."""
    growing: Mapping[str, Fraction] = field(default_factory=dict)
    """The witnesses of a recursion whose calls have an infinite mean, if there is one."""

    @property
    def mean(self) -> Quantity:
        return Quantity("all", self.count, 1)

    @property
    def failing(self) -> Quantity:
        return Quantity("failing or stuck" if self.chains else "failing")

    @property
    def ending(self) -> Quantity:
        return Quantity("ending or stuck" if self.chains else "ending")


def counted_rules(
    subject: Subject, count: Count, flat: bool, budget: Budget
) -> tuple[Program, set[int]]:
    """The scheme whose recursions are meant, and its rules that add to the count."""
    counted = subject.counted(name for name, _ in count)
    rules = {rule for rule, amount in ticks(counted, count).items() if amount > 0}
    if not flat:
        return counted.scheme, rules
    specialiser = Specialiser(counted.scheme, budget, flat=True)
    for instance, _ in enumerate(specialiser.rules):
        if specialiser.is_cut(instance):
            specialiser.unfold(instance)
    origins = [specialiser.shapes[shape].rule for shape in specialiser.shape_of]
    return specialiser.program(), {i for i, origin in enumerate(origins) if origin in rules}


def check_recursions(subject: Subject, part: Recursions, known: Knowledge, budget: Budget) -> None:
    """Almost every run then ends, gets stuck, or has an infinite count (`scheme/recursions.py`).

    So if the mean is finite, what does not fail or get stuck terminates. And if some mass neither
    ends nor gets stuck, the mean is infinite. So it is if a run reaches a recursion that grows.
    """
    if not isinstance(subject, Machine):
        _confirm_recursions(subject, part, budget)
    elif part.chains or part.flat or part.growing or dict(part.count).get(MOVES, 0) <= 0:
        raise InvalidCertificate("only the count of all its moves shows that a machine ends")
    failing = known(part.failing)[1]
    if (not part.count or known(part.mean)[1] < INF) and not isinstance(failing, Infinity):
        known.learn(TERMINATION, lower=1 - failing)
    if part.count and (part.growing or known(part.ending)[1] < 1):
        known.learn(part.mean, lower=INF)


def _confirm_recursions(subject: Subject, part: Recursions, budget: Budget) -> None:
    if part.chains and part.flat:
        raise InvalidCertificate("stuck calls are told only in the model's own rules")
    scheme, counted = counted_rules(subject, part.count, part.flat, budget)
    for block in recursions(scheme, counted, budget):
        names = {rule: scheme.rules[rule].name for rule in block}
        witness = {rule: part.witness.get(name, Fraction(0)) for rule, name in names.items()}
        if not (
            dies_out(scheme, witness, counted, budget)
            or (part.chains and is_finite_chain(scheme, block, counted, budget))
        ):
            name = quote(names[block[0]])
            raise InvalidCertificate(f"the recursion of {name} is not shown to die out")
    if part.growing:
        each = enumerate(scheme.rules)
        witness = {i: part.growing[rule.name] for i, rule in each if rule.name in part.growing}
        if part.chains or not grows(scheme, witness, counted, budget):
            raise InvalidCertificate("the recursion of `growing` is not shown to grow")
        if not is_called(scheme, witness, budget):
            raise InvalidCertificate("no run is shown to reach the recursion of `growing`")
