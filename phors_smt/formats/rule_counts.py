"""What can be counted in models whose own names stand for some of their scheme's rules."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property

from phors_smt.formats.pushdown import Head
from phors_smt.scheme.subject import Subject
from phors_smt.scheme.terms import Program


class WrittenSubject(Subject):
    """The first `written` rules stand in the text. Lambdas take steps too, as `fix` may loop."""

    def __init__(self, program: Program, written: int) -> None:
        super().__init__(program, start_is_added=program.start >= written)
        self._written = written

    @cached_property
    def callables(self) -> Mapping[str, Sequence[int]]:
        return {rule.name: (i,) for i, rule in enumerate(self.program.rules[: self._written])}


class TreeSubject(WrittenSubject):
    """Only nonterminals take steps. Terminals and simply typed functions alone cannot loop."""

    unit = "nonterminal"

    def stepping(self) -> Iterable[int]:
        return range(self._written)


class TupleSubject(Subject):
    """A nonterminal has `widths[name]` rules in a row, of which each of its calls unfolds one."""

    unit = "nonterminal"

    def __init__(self, program: Program, widths: Mapping[str, int]) -> None:
        super().__init__(program)
        self._widths = widths

    @cached_property
    def callables(self) -> Mapping[str, Sequence[int]]:
        rules, first = {}, 0
        for name, width in self._widths.items():
            rules[name] = range(first, first + width)
            first += width
        return rules


class PushdownSubject(Subject):
    """After the start there is a rule for each of the `heads`. It makes one transition."""

    unit = "stack symbol"

    def __init__(self, program: Program, heads: Sequence[Head]) -> None:
        super().__init__(program, start_is_added=True)
        self._heads = heads

    @cached_property
    def callables(self) -> Mapping[str, Sequence[int]]:
        rules: dict[str, list[int]] = {}
        for index, (_, symbol) in enumerate(self._heads, 1):
            rules.setdefault(symbol, []).append(index)
        return rules
