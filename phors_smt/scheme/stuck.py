"""Finds the calls that can never finish, in a scheme of order at most 2.

Whether a call can finish depends only on which probabilities of its closures are 0. So each rule
gets a copy for each such *pattern* that it is called with. A branch whose weight may be 0 is taken
not to help, so more calls may count as stuck than are, and never fewer.
"""

from __future__ import annotations

from dataclasses import replace

from phors_smt.base.budget import Budget
from phors_smt.base.graph import reached
from phors_smt.exact.weights import Symbolic, Weight
from phors_smt.scheme.terms import Const, E, Mix, Node, Program, Ref, Rule, Scheme, Var

_END = 1
"""In a set of ways to finish: at a constant. Bit i + 1 stands for leaving through parameter i."""

_Pattern = tuple[bool, int]
"""Whether a closure can finish without its arguments, and the set of those that it can reach."""

_Instance = tuple[int, tuple[_Pattern | None, ...]]
"""A rule, and a pattern for each parameter that is a function. A rule with none has ()."""


def stuck_terminates(scheme: Program, budget: Budget) -> Scheme:
    """The scheme in which such a call is `e`. The mass that a choice leaves over must be 0."""
    analysis = _Analysis(scheme, budget)
    start: _Instance = (scheme.start, ())
    analysis.solve(start)
    order = reached(
        [start], lambda each: analysis.calls[each].values() if analysis.ways[each] else ()
    )
    position = {instance: i for i, instance in enumerate(order)}
    rules: list[Rule] = []
    for instance in order:
        rule, calls = scheme.rules[instance[0]], analysis.calls[instance]
        body: list[Node] = [E]
        if analysis.ways[instance]:
            body = [
                Ref(position[calls[i]], n.args) if i in calls else n
                for i, n in enumerate(rule.body)
            ]
        rules.append(replace(rule, name=f"{rule.name}'{len(rules)}", body=tuple(body)))
    return Scheme(tuple(rules))


def is_positive(weight: Weight) -> bool:
    return not isinstance(weight, Symbolic) or weight.enclose({}).low > 0


class _Analysis:
    """The least fixpoint of the ways to finish, on the instances that it meets."""

    def __init__(self, scheme: Program, budget: Budget) -> None:
        self._rules, self._budget = scheme.rules, budget
        self.ways: dict[_Instance, int] = {}
        self.calls: dict[_Instance, dict[int, _Instance]] = {}
        """For each node that names a rule, the instance that it calls."""
        self._users: dict[_Instance, dict[_Instance, None]] = {}
        self._pending: dict[_Instance, None] = {}

    def solve(self, start: _Instance) -> None:
        self._meet(start)
        while self._pending:
            instance, _ = self._pending.popitem()
            ways = self.ways[instance] | self._evaluate(instance)
            if ways != self.ways[instance]:
                self.ways[instance] = ways
                self._pending |= self._users[instance]

    def _meet(self, instance: _Instance) -> None:
        if instance not in self.ways:
            self.ways[instance], self._users[instance] = 0, {}
            self._pending[instance] = None

    def _evaluate(self, instance: _Instance) -> int:
        index, patterns = instance
        calls = self.calls[instance] = {}
        terms: list[tuple[int, int]] = []
        """The ways in which a term can finish, and the arguments to come that it can reach."""
        for position, node in enumerate(self._rules[index].body):
            self._budget.spend(5 + 2 * len(node.args))
            args = [terms[i] for i in node.args]
            if isinstance(node, Const):
                own, onward = _END, 0
            elif isinstance(node, Mix):
                own, onward = 0, sum(is_positive(w) << i for i, w in enumerate(node.weights))
            elif isinstance(node, Var):
                escapes, onward = (patterns and patterns[node.index]) or (True, 0)
                own = escapes << node.index + 1
            else:
                assert isinstance(node, Ref)
                kinds = self._rules[node.index].type.parameters
                given = [
                    (bool(w), m) if k.order else None
                    for (w, m), k in zip(args, kinds, strict=False)
                ]
                padded = (*given, *[None] * (len(kinds) - len(given)))
                callee = calls[position] = node.index, padded if any(given) else ()
                self._meet(callee)
                self._users[callee][instance] = None
                own, onward = self.ways[callee] & _END, self.ways[callee] >> 1
            for i, (ways, _) in enumerate(args):
                own |= ways if onward >> i & 1 else 0
            terms.append((own, onward >> len(args)))
        return terms[-1][0]
