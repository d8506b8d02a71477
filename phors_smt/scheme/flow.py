"""Which arguments may reach which parameters: a flow analysis by unification, in linear time.

A slot is a place for an argument: a parameter of a rule, or a parameter of the functions that fill
another slot. When a function is put into a slot, its remaining parameters become one with that
slot's parameters. So in any run, a term that is bound to a parameter is an instance of an argument
that was put into that parameter's slot.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import chain

from phors_smt.base.budget import Budget
from phors_smt.base.graph import reached
from phors_smt.scheme.terms import OMEGA, Const, Node, Program, Ref, Type, Var


def mentioned(body: Sequence[Node]) -> list[int]:
    """The rules that a body names."""
    return [node.index for node in body if isinstance(node, Ref)]


def used_rules(program: Program, roots: Iterable[int]) -> list[int]:
    """The roots and every rule that they lead to, breadth first."""
    return reached(roots, lambda index: mentioned(program.rules[index].body))


def call_graph(program: Program, root: int) -> dict[int, list[int]]:
    """What the root and every rule that it leads to mention, breadth first."""
    graph: dict[int, list[int]] = {}
    rules, queue = program.rules, [root]
    for index in queue:
        if index not in graph:
            graph[index] = callees = [n.index for n in rules[index].body if type(n) is Ref]
            queue += callees
    return graph


def exiting_rules(scheme: Program, used: Sequence[int]) -> set[int]:
    """The rules that lead to a mention of `e`, or to a cut, which may hold one."""
    return exiting_among(scheme, {index: mentioned(scheme.rules[index].body) for index in used})


def exiting_among(scheme: Program, graph: Mapping[int, Sequence[int]]) -> set[int]:
    """The same, given what each rule in use mentions."""
    # In the order of the text, which is that of the memory, a large scheme is scanned far sooner.
    rules = scheme.rules
    direct = {i for i, rule in enumerate(rules) if not rule.body}
    direct.update(
        [
            i
            for i, rule in enumerate(rules)
            for node in rule.body
            if type(node) is Const and node is not OMEGA and node.value
        ]
    )
    direct = {index for index in direct if index in graph}
    if len(direct) == len(graph) or direct.isdisjoint(chain.from_iterable(graph.values())):
        return direct
    callers: dict[int, list[int]] = {index: [] for index in graph}
    for index, callees in graph.items():
        for callee in callees:
            callers[callee].append(index)
    return set(reached(direct, callers.__getitem__))


def head_type(program: Program, rule: int, node: Var | Ref) -> Type:
    """The type of the node's head, before any of its arguments."""
    if isinstance(node, Ref):
        return program.rules[node.index].type
    return program.rules[rule].type.parameters[node.index]


class Flow:
    """The slots of the `used` rules. Slot i, for the i-th rule, holds that rule alone."""

    def __init__(self, program: Program, used: Sequence[int], budget: Budget) -> None:
        self._parents = list(range(len(program.rules)))
        self._parameters: dict[int, dict[int, int]] = {}
        for rule in used:
            body = program.rules[rule].body
            for node in body:
                if (
                    isinstance(node, Var | Ref)
                    and (kind := head_type(program, rule, node)).order > 1
                ):
                    for position, arg in enumerate(node.args):
                        arity = len(kind.parameters[position].parameters)
                        budget.spend(1 + 5 * arity)
                        function = body[arg]
                        if arity and isinstance(function, Var | Ref):
                            self._put(rule, function, self.argument(rule, node, position), arity)

    def __len__(self) -> int:
        """A bound on the numbers of the slots that were asked for so far."""
        return len(self._parents)

    def parameter(self, owner: int, position: int) -> int:
        """The slot for that parameter of a rule, or of the functions in a slot."""
        known = self._parameters.setdefault(self._find(owner), {})
        if position not in known:
            known[position] = len(self._parents)
            self._parents.append(known[position])
        return self._find(known[position])

    def head(self, rule: int, node: Var | Ref) -> int:
        """The slot of the head of a node of `rule`."""
        return node.index if isinstance(node, Ref) else self.parameter(rule, node.index)

    def argument(self, rule: int, node: Var | Ref, position: int) -> int:
        """The slot for that argument of the head of a node of `rule`."""
        return self.parameter(self.head(rule, node), position)

    def _put(self, rule: int, function: Var | Ref, slot: int, arity: int) -> None:
        for i in range(arity):
            own = self.argument(rule, function, len(function.args) + i)
            self._unify(own, self.parameter(slot, i))

    def _unify(self, first: int, second: int) -> None:
        pairs = [(first, second)]
        while pairs:
            kept, merged = sorted(map(self._find, pairs.pop()))
            if kept == merged:
                continue
            self._parents[merged] = kept
            for position, slot in self._parameters.pop(merged, {}).items():
                known = self._parameters.setdefault(kept, {})
                pairs.append((known.setdefault(position, slot), slot))

    def _find(self, slot: int) -> int:
        parents = self._parents
        while parents[slot] != slot:
            parents[slot] = parents[parents[slot]]
            slot = parents[slot]
        return slot
