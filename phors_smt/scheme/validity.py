"""Whether the symbolic weights of a program make sense at every point of a box."""

from __future__ import annotations

from contextlib import suppress
from typing import NamedTuple

from phors_smt.base.budget import Budget
from phors_smt.base.diagnostics import quote
from phors_smt.base.errors import InputError
from phors_smt.exact.expressions import NUMBER, WRITTEN, Expression, leftover, subterms
from phors_smt.exact.signs import Doubt, negative, zero
from phors_smt.exact.weights import Box, Weight
from phors_smt.scheme.terms import Mix, Program, Scheme

_WORK = 60_000_000
"""For one program and box, unless the caller has a budget: about a minute."""

_DIVISOR = "a divisor in a weight of {} is 0", "no divisor in a weight of {} is 0"
_SIGN = "a weight of {} is negative", "no weight of {} is negative"
_SUM = "the weights of {} sum to more than 1", "the weights of {} sum to at most 1"
"""What is wrong, and what would have had to be confirmed."""


class Fault(NamedTuple):
    cause: str
    at: int
    """The offset of the weight in the model's text."""
    doubt: Doubt
    negative: Expression | None
    """What is negative at some point, if that is the fault."""


def weight_fault(program: Program, box: Box, budget: Budget | None = None) -> Fault | None:
    """None if, on the whole box, each weight has a value of at least 0, and each choice of a
    scheme sums to at most 1. A parameter that the box leaves out has its whole range.
    """
    budget = budget or Budget(_WORK)
    rows: dict[tuple[Weight, ...], str] = {}
    for rule in program.rules:
        for node in rule.body:
            if isinstance(node, Mix) and any(isinstance(w, Expression) for w in node.weights):
                rows.setdefault(node.weights, rule.name)
    confirmed: set[tuple[tuple[str, str], Expression]] = set()
    for weights, name in rows.items():
        for condition in _conditions(weights, isinstance(program, Scheme)):
            words, expression, at = condition
            if (words, expression) in confirmed:
                continue
            doubt = (zero if words is _DIVISOR else negative)(expression, box, budget)
            if doubt is not None:
                is_sign = doubt.points and words is not _DIVISOR
                return Fault(_cause(words, name, doubt), at, doubt, expression if is_sign else None)
            confirmed.add((words, expression))
    return None


def validity(program: Program, box: Box) -> bool | None:
    """True if `weight_fault` finds none. False if one condition fails all over the box's inside.

    Only True is relied on.
    """
    fault = weight_fault(program, box)
    if fault is None or fault.negative is None:
        return None if fault else True
    with suppress(InputError):
        return False if fault.negative.enclose(box).high <= 0 else None
    return None


def _conditions(
    weights: tuple[Weight, ...], is_choice: bool
) -> list[tuple[tuple[str, str], Expression, int]]:
    """Each with its place. Divisors come first, the inner before the outer."""
    symbolic = [weight for weight in weights if isinstance(weight, Expression)]
    nodes = subterms(symbolic)
    written = [node for node in nodes if node.operator == WRITTEN]
    first = written[0].at if written else 0
    places: dict[int, int] = {}
    for node in reversed(nodes):
        at = node.at if node.operator == WRITTEN else places.get(id(node), first)
        places |= {id(operand): at for operand in node.operands}
    divisors = [node.operands[1] for node in nodes if node.operator == "/"]
    conditions = [
        (_DIVISOR, each, places[id(each)]) for each in divisors if each.operator != NUMBER
    ]
    conditions += [(_SIGN, each, each.at) for each in written]
    conditions += [(_SIGN, each, first) for each in symbolic if not _is_made_of_weights(each)]
    if is_choice:
        conditions.append((_SUM, leftover(weights), first))
    return conditions


def _is_made_of_weights(expression: Expression) -> bool:
    """Whether it only adds, multiplies and divides things that are confirmed to be at least 0."""
    stack, seen = [expression], set[int]()
    while stack:
        node = stack.pop()
        if node.operator in ("+", "*", "/"):
            stack += [each for each in node.operands if id(each) not in seen]
            seen.update(map(id, node.operands))
        elif node.operator != WRITTEN and not _is_plain_weight(node):
            return False
    return True


def _is_plain_weight(node: Expression) -> bool:
    value = None if node.operands else node.constant()
    return value is not None and value >= 0


def _cause(words: tuple[str, str], name: str, doubt: Doubt) -> str:
    wrong, wanted = (each.format(quote(name)) for each in words)
    if doubt.points:
        return f"{wrong} {doubt.where()}"
    return f"it could not be confirmed that, over the whole ranges, {wanted}"
