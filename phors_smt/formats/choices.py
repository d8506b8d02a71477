"""A scheme's choices among several terms: their weights, and chains that are mistaken for one."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

from phors_smt.base.budget import Budget
from phors_smt.base.diagnostics import SourceError
from phors_smt.exact.expressions import Expression, Scalar
from phors_smt.exact.rationals import show_exact
from phors_smt.exact.signs import negative
from phors_smt.formats.parameters import Scalars
from phors_smt.formats.weights import ONE, show_weight

_REST_HINT = "a term without a weight takes the rest, so `| Omega` lets the rest diverge"
_LITERAL = re.compile(r"\s*+(?:([0-9]{1,9})\s*+/\s*+([0-9]{1,9})|0?\.([0-9]{1,9}))\s*+")
_LONGEST_CHAIN = 100
"""Longer ones were not typed by a person."""
_MOST_SHOWN = 6


class Link(NamedTuple):
    """One `+[p]` of a chain."""

    at: int
    text: str
    value: Scalar


def completed(weights: Sequence[Scalar | None], at: int, calculator: Scalars) -> list[Scalar]:
    """Weights that sum to exactly 1. Those that are None share what the others leave.

    A symbolic share is only marked. `scheme.validity` confirms that it is never negative.
    """
    stated = [weight for weight in weights if weight is not None]
    total, sharing = calculator.total(stated, at), len(weights) - len(stated)
    if not sharing and total == 1:
        return stated
    rest = calculator.operate("-", ONE, total, at)
    if isinstance(rest, Fraction):
        if rest < 0 or (rest and not sharing):
            cause = f"the weights of this choice sum to {show_weight(1 - rest)}"
            if rest < 0:
                raise SourceError(f"{cause}, which is more than 1", at)
            raise SourceError(f"{cause}, not 1", at, _REST_HINT)
    elif not sharing:
        _confirm_zero(rest, at)
    each = calculator.operate("/", rest, Fraction(sharing), at) if sharing > 1 else rest
    if isinstance(each, Expression):
        each = each.written(at)
    return [each if weight is None else weight for weight in weights]


def _confirm_zero(rest: Expression, at: int) -> None:
    doubts = {"more": negative(rest, {}, Budget()), "less": negative(0 - rest, {}, Budget())}
    for side, doubt in doubts.items():
        if doubt is not None and doubt.points:
            cause = f"the weights of this choice sum to {side} than 1 {doubt.where()}"
            raise SourceError(cause, at, _REST_HINT)
    if any(doubt is not None for doubt in doubts.values()):
        cause = "it could not be confirmed that the weights of this choice always sum to 1"
        raise SourceError(cause, at, _REST_HINT)


Share = tuple[str | None, int, int]
"""A literal as its written denominator, if it has one, and as so many parts of a whole."""


def share(text: str) -> Share | None:
    """None unless the text is a short literal above 0."""
    literal = _LITERAL.fullmatch(text)
    if literal is None:
        return None
    numerator, denominator, decimals = literal.groups()
    parts = int(numerator or decimals.ljust(9, "0"))
    return (denominator, parts, int(denominator or 10**9)) if parts else None


def looks_weighted(chain: Sequence[Share | None]) -> bool:
    """Whether the numbers of `a +[p] b +[q] c` look like shares of one whole.

    They do if they leave something for the last term, and are all decimals or all fractions over
    one denominator. Probabilities that are each relative to what is left seldom are.
    """
    if not 2 <= len(chain) <= _LONGEST_CHAIN or chain[0] is None:
        return False
    kind, _, left = chain[0]
    for each in chain:
        if each is None or each[0] != kind:
            return False
        left -= each[1]
    # Three that sum to 1 give every term its weight, and end in a filler such as `Omega`.
    return left > 0 or (left == 0 and len(chain) > 2)


def chain_notes(text: str, chains: Iterable[Sequence[Link]], later: int = 0) -> tuple[str, ...]:
    """One note for the chains that look weighted, and `later` more. It shows the first."""
    doubted = [chain for chain in chains if looks_weighted([share(link.text) for link in chain])]
    if not doubted:
        return ()
    chain = min(doubted, key=lambda chain: chain[0].at)
    at, left, real = chain[0].at, ONE, []
    for value in _numbers(chain):
        real.append(left * value)
        left -= real[-1]
    shown = [*map(show_exact, [*real, left][:_MOST_SHOWN]), *["..."] * (len(chain) >= _MOST_SHOWN)]
    line, column = text.count("\n", 0, at) + 1, at - text.rfind("\n", 0, at)
    first, second = ("".join(link.text.split()) for link in chain[:2])
    last, others = "c" if len(chain) == 2 else "...", len(doubted) - 1 + later
    return (
        f"the chain of choices at line {line}, column {column} takes its terms with probabilities"
        f" {', '.join(shown)}, since each `+[p]` divides what is left;"
        f" for weights, write `{{a [{first}] | b [{second}] | {last}}}`,"
        f" and to keep the meaning, `a +[{first}] (b +[{second}] ...)`"
        + (f"; {others:,} more like it follow{'s' * (others == 1)}" if others else ""),
    )


def _numbers(chain: Sequence[Link]) -> list[Fraction]:
    return [link.value for link in chain if isinstance(link.value, Fraction)]
