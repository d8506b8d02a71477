"""A block: finitely many unknowns, each equal to a polynomial with non-negative coefficients."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

from phors_smt.base.graph import components, least_model
from phors_smt.exact.numbers import Infinity, Value
from phors_smt.kernel.arithmetic import Arithmetic
from phors_smt.smt.problem import Polynomial

Monomial = tuple[Value, tuple[int, ...]]
"""A positive coefficient, in units, and the unknowns that it multiplies."""

Terms = list[Monomial]
"""A polynomial in units. A `Polynomial` is one in plain rationals."""

Block = list[Terms]


def evaluate(
    polynomial: Sequence[Monomial], values: Sequence[Value], arithmetic: Arithmetic
) -> Value:
    divide, powers = arithmetic.divide, arithmetic.powers
    total: Value = 0
    for product, factors in polynomial:
        for i in factors:
            product = product * values[i]
        total = total + (divide(product, powers[len(factors)]) if factors else product)
    return total


def in_rationals(polynomial: Terms, one: int) -> Polynomial | None:
    """None if a coefficient is infinite."""
    finite = tuple([(Fraction(c, one), f) for c, f in polynomial if not isinstance(c, Infinity)])
    return finite if len(finite) == len(polynomial) else None


def parts(block: Block) -> list[list[int]]:
    """The unknowns that are not 0, as strongly connected sets, each after those that it uses."""
    if len(block) == 1:
        return [[0]] if any(not factors for _, factors in block[0]) else []
    clauses = [(i, factors) for i, polynomial in enumerate(block) for _, factors in polynomial]
    positive = least_model(len(block), clauses)
    if not all(positive):
        clauses = [clause for clause in clauses if all(positive[j] for j in clause[1])]
    uses: list[list[int]] = [[] for _ in block]
    for i, factors in clauses:
        uses[i] += factors
    return components([i for i in range(len(block)) if positive[i]], uses.__getitem__)


def restrict(
    block: Block, part: Sequence[int], values: Sequence[Value], arithmetic: Arithmetic
) -> Block:
    """The equations of `part`, in its order, with `values` put in for the other unknowns."""
    position = {old: new for new, old in enumerate(part)}
    result = []
    for i in part:
        polynomial: Terms = []
        for coefficient, factors in block[i]:
            own = tuple([position[j] for j in factors if j in position])
            if len(own) < len(factors):
                known = tuple([j for j in factors if j not in position])
                coefficient = evaluate([(coefficient, known)], values, arithmetic)
            if coefficient:
                polynomial.append((coefficient, own))
        result.append(polynomial)
    return result


def degree(block: Block) -> int:
    return max((len(factors) for polynomial in block for _, factors in polynomial), default=0)
