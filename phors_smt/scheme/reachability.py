"""Decides whether a value is above 0, at any order, by saturation of intersection types.

A value is above 0 exactly if some finite unfolding ends in positive constants: through one operand
of each `Mix`, and through all those of each `Product`. A type is a set of needs, each of the form
"this argument has that type". It says that a term is above 0 once arguments meet its needs, so the
only type of a ground term is the empty one. A rule has a type if its body is above 0 on the
assumption that its parameters meet that type's needs.

True is right, because every type that is derived says something true.

False is right, because types survive a step backwards. Let `F t1 ... tn` occur in a run, and let
its body with the `ti` put in have the empty type. That derivation uses some types of the `ti`.
Each `ti` is an instance of an argument that flows to the i-th parameter, so each of those types has
been offered to that parameter. Saturation has therefore given `F` a type with no other needs, and
`F t1 ... tn` has the empty type as well. By induction on the unfolding, so has the root.
"""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Sequence

from phors_smt.base.budget import Budget
from phors_smt.scheme.flow import Flow, head_type, used_rules
from phors_smt.scheme.terms import Const, Mix, Product, Program, Ref, Var

_Needs = frozenset[tuple[int, int]]
"""Pairs of a parameter's position, counted from the last, and the number of a type."""

_Claim = tuple[int, int]
"""A node's number through all bodies and the number of a type: the node has that type."""

_NOTHING: _Needs = frozenset()
_POSITIVE = 0
"""The number of the type with no needs."""


def reachable(program: Program, roots: Sequence[int], budget: Budget) -> list[bool]:
    """For each of these rules without parameters, whether its value is above 0."""
    saturation = _Saturation(program, used_rules(program, roots), budget)
    return [saturation.is_positive(root) for root in roots]


class _Saturation:
    """Derives claims, each under assumptions on the parameters of the rule that it stands in."""

    def __init__(self, program: Program, used: Sequence[int], budget: Budget) -> None:
        self._program, self._budget = program, budget
        self._types = [_NOTHING]
        self._numbers = {_NOTHING: _POSITIVE}
        self._derived: dict[_Claim, dict[_Needs, None]] = {}
        self._queue: deque[tuple[_Claim, _Needs]] = deque()
        # For each premise: the other premise if there is one, and the conclusion.
        self._clauses: dict[_Claim, list[tuple[_Claim | None, _Claim]]] = defaultdict(list)
        # For each slot: the types offered to it, and the rule and node of each use as a head.
        self._offered: set[tuple[int, int]] = set()
        self._heads: dict[int, list[tuple[int, int]]] = defaultdict(list)
        # For each node: the slots that it is put into, and the rule whose result it is.
        self._fills: dict[int, list[int]] = defaultdict(list)
        self._results: dict[int, int] = {}
        self._first: dict[int, int] = {}
        self._nodes = 0
        flow = Flow(program, used, budget)
        for rule in used:
            assert program.rules[rule].body, "nothing can be decided about a cut"
            self._first[rule] = self._nodes
            self._nodes += len(program.rules[rule].body)
            self._results[self._nodes - 1] = rule
        for rule in used:
            self._read(rule, flow)

    def is_positive(self, root: int) -> bool:
        while self._queue and (root, _POSITIVE) not in self._offered:
            self._propagate(*self._queue.popleft())
        return (root, _POSITIVE) in self._offered

    def _read(self, rule: int, flow: Flow) -> None:
        first, body = self._first[rule], self._program.rules[rule].body
        self._budget.spend(5 * len(body))
        for index, node in enumerate(body):
            claim = (first + index, _POSITIVE)
            if isinstance(node, Const):
                if node.value:
                    self._derive(claim, _NOTHING)
            elif isinstance(node, Mix):
                for arg in node.args:
                    self._clauses[first + arg, _POSITIVE].append((None, claim))
            elif isinstance(node, Product):
                self._conclude(claim, _NOTHING, [(first + arg, _POSITIVE) for arg in node.args])
            elif not (kind := head_type(self._program, rule, node)).order and isinstance(node, Var):
                self._apply(rule, index, _POSITIVE)
            else:
                self._heads[flow.head(rule, node)].append((rule, index))
                for position, arg in enumerate(node.args):
                    if kind.parameters[position].order:
                        self._fills[first + arg].append(flow.argument(rule, node, position))

    def _propagate(self, claim: _Claim, assumed: _Needs) -> None:
        node, kind = claim
        for other, conclusion in self._clauses.get(claim, ()):
            for more in (_NOTHING,) if other is None else tuple(self._derived.get(other, ())):
                self._derive(conclusion, assumed | more if more else assumed)
        for slot in self._fills.get(node, ()):
            self._offer(slot, kind)
        if node in self._results:
            self._offer(self._results[node], self._number(assumed))

    def _offer(self, slot: int, kind: int) -> None:
        """A rule has this type, or something that is put into the slot may have it."""
        if (slot, kind) not in self._offered:
            self._offered.add((slot, kind))
            for rule, index in self._heads.get(slot, ()):
                self._apply(rule, index, kind)

    def _apply(self, rule: int, index: int, kind: int) -> None:
        """If the head has this type and the arguments meet their needs, the node has the rest."""
        first, owner = self._first[rule], self._program.rules[rule]
        node = owner.body[index]
        assert isinstance(node, Var | Ref)
        last = len(head_type(self._program, rule, node).parameters) - 1
        missing = last + 1 - len(node.args)
        needs = self._types[kind]
        premises = [(first + node.args[last - i], need) for i, need in needs if i >= missing]
        rest = frozenset([need for need in needs if need[0] < missing]) if missing else _NOTHING
        assumed = _NOTHING
        if isinstance(node, Var):
            assumed = frozenset([(len(owner.parameters) - 1 - node.index, kind)])
        self._conclude((first + index, self._number(rest)), assumed, premises)

    def _conclude(self, conclusion: _Claim, assumed: _Needs, premises: Sequence[_Claim]) -> None:
        """Join the premises one at a time, through claims on nodes that are made up for it."""
        self._budget.spend(5 + 5 * len(premises))
        partial = [(self._nodes + i, _POSITIVE) for i in range(len(premises))] + [conclusion]
        self._nodes += len(premises)
        for left, right, both in zip(partial, premises, partial[1:], strict=False):
            self._clauses[left].append((right, both))
            self._clauses[right].append((left, both))
        self._derive(partial[0], assumed)

    def _derive(self, claim: _Claim, assumed: _Needs) -> None:
        """Record a claim, unless it is already known under these assumptions or fewer."""
        known = self._derived.setdefault(claim, {})
        several = len(assumed) > 1
        self._budget.spend(3 + several * len(known) // 16)
        if (
            _NOTHING in known
            or assumed in known
            or (several and any(map(assumed.issuperset, known)))
        ):
            return
        known[assumed] = None
        self._queue.append((claim, assumed))

    def _number(self, needs: _Needs) -> int:
        number = self._numbers.setdefault(needs, len(self._types))
        if number == len(self._types):
            self._types.append(needs)
        return number
