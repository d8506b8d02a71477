"""The scheme that terminates where another gives up."""

from __future__ import annotations

from dataclasses import replace

from phors_smt.base.budget import Budget
from phors_smt.exact.expressions import leftover
from phors_smt.exact.weights import Symbolic, Weight, numeric
from phors_smt.scheme.terms import OMEGA, Const, E, Mix, Node, Program, Scheme


def complement(scheme: Program, budget: Budget) -> Scheme:
    """Swap `e` and `Omega`, counting the mass that a choice leaves over as `Omega`.

    Both schemes have the same runs, and none terminates in both. So their values sum to at most 1.
    """
    rules = []
    for rule in scheme.rules:
        budget.spend(10 * len(rule.body))
        body: list[Node] = []
        moved: list[int] = []
        for node in rule.body:
            node = replace(node, args=tuple([moved[i] for i in node.args]))
            if isinstance(node, Const):
                node = OMEGA if node.value else E
            elif isinstance(node, Mix) and (rest := _deficit(node, budget)):
                node = Mix((*node.weights, rest), (*node.args, len(body)))
                body.append(E)
            moved.append(len(body))
            body.append(node)
        rules.append(replace(rule, body=tuple(body)))
    return Scheme(tuple(rules), scheme.start)


def _deficit(choice: Mix, budget: Budget) -> Weight:
    if not any(isinstance(weight, Symbolic) for weight in choice.weights):
        return 1 - sum(numeric(choice.weights), OMEGA.value)
    budget.spend(100 * len(choice.weights))
    rest = leftover(choice.weights)
    value = rest.constant()
    return rest if value is None else value
