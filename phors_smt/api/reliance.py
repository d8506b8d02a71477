"""The assumptions that an answer lists, and the words with which it points to them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from phors_smt.base.diagnostics import printable
from phors_smt.exact.numbers import Bound
from phors_smt.formats.model import Assumption, Model
from phors_smt.questions.query import Query

ASSUMING = "assuming what is listed below"


class Reliance(NamedTuple):
    """The assumptions on which some lower bounds rest, and those on which some upper bounds do."""

    lower: frozenset[Assumption] = frozenset()
    upper: frozenset[Assumption] = frozenset()

    @property
    def assumptions(self) -> tuple[Assumption, ...]:
        return tuple(sorted(self.lower | self.upper))

    def fields(self) -> dict[str, Any]:
        """Those of an `Enclosure`."""
        sides = tuple(side for side, assumed in zip(self._fields, self, strict=True) if assumed)
        return {"assumptions": self.assumptions, "assumed_bounds": sides}


def reliance(
    model: Model, query: Query, lower: Bound | float = -math.inf, upper: Bound | float = math.inf
) -> Reliance:
    """Of these bounds on the answer to `query`."""
    return Reliance(
        frozenset(model.relied_on(query, lower, math.inf)),
        frozenset(model.relied_on(query, -math.inf, upper)),
    )


def joined(parts: Iterable[Reliance]) -> Reliance:
    every = [*parts]
    return Reliance(
        frozenset(each for part in every for each in part.lower),
        frozenset(each for part in every for each in part.upper),
    )


def bearing_on(model: Model, query: Query) -> tuple[Assumption, ...]:
    """The assumptions that could change the answer, for a result that is no pair of bounds."""
    return tuple(each for each in model.assumptions if any(model.resting_on(each, query)))


def qualified(claim: str, assumptions: Sequence[object]) -> str:
    """The first line of an answer that lists these assumptions."""
    return f"{claim}, {ASSUMING}" if assumptions else claim


def commented(text: str, model: Model) -> str:
    """A text that stands for the model, after `#` comments with all that the model assumes."""
    if not model.assumptions:
        return text
    heading = qualified(f"This stands for {model.name}", model.assumptions)
    return "".join(f"# {printable(str(line))}\n" for line in (heading, *model.assumptions)) + text
