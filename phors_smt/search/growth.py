"""Looks for the witnesses that show the calls of a recursion to have an infinite mean."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from fractions import Fraction

from phors_smt.base.budget import Budget
from phors_smt.scheme.growth import grows, is_called, least_potentials, low_end, returning_rules
from phors_smt.scheme.recursions import Witness, recursions
from phors_smt.scheme.subject import ONE
from phors_smt.scheme.terms import Mix, Program, Ref
from phors_smt.search import settings
from phors_smt.search.blocks.elimination import solve_exactly


def find_growth(scheme: Program, counted: Collection[int], budget: Budget) -> dict[str, Fraction]:
    """The witnesses of one such recursion that some run reaches, by name, if any is found."""
    returning = returning_rules(scheme, budget)
    for block in recursions(scheme, (), budget):
        if any(rule in counted for rule in block):
            witness = _witness(scheme, block, returning, budget)
            if grows(scheme, witness, counted, budget) and is_called(scheme, witness, budget):
                return {scheme.rules[rule].name: x for rule, x in witness.items()}
    return {}


def _witness(
    scheme: Program, block: Sequence[int], returning: Collection[int], budget: Budget
) -> Witness:
    """By policy iteration: fix the best continuations, and solve `v = A v` with one entry at 1."""
    witness: Witness = dict.fromkeys(block, ONE)
    position = {rule: i for i, rule in enumerate(block)}
    for _ in range(settings.POLICY_ROUNDS):
        forms = [_linear_form(scheme, rule, witness, returning, budget) for rule in block[1:]]
        rows = [{}, *({position[rule]: x for rule, x in form.items()} for form in forms)]
        solution = solve_exactly(rows, [Fraction(not i) for i in range(len(rows))], budget)
        if solution is None or solution == list(witness.values()):
            break
        witness = dict(zip(block, solution, strict=True))
    return {rule: x for rule, x in witness.items() if x}


def _linear_form(
    scheme: Program, rule: int, witness: Witness, returning: Collection[int], budget: Budget
) -> dict[int, Fraction]:
    """The body's least potential in terms of the witnesses, with each minimum where it is now."""
    body = scheme.rules[rule].body
    values = least_potentials(scheme, rule, witness, returning, budget)
    shares = [Fraction(0)] * (len(body) - 1) + [ONE]
    form: dict[int, Fraction] = {}
    for node, place in zip(reversed(body), reversed(range(len(body))), strict=True):
        if share := shares[place]:
            if isinstance(node, Mix):
                for weight, arg in zip(node.weights, node.args, strict=True):
                    shares[arg] += share * low_end(weight)
            elif isinstance(node, Ref):
                if node.index in witness:
                    form[node.index] = form.get(node.index, 0) + share
                if node.index in returning and node.args:
                    shares[min(node.args, key=values.__getitem__)] += share
    return form
