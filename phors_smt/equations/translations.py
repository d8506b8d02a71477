"""The two translations of schemes into fixpoint equations, from section 4 of the paper.

A type's last parameters of order 0 are its exits; the others are leading, whatever their order. In
the order-(n-1) translation a term becomes a tuple of functions of its leading parameters. They give
the probabilities that it reaches the caller's target, each of its own exits, each exit of the
enclosing rule, and a fresh target: one that only an argument still to come can hold.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate

from phors_smt.base.budget import Budget
from phors_smt.equations.nodes import UNIT, Nodes
from phors_smt.equations.tuning import Tuning
from phors_smt.exact.weights import numeric
from phors_smt.scheme.flow import exiting_rules
from phors_smt.scheme.terms import (
    GROUND,
    Const,
    E,
    Equations,
    Mix,
    Node,
    Program,
    Ref,
    Rule,
    Type,
    Var,
)


def order_n(program: Program) -> Equations:
    """Read `e` as 1, `Omega` as 0 and a choice as a weighted sum, which is how they are stored."""
    return Equations(program.rules, program.start)


def order_n_minus_1(scheme: Program, tuning: Tuning, budget: Budget, *, raw: bool) -> Equations:
    """Tr-Gram. Unless `raw`, constants are folded and a fresh target that nothing can hold is 0."""
    rules = _pass_e_around(scheme, budget)
    types = _Types(budget)
    first = [0, *accumulate(1 + _exits(rule.type) for rule in rules)]
    equations: list[Rule] = []
    for rule in rules:
        equations += _Translator(rule, rules, first, types, tuning, budget, raw=raw).tr_rule()
    return Equations(tuple(equations), first[scheme.start] + 1)


def _leading(kind: Type) -> int:
    count = len(kind.parameters)
    while count and not kind.parameters[count - 1].order:
        count -= 1
    return count


def _exits(kind: Type) -> int:
    return len(kind.parameters) - _leading(kind)


def _pass_e_around(scheme: Program, budget: Budget) -> list[Rule]:
    """Rules without `e`: the start, and each rule that leads to an `e`, takes it as a parameter.

    That parameter is the rule's first exit, unless some use of the rule has too few arguments.
    """
    everything = range(len(scheme.rules))
    exiting = exiting_rules(scheme, everything)
    takers = exiting if scheme.start in exiting else everything
    place = {index: _leading(scheme.rules[index].type) for index in takers}
    for rule in scheme.rules:
        budget.spend(5 * len(rule.body))
        for node in rule.body:
            if isinstance(node, Ref) and node.index in place:
                place[node.index] = min(place[node.index], len(node.args))
    rules = list(scheme.rules)
    for index, at in place.items():
        rule = rules[index]
        body: list[Node] = [Var(at)]
        for node in rule.body:
            args = [arg + 1 for arg in node.args]
            if isinstance(node, Var):
                node = Var(node.index + (node.index >= at))
            elif isinstance(node, Ref) and node.index in place:
                args.insert(place[node.index], 0)
            body.append(body[0] if node == E else replace(node, args=tuple(args)))
        names, kinds = rule.parameters, rule.type.parameters
        kind = Type((*kinds[:at], GROUND, *kinds[at:]))
        rules[index] = Rule(rule.name, (*names[:at], "e", *names[at:]), kind, tuple(body))
    return rules


class _Types:
    """The paper's translation of types, with each tuple of arguments spread out."""

    def __init__(self, budget: Budget) -> None:
        self._budget = budget
        self._known: dict[Type, list[Type]] = {}

    def components(self, kind: Type) -> list[Type]:
        """The types for the current target, for each exit, and for a fresh target."""
        pending = [kind]
        while pending:
            top = pending.pop()
            if top in self._known:
                continue
            leading = top.parameters[: _leading(top)]
            if missing := [parameter for parameter in leading if parameter not in self._known]:
                pending += [top, *missing]
                continue
            tuples = [self._known[parameter] for parameter in leading]
            self._budget.spend(5 + sum(map(len, tuples)))
            to_target = Type(tuple([part for parts in tuples for part in parts]))
            to_exit = Type(tuple([part for parts in tuples for part in parts[1:]]))
            self._known[top] = [to_target, *[to_exit] * _exits(top), to_target]
        return self._known[kind]


@dataclass(slots=True)
class _Tuple:
    """The translation of a term."""

    leading: int
    """How many leading arguments it still takes."""
    exits: list[int]
    targets: list[int]
    """For the current target, for each exit of the enclosing rule, and for a fresh target."""


class _Translator:
    """The translation of one rule, with a method for each of the paper's rules."""

    def __init__(
        self,
        rule: Rule,
        rules: Sequence[Rule],
        first: Sequence[int],
        types: _Types,
        tuning: Tuning,
        budget: Budget,
        *,
        raw: bool,
    ) -> None:
        self._rule, self._rules, self._first, self._types = rule, rules, first, types
        self._budget, self._raw = budget, raw
        self._nodes = Nodes(tuning, budget, folding=not raw)
        self._leading = _leading(rule.type)
        self._exits = len(rule.parameters) - self._leading
        sizes = [2 + _exits(kind) for kind in rule.type.parameters[: self._leading]]
        self._offsets = [0, *accumulate(sizes)]

    def tr_rule(self) -> Iterator[Rule]:
        """`F_0` takes every component of the leading parameters; `F_1`, ... all but the first."""
        rule, offsets = self._rule, self._offsets
        terms: list[_Tuple] = []
        for node in rule.body:
            self._budget.spend(self._exits)
            terms.append(self._term(node, [terms[arg] for arg in node.args]))
        parts = [(i, j) for i in range(self._leading) for j in range(offsets[i + 1] - offsets[i])]
        kinds = self._types.components(rule.type)
        for component, result in enumerate(terms[-1].targets[:-1]):
            self._budget.spend(len(parts))
            taken = [(i, j) for i, j in parts if j or not component]
            moved = {offsets[i] + j: new for new, (i, j) in enumerate(taken)}
            names = tuple([f"{rule.parameters[i]}_{j}" for i, j in taken])
            body = self._nodes.body(result, moved.__getitem__)
            yield Rule(f"{rule.name}_{component}", names, kinds[component], body)

    def _term(self, node: Node, args: Sequence[_Tuple]) -> _Tuple:
        if isinstance(node, Const):
            return self._tr_omega()
        if isinstance(node, Mix):
            columns = [[arg.targets[i] for arg in args] for i in range(self._exits + 2)]
            return _Tuple(
                0, [], [self._nodes.mix(numeric(node.weights), column) for column in columns]
            )
        if isinstance(node, Ref):
            term = self._tr_nt(node.index)
        else:
            assert isinstance(node, Var)
            exit_ = node.index - self._leading
            term = self._tr_gvar(exit_) if exit_ >= 0 else self._tr_var(node.index)
        for arg in args:
            term = self._tr_app(term, arg) if term.leading else self._tr_app_g(term, arg)
        return term

    def _tr_omega(self) -> _Tuple:
        return _Tuple(0, [], [self._nodes.zero] * (self._exits + 2))

    def _tr_gvar(self, exit_: int) -> _Tuple:
        term = self._tr_omega()
        term.targets[1 + exit_] = self._nodes.one
        return term

    def _tr_var(self, index: int) -> _Tuple:
        """The caller chose the parameter, so to it this rule's exits are fresh targets."""
        components = range(self._offsets[index], self._offsets[index + 1])
        current, *exits, fresh = [self._nodes.add(Var(i)) for i in components]
        leading = _leading(self._rule.type.parameters[index])
        return self._tuple(leading, exits, [current, *[fresh] * (self._exits + 1)])

    def _tr_nt(self, index: int) -> _Tuple:
        """A rule has no free variables, so to it every target is fresh."""
        components = range(self._first[index], self._first[index + 1])
        fresh, *exits = [self._nodes.add(Ref(i)) for i in components]
        return self._tuple(_leading(self._rules[index].type), exits, [fresh] * (self._exits + 2))

    def _tr_app(self, head: _Tuple, arg: _Tuple) -> _Tuple:
        """A component for a target is also told how the argument reaches that target."""
        apply, rest = self._nodes.apply, [*arg.exits, arg.targets[-1]]
        exits = [apply(function, rest) for function in head.exits]
        pairs = zip(head.targets, arg.targets, strict=True)
        return self._tuple(head.leading - 1, exits, [apply(s, [t, *rest]) for s, t in pairs])

    def _tr_app_g(self, head: _Tuple, arg: _Tuple) -> _Tuple:
        """A target is reached without the argument, or by way of it."""
        nodes, (taken, *exits) = self._nodes, head.exits
        pairs = zip(head.targets, arg.targets, strict=True)
        targets = [nodes.mix([UNIT, UNIT], [s, nodes.product([taken, t])]) for s, t in pairs]
        return _Tuple(0, exits, targets)

    def _tuple(self, leading: int, exits: list[int], targets: list[int]) -> _Tuple:
        """With no leading argument to come, nothing can hold a fresh target."""
        if not (leading or self._raw):
            targets = [self._nodes.zero if t == targets[-1] else t for t in targets]
        return _Tuple(leading, exits, targets)
