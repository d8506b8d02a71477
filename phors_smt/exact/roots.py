"""Exact tests on the roots of a polynomial in one variable, given lowest degree first."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise
from math import gcd

from phors_smt.base.budget import Budget

_MODULI = 1_000
_STEP_COST = 5
"""Budget units for one product of short fractions."""

_Polynomial = list[Fraction]
"""Its last coefficient is not 0."""


def is_nonnegative(
    coefficients: Sequence[Fraction], low: Fraction, high: Fraction, budget: Budget
) -> bool:
    """Whether it is at least 0 from `low` to `high`. It may touch 0 there, even at an irrational.

    Once the roots at the ends are divided out, it must begin above 0, and have no root of odd
    multiplicity. With g(0) the polynomial and g(k + 1) = gcd(g(k), g(k)'), a root of multiplicity
    m is a root of the first m of them. So the alternating sum of their numbers of distinct roots
    counts the odd ones. Sturm's chain gives both that number and the gcd.
    """
    rest = _trimmed(coefficients)
    if not rest or low == high:
        return _value(rest, low) >= 0
    for end, factor in (low, [-low, Fraction(1)]), (high, [high, Fraction(-1)]):
        while not _value(rest, end):
            rest, _ = _divided(rest, factor, budget)
    if _value(rest, low) < 0:
        return False
    odd, sign = 0, 1
    while len(rest) > 1:
        chain = _sturm_chain(rest, budget)
        odd += sign * (_sign_changes(chain, low) - _sign_changes(chain, high))
        rest, sign = chain[-1], -sign
    return odd == 0


def lacks_rational_roots(coefficients: Sequence[int]) -> bool:
    """True is a proof, and False is none.

    A rational root would be a root modulo every number that is coprime to the last coefficient.
    """
    return any(
        all(sum(c * pow(x, k, m) for k, c in enumerate(coefficients)) % m for x in range(m))
        for m in range(2, _MODULI)
        if gcd(m, coefficients[-1]) == 1
    )


def _sturm_chain(polynomial: _Polynomial, budget: Budget) -> list[_Polynomial]:
    chain = [polynomial, [k * c for k, c in enumerate(polynomial)][1:]]
    while remainder := _divided(chain[-2], chain[-1], budget)[1]:
        chain.append([-c / abs(remainder[-1]) for c in remainder])
    return chain


def _sign_changes(chain: Sequence[_Polynomial], x: Fraction) -> int:
    signs = [value > 0 for each in chain if (value := _value(each, x))]
    return sum(a != b for a, b in pairwise(signs))


def _divided(
    dividend: _Polynomial, divisor: _Polynomial, budget: Budget
) -> tuple[_Polynomial, _Polynomial]:
    """The quotient and the remainder."""
    remainder, quotient = list(dividend), []
    for shift in reversed(range(len(dividend) - len(divisor) + 1)):
        factor = remainder.pop() / divisor[-1]
        bits = factor.numerator.bit_length() + factor.denominator.bit_length()
        budget.spend(_STEP_COST * len(divisor) * (1 + bits // 1_000) ** 2)
        quotient.append(factor)
        for k, c in enumerate(divisor[:-1], shift):
            remainder[k] -= factor * c
    return quotient[::-1], _trimmed(remainder)


def _trimmed(coefficients: Sequence[Fraction]) -> _Polynomial:
    polynomial = list(coefficients)
    while polynomial and not polynomial[-1]:
        polynomial.pop()
    return polynomial


def _value(polynomial: _Polynomial, x: Fraction) -> Fraction:
    total = Fraction(0)
    for c in reversed(polynomial):
        total = total * x + c
    return total
