"""Untyped terms, as readers find them in a text. Each `at` is an offset into that text."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import ClassVar

from phors_smt.exact.expressions import Scalar
from phors_smt.scheme.terms import Type


@dataclass(slots=True, eq=False)
class Name:
    """The innermost parameter of this name, or else the definition."""

    text: str
    at: int
    args: ClassVar[tuple[()]] = ()


@dataclass(slots=True, eq=False)
class Constant:
    """1 for `e` and 0 for `Omega`; in equations, any number that is not negative."""

    value: Fraction
    at: int
    args: ClassVar[tuple[()]] = ()


@dataclass(slots=True, eq=False)
class Apply:
    head: Term
    args: list[Term]
    at: int


@dataclass(slots=True, eq=False)
class Lambda:
    """A function. If the body may call it by the name `itself`, it is a fixpoint."""

    parameters: Sequence[Name]
    body: Term
    at: int
    itself: Name | None = None
    args: ClassVar[tuple[()]] = ()


@dataclass(slots=True, eq=False)
class Sum:
    """A choice, whose weights sum to at most 1, or an equation's sum. A weight may be 0."""

    weights: list[Scalar]
    args: list[Term]
    at: int


@dataclass(slots=True, eq=False)
class Power:
    """The product of `args`, raised to `exponent` (at least 1). Equations only."""

    args: list[Term]
    exponent: int
    at: int


Term = Name | Constant | Apply | Lambda | Sum | Power


@dataclass(slots=True, eq=False)
class Definition:
    """`name parameters = body`, which may leave out trailing parameters."""

    name: Name
    parameters: Sequence[Name]
    body: Term
    annotation: Type | None = None
