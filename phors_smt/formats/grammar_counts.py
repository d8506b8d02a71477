"""What can be counted in the derivations of a grammar."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property

from phors_smt.base.diagnostics import quote
from phors_smt.base.errors import InputError
from phors_smt.formats.grammar import Alternative, Grammar, Terminal, grammar_scheme
from phors_smt.formats.names import Names
from phors_smt.scheme.subject import ONE, Counted, Subject
from phors_smt.scheme.terms import Program

LENGTH = "length"


class GrammarSubject(Subject):
    """An alternative puts out its terminals when it is chosen."""

    unit = "nonterminal"

    def __init__(self, program: Program, grammar: Grammar) -> None:
        super().__init__(program, start_is_added=True)
        self._grammar = grammar

    @cached_property
    def callables(self) -> Mapping[str, Sequence[int]]:
        return {name: (i,) for i, name in enumerate(self._grammar.rules, 1)}

    def counted(self, names: Iterable[str]) -> Counted:
        """For `length`, each alternative begins with a further nonterminal that marks its own."""
        names = list(names)
        for name in names:
            if cause := self._grammar.uncounted.get(name):
                raise InputError(f"{cause}, so {quote(name)} cannot be counted")
        if LENGTH not in names:
            return super().counted(names)
        if self._grammar.stores_text:
            raise InputError("the grammar's actions hide or repeat text, so it has no `length`")
        fresh = Names(self._grammar.rules)
        marks: dict[int, str] = {}

        def marked(alternative: Alternative) -> Alternative:
            length = sum(isinstance(symbol, Terminal) for symbol in alternative.symbols)
            if length and length not in marks:
                marks[length] = fresh.fresh(f"Put{length}")
            if not length:
                return alternative
            return replace(alternative, symbols=(marks[length], *alternative.symbols))

        rules = {name: tuple(map(marked, row)) for name, row in self._grammar.rules.items()}
        lengths = {i: Fraction(length) for i, length in enumerate(marks, len(rules) + 1)}
        rules |= {name: (Alternative(ONE, ()),) for name in marks.values()}
        ticks = {name: lengths if name == LENGTH else self.ticks(name) for name in names}
        return Counted(grammar_scheme(replace(self._grammar, rules=rules)), ticks)
