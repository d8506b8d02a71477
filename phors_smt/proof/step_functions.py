"""Equations over higher-order step functions, as in section 5.3 of the paper.

An abstract real is a count of steps. Arguments round up to steps of 1/grid, results to
steps of 1/levels. An abstract function is a table from abstract arguments to results, and stands
for every function that it bounds there. The i-th table is that of the i-th equation.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from math import ceil

from phors_smt.base.budget import Budget
from phors_smt.equations.prune import simplified
from phors_smt.equations.translations import order_n, order_n_minus_1
from phors_smt.equations.tuning import Tuning
from phors_smt.exact.numbers import INF, Bound, Infinity, Value
from phors_smt.exact.weights import numeric
from phors_smt.scheme.flow import head_type
from phors_smt.scheme.terms import Const, Equations, Mix, Product, Program, Ref, Scheme, Var

MAX_STEPS = 1 << 32
"""The finest grid and levels. Iteration climbs a step at a time, so nothing finer is of use."""

_MAX_BITS = 256
"""Longer numbers are rounded up inside a body, as repeated squaring has no other end."""

Entry = tuple[int, tuple[int, ...]]
"""A table and abstract arguments for it: all of them, or for a closure, the first ones."""


def abstract_equations(program: Program, tuning: Tuning, budget: Budget) -> Equations:
    """The equations that an abstraction speaks of. The target is the first."""
    if isinstance(program, Scheme):
        return simplified(order_n_minus_1(program, tuning, budget, raw=False), tuning, budget)
    return simplified(order_n(program), tuning, budget)


class StepDomain:
    """Evaluates bodies, rounding up. A real above 1 becomes ∞, which is one step past the last.

    If `bounded`, it becomes 1 instead, which evaluates the clipped equations. For a translated
    scheme their target is unchanged: before any rounding, each real that is passed or returned on
    its behalf is at most 1. That need not hold at the rounded arguments of an entry.
    """

    def __init__(
        self, equations: Equations, grid: int, levels: int, budget: Budget, *, bounded: bool
    ) -> None:
        self.equations, self.grid, self.levels = equations, grid, levels
        self._budget, self._bounded = budget, bounded

    def real(self, level: int) -> Bound:
        return _real(level, self.levels)

    def top(self) -> int:
        """The level that bounds every result."""
        return self._steps(INF, self.levels)

    def evaluate(
        self, entry: Entry, look_up: Callable[[Entry], int], tabulate: Callable[[int, Entry], int]
    ) -> int:
        """The level of an equation's body at the entry's arguments.

        `look_up` gives the level of a call. `tabulate` gives a table for the partial application
        at a node, and is called in the order of the body.
        """
        rule, given = entry
        reals: dict[int, Bound] = {}
        tables: dict[int, int] = {}
        body = self.equations.rules[rule].body
        for index, node in enumerate(body):
            self._budget.spend(4 + 4 * len(node.args))
            if not isinstance(node, Var | Ref):
                reals[index] = self._arithmetic(node, [reals[arg] for arg in node.args])
                continue
            head = node.index if isinstance(node, Ref) else given[node.index]
            arity = len(head_type(self.equations, rule, node).parameters)
            args = [
                tables[i] if i in tables else self._steps(reals[i], self.grid) for i in node.args
            ]
            if isinstance(node, Var) and not args:
                if arity:
                    tables[index] = head
                else:
                    reals[index] = _real(head, self.grid)
            elif len(args) < arity:
                tables[index] = tabulate(index, (head, tuple(args)))
            else:
                reals[index] = self.real(look_up((head, tuple(args))))
        return self._steps(reals[len(body) - 1], self.levels)

    def _steps(self, value: Bound, count: int) -> int:
        if isinstance(value, Infinity) or value.numerator > value.denominator:
            return count if self._bounded else count + 1
        return -(-value.numerator * count // value.denominator)

    def _arithmetic(self, node: Mix | Product | Const, args: Sequence[Bound]) -> Bound:
        if isinstance(node, Const):
            return _short(node.value)
        if isinstance(node, Mix):
            total: Bound = Fraction(0)
            for weight, arg in zip(numeric(node.weights), args, strict=True):
                total = _short(total + _times(_short(weight), arg))
            return total
        base, *others = args
        for arg in others:
            base = _times(base, arg)
        power = base
        for digit in bin(node.exponent)[3:]:
            self._budget.spend(10)
            power = _times(_times(power, power), base if digit == "1" else Fraction(1))
        return power


def _real(steps: int, count: int) -> Bound:
    return Fraction(steps, count) if steps <= count else INF


def _times(left: Bound, right: Bound) -> Bound:
    if isinstance(left, Infinity) or isinstance(right, Infinity):
        return INF if left and right else Fraction(0)
    return _short(left * right)


def _short(value: Value) -> Bound:
    """The same value, or if that is a long one, a short one just above it."""
    if isinstance(value, Infinity) or value.numerator > value.denominator << _MAX_BITS:
        return INF
    if value.denominator >> _MAX_BITS:
        return Fraction(ceil(value * (1 << _MAX_BITS // 2)), 1 << _MAX_BITS // 2)
    return value if isinstance(value, Fraction) else Fraction(value)
