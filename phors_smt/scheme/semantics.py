"""The operational semantics of schemes (section 2 of the paper), run exactly on all paths at once.

It shares nothing with the translations into equations, and so can test them.
"""

from __future__ import annotations

import heapq
from contextlib import suppress
from fractions import Fraction

from phors_smt.base.budget import Budget, Exhausted, OutOfTime
from phors_smt.exact.weights import numeric
from phors_smt.scheme.terms import Const, Mix, Ref, Scheme, Var

DEFAULT_WORK = 200_000
"""Units of a `Budget`: a fraction of a second."""

_E, _OMEGA = 0, 1

_Head = int | tuple[Fraction, ...]
"""A rule, or the weights of a choice."""


def partial_bounds(
    scheme: Scheme, steps: int, budget: Budget | None = None
) -> tuple[Fraction, Fraction]:
    """The probability of reaching `e` within `steps` steps, and 1 minus that of reaching `Omega`.

    They enclose the termination probability. A step rewrites a rule and makes the choices that
    come to the top, so the first is the paper's P(G, n). If the budget (by default `DEFAULT_WORK`)
    ends first, the paths that were not followed count for neither, and the bounds still hold.
    """
    paths = _Paths(scheme, budget or Budget(DEFAULT_WORK))
    with suppress(Exhausted, OutOfTime):
        for _ in range(steps):
            if not paths.running:
                break
            paths.step()
    return paths.terminated, 1 - paths.diverged


class _Paths:
    """A distribution over closed terms. Each term has one number, above those of its arguments."""

    def __init__(self, scheme: Scheme, budget: Budget) -> None:
        self._rules, self._budget = scheme.rules, budget
        self._terms: list[tuple[_Head, tuple[int, ...]]] = [((), ()), ((), ())]
        self._numbers: dict[tuple[_Head, tuple[int, ...]], int] = {}
        self._rewritten: dict[int, int] = {}
        self.terminated = self.diverged = Fraction(0)
        self.running = {self._term(scheme.start, ()): Fraction(1)}

    def step(self) -> None:
        masses: dict[int, Fraction] = {}
        queue: list[int] = []

        def add(term: int, mass: Fraction) -> None:
            self._budget.spend(5 + (mass.denominator.bit_length() >> 8) ** 2)
            if term in masses:
                masses[term] += mass
            else:
                masses[term] = mass
                heapq.heappush(queue, -term)

        for term, mass in self.running.items():
            add(self._rewrite(term), mass)
        self.running = {}
        # From the largest number down, so that a choice has all its mass before it is made.
        while queue:
            term = -heapq.heappop(queue)
            head, args = self._terms[term]
            mass = masses[term]
            if term == _E:
                self.terminated += mass
            elif isinstance(head, int):
                self.running[term] = mass
            else:
                for weight, branch in zip(head, args, strict=True):
                    add(branch, weight * mass)
                # `Omega` is the choice with no branches.
                if deficit := 1 - sum(head):
                    self.diverged += deficit * mass

    def _rewrite(self, term: int) -> int:
        """The body of the term's rule, with the arguments put for the parameters."""
        if term not in self._rewritten:
            rule, actuals = self._terms[term]
            assert isinstance(rule, int)
            values: list[int] = []
            for node in self._rules[rule].body:
                self._budget.spend(2 + len(node.args))
                args = tuple([values[arg] for arg in node.args])
                if isinstance(node, Ref):
                    values.append(self._term(node.index, args))
                elif isinstance(node, Mix):
                    values.append(self._term(numeric(node.weights), args))
                elif isinstance(node, Var):
                    head, earlier = self._terms[actuals[node.index]]
                    values.append(self._term(head, earlier + args) if args else actuals[node.index])
                else:
                    assert isinstance(node, Const)
                    values.append(_E if node.value else _OMEGA)
            self._rewritten[term] = values[-1]
        return self._rewritten[term]

    def _term(self, head: _Head, args: tuple[int, ...]) -> int:
        number = self._numbers.setdefault((head, args), len(self._terms))
        if number == len(self._terms):
            self._terms.append((head, args))
        return number
