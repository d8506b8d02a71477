"""Reads the right sides of `.phors` rules of order 0 and 1 straight into nodes.

It keeps no places, and so reports nothing: whatever it does not accept is left to the full parser.
What it accepts, it reads as that does.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from fractions import Fraction

from phors_smt.base.limits import MAX_NESTING
from phors_smt.exact.calculator import NAME
from phors_smt.exact.expressions import Scalar
from phors_smt.formats.choices import Share, completed, looks_weighted, share
from phors_smt.formats.parameters import Scalars
from phors_smt.scheme.ground import GroundRules
from phors_smt.scheme.resolution import WILDCARD
from phors_smt.scheme.terms import OMEGA, E, Mix, Node, Ref, Var

_TOKEN = re.compile(rf"\s*+({NAME}|[+⊕]\s*+\[[^][]*+\]|\[[^][]*+\]\s*+[|}}]|\S)")
"""A weight in braces is one token with the `|` or `}` after it."""

_CONSTANTS: dict[str, Node] = {"e": E, "Omega": OMEGA, "Ω": OMEGA}
_NO_HEAD = -1

_Link = tuple[tuple[Fraction, Fraction], Share | None]
"""A `+[p]`: the weights of its two sides, and how p is written."""

_Chain = list[tuple[_Link, int]]
"""Each open `+[p]`, with the node on its left."""

_Braces = tuple[list[Scalar | None], list[int]]
"""The weights and the nodes of the terms so far."""


class GroundTerms:
    def __init__(self, text: str, rules: GroundRules, values: Mapping[str, Scalar]) -> None:
        self._text, self._positions, self._arities = text, rules.positions, rules.arities
        self._calculator = Scalars(values)
        self._scopes: dict[tuple[str, ...], dict[str, Node]] = {}
        self._links: dict[str, _Link] = {}
        self._weights: dict[str, Scalar] = {}
        self._has_doubted = False
        self.doubted = 0
        """Chains that look weighted. The first is left to the full parser, which has its place."""

    def body(self, parameters: tuple[str, ...], start: int, end: int) -> tuple[Node, ...] | None:
        """`head` and `args` are the application that is being read. `stack` has what stands around
        each open bracket, and the whole is read as if it stood in one.
        """
        leaves = self._scopes.get(parameters) or self._scope(parameters)
        if leaves is None:
            return None
        positions, arities, links = self._positions, self._arities, self._links
        nodes: list[Node] = []
        stack: list[tuple[int, list[int], _Chain, _Braces | None]] = []
        head, doubted = _NO_HEAD, 0
        args: list[int] = []
        chain: _Chain = []
        braces: _Braces | None = None
        tokens = _TOKEN.findall(self._text, start, end)
        tokens.append("")
        for token in tokens:
            if token in leaves:
                args.append(len(nodes))
                nodes.append(leaves[token])
                continue
            if token in positions:
                index = positions[token]
                if not arities[index]:
                    args.append(len(nodes))
                    nodes.append(Ref(index, ()))
                elif args or head != _NO_HEAD:
                    return None
                else:
                    head = index
                continue
            if token == "(" or token == "{":
                if len(stack) == MAX_NESTING:
                    return None
                stack.append((head, args, chain, braces))
                head, args, chain = _NO_HEAD, [], []
                braces = None if token == "(" else ([], [])
                continue
            # Any other token ends the application.
            if head != _NO_HEAD:
                if len(args) != arities[head]:
                    return None
                nodes.append(Ref(head, tuple(args)))
            elif len(args) != 1:
                return None
            head, args = _NO_HEAD, []
            if token in links or (token[-1:] == "]" and self._link(token)):
                chain.append((links[token], len(nodes) - 1))
                continue
            if len(chain) > 1:
                doubted += looks_weighted([link[1] for link, _ in chain])
            while chain:
                link, left = chain.pop()
                nodes.append(Mix(link[0], (left, len(nodes) - 1)))
            if braces is not None:
                if not self._add_term(braces, token, nodes):
                    return None
                if token[-1] == "|":
                    continue
            elif token != (")" if stack else ""):
                return None
            if stack:
                head, args, chain, braces = stack.pop()
                args.append(len(nodes) - 1)
        if doubted and not self._has_doubted:
            self._has_doubted = True
            return None
        self.doubted += doubted
        return tuple(nodes)

    def _scope(self, parameters: tuple[str, ...]) -> dict[str, Node] | None:
        variables: dict[str, Node] = {name: Var(i) for i, name in enumerate(parameters)}
        if len(variables) < len(parameters) or WILDCARD in variables:
            return None
        return self._scopes.setdefault(parameters, variables | _CONSTANTS)

    def _link(self, token: str) -> bool:
        """Note what a new `+[p]` means. False unless p is a number between 0 and 1."""
        if token == "]":
            return False
        written = token[token.index("[") + 1 : -1]
        value = self._calculator.value(written)
        if not isinstance(value, Fraction):
            return False
        above, below = value.as_integer_ratio()
        if not 0 < above < below:
            return False
        self._links[token] = (value, Fraction(below - above, below)), share(written)
        return True

    def _add_term(self, braces: _Braces, token: str, nodes: list[Node]) -> bool:
        """The last node is a term in braces, and `token` follows it. A `}` adds their choice."""
        if not token.endswith(("|", "}")):
            return False
        weights, terms = braces
        weight = None
        if len(token) > 1:
            written = token[1 : token.index("]")]
            if written not in self._weights:
                self._weights[written] = self._calculator.value(written)
            weight = self._weights[written]
            if not isinstance(weight, Fraction) or weight.numerator <= 0:
                return False
        weights.append(weight)
        terms.append(len(nodes) - 1)
        if token[-1] == "|":
            return True
        row = completed(weights, 0, self._calculator)
        nodes.append(Mix(tuple(row), tuple(terms)))
        return len(row) > 1 and all(row)
