"""Translates a rule without function parameters as a sum over the paths of its body.

Each path from the result to a leaf is a monomial: the weights and the calls along it. That is what
`Builder` arrives at from the leaves up, as long as none of its limits gives a part a slot of its
own. A rule in which one might is left to it, so both ways give the same steps.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from math import gcd, lcm

from phors_smt.base.budget import Budget
from phors_smt.equations.tuning import Tuning
from phors_smt.kernel.system import Call, Step, Sum
from phors_smt.scheme.terms import OMEGA, Const, Mix, Node, Product, Ref, Var

EXIT = -2
"""The outcome of a path that ends in a constant, or inside a call."""

_MOST_VISITS = 256
"""In one branch of a body. Nodes may be shared, so there can be far more paths than nodes."""

_WHOLE = (Fraction(1),)

_Path = tuple[int, tuple[int, ...], int, int]
"""An outcome, the slots of some calls, and the numerator and denominator of a weight."""


class Paths:
    """`calls` has, for each rule, a call for `EXIT` if it has one, then one for each parameter."""

    def __init__(self, calls: Sequence[Sequence[Call]], tuning: Tuning, budget: Budget) -> None:
        self._calls, self._tuning, self._budget = calls, tuning, budget

    def bodies(
        self, body: Sequence[Node], callees: Iterable[int], outcomes: Sequence[int]
    ) -> list[tuple[Step, ...]] | None:
        """The steps for each outcome, or None. `callees` are the rules that the body mentions."""
        calls: list[Call] = []
        ends: dict[int, int] = {}
        for callee in callees:
            if callee not in ends:
                calls += self._calls[callee]
                ends[callee] = len(calls)
        paths = self._paths(body, ends)
        if paths is None:
            return None
        self._budget.spend(5 * (len(body) + len(paths)) + len(calls))
        if len(outcomes) == 1:
            return [_steps(paths, outcomes[0], calls)]
        each: dict[int, list[_Path]] = {}
        for path in paths:
            each.setdefault(path[0], []).append(path)
        return [_steps(each.get(outcome, ()), outcome, calls) for outcome in outcomes]

    def _paths(self, body: Sequence[Node], ends: Mapping[int, int]) -> list[_Path] | None:
        """`ends` has the slot after the last call of each rule."""
        degree, bits, calls = self._tuning.degree, self._tuning.coefficient_bits, self._calls
        paths: list[_Path] = []
        forks: list[tuple[Node, tuple[int, ...], int, int]] = []
        root = body[-1]
        weights, branches = (root.weights, root.args) if type(root) is Mix else (_WHOLE, (-1,))
        for branch, weight in enumerate(weights):
            if type(weight) is not Fraction:
                return None
            above, below = weight.as_integer_ratio()
            node, known, visits, multiplies_sums = body[branches[branch]], len(paths), 0, False
            slots: tuple[int, ...] = ()
            while True:
                if (above | below) >> bits or not above:
                    return None
                while type(node) is Ref and len(node.args) == 1 == len(calls[node.index]):
                    if len(slots) == degree:
                        return None
                    slots += (ends[node.index] - 1,)
                    node = body[node.args[0]]
                if type(node) is Var:
                    paths.append((node.index, slots, above, below))
                elif type(node) is Mix:
                    multiplies_sums = multiplies_sums or slots != ()
                    for i, inner in enumerate(node.weights):
                        if type(inner) is not Fraction:
                            return None
                        if (arg := body[node.args[i]]) is not OMEGA:
                            numerator, denominator = inner.as_integer_ratio()
                            forks.append((arg, slots, above * numerator, below * denominator))
                elif type(node) is Product:
                    factors = _monomial(body, node, ends, degree)
                    if factors is None:
                        return None
                    paths.append((EXIT, factors, above, below))
                elif type(node) is Ref:
                    if len(slots) == degree:
                        return None
                    multiplies_sums = multiplies_sums or bool(slots and node.args)
                    first = ends[node.index] - len(node.args)
                    if len(calls[node.index]) > len(node.args):
                        paths.append((EXIT, (*slots, first - 1), above, below))
                    for slot, at in enumerate(node.args, first):
                        forks.append((body[at], (*slots, slot), above, below))
                else:
                    assert type(node) is Const
                    numerator, denominator = node.value.as_integer_ratio()
                    above, below = above * numerator, below * denominator
                    if (above | below) >> bits:
                        return None
                    if above:
                        paths.append((EXIT, slots, above, below))
                if not forks:
                    break
                visits += 1
                if visits + len(forks) > _MOST_VISITS:
                    return None
                node, slots, above, below = forks.pop()
            if len(paths) > known + 1 and not self._is_small(paths[known:], multiplies_sums):
                return None
        return paths

    def _is_small(self, branch: Sequence[_Path], multiplies_sums: bool) -> bool:
        """Whether each polynomial within a branch is sure to be within the limits."""
        tuning = self._tuning
        most = tuning.operand_terms
        most = min(most, tuning.product_terms) if multiplies_sums else most
        outcomes, _, numerators, denominators = zip(*branch, strict=True)
        if len(branch) > most and max(Counter(outcomes).values()) > most:
            return False
        return not sum(numerators) * lcm(*denominators) >> tuning.coefficient_bits


def _monomial(
    body: Sequence[Node], product: Product, ends: Mapping[int, int], degree: int
) -> tuple[int, ...] | None:
    """The slots of a product of unknowns and their powers."""
    slots: list[int] = []
    for arg in product.args:
        node = body[arg]
        if type(node) is Ref:
            slots.append(ends[node.index] - 1)
        elif type(node) is Product and len(node.args) == 1 and node.exponent <= degree:
            base = body[node.args[0]]
            if type(base) is not Ref:
                return None
            slots += [ends[base.index] - 1] * node.exponent
        else:
            return None
    return tuple(slots * product.exponent) if len(slots) * product.exponent <= degree else None


def _steps(paths: Sequence[_Path], outcome: int, calls: Sequence[Call]) -> tuple[Step, ...]:
    """The calls that the paths to one outcome need, and their sum."""
    common, degree = 1, 1
    for path in paths:
        if common % path[3]:
            common = lcm(common, path[3])
    total: dict[tuple[int, ...], int] = {}
    used: set[int] = set()
    for reached, slots, above, below in paths:
        if reached != outcome:
            continue
        if slots:
            used.update(slots)
            if len(slots) > 2 or slots[0] > slots[-1]:
                slots = tuple(sorted(slots)) if len(slots) > 2 else slots[::-1]
            if len(slots) > degree:
                degree = len(slots)
        above *= common // below
        total[slots] = total[slots] + above if slots in total else above
    if len(used) < len(calls):
        moved = {old: new for new, old in enumerate(sorted(used))}
        calls = [calls[old] for old in moved]
        total = {tuple(map(moved.__getitem__, slots)): c for slots, c in total.items()}
    if len(total) == 1 and total.get((0,)) == common:
        return (calls[0],)
    shared = gcd(common, *total.values())
    terms = []
    for slots in sorted(total):
        terms.append((total[slots] // shared, slots))
    return (*calls, Sum(tuple(terms), common // shared, degree))
