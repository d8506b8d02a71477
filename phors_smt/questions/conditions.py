"""Conditions on a run: comparisons of counts, and for Python, what holds of how the call ends."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import NamedTuple

from phors_smt.questions.counts import Comparison, parse_comparisons, without_names

RETURNS, RAISES, RESULT = "returns", "raises", "result"

_OF_PYTHON = re.compile(rf"\b(?:{RETURNS}|{RAISES}|{RESULT})\b")


class Clause(NamedTuple):
    text: str
    """A Python expression that can stand on either side of `and`."""
    has_result: bool = False


class Condition(NamedTuple):
    """All of it must hold, in a run that terminates."""

    comparisons: tuple[Comparison, ...] = ()
    clauses: tuple[Clause, ...] = ()

    def also(self, other: Condition) -> Condition:
        return Condition(self.comparisons + other.comparisons, self.clauses + other.clauses)

    @property
    def ending(self) -> str | None:
        """The clauses as one expression, in their order, since one may guard the next."""
        implied = {RETURNS} if any(clause.has_result for clause in self.clauses) else set()
        texts: Iterable[str] = dict.fromkeys(clause.text for clause in self.clauses)
        return " and ".join(text for text in texts if text not in implied) or None


RETURNING = Condition(clauses=(Clause(RETURNS),))


def is_about_ending(text: str) -> bool:
    """Whether it has a word that only a Python program gives a meaning."""
    return bool(_OF_PYTHON.search(without_names(text)))


def parse_condition(text: str, what: str) -> Condition:
    if not is_about_ending(text):
        return Condition(tuple(parse_comparisons(text, what)))
    from phors_smt.questions.clauses import split_clauses

    counting, clauses = split_clauses(text, what)
    comparisons = parse_comparisons(" and ".join(counting), what) if counting else []
    return Condition(tuple(comparisons), tuple(Clause(*clause) for clause in clauses))
