"""Programs in which every parameter has the ground type, which need no inference.

If each call has all its arguments and no parameter is applied, then `o` for every parameter is a
typing. Inference gives `o` to whatever it leaves open, so it would find the same one.
"""

from __future__ import annotations

from collections.abc import Sequence

from phors_smt.base.limits import MAX_TOTAL_TYPE_SIZE, MAX_TYPE_SIZE
from phors_smt.scheme.lifting import lift
from phors_smt.scheme.resolution import resolve_one
from phors_smt.scheme.syntax import Definition
from phors_smt.scheme.terms import GROUND, Node, Ref, Rule, Type, Var


class GroundRules:
    """The heads are known from the start, and the bodies are added in their order."""

    def __init__(self, names: Sequence[str], parameters: Sequence[tuple[str, ...]]) -> None:
        self._names, self._parameters = names, parameters
        self.positions = dict(zip(names, range(len(names)), strict=True))
        self.arities = [*map(len, parameters)]
        self._types = {n: Type((GROUND,) * n) if n else GROUND for n in set(self.arities)}
        self.rules: list[Rule] = []

    @staticmethod
    def of(names: Sequence[str], parameters: Sequence[tuple[str, ...]]) -> GroundRules | None:
        """None if a name is repeated, or the types pass a limit."""
        ground = GroundRules(names, parameters)
        sizes = ground.arities
        fits = max(sizes) < MAX_TYPE_SIZE and sum(sizes) + len(sizes) <= MAX_TOTAL_TYPE_SIZE
        return ground if fits and len(ground.positions) == len(names) else None

    def add(self, body: tuple[Node, ...]) -> None:
        """The caller has seen to the number of arguments, and to weights above 0."""
        index = len(self.rules)
        parameters = self._parameters[index]
        self.rules.append(Rule(self._names[index], parameters, self._types[len(parameters)], body))

    def define(self, definition: Definition) -> bool:
        """Add the next rule from its syntax. False if that needs inference."""
        arity, drafts = self.arities[len(self.rules)], resolve_one(definition, self.positions)
        if drafts is None or len(drafts.variable_names) != arity:
            return False
        for node in drafts.drafts[0].body:
            if isinstance(node, Var) and node.args:
                return False
            if isinstance(node, Ref) and len(node.args) != self.arities[node.index]:
                return False
        self.rules += lift(drafts, [self._types[arity]])
        return True
