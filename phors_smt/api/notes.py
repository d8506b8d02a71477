"""Notes on a question that is answered as asked, but is unlikely to be what was meant."""

from __future__ import annotations

from phors_smt.api import decimals
from phors_smt.formats.model import Model
from phors_smt.questions.query import Query
from phors_smt.search.goal import Goal, Threshold


def range_notes(model: Model) -> tuple[str, ...]:
    """For a Python program that seems to need a whole number where it has a range."""
    if not any("uncaught TypeError" in note for note in model.notes):
        return ()
    return ("a name with a range is a float; for whole numbers, sweep with START:STEP:END",)


def goal_notes(goal: Goal, model: Model, query: Query) -> tuple[str, ...]:
    """A mean, a variance and the value of equations need not be probabilities."""
    if not query.is_probability:
        return ()
    is_probability = model.reading.format != "eqs"
    if isinstance(goal, Threshold):
        if not is_probability or goal.threshold <= 1:
            return ()
        threshold = decimals.number(goal.threshold)
        note = f"the threshold {threshold} is above 1, so every probability is below it"
        if goal.threshold <= 100:
            note += f"; for {threshold}%, write {decimals.number(goal.threshold / 100)}"
        return (note,)
    precision = decimals.number(goal.precision)
    if goal.precision.denominator == 1 and 1 <= goal.precision <= 1000:
        cause = f"the precision {precision} is a width, not a number of digits"
        return (f"{cause}; for digits, write 1e-{precision}",)
    if is_probability and goal.precision > 1 and not goal.relative:
        return (f"the precision {precision} is a width, and the bounds 0 and 1 already reach it",)
    return ()
