"""Polynomials with natural coefficients, as users write them: `x^2 + 2x*y + 1`."""

from __future__ import annotations

import re
from collections.abc import Iterable
from fractions import Fraction

from phors_smt.base.diagnostics import SourceError, quote
from phors_smt.formats.decoding import clean
from phors_smt.formats.scanning import ProductCalculator

MAX_MONOMIALS = 500
"""In a polynomial once it is multiplied out, and in the loop of the order-2 scheme."""

MAX_DEGREE = 100
"""Of one monomial. The order-3 scheme spells out each factor."""

MAX_VARIABLES = 100
"""Of one polynomial. The loop over all tuples has the square of their number of arguments."""

MAX_COEFFICIENT = 10**30
"""The schemes have up to two rules for each binary digit of each coefficient."""

MAX_OPERATIONS = 200_000
"""On monomials, to multiply out one polynomial: about a second of work."""

Monomial = tuple[tuple[str, int], ...]
"""Variables in alphabetical order, each with its positive power."""
Polynomial = dict[Monomial, int]
"""No coefficient is 0."""

_VARIABLE = re.compile(r"[a-df-z][0-9]{0,9}")


def parse_polynomial(text: str, name: str) -> Polynomial:
    text = clean(text)
    try:
        polynomial = _polynomial(_Algebra().expression(text, 0, len(text)), 0)
        for monomial, coefficient in polynomial.items():
            if coefficient < 0:
                raise SourceError(
                    f"the coefficient of {quote(show_monomial(monomial))} is negative",
                    max(text.find("-"), 0),
                    "coefficients are natural numbers; move the term to the other polynomial",
                )
    except SourceError as error:
        raise error.locate(text, name) from None
    return polynomial


def with_power(monomial: Monomial, variable: str, power: int) -> Monomial:
    powers = {**dict(monomial), variable: power}
    return tuple(sorted(item for item in powers.items() if item[1]))


def in_print_order(monomials: Iterable[Monomial]) -> list[Monomial]:
    """The highest degree first, then alphabetically."""
    return sorted(monomials, key=lambda m: (-_degree(m), [(name, -power) for name, power in m]))


def show_monomial(monomial: Monomial) -> str:
    return "*".join(f"{name}^{power}" if power > 1 else name for name, power in monomial) or "1"


def show_polynomial(polynomial: Polynomial) -> str:
    terms = []
    for monomial in in_print_order(polynomial):
        count, text = polynomial[monomial], show_monomial(monomial)
        terms.append(text if count == 1 else f"{count}*{text}" if monomial else str(count))
    return " + ".join(terms) or "0"


def _degree(monomial: Monomial) -> int:
    return sum(power for _, power in monomial)


def _polynomial(value: Fraction | Polynomial, at: int) -> Polynomial:
    if not isinstance(value, Fraction):
        return value
    if value.denominator != 1:
        raise SourceError("a coefficient must be a whole number", at, "scale both polynomials")
    return _checked({(): value.numerator}, at)


def _checked(polynomial: Polynomial, at: int) -> Polynomial:
    polynomial = {monomial: count for monomial, count in polynomial.items() if count}
    if len(polynomial) > MAX_MONOMIALS:
        raise SourceError(f"this has more than the limit of {MAX_MONOMIALS} monomials", at)
    if any(abs(count) > MAX_COEFFICIENT for count in polynomial.values()):
        raise SourceError("a coefficient passes the limit of 10^30", at)
    return polynomial


class _Algebra(ProductCalculator[Polynomial]):
    def __init__(self) -> None:
        super().__init__()
        self._variables: set[str] = set()
        self._operations = 0

    def name(self, name: str, at: int) -> Polynomial:
        if not _VARIABLE.fullmatch(name):
            hint = "a variable is a small letter but `e`, perhaps with digits; a product is `x*y`"
            raise SourceError(f"{quote(name)} is not a variable", at, hint)
        self._variables.add(name)
        if len(self._variables) > MAX_VARIABLES:
            raise SourceError(f"there are more than the limit of {MAX_VARIABLES} variables", at)
        return {((name, 1),): 1}

    def combine(
        self, operator: str, left: Fraction | Polynomial, right: Fraction | Polynomial, at: int
    ) -> Polynomial:
        if operator == "^":
            return self._power(_polynomial(left, at), right, at)
        if operator == "/":
            raise SourceError("a polynomial has no division", at, "scale both polynomials")
        left, right = _polynomial(left, at), _polynomial(right, at)
        if operator == "*":
            return self._multiply(left, right, at)
        self._spend(len(left) + len(right), at)
        sign = 1 if operator == "+" else -1
        return _checked(left | {m: left.get(m, 0) + sign * c for m, c in right.items()}, at)

    def _power(self, base: Polynomial, exponent: Fraction | Polynomial, at: int) -> Polynomial:
        if not isinstance(exponent, Fraction) or exponent.denominator != 1 or exponent < 0:
            raise SourceError("an exponent must be a natural number", at)
        result: Polynomial = {(): 1}
        for _ in range(exponent.numerator):
            result = self._multiply(result, base, at)
        return result

    def _multiply(self, left: Polynomial, right: Polynomial, at: int) -> Polynomial:
        product: Polynomial = {}
        self._spend(1, at)
        for first, a in left.items():
            for second, b in right.items():
                self._spend(1 + len(first) + len(second), at)
                powers = dict(first)
                for name, power in second:
                    powers[name] = powers.get(name, 0) + power
                if sum(powers.values()) > MAX_DEGREE:
                    raise SourceError(f"the degree passes the limit of {MAX_DEGREE}", at)
                monomial = tuple(sorted(powers.items()))
                product[monomial] = product.get(monomial, 0) + a * b
        return _checked(product, at)

    def _spend(self, operations: int, at: int) -> None:
        self._operations += operations
        if self._operations > MAX_OPERATIONS:
            raise SourceError(
                f"this needs more than the limit of {MAX_OPERATIONS:,} operations", at
            )
