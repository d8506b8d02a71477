"""Simple types with products, and their reading as lists of simple types.

A product is the list of its factors. A function takes the components of its argument one by one,
and a function to a product is a list of functions.
"""

from __future__ import annotations

from dataclasses import dataclass

from phors_smt.base.diagnostics import SourceError, quote
from phors_smt.base.limits import MAX_TYPE_SIZE
from phors_smt.exact.calculator import check_nesting
from phors_smt.formats.bodies import TERM_COST, check_expansion
from phors_smt.formats.scanning import Tokens
from phors_smt.scheme.terms import GROUND, Type

_ARROWS = ("->", "-o", "→", "⊸")
_LONGEST_SHOWN = 100

_FREE_TERMS = 4
"""Small tuples only scale the scheme by a constant, so they do not count against the limit."""


@dataclass(slots=True, eq=False)
class Kind:
    """A type: an arrow, a product of `factors`, or else `o`. Equal types are one object."""

    text: str = "o"
    """Cut short if it is long."""
    arrow: tuple[Kind, Kind] | None = None
    factors: tuple[Kind, ...] = ()
    width: int = 1
    """The number of its components."""
    size: int = 1
    """The occurrences of `o` in its components."""
    components: tuple[Type, ...] = ()
    """Known once it is declared, or is the argument of an arrow."""

    def __str__(self) -> str:
        return quote(self.text)


class Kinds:
    """The types of one file. It also meters what doing without products adds to the scheme."""

    def __init__(self) -> None:
        self.ground = Kind(components=(GROUND,))
        self._arrows: dict[tuple[Kind, Kind], Kind] = {}
        self._products: dict[tuple[Kind, ...], Kind] = {}
        self._added = 0

    def charge(self, at: int, terms: int = 0, arguments: int = 0) -> None:
        self._added += max(0, terms - _FREE_TERMS) * TERM_COST + arguments
        check_expansion(self._added, "tuples and left-out parameters", at)

    def product(self, factors: tuple[Kind, ...]) -> Kind:
        if len(factors) == 1:
            return factors[0]
        if factors not in self._products:
            text = " & ".join(f"({f.text})" if f.arrow or f.factors else f.text for f in factors)
            width, size = sum(f.width for f in factors), sum(f.size for f in factors)
            self._products[factors] = Kind(text[:_LONGEST_SHOWN], None, factors, width, size)
        return self._products[factors]

    def read(self, tokens: Tokens) -> Kind:
        """The type at the cursor. Each open bracket has the arguments and the factors so far."""
        at = tokens.at
        stack: list[tuple[list[Kind], list[Kind]]] = [([], [])]
        while True:
            while tokens.accept("("):
                stack.append(([], []))
                check_nesting(len(stack) - 1, tokens.at)
            if not tokens.accept("o"):
                tokens.refuse("a type", "a type is made of `o`, `->`, `&` and brackets")
            stack[-1][1].append(self.ground)
            while not tokens.accept("&"):
                arguments, factors = stack[-1]
                kind = self.product(tuple(factors))
                factors.clear()
                if tokens.accept(*_ARROWS):
                    arguments.append(kind)
                    break
                for argument in reversed(stack.pop()[0]):
                    kind = self._arrow(argument, kind, at)
                if not stack:
                    return self._flattened(kind, at)
                tokens.expect(")")
                stack[-1][1].append(kind)

    def _arrow(self, argument: Kind, result: Kind, at: int) -> Kind:
        key = self._flattened(argument, at), result
        if key not in self._arrows:
            text = f"({argument.text})" if argument.arrow else argument.text
            text = f"{text} -> {result.text}"[:_LONGEST_SHOWN]
            size = argument.size * result.width + result.size
            self._arrows[key] = Kind(text, key, (), result.width, size)
        return self._arrows[key]

    def _flattened(self, kind: Kind, at: int) -> Kind:
        if kind.components:
            return kind
        if kind.size > MAX_TYPE_SIZE:
            raise SourceError(
                f"this type passes the limit of {MAX_TYPE_SIZE:,} occurrences of `o`", at
            )
        components = []
        todo: list[tuple[Kind, tuple[Type, ...]]] = [(kind, ())]
        while todo:
            part, before = todo.pop()
            parameters = list(before)
            while part.arrow:
                argument, part = part.arrow
                parameters += argument.components
            self.charge(at, arguments=TERM_COST + len(parameters))
            before = tuple(parameters)
            todo += [(factor, before) for factor in reversed(part.factors)]
            if not part.factors:
                components.append(Type(before) if before else GROUND)
        kind.components = tuple(components)
        return kind
