"""Looks for the witnesses that show recursions to die out, or bound what they can count."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from fractions import Fraction

from phors_smt.base.budget import Budget, Exhausted
from phors_smt.equations.ceilings import are_ceilings
from phors_smt.exact.weights import high_end
from phors_smt.proof.ending import Recursions, counted_rules
from phors_smt.questions.counts import Count
from phors_smt.questions.machine import MOVES, Machine
from phors_smt.scheme.flow import exiting_rules, used_rules
from phors_smt.scheme.recursions import (
    Witness,
    dies_out,
    is_finite_chain,
    potentials,
    recursions,
)
from phors_smt.scheme.subject import ONE, Subject
from phors_smt.scheme.terms import E, Mix, Program, Ref
from phors_smt.search import settings
from phors_smt.search.blocks.elimination import solve_exactly

_CONSTANT = -1

_TOO_FLAT = "the flat scheme is too large"

_Matrix = list[dict[int, Fraction]]


def find_recursions(
    subject: Subject, count: Count, budget: Budget, notes: dict[object, object] | None = None
) -> tuple[Recursions, Count]:
    """Evidence on the recursions that avoid the count, and the rules of those that it leaves open.

    It holds once those are counted too. `notes` keeps that the flat scheme was too large.
    """
    if isinstance(subject, Machine):
        return Recursions(count, {}), ((MOVES, ONE),)
    part, left = _settle(subject, count, False, budget)
    notes = {} if notes is None else notes
    if left and subject.program.order > 1 and _TOO_FLAT not in notes:
        try:
            flat, flat_left = _settle(subject, count, True, budget.limited(settings.FLAT_STEPS))
        except Exhausted:
            notes[_TOO_FLAT] = True
            return part, left
        if not flat_left:
            return flat, ()
    return part, left


def _settle(subject: Subject, count: Count, flat: bool, budget: Budget) -> tuple[Recursions, Count]:
    scheme, counted = counted_rules(subject, count, flat, budget)
    witness: dict[str, Fraction] = {}
    left, chains = [], False
    for block in recursions(scheme, counted, budget):
        if found := find_witness(scheme, block, counted, budget):
            witness |= {scheme.rules[rule].name: x for rule, x in found.items()}
        elif not flat and scheme.order <= 2 and is_finite_chain(scheme, block, counted, budget):
            chains = True
        else:
            left += [(f"rule({scheme.rules[rule].name})", ONE) for rule in block]
    return Recursions(count, witness, flat, chains), tuple(sorted(left))


def find_witness(
    scheme: Program, block: Sequence[int], counted: Collection[int], budget: Budget
) -> Witness | None:
    """By policy iteration: fix each call's worst continuation, solve, and look again."""
    witness: Witness = dict.fromkeys(block, ONE)
    position = {rule: i for i, rule in enumerate(block)}
    tried: list[_Matrix] = []
    while not dies_out(scheme, witness, counted, budget):
        forms = [_linear_form(scheme, rule, witness, counted, budget) for rule in block]
        rows = [{position[r]: x for r, x in form.items()} for form in forms if form is not None]
        if len(rows) < len(block) or rows in tried or len(tried) >= settings.POLICY_ROUNDS:
            return None
        tried.append(rows)
        solution = next(_solutions(rows, budget), None)
        if solution is None:
            return None
        witness = dict(zip(block, solution, strict=True))
    return witness


def find_ceilings(tally: Program, budget: Budget) -> Count:
    """Likewise for the ceilings of `equations/ceilings.py`, if there are any."""
    rules = sorted(exiting_rules(tally, used_rules(tally, [tally.start])))
    position = {rule: i for i, rule in enumerate(rules)}
    ceilings = dict.fromkeys(rules, ONE)
    for _ in range(settings.POLICY_ROUNDS):
        found = [_linear_form(tally, rule, ceilings, (), budget, ONE) for rule in rules]
        forms = [form for form in found if form is not None]
        right = [form.pop(_CONSTANT, Fraction(0)) for form in forms]
        rows = [{position[r]: x for r, x in form.items()} for form in forms]
        solution = solve_exactly(rows, right, budget) if len(forms) == len(rules) else None
        if solution is None:
            break
        ceilings = dict(zip(rules, solution, strict=True))
        if are_ceilings(tally, ceilings, budget):
            return tuple(sorted((tally.rules[rule].name, x) for rule, x in ceilings.items() if x))
    return ()


def _linear_form(
    scheme: Program,
    rule: int,
    witness: Witness,
    counted: Collection[int],
    budget: Budget,
    ends: Fraction = Fraction(0),
) -> dict[int, Fraction] | None:
    """The body's potential in terms of the witnesses, with each maximum where it is now."""
    body, values = scheme.rules[rule].body, potentials(scheme, rule, witness, counted, budget, ends)
    if values[-1] is None:
        return None
    shares = [Fraction(0)] * (len(body) - 1) + [ONE]
    form: dict[int, Fraction] = {}
    for place in reversed(range(len(body))):
        node, share = body[place], shares[place]
        if not (share and values[place]):
            continue
        if isinstance(node, Mix):
            for weight, arg in zip(node.weights, node.args, strict=True):
                shares[arg] += share * high_end(weight)
        elif node.args:
            shares[max(node.args, key=lambda arg: values[arg] or 0)] += share
        if isinstance(node, Ref) and node.index in witness:
            form[node.index] = form.get(node.index, 0) + share
        elif node == E:
            form[_CONSTANT] = form.get(_CONSTANT, 0) + share * ends
    return form


def _solutions(rows: _Matrix, budget: Budget) -> Iterator[list[Fraction]]:
    """`v = A v + 1`. If A is critical, `v = A v` in all rows but one, where `v` is 1."""
    if solution := solve_exactly(rows, [ONE] * len(rows), budget):
        yield solution
    for fixed in range(min(len(rows), settings.PIVOTS)):
        others = [{} if i == fixed else row for i, row in enumerate(rows)]
        solution = solve_exactly(others, [Fraction(i == fixed) for i in range(len(rows))], budget)
        if solution and not all(solution):
            inflow = [
                ONE if i == fixed else settings.TRICKLE * (not x) for i, x in enumerate(solution)
            ]
            solution = solve_exactly(others, inflow, budget)
        if solution:
            yield solution
