"""Simplifies equations of any order.

It removes what is always 0 or never used, inlines what is small and does not recurse, and drops
what the target cannot reach. Each call and argument that remains keeps its value.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate

from phors_smt.base.budget import Budget
from phors_smt.base.graph import Clause, least_model
from phors_smt.equations.inlining import inline_small
from phors_smt.equations.nodes import Nodes
from phors_smt.equations.tuning import Tuning
from phors_smt.scheme.flow import Flow, head_type, mentioned, used_rules
from phors_smt.scheme.terms import OMEGA, Const, Equations, Mix, Node, Product, Ref, Rule, Type, Var


def simplified(equations: Equations, tuning: Tuning, budget: Budget) -> Equations:
    """Equations with the same value, and the target first."""
    equations = _Pruner(equations, tuning, budget).pruned()
    for _ in range(tuning.inlining_rounds):
        inlined = _inlined(equations, tuning, budget)
        if all(
            new.body == old.body for new, old in zip(inlined.rules, equations.rules, strict=True)
        ):
            break
        equations = _Pruner(inlined, tuning, budget).pruned()
    return equations


class _Pruner:
    """Finds the nodes and slots that may be above 0, and among them those that the target needs.

    Functions that meet in a slot share their parameters' slots, so all lose the same parameters.
    """

    def __init__(self, equations: Equations, tuning: Tuning, budget: Budget) -> None:
        self._equations, self._tuning, self._budget = equations, tuning, budget
        self._used = used_rules(equations, [equations.start])
        self._flow = Flow(equations, self._used, budget)
        starts = [0, *accumulate(len(equations.rules[rule].body) for rule in self._used)]
        self._first = dict(zip(self._used, starts, strict=False))
        # The atoms are the nodes of all bodies, and then the slots.
        self._slots = starts[-1]
        clauses = list(self._positivity())
        atoms = self._slots + len(self._flow)
        self._positive = least_model(atoms, clauses)
        self._needed = least_model(atoms, self._need())
        self._rules = [rule for rule in self._used if self._needed[self._slots + rule]]
        self._types = self._remaining_types()
        self._zeros: dict[int, int] = {}
        """For a slot that is given a function that is always 0, the position of such a rule."""

    def pruned(self) -> Equations:
        position = {old: new for new, old in enumerate(self._rules)}
        rules = [self._rebuild(rule, position) for rule in self._rules]
        for slot in self._zeros:
            kind = self._types[slot]
            names = tuple(f"x{i + 1}" for i in range(len(kind.parameters)))
            rules.append(Rule(f"zero {len(rules)}", names, kind, (OMEGA,)))
        return Equations(tuple(rules))

    def _nodes(self) -> Iterator[tuple[int, int, Node, list[int]]]:
        """Each node with its rule, its atom, and the atoms of its operands."""
        for rule, first in self._first.items():
            for atom, node in enumerate(self._equations.rules[rule].body, first):
                self._budget.spend(5 + 3 * len(node.args))
                yield rule, atom, node, [first + arg for arg in node.args]

    def _result(self, rule: int) -> int:
        return self._first[rule] + len(self._equations.rules[rule].body) - 1

    def _positivity(self) -> Iterator[Clause]:
        for rule in self._used:
            yield self._slots + rule, [self._result(rule)]
        for rule, atom, node, args in self._nodes():
            if isinstance(node, Mix):
                yield from ((atom, [arg]) for arg in args)
            elif isinstance(node, Product) or (isinstance(node, Const) and node.value):
                yield atom, args
            elif isinstance(node, Var | Ref):
                yield atom, [self._slots + self._flow.head(rule, node)]
                for i, arg in enumerate(args):
                    yield self._slots + self._flow.argument(rule, node, i), [arg]

    def _need(self) -> Iterator[Clause]:
        yield self._slots + self._equations.start, []
        for rule in self._used:
            yield self._result(rule), [self._slots + rule]
        for rule, atom, node, args in self._nodes():
            if not self._positive[atom]:
                continue
            if isinstance(node, Var | Ref):
                yield self._slots + self._flow.head(rule, node), [atom]
                for i, arg in enumerate(args):
                    yield arg, [atom, self._slots + self._flow.argument(rule, node, i)]
            else:
                yield from ((arg, [atom]) for arg in args)

    def _remaining_types(self) -> dict[int, Type]:
        """The type of each slot that is needed, without the parameters that are not."""
        old = {rule: self._equations.rules[rule].type for rule in self._rules}
        for rule, atom, node, _ in self._nodes():
            if isinstance(node, Var) and self._needed[atom] and self._positive[atom]:
                old[self._flow.head(rule, node)] = head_type(self._equations, rule, node)
        new: dict[int, Type] = {}
        for slot in sorted(old, key=lambda slot: old[slot].order):
            inner = [self._flow.parameter(slot, i) for i in range(len(old[slot].parameters))]
            self._budget.spend(5 + len(inner))
            new[slot] = Type(tuple([new[parameter] for parameter in inner if parameter in new]))
        return new

    def _rebuild(self, index: int, position: dict[int, int]) -> Rule:
        rule, flow, types = self._equations.rules[index], self._flow, self._types
        nodes = Nodes(self._tuning, self._budget)
        values: list[int] = []
        for atom, node in enumerate(rule.body, self._first[index]):
            args = [values[arg] for arg in node.args]
            if not (self._needed[atom] and self._positive[atom]):
                values.append(nodes.zero)
                continue
            if isinstance(node, Var | Ref):
                slots = [flow.argument(index, node, i) for i in range(len(args))]
                pairs = zip(args, slots, strict=True)
                args = [self._argument(nodes, arg, slot) for arg, slot in pairs if slot in types]
            if isinstance(node, Ref):
                node = Ref(position[node.index])
            values.append(nodes.copy(node, args))
        kept = [i for i in range(len(rule.parameters)) if flow.parameter(index, i) in types]
        moved = {old: new for new, old in enumerate(kept)}
        names = tuple([rule.parameters[i] for i in kept])
        return Rule(rule.name, names, types[index], nodes.body(values[-1], moved.__getitem__))

    def _argument(self, nodes: Nodes, value: int, slot: int) -> int:
        if value != nodes.zero or not self._types[slot].order:
            return value
        return nodes.add(Ref(self._zeros.setdefault(slot, len(self._rules) + len(self._zeros))))


def _inlined(equations: Equations, tuning: Tuning, budget: Budget) -> Equations:
    rules = list(equations.rules)
    calls = [mentioned(rule.body) for rule in rules]

    def rebuild(index: int, small: set[int]) -> None:
        if small.isdisjoint(calls[index]):
            return
        nodes = Nodes(tuning, budget)
        values: list[int] = []
        for node in rules[index].body:
            args = [values[arg] for arg in node.args]
            callee = rules[node.index] if isinstance(node, Ref) and node.index in small else None
            if callee is not None and len(args) == len(callee.parameters):
                values.append(_substitute(nodes, callee.body, args))
            else:
                values.append(nodes.copy(node, args))
        rules[index] = replace(rules[index], body=nodes.body(values[-1]))

    inline_small(
        [equations.start], calls, rebuild, lambda i: len(rules[i].body) <= tuning.inlined_nodes
    )
    return Equations(tuple(rules), equations.start)


def _substitute(nodes: Nodes, body: Sequence[Node], parameters: Sequence[int]) -> int:
    values: list[int] = []
    for node in body:
        args = [values[arg] for arg in node.args]
        if isinstance(node, Var):
            values.append(nodes.apply(parameters[node.index], args))
        else:
            values.append(nodes.copy(node, args))
    return values[-1]
