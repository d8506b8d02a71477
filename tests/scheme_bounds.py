"""Bounds on a scheme of any order, from its runs alone. They owe nothing to the search.

The terms that a run may reach are the states of a finite graph, of which the likeliest are
unfolded. An interval weight may take another value at each visit.
"""

from __future__ import annotations

import heapq
from collections.abc import Callable, Mapping
from fractions import Fraction
from math import inf
from typing import Any

from phors_smt.base.graph import components
from phors_smt.scheme.terms import Const, Mix, Ref, Scheme, Var

_MOST_STATES, _MOST_SWEEPS = 1_500, 200

_SLACK = 1e-10
"""Cycles are solved in floats. This is far more than the share that those are off by."""

_UNLIKELY = 1e-13


class Unfolding:
    """A term is the number of a head with its operands. A head is a rule's index, a `Const`, or
    the corners of a choice: its weights at each end of their interval.
    """

    def __init__(self, scheme: Scheme, start: int) -> None:
        self._rules = scheme.rules
        self._numbers: dict[tuple[Any, tuple[int, ...]], int] = {}
        self._terms: list[tuple[Any, tuple[int, ...]]] = []
        self._choices: dict[int, _Corners] = {}
        self._next: dict[int, tuple[int, ...]] = {}
        """Of the states that are unfolded."""
        self._root = self._term(start, ())
        waiting, room = [(-1.0, self._root)], _MOST_STATES + len(scheme.rules)
        while waiting and room:
            rank, term = heapq.heappop(waiting)
            if term in self._next:
                continue
            head, args = self._terms[term]
            shares = head.most if type(head) is _Corners else (0.999,)
            if type(head) is int:
                args, room = (self._body(head, args),), room - 1
            self._next[term] = args
            for share, arg in zip(shares, args, strict=False):
                if -rank * share > _UNLIKELY or type(self._terms[arg][0]) is Const:
                    heapq.heappush(waiting, (rank * share, arg))
        self._parts = components([self._root], lambda term: self._next.get(term, ()))

    def _term(self, head: Any, args: tuple[int, ...]) -> int:
        number = self._numbers.setdefault((head, args), len(self._terms))
        if number == len(self._terms):
            self._terms.append((head, args))
        return number

    def _body(self, rule: int, given: tuple[int, ...]) -> int:
        values: list[int] = []
        for node in self._rules[rule].body:
            args = tuple([values[i] for i in node.args])
            match node:
                case Var():
                    head, first = self._terms[given[node.index]]
                    args = first + args
                case Ref():
                    head = node.index
                case Mix():
                    if id(node) not in self._choices:
                        self._choices[id(node)] = _Corners(node)
                    head = self._choices[id(node)]
                case _:
                    head = node
            values.append(self._term(head, args))
        return values[-1]

    def bounds(self, ticks: Mapping[int, Fraction] | None = None) -> tuple[Any, Any]:
        """On the probability of `e`, or on the mean count. With no cycle and no cut, the best."""
        return self._extreme(min, ticks), self._extreme(max, ticks)

    def _extreme(self, side: Callable[..., Any], ticks: Mapping[int, Fraction] | None) -> Any:
        unknown = 0 if side is min else 1 if ticks is None else inf
        values: dict[int, Any] = {}

        def step(term: int) -> Any:
            if term not in self._next:
                return unknown
            head, found = self._terms[term][0], [values[each] for each in self._next[term]]
            if type(head) is int:
                return found[0] + ticks[head] if ticks and head in ticks else found[0]
            if type(head) is Const:
                return head.value if ticks is None else 0
            corners = head.floats if float in map(type, found) else head.exact
            return side(sum([w * x for w, x in zip(c, found, strict=True) if w]) for c in corners)

        for part in self._parts:
            if len(part) == 1 and part[0] not in self._next.get(part[0], ()):
                values[part[0]] = step(part[0])
                continue
            values |= dict.fromkeys(part, 0.0)
            part = sorted(part, reverse=True)
            for _ in range(min(_MOST_SWEEPS, 10 + 20_000 // len(part))):
                is_still = True
                for term in part:
                    before, values[term] = values[term], float(step(term))
                    is_still &= values[term] <= before * (1 + 1e-14)
                if is_still:
                    break
            if not is_still and side is max:
                values |= dict.fromkeys(part, unknown)
        value = values[self._root]
        if type(value) is float:
            return value * (1 - _SLACK if side is min else 1 + _SLACK)
        return value


class _Corners:
    def __init__(self, choice: Mix) -> None:
        self.exact = [choice.weights]
        if not all(type(weight) is Fraction for weight in choice.weights):
            assert len(choice.weights) == 2
            self.exact = [(share, 1 - share) for share in choice.weights[0].enclose({})]
        self.floats = [[*map(float, corner)] for corner in self.exact]
        self.most = [max(each) for each in zip(*self.floats, strict=True)]
