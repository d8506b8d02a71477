"""Recursions that cannot keep a run going for ever, whatever they are called with.

Some rules are *counted*. Unroll those n times, and let the next call give up. A term is *total* if
it ends almost surely whenever its arguments are total. If each remaining recursion is total, so is
the unrolled scheme, by induction on n and on the order of its blocks. An endless run of the scheme
therefore makes more than n counted calls, for every n, almost surely.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from fractions import Fraction

from phors_smt.base.budget import Budget
from phors_smt.base.graph import Clause, components, least_model
from phors_smt.exact.weights import high_end
from phors_smt.scheme.flow import head_type, used_rules
from phors_smt.scheme.stuck import is_positive
from phors_smt.scheme.terms import E, Mix, Program, Ref, Var

Witness = Mapping[int, Fraction]
"""A number above 0 for each rule of one recursion."""

_ZERO = Fraction(0)


def recursions(scheme: Program, counted: Collection[int], budget: Budget) -> list[list[int]]:
    """The recursive blocks that are left. What stands under a counted call comes after it."""
    calls: dict[int, list[int]] = {}
    for index in used_rules(scheme, [scheme.start]):
        body = scheme.rules[index].body
        budget.spend(5 + 3 * len(body))
        live = {len(body) - 1} if index not in counted else set()
        calls[index] = []
        for position, node in reversed(list(enumerate(body))):
            if position in live and not (isinstance(node, Ref) and node.index in counted):
                live.update(node.args)
                calls[index] += [node.index] if isinstance(node, Ref) else []
    blocks = components(calls, calls.__getitem__)
    return [block for block in blocks if len(block) > 1 or block[0] in calls[block[0]]]


def potentials(
    scheme: Program,
    rule: int,
    witness: Witness,
    counted: Collection[int],
    budget: Budget,
    ends: Fraction = _ZERO,
) -> list[Fraction | None]:
    """For each node, the most that the witnesses of the calls still to come can sum to, on average.

    A call goes on to at most one ground argument. None stands for no bound, where a closure holds
    a call of the recursion and may be used any number of times. Reaching `e` adds `ends`.
    """
    values: list[Fraction | None] = []
    for node in scheme.rules[rule].body:
        budget.spend(10 + 10 * len(node.args))
        args = [value for i in node.args if (value := values[i]) is not None]
        if isinstance(node, Ref) and node.index in counted:
            values.append(_ZERO)
        elif len(args) < len(node.args):
            values.append(None)
        elif isinstance(node, Mix):
            values.append(
                sum((high_end(w) * x for w, x in zip(node.weights, args, strict=True)), _ZERO)
            )
        elif isinstance(node, Ref | Var):
            kinds = head_type(scheme, rule, node).parameters
            own = witness.get(node.index, _ZERO) if isinstance(node, Ref) else _ZERO
            held = any(x and kind.order for x, kind in zip(args, kinds, strict=False))
            values.append(None if held else own + max(args, default=_ZERO))
        else:
            values.append(ends if node == E else _ZERO)
    return values


def dies_out(scheme: Program, witness: Witness, counted: Collection[int], budget: Budget) -> bool:
    """Whether no body has more potential than its rule's witness, and each can change it.

    The potential of a run is then a supermartingale, so it converges almost surely. It would keep
    changing, by a fixed amount at least, if the recursion went on for ever.
    """
    atoms = {rule: i for i, rule in enumerate(witness)}
    first = len(atoms)
    changes: list[Clause] = []
    for rule, own in witness.items():
        body, values = scheme.rules[rule].body, potentials(scheme, rule, witness, counted, budget)
        if own <= 0 or values[-1] is None or values[-1] > own:
            return False
        changes.append((atoms[rule], [first + len(body) - 1] if values[-1] == own else []))
        for atom, (node, value) in enumerate(zip(body, values, strict=True), first):
            level = [[first + i] if values[i] == value else [] for i in node.args]
            if isinstance(node, Mix):
                pairs = zip(node.weights, level, strict=True)
                changes += [(atom, premise) for weight, premise in pairs if is_positive(weight)]
            elif isinstance(node, Ref) and node.index in atoms:
                changes.append((atom, [atoms[node.index]]))
            else:
                changes.append((atom, [i for premise in level for i in premise]))
        first += len(body)
    return all(least_model(first, changes)[: len(atoms)])


def is_finite_chain(
    scheme: Program, block: Sequence[int], counted: Collection[int], budget: Budget
) -> bool:
    """Whether no call of the block waits for another, and none makes a new closure.

    The block is then a Markov chain on finitely many states. It is left almost surely, unless a run
    comes to a state from which it cannot be left, and so is stuck.
    """
    ones = dict.fromkeys(block, Fraction(1))
    for rule in block:
        body, values = scheme.rules[rule].body, potentials(scheme, rule, ones, counted, budget)
        if values[-1] is None:
            return False
        closed: list[bool] = []
        for node in body:
            closed.append(not isinstance(node, Var) and all(closed[i] for i in node.args))
            if isinstance(node, Ref) and node.index in ones:
                for i, kind in zip(
                    node.args, scheme.rules[node.index].type.parameters, strict=False
                ):
                    old = closed[i] or (isinstance(body[i], Var) and not body[i].args)
                    if values[i] != 0 or (kind.order and not old):
                        return False
    return True
