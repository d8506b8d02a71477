"""A program together with how it was read."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from phors_smt.base.reading import Reading
from phors_smt.exact.numbers import Bound
from phors_smt.formats.assumptions import Assumption as Assumption
from phors_smt.formats.assumptions import Sides, if_cut_short, trivial_bounds
from phors_smt.formats.grammar import Grammar
from phors_smt.formats.grammar_counts import GrammarSubject
from phors_smt.questions.query import Query
from phors_smt.scheme.elaboration import REAL
from phors_smt.scheme.subject import Subject
from phors_smt.scheme.terms import Program, Scheme
from phors_smt.scheme.types import show_type

if TYPE_CHECKING:
    from phors_smt.formats.python_file import Version


class Origin(NamedTuple):
    text: str | bytes
    reading: Reading
    """As it was asked for, with nothing filled in."""


@dataclass(frozen=True)
class Model:
    """A scheme or a system of equations, ready to be verified."""

    program: Program
    reading: Reading
    """With the format, the start and every parameter filled in: it gives this program again."""
    notes: tuple[str, ...] = ()
    """What users should know about how the text was read."""
    name: str = "<string>"
    written: int | None = None
    """How many rules, from the first on, stand in the text; None for all. Lifting adds the rest."""
    grammar: Grammar | None = None
    """The grammar that the program stands for, if the text is one."""
    counts: Callable[[Program], Subject] = field(default=Subject, compare=False)
    """Makes the `subject` of a text that is no grammar, in the text's own names."""
    assumptions: tuple[Assumption, ...] = ()
    """All that the program's scheme assumes. An answer lists only those that it has `relied_on`."""
    python: Version | None = field(default=None, compare=False)
    """Where `program` comes from, if that is a Python file. Each question compiles it anew."""
    origin: Origin | None = field(default=None, compare=False)
    """What it takes to read the model again, with other values or in another process."""
    stops: Mapping[Assumption, bool] = field(default_factory=dict, compare=False)
    """The assumptions that only say that a run is not cut short, and whether by an error."""

    @property
    def order(self) -> int:
        return self.program.order

    @cached_property
    def subject(self) -> Subject:
        """The program, with what can be counted in its runs."""
        if self.grammar is not None:
            return GrammarSubject(self.program, self.grammar)
        return self.counts(self.program)

    def resting_on(self, assumption: Assumption, query: Query) -> Sides:
        raises = self.stops.get(assumption)
        return Sides() if raises is None else if_cut_short(query, raises=raises)

    def relied_on(
        self, query: Query, lower: Bound | float, upper: Bound | float
    ) -> tuple[Assumption, ...]:
        """The assumptions on which one of these bounds rests. A trivial bound rests on none."""
        least, most = trivial_bounds(query)
        says = lower not in (least, -math.inf), upper not in (most, math.inf)
        return tuple(
            each
            for each in self.assumptions
            if any(map(operator.and_, says, self.resting_on(each, query)))
        )

    def types(self) -> dict[str, str]:
        """The inferred type of each rule that stands in the text."""
        ground = "o" if isinstance(self.program, Scheme) else REAL
        rules = self.program.rules[: self.written]
        shown = {kind: show_type(kind, ground) for kind in {rule.type for rule in rules}}
        return {rule.name: shown[rule.type] for rule in rules}

    def __repr__(self) -> str:
        return f"<Model {self.name!r}: order {self.order}, {len(self.program.rules)} rules>"
