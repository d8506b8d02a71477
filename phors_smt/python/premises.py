"""The kinds of thing that the compiler may assume of a program, and which a question allows."""

from __future__ import annotations

import ast
from enum import Enum
from typing import NamedTuple

from phors_smt.questions.conditions import RESULT, RETURNS
from phors_smt.questions.counts import POSITIVE
from phors_smt.scheme.subject import STEPS


class Premise(Enum):
    """By what would happen in a run in which the assumption is false."""

    RETURNS = "returns"
    """An error that nothing catches would end the run at once."""
    SMOOTH = "smooth"
    """An error would come or stay away, and the run might go on in another way."""
    ENDS = "ends"
    """The run would go on for ever, and count nothing more."""
    SAME = "same"
    """An operation would give another value, or the same values in another order."""
    SETTING = "setting"
    """The program would have been started in another way, or its draws would not be ideal."""


class Assumed(NamedTuple):
    line: int
    """0 stands for the start or a condition."""
    text: str
    premise: Premise


def allowed(
    counts: tuple[str, ...], conditions: tuple[str, ...], *, values: bool, strict: bool
) -> frozenset[Premise]:
    """Those that are not the question itself.

    A question about `result` needs the condition `returns` without being about errors.
    """
    if strict:
        return frozenset({Premise.SETTING})
    is_about_result = values or POSITIVE in counts
    names = {
        name
        for text in conditions
        if not (text == RETURNS and is_about_result)
        for name in _names(text)
    }
    kinds = {Premise.SETTING, Premise.SAME}
    if names.isdisjoint({RETURNS, "raises"}):
        kinds |= {Premise.RETURNS, Premise.SMOOTH}
        is_about_ending = STEPS in counts or not (counts or values or RESULT in names)
        if not is_about_ending:
            kinds.add(Premise.ENDS)
    return frozenset(kinds)


def _names(condition: str) -> set[str]:
    tree = ast.parse(condition.strip(), mode="eval")
    return {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}
