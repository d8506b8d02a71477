"""Finds a block's least solution exactly, where it is rational."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from math import prod

from phors_smt.base.budget import Budget, Exhausted
from phors_smt.exact.numbers import Number, plain, simplest_between
from phors_smt.kernel.arithmetic import Arithmetic
from phors_smt.search import settings
from phors_smt.search.blocks.block import Block, degree, in_rationals
from phors_smt.search.blocks.elimination import eliminate
from phors_smt.search.blocks.newton import newton
from phors_smt.search.blocks.units import Approximation, whole
from phors_smt.search.walker import partials
from phors_smt.smt.problem import Polynomial

_Exact = list[Polynomial]
_Gradient = dict[int, Fraction]


def rational_solution(
    block: Block, arithmetic: Arithmetic, budget: Budget
) -> tuple[list[Number], list[Number]] | None:
    """The least solution of a strongly connected block and a witness for it, both in units."""
    one, bits = arithmetic.one, arithmetic.bits
    rounded = whole(block, arithmetic)
    if rounded is None:
        return None
    exact = [in_rationals(polynomial, one) or () for polynomial in block]
    ones = [Fraction(1)] * len(block)
    stochastic = all(sum(c for c, _ in polynomial) == 1 for polynomial in exact)
    if stochastic and (witness := _witness(exact, ones, ones, budget)):
        return _in_units(ones, one), _in_units(witness, one)
    # Whether 1 is the least solution shows in a few digits, unless the block is near critical.
    approximation = newton(
        rounded, bits, one >> settings.STOCHASTIC_BITS if stochastic else 0, budget
    )
    if approximation and stochastic and min(approximation.above(bits)) < one:
        approximation = newton(rounded, bits, 0, budget)
    solution = (
        None if approximation is None else _simplest_solution(exact, approximation, bits, budget)
    )
    if solution is None and degree(block) == 1:
        solution = _linear_solution(exact, bits, budget)
    if solution is None:
        return None
    candidates = _witness_candidates(approximation.witness) if approximation else ()
    found = (v for v in candidates if _witness(exact, solution, v, budget))
    witness = next(found, None) or _exact_witness(exact, solution, bits, budget)
    return (_in_units(solution, one), _in_units(witness, one)) if witness else None


def _in_units(values: Sequence[Fraction], one: int) -> list[Number]:
    return [plain(value * one) for value in values]


def _simplest_solution(
    exact: _Exact, approximation: Approximation, bits: int, budget: Budget
) -> list[Fraction] | None:
    one = 1 << bits
    simplest: dict[int, Fraction] = {}

    def value(i: int) -> Fraction:
        if i not in simplest:
            x, error = (
                approximation.x[i],
                4 * approximation.residual * approximation.witness[i] >> bits,
            )
            simplest[i] = simplest_between(
                Fraction(max(0, x - error), one), Fraction(x + error, one)
            )
        return simplest[i]

    for i, polynomial in enumerate(exact):
        budget.spend(20 * len(polynomial))
        if not value(i) or sum(c * prod(map(value, f)) for c, f in polynomial) != value(i):
            return None
    return [simplest[i] for i in range(len(exact))]


def _jacobian(exact: _Exact, x: Sequence[Fraction], budget: Budget) -> Iterator[_Gradient]:
    for polynomial in exact:
        budget.spend(10 * len(polynomial))
        row: _Gradient = {}
        for coefficient, factors in polynomial:
            for j, partial in partials(coefficient, factors, x, _times):
                row[j] = row[j] + partial if j in row else partial
        yield row


def _times(a: Fraction, b: Fraction) -> Fraction:
    return a if b == 1 else a * b


def _witness(
    exact: _Exact, x: Sequence[Fraction], v: list[Fraction], budget: Budget
) -> list[Fraction] | None:
    """`v`, if it shows that the solution `x` is the least one."""
    nonlinear = any(len(factors) > 1 for polynomial in exact for _, factors in polynomial)
    for row, limit in zip(_jacobian(exact, x, budget), v, strict=True):
        image = sum(entry * v[j] for j, entry in row.items())
        if limit <= 0 or image > limit or (image == limit and not nonlinear):
            return None
    return v


def _witness_candidates(approximation: Sequence[int]) -> Iterator[list[Fraction]]:
    """The approximation, then simple fractions near it, since a critical block allows no error."""
    least = min(approximation)
    ratios = [Fraction(v, least) for v in approximation]
    yield ratios
    for error in settings.WITNESS_ERRORS:
        yield [simplest_between(v * (1 - error), v * (1 + error)) for v in ratios]


def _exact_witness(
    exact: _Exact, x: Sequence[Fraction], bits: int, budget: Budget
) -> list[Fraction] | None:
    """Fix `v[0] = 1` and solve the other rows of `J v = v`. Row 0 then decides."""
    rows = list(_jacobian(exact, x, budget))
    right = [row.pop(0, Fraction(0)) for row in rows]
    rows[0], right[0] = {}, Fraction(1)
    v = _eliminate(rows, right, bits, budget)
    return v and _witness(exact, x, v, budget)


def _linear_solution(exact: _Exact, bits: int, budget: Budget) -> list[Fraction] | None:
    right = [sum((c for c, factors in p if not factors), Fraction(0)) for p in exact]
    return _eliminate(list(_jacobian(exact, right, budget)), right, bits, budget)


def _eliminate(
    rows: list[_Gradient], right: list[Fraction], bits: int, budget: Budget
) -> list[Fraction] | None:
    def charge(operations: int, number: Fraction) -> None:
        length = number.denominator.bit_length()
        if length > settings.LONGEST_DENOMINATOR * bits:
            raise Exhausted
        allowed.spend(operations * (1 + length // 512))

    allowed = budget.limited(settings.ELIMINATION_STEPS * (bits + len(rows)))
    try:
        return right if eliminate(rows, [right], charge) else None
    except Exhausted:
        return None
