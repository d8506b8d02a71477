"""Reads the right sides of `.eqs` equations that are sums of monomials straight into nodes.

It keeps no places, and so reports nothing: whatever it does not accept is left to the full parser.
What it accepts, it reads as that does.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from fractions import Fraction

from phors_smt.exact.calculator import NAME, simple_number
from phors_smt.exact.expressions import Scalar
from phors_smt.formats.parameters import Scalars
from phors_smt.scheme.terms import Const, Mix, Node, Product, Ref

_POWER = re.compile(rf"({NAME})\s*+\^\s*+([2-9]|[1-9][0-9])")
_CONSTANT = re.compile(rf"{NAME}|\([^()]++\)")
_NAME = re.compile(NAME)
_ONE = Fraction(1)


class Polynomials:
    """A monomial is `c * x * y^2`, where c is a number, a parameter, or one like `(1 - p)`."""

    def __init__(self, positions: Mapping[str, int], values: Mapping[str, Scalar]) -> None:
        self._unknowns = {name: Ref(i) for name, i in positions.items()}
        self._calculator = Scalars(values)
        self._weights: dict[str, Fraction] = {}

    def body(self, side: str) -> tuple[Node, ...] | None:
        unknowns, known = self._unknowns, self._weights
        nodes: list[Node] = []
        weights: list[Fraction] = []
        terms: list[int] = []
        for monomial in side.split("+"):
            factors = monomial.split("*")
            first, weight = factors[0].strip(), _ONE
            if first not in unknowns and (first in known or self._weigh(first)):
                weight = known[first]
                del factors[0]
            args = []
            for factor in factors:
                factor = factor.strip()
                if factor in unknowns:
                    nodes.append(unknowns[factor])
                elif (power := _POWER.fullmatch(factor)) and power[1] in unknowns:
                    nodes += unknowns[power[1]], Product((len(nodes),), int(power[2]))
                else:
                    return None
                args.append(len(nodes) - 1)
            if len(args) > 1:
                nodes.append(Product(tuple(args), 1))
            elif not args:
                if len(nodes) == 1 and isinstance(nodes[0], Const):
                    return None  # The full parser adds these two up.
                nodes.append(Const(weight))
                weight = _ONE
            weights.append(weight)
            terms.append(len(nodes) - 1)
        if len(terms) > 1 or weights[0] != 1:
            nodes.append(Mix(tuple(weights), tuple(terms)))
        return tuple(nodes)

    def _weigh(self, text: str) -> bool:
        """Note the value of a new coefficient. False unless it is a number above 0."""
        value: Scalar | None = simple_number(text, 0, len(text))
        if value is None and _CONSTANT.fullmatch(text):
            if not all(name in self._calculator.values for name in _NAME.findall(text)):
                return False
            value = self._calculator.value(text)
        if type(value) is not Fraction or value.numerator <= 0:
            return False
        self._weights[text] = value
        return True
