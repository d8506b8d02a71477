"""What can be counted in the runs of a recursive Markov chain."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property

from phors_smt.base.reading import Reading
from phors_smt.formats.chains import Component, chain_scheme, rule_numbers
from phors_smt.formats.weights import Rows
from phors_smt.scheme.subject import ONE, Counted, Subject
from phors_smt.scheme.terms import Program


class ChainSubject(Subject):
    """Each rule but the start makes one transition."""

    unit = "component"

    def __init__(
        self,
        program: Program,
        components: Mapping[str, Component],
        start: tuple[Component, str],
        reading: Reading,
    ) -> None:
        super().__init__(program, start_is_added=True)
        self._components, self._start, self._reading = components, start, reading

    @cached_property
    def callables(self) -> Mapping[str, Sequence[int]]:
        """The rules of the entries. Only `counted` tells a call from a transition to an entry."""
        index = rule_numbers(self._components)
        return {
            name: [index[name, entry] for entry in each.entries if (name, entry) in index]
            for name, each in self._components.items()
        }

    def counted(self, names: Iterable[str]) -> Counted:
        """Where its entries' rules would miscount a component, further rules mark its calls."""
        plain = super().counted(names)
        marked: list[tuple[str, str]] = []
        ticks = dict(plain.ticks)
        for name, component in self._components.items():
            if f"calls({name})" in ticks and _needs_marks(component):
                first = len(self.program.rules) + len(marked)
                marked += [(name, entry) for entry in component.entries]
                marks = range(first, first + len(component.entries))
                ticks[f"calls({name})"] = dict.fromkeys(marks, ONE)
        if not marked:
            return plain
        scheme = chain_scheme(self._components, *self._start, Rows(self._reading), marked)
        return Counted(scheme, ticks)


def _needs_marks(component: Component) -> bool:
    """Whether an entry has no rule, or can be reached without a call."""
    entries, rows = component.entries, component.transitions
    return not entries.keys() <= rows.keys() or any(
        target in entries for row in rows.values() for target, _ in row.targets
    )
