"""Bounds on how single calls end, from schemes that start with those calls.

A call *ends* when it reaches one of its continuations or `e`. No rule here has function parameters.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

from phors_smt.diagnosis.findings import ANY_PROBABILITY, ONE, ZERO, meet
from phors_smt.diagnosis.prover import MAJOR, MINOR, SURELY, Prover
from phors_smt.questions.quantities import TERMINATION, Quantity
from phors_smt.questions.query import Bounds
from phors_smt.scheme.flow import exiting_rules
from phors_smt.scheme.lifting import FreshNames
from phors_smt.scheme.reachability import reachable
from phors_smt.scheme.subject import Subject
from phors_smt.scheme.terms import GROUND, OMEGA, E, Mix, Ref, Rule, Scheme
from phors_smt.search.goal import Threshold, Width

_Call = tuple[int, int | None]
"""A rule, and the one continuation that counts as `e`, or None for all."""

_FINE, _COARSE = Width(Fraction(1, 10**9)), Width(Fraction(1, 10**6))
"""Up to order 1, and above."""

_NEVER = Threshold(ZERO)
_NEARLY_ONE = 1 - Fraction(1, 1000)


def endings(prover: Prover, scheme: Scheme, rules: Sequence[int]) -> dict[int, Bounds]:
    """The probability that a call of each rule ends."""
    found = _probabilities(prover, scheme, [(rule, None) for rule in rules])
    return dict(zip(rules, found, strict=True))


def settle_ones(
    prover: Prover, scheme: Scheme, ends: dict[int, Bounds], rules: Iterable[int]
) -> None:
    """Try to prove that those that seem to end surely do: then so does a choice among them all."""
    hopeful = [rule for rule in rules if _NEARLY_ONE < ends[rule][0] < ends[rule][1] == 1]
    if hopeful:
        ((lower, upper),) = prover.ask(
            _choice(scheme, [(rule, None) for rule in hopeful]), [TERMINATION], SURELY, MINOR
        )
        if lower == 1 or len(hopeful) == 1:
            ends.update({rule: meet(ends[rule], (lower, upper)) for rule in hopeful})


def exits(prover: Prover, scheme: Scheme, ends: Mapping[int, Bounds]) -> dict[int, list[Bounds]]:
    """The probability that a call of each rule goes on to each of its continuations."""
    exiting = exiting_rules(scheme, range(len(scheme.rules)))
    found: dict[int, list[Bounds]] = {}
    calls: list[_Call] = []
    for rule, bounds in ends.items():
        arity = len(scheme.rules[rule].parameters)
        if not bounds[1] or (arity == 1 and rule not in exiting):
            found[rule] = [bounds] * arity
        else:
            found[rule] = []
            calls += [(rule, i) for i in range(arity)]
    if calls:
        silent = [
            replace(rule, body=tuple([OMEGA if node == E else node for node in rule.body]))
            for rule in scheme.rules
        ]
        probabilities = _probabilities(prover, Scheme(tuple(silent)), calls)
        for (rule, _), bounds in zip(calls, probabilities, strict=True):
            found[rule].append(bounds)
    return found


def calls_within(prover: Prover, scheme: Scheme, block: Sequence[int]) -> Bounds:
    """The expected calls of these rules from a call of the first until that call has ended."""
    counts = [f"rule({scheme.rules[rule].name})" for rule in block]
    return prover.mean(_choice(scheme, [(block[0], None)]), counts, insist=True)


def _probabilities(prover: Prover, scheme: Scheme, calls: Sequence[_Call]) -> list[Bounds]:
    """One search bounds them all. Above order 1 the equations may hide a 0, so that comes first."""
    if not calls:
        return []
    first, starts = len(scheme.rules), _starts(scheme, calls)
    extended = Scheme((*scheme.rules, *starts), first)
    possible = [True] * len(calls)
    if scheme.order > 1:
        possible = reachable(extended, range(first, first + len(calls)), prover.budget)
    found = dict.fromkeys(calls, ANY_PROBABILITY)
    if hopeless := [call for call, can in zip(calls, possible, strict=True) if not can]:
        ((_, upper),) = prover.ask(_choice(scheme, hopeless), [TERMINATION], _NEVER, MAJOR)
        found |= dict.fromkeys(hopeless, ANY_PROBABILITY if upper else (ZERO, ZERO))
    family = {
        call: Quantity(start=start.name)
        for call, start in zip(calls, starts, strict=True)
        if found[call][1]
    }
    if family:
        goal, share = (_FINE, 2 * MAJOR) if scheme.order <= 1 else (_COARSE, MINOR)
        answers = prover.ask(Subject(extended), [*family.values()], goal, share)
        for call, bounds in zip(family, answers, strict=True):
            found[call] = meet(bounds, ANY_PROBABILITY)
    return [found[call] for call in calls]


def _choice(scheme: Scheme, calls: Sequence[_Call]) -> Subject:
    """The scheme that makes one of these calls, each as likely as any other."""
    starts = _starts(scheme, calls)
    if len(calls) > 1:
        first, count = len(scheme.rules), len(calls)
        choice = Mix((ONE / count,) * count, tuple(range(count)))
        name = FreshNames(rule.name for rule in scheme.rules).numbered("Choice")
        starts.append(Rule(name, (), GROUND, (*map(Ref, range(first, first + count)), choice)))
    return Subject(Scheme((*scheme.rules, *starts), len(scheme.rules) + len(starts) - 1))


def _starts(scheme: Scheme, calls: Sequence[_Call]) -> list[Rule]:
    fresh = FreshNames(rule.name for rule in scheme.rules)
    starts = []
    for rule, only in calls:
        args = tuple(
            [int(only not in (None, i)) for i in range(len(scheme.rules[rule].parameters))]
        )
        starts.append(Rule(fresh.numbered("Call"), (), GROUND, (E, OMEGA, Ref(rule, args))))
    return starts
