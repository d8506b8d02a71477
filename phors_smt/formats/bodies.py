"""Bodies for the readers that build typed rules themselves, and the limit on their growth."""

from __future__ import annotations

from collections.abc import Mapping

from phors_smt.base.diagnostics import SourceError
from phors_smt.base.limits import MAX_EXPANSION
from phors_smt.exact.expressions import Scalar
from phors_smt.scheme.terms import OMEGA, Mix, Node

TERM_COST = 20
"""A term takes about as much room and time as this many arguments."""


def check_expansion(size: int, cause: str, at: int) -> None:
    if size > MAX_EXPANSION:
        raise SourceError(
            f"{cause} add more than the limit of {MAX_EXPANSION:,} arguments to the scheme", at
        )


def add_branch(branches: dict[int, Scalar], position: int, weight: Scalar) -> None:
    branches[position] = branches[position] + weight if position in branches else weight


def choice(nodes: list[Node], branches: Mapping[int, Scalar]) -> tuple[Node, ...]:
    """The body that goes on to each of some `nodes` with a positive weight."""
    if not branches:
        return (OMEGA,)
    if len(branches) == 1 and branches.get(len(nodes) - 1) == 1:
        return tuple(nodes)
    return (*nodes, Mix(tuple(branches.values()), tuple(branches)))
