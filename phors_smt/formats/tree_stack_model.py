"""From the sections of an `rPTSA` to its equations, and what users should know about them."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from phors_smt.base.budget import Budget, Exhausted
from phors_smt.base.diagnostics import SourceError, quote
from phors_smt.base.reading import Reading
from phors_smt.formats.scanning import Tokens
from phors_smt.formats.tree_stack_counts import TreeStackSubject, equations_of
from phors_smt.formats.tree_stack_summaries import MAX_WORK, Exploration, explore
from phors_smt.formats.tree_stack_syntax import Reader, show_start
from phors_smt.formats.weights import Rows
from phors_smt.questions.quantities import TERMINATION
from phors_smt.scheme.subject import Subject
from phors_smt.scheme.terms import Program


class Compiled(NamedTuple):
    program: Program
    start: str
    notes: tuple[str, ...]
    counts: Callable[[Program], Subject]


def compiled(
    reader: Reader, config: Tokens, rules: Tokens, reading: Reading, rows: Rows
) -> Compiled:
    automaton = reader.read(config, rules, reading, rows)
    try:
        found = explore(automaton)
    except Exhausted:
        raise SourceError(
            f"the summaries within this restriction take more than the limit of {MAX_WORK:,} steps",
            reader.restriction_at,
            "a smaller one still gives true bounds, which leave open the runs that pass it",
        ) from None
    program = equations_of(found, [TERMINATION], Budget())
    notes = (*reader.notes, *_on_restriction(found))
    return Compiled(
        program, show_start(automaton.start), notes, partial(TreeStackSubject, found=found)
    )


def _on_restriction(found: Exploration) -> list[str]:
    declared = found.automaton.restriction
    wrong = f"`restriction` is {declared:,}, but a node"
    if found.cuts:
        symbol = quote(found.cuts[0][1].child)
        often = f"more than {found.limit:,} time{'s' * (found.limit != 1)}"
        return [
            f"{wrong} {symbol} can be entered {often}; the bounds leave open what those runs do,"
            " and a larger restriction follows them further"
        ]
    if found.limit == declared:
        return []
    most = max((visit.summary for visit in found.visits[1:]), key=lambda each: each.entries)
    often = f"{most.entries + 1:,} time{'s' * (most.entries > 0)}"
    return [f"{wrong} {quote(most.symbol)} can be entered {often}; all runs were followed"]
