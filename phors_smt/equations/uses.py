"""Infers how each rule of a scheme uses its parameters, by types with multiplicities.

A *use* of a term says how often it calls each argument, and with which use of that argument in
turn. A term means a weight for each use: the sum over the runs that make just those calls. A rule
is thus a power series in the weights of its arguments, with one monomial for each of its own uses,
and an application substitutes series into series. The least solution gives the start the weight of
all runs that reach `e`. This is the weighted relational model, and holds for any weights >= 0.

Uses are saturated as in `scheme/reachability.py`, and for the reason given there none is missed
that a run needs. If that ends, every series is a polynomial, however many closures a run builds.

A parameter of order 1 may be *real*. Its weights of reaching its own arguments are then numbers
that each call passes, and may occur in any power. It stays counted only where the run ends in it.
"""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from typing import Generic, Protocol, TypeVar

from phors_smt.base.budget import Budget
from phors_smt.base.diagnostics import quote
from phors_smt.base.errors import InvalidCertificate
from phors_smt.base.graph import components
from phors_smt.base.powers import raised
from phors_smt.exact.weights import Weight
from phors_smt.scheme.flow import Flow, head_type, mentioned, used_rules
from phors_smt.scheme.terms import Const, Mix, Program, Ref, Var

_W = TypeVar("_W")

Parameter = tuple[int, int]
"""A rule, and a position among its parameters."""

Calls = tuple[tuple[int, int, int], ...]
"""Sorted. Each is a parameter's position, counted from the last, a use's number, and how often."""

ENDS = 0
"""The number of the use with no calls, which is the only one of a ground term."""


class Weights(Protocol[_W]):
    """The arithmetic in which one body is evaluated."""

    one: _W

    def add(self, summands: Sequence[_W]) -> _W: ...

    def multiply(self, left: _W, right: _W) -> _W: ...

    def weight(self, weight: Weight) -> _W: ...

    def real(self, parameter: int, argument: int) -> _W:
        """That with which a real parameter of this rule reaches one of its arguments."""

    def summary(self, rule: int, use: int, point: Sequence[_W]) -> _W:
        """That of a rule's use, given those of its real parameters."""


class _Possible:
    """Tells only that a weight is there."""

    one = None

    def add(self, *_: object) -> None:
        return None

    multiply = weight = real = summary = add


class NotReal(InvalidCertificate):
    """A counted parameter is called from a closure that is passed for a real one."""

    def __init__(self, scheme: Program, parameter: Parameter) -> None:
        name = quote(scheme.rules[parameter[0]].name)
        super().__init__(f"a parameter of {name} is counted, but a real one can call it")
        self.parameter = parameter


class Uses:
    """The uses that occur, once `saturate` has come to its end."""

    def __init__(self, scheme: Program, real: Collection[Parameter], budget: Budget) -> None:
        self.scheme, self.budget = scheme, budget
        self.calls: list[Calls] = [()]
        self.ends = [True]
        """For each use: the term itself holds the run's `e`, and none of its arguments does."""
        self._numbers: dict[Calls, int] = {(): ENDS}
        self.rules = used_rules(scheme, [scheme.start])
        assert all(scheme.rules[rule].body for rule in self.rules), "a cut has no known uses"
        if not set(real) <= may_be_real(scheme, self.rules):
            raise InvalidCertificate("a real parameter must be of order 1, and always be supplied")
        self.real: dict[int, list[int]] = defaultdict(list)
        for rule, position in sorted(set(real)):
            self.real[rule].append(position)
        self.flow = Flow(scheme, self.rules, budget)
        self.offered: dict[int, dict[int, None]] = defaultdict(dict)
        """For each slot, the uses of what may fill it. A rule's slot has the rule's number."""
        self.live: dict[int, set[int]] = defaultdict(set)
        """For each rule, the nodes that a run may come to."""
        self._readers: dict[int, dict[int, None]] = defaultdict(dict)
        self._fills: dict[int, list[tuple[int, int]]] = defaultdict(list)
        self._find_live()

    def number(self, calls: Calls) -> int:
        use = self._numbers.setdefault(calls, len(self.calls))
        if use == len(self.calls):
            self.calls.append(calls)
            self.ends.append(not any(self.ends[inner] for _, inner, _ in calls))
        return use

    def saturate(self) -> Iterator[tuple[int, list[int]]]:
        """Yields each rule that gains uses, with those. It never ends if they have no bound."""
        rules = self.scheme.rules
        blocks = components(self.rules, lambda rule: mentioned(rules[rule].body))
        order = [rule for block in blocks for rule in block if self.live[rule]]
        rank = {rule: i for i, rule in enumerate(order)}
        # In sweeps, callees first, so that no rule waits for ever behind one that keeps growing.
        queue, waiting = [(0, i) for i in range(len(order))], set(order)
        while queue:
            sweep, place = heapq.heappop(queue)
            rule = order[place]
            waiting.remove(rule)
            values = Evaluation(self, rule, _Possible()).values
            offers = [(rule, [*map(self.number, values[-1].get(ENDS, ()))])]
            offers += [(slot, [*values[node]]) for node, slot in self._fills[rule]]
            for slot, uses in offers:
                if new := [use for use in uses if use not in self.offered[slot]]:
                    self.offered[slot].update(dict.fromkeys(new))
                    self.budget.spend(len(self._readers[slot]))
                    for reader in self._readers[slot].keys() - waiting:
                        waiting.add(reader)
                        heapq.heappush(queue, (sweep + (rank[reader] <= place), rank[reader]))
                    if slot == rule:
                        yield rule, new

    def _find_live(self) -> None:
        """An argument is live once its slot is the head of a live node."""
        rules, flow = self.scheme.rules, self.flow
        held: dict[int, list[tuple[int, int]]] = defaultdict(list)
        todo = [(self.scheme.start, len(rules[self.scheme.start].body) - 1)]
        passed = []
        while todo:
            rule, index = todo.pop()
            node = rules[rule].body[index]
            self.budget.spend(5 + 5 * len(node.args))
            if index in self.live[rule]:
                continue
            self.live[rule].add(index)
            if not isinstance(node, Var | Ref):
                todo += [(rule, arg) for arg in node.args]
                continue
            head = flow.head(rule, node)
            self._readers[head][rule] = None
            todo += held.pop(head, ())
            if isinstance(node, Ref):
                todo.append((head, len(rules[head].body) - 1))
            elif not head_type(self.scheme, rule, node).order:
                self.offered[head][ENDS] = None
            for position, arg in enumerate(node.args):
                slot = flow.argument(rule, node, position)
                (todo if slot in self._readers else held[slot]).append((rule, arg))
                passed.append((rule, arg, slot))
        for rule, arg, slot in passed:
            if slot in self._readers:
                self._fills[rule].append((arg, slot))


def may_be_real(scheme: Program, used: Sequence[int]) -> set[Parameter]:
    """The parameters of order 1 that every mention of their rule supplies."""
    supplied = {rule: len(scheme.rules[rule].parameters) for rule in used}
    for rule in used:
        for node in scheme.rules[rule].body:
            if isinstance(node, Ref):
                supplied[node.index] = min(supplied[node.index], len(node.args))
    return {
        (rule, position)
        for rule in used
        for position, kind in enumerate(scheme.rules[rule].type.parameters[: supplied[rule]])
        if kind.order == 1
    }


class Evaluation(Generic[_W]):
    """One body. A node has, for each of its uses, a polynomial in the uses of the parameters."""

    def __init__(self, uses: Uses, rule: int, weights: Weights[_W]) -> None:
        self._uses, self._rule, self._weights = uses, rule, weights
        self._owner = uses.scheme.rules[rule]
        self.values: list[dict[int, dict[Calls, _W]]] = []
        for index, node in enumerate(self._owner.body):
            uses.budget.spend(3)
            ways: dict[int, dict[Calls, list[_W]]] = {}
            if index in uses.live[rule]:
                if isinstance(node, Var | Ref):
                    self._apply(node, ways)
                elif isinstance(node, Mix):
                    for weight, arg in zip(node.weights, node.args, strict=True):
                        if branch := self.values[arg].get(ENDS):
                            own = ways.setdefault(ENDS, {})
                            self._multiply({(): weights.weight(weight)}, branch, own)
                elif isinstance(node, Const) and node.value:
                    ways[ENDS] = {(): [weights.one]}
            self.values.append({use: self._summed(each) for use, each in ways.items()})

    def _apply(self, node: Var | Ref, ways: dict[int, dict[Calls, list[_W]]]) -> None:
        """Each use of the head is served by the arguments, and the rest is a use of the node."""
        uses, weights = self._uses, self._weights
        arity = len(head_type(uses.scheme, self._rule, node).parameters)
        missing = arity - len(node.args)
        args = [self.values[arg] for arg in reversed(node.args)]
        point = self._point(node) if isinstance(node, Ref) else []
        products: list[dict[Calls, _W]] = [{(): weights.one}]
        extended: dict[tuple[int, int, int, int], int] = {}
        for use in uses.offered[uses.flow.head(self._rule, node)]:
            calls = uses.calls[use]
            uses.budget.spend(2 + _size(calls))
            served = [call for call in calls if call[0] >= missing]
            if not all(inner in args[position - missing] for position, inner, _ in served):
                continue
            known = 0
            for position, inner, times in served:
                longer = extended.setdefault((known, position, inner, times), len(products))
                if longer == len(products):
                    power = raised(args[position - missing][inner], times, self._product)
                    products.append(self._product(products[known], power) if known else power)
                known = longer
            head: dict[Calls, _W]
            if isinstance(node, Ref):
                head = {(): weights.summary(node.index, use, point)}
            elif node.index in uses.real[self._rule] and not uses.ends[use]:
                head = {(): weights.real(node.index, arity - 1 - calls[0][0])}
            else:
                head = {((len(self._owner.parameters) - 1 - node.index, use, 1),): weights.one}
            rest = uses.number(calls[: len(calls) - len(served)])
            self._multiply(head, products[known], ways.setdefault(rest, {}))

    def _point(self, node: Ref) -> list[_W]:
        """For each real parameter of the rule, how its closure reaches each of its arguments."""
        uses, point = self._uses, []
        for position in uses.real[node.index]:
            arity = len(uses.scheme.rules[node.index].type.parameters[position].parameters)
            uses.budget.spend(3 * arity)
            for argument in reversed(range(arity)):
                reach = self.values[node.args[position]].get(
                    uses.number(((argument, ENDS, 1),)), {}
                )
                for calls in filter(None, reach):
                    counted = len(self._owner.parameters) - 1 - calls[0][0]
                    raise NotReal(uses.scheme, (self._rule, counted))
                point.append(self._weights.add([*reach.values()]))
        return point

    def _product(self, left: dict[Calls, _W], right: dict[Calls, _W]) -> dict[Calls, _W]:
        terms: dict[Calls, list[_W]] = {}
        self._multiply(left, right, terms)
        return self._summed(terms)

    def _multiply(
        self, left: dict[Calls, _W], right: dict[Calls, _W], terms: dict[Calls, list[_W]]
    ) -> None:
        """Adds the product's terms to `terms`."""
        multiply, size = self._weights.multiply, sum(map(_size, right))
        for calls, first in left.items():
            self._uses.budget.spend(2 + len(right) * (2 + _size(calls)) + size)
            for more, second in right.items():
                both = _joined(calls, more) if calls and more else calls or more
                terms.setdefault(both, []).append(multiply(first, second))

    def _summed(self, terms: dict[Calls, list[_W]]) -> dict[Calls, _W]:
        add = self._weights.add
        return {calls: add(each) if len(each) > 1 else each[0] for calls, each in terms.items()}


def _joined(first: Calls, second: Calls) -> Calls:
    total = {(position, use): times for position, use, times in first}
    for position, use, times in second:
        total[position, use] = total.get((position, use), 0) + times
    return tuple(sorted([(position, use, times) for (position, use), times in total.items()]))


def _size(calls: Calls) -> int:
    """In units of work. Rules that double each other give a tower of exponents."""
    return sum([1 + (times.bit_length() >> 6) for _, _, times in calls])
