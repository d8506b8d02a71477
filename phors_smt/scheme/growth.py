"""Recursions whose calls have an infinite mean, whatever they are called with.

This is the mirror image of `recursions.py`: a call is taken to go on to its best continuation, and
only if it must go on at all. Exits play no part, so their probabilities may be irrational.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from fractions import Fraction

from phors_smt.base.budget import Budget
from phors_smt.base.graph import reached
from phors_smt.exact.weights import Symbolic, Weight
from phors_smt.scheme.reachability import reachable
from phors_smt.scheme.recursions import Witness
from phors_smt.scheme.terms import OMEGA, Const, E, Mix, Node, Program, Ref, Scheme

_ZERO, _ONE = Fraction(0), Fraction(1)


def low_end(weight: Weight) -> Fraction:
    return max(weight.enclose({}).low, _ZERO) if isinstance(weight, Symbolic) else weight


def returning_rules(scheme: Program, budget: Budget) -> set[int]:
    """The rules whose calls can end only at one of their arguments, which are all ground.

    They lead to no constant, and to no choice that may leave mass over.
    """
    callers: list[list[int]] = [[] for _ in scheme.rules]
    stopping = []
    for index, rule in enumerate(scheme.rules):
        budget.spend(5 + 3 * len(rule.body))
        for node in rule.body:
            if isinstance(node, Ref):
                callers[node.index].append(index)
            leaks = isinstance(node, Mix) and sum(map(low_end, node.weights)) < 1
            if leaks or isinstance(node, Const):
                stopping.append(index)
    ground = {i for i, rule in enumerate(scheme.rules) if rule.type.order <= 1}
    return ground - set(reached(stopping, lambda rule: callers[rule]))


def least_potentials(
    scheme: Program, rule: int, witness: Witness, returning: Collection[int], budget: Budget
) -> list[Fraction]:
    """For each ground node, the least that the witnesses of its calls can sum to, on average."""
    values: list[Fraction] = []
    for node in scheme.rules[rule].body:
        budget.spend(10 + 10 * len(node.args))
        args, value = [values[i] for i in node.args], _ZERO
        if isinstance(node, Mix):
            value = sum((low_end(w) * x for w, x in zip(node.weights, args, strict=True)), _ZERO)
        elif isinstance(node, Ref):
            onward = min(args, default=_ZERO) if node.index in returning else _ZERO
            value = witness.get(node.index, _ZERO) + onward
        values.append(value)
    return values


def grows(scheme: Program, witness: Witness, counted: Collection[int], budget: Budget) -> bool:
    """Whether no body has less potential than its rule's witness, and each adds to the count.

    Every endless run must have an infinite count. A returning call with a finite mean then goes on
    almost surely, so the rules' least means m satisfy `m >= c + P(m)`, where c is their own count
    and P the potential. The least solution l of that is above 0. P is superadditive, so
    `m >= t w` gives `m >= t w + l` for the witnesses w. No finite t is the greatest.
    """
    returning = returning_rules(scheme, budget)

    def potential(rule: int, own: Witness) -> Fraction:
        return least_potentials(scheme, rule, own, returning, budget)[-1]

    if not all(0 < own <= potential(rule, witness) for rule, own in witness.items()):
        return False
    adding = {rule: _ONE for rule in witness if rule in counted}
    while more := [r for r in witness if r not in adding and potential(r, adding)]:
        adding |= dict.fromkeys(more, _ONE)
    return len(adding) == len(witness)


def is_called(scheme: Program, rules: Collection[int], budget: Budget) -> bool:
    """Whether a run calls one of the rules with a probability above 0, whatever the weights."""

    def sure(node: Node) -> Node:
        if not isinstance(node, Mix):
            return OMEGA if isinstance(node, Const) else node
        args = tuple([i for w, i in zip(node.weights, node.args, strict=True) if low_end(w)])
        return Mix((Fraction(1, len(args)),) * len(args), args) if args else OMEGA

    budget.spend(3 * sum(len(rule.body) for rule in scheme.rules))
    changed = [
        replace(rule, body=(E,) if index in rules else tuple(map(sure, rule.body)))
        for index, rule in enumerate(scheme.rules)
    ]
    return reachable(Scheme(tuple(changed), scheme.start), [scheme.start], budget)[0]
