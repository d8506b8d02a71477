"""Decides which outcomes of a cut have probability 0, whatever fills its holes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from phors_smt.base.budget import Budget
from phors_smt.base.errors import InvalidCertificate
from phors_smt.base.graph import reached
from phors_smt.equations.first_order import EXIT, TARGET, Component, outcomes
from phors_smt.equations.specialise import HOLE, Specialiser
from phors_smt.scheme.reachability import reachable
from phors_smt.scheme.terms import GROUND, OMEGA, Const, E, Mix, Node, Ref, Rule, Scheme, Type, Var


def are_dead(specialiser: Specialiser, cuts: Sequence[Component], budget: Budget) -> list[bool]:
    """Ask the decision of P = 0 about one closed term for each component.

    In that term only the outcome in question terminates, and each function in a hole may reach
    every one of its arguments. Any other filling has no more paths to the outcome.
    """
    queries = _Queries(specialiser, budget)
    roots = [queries.root(instance, outcome) for instance, outcome in cuts]
    program = type(specialiser.source)(tuple(queries.rules), specialiser.source.start)
    return [not alive for alive in reachable(program, roots, budget)]


def confirm_dead(specialiser: Specialiser, dead: Sequence[Component], budget: Budget) -> None:
    is_scheme = isinstance(specialiser.source, Scheme)
    for instance, outcome in dead:
        if not specialiser.is_cut(instance) or outcome not in (
            outcomes(specialiser.rules[instance]) if is_scheme else [EXIT]
        ):
            raise InvalidCertificate(f"instance {instance} is not a cut with outcome {outcome}")
    for (instance, outcome), holds in zip(dead, are_dead(specialiser, dead, budget), strict=True):
        if not holds:
            name = specialiser.rules[instance].name
            raise InvalidCertificate(f"the cut {name} is not dead: it can reach outcome {outcome}")


class _Queries:
    """The source's rules, a copy of them in which `e` diverges, and a rule for each shape."""

    def __init__(self, specialiser: Specialiser, budget: Budget) -> None:
        self._specialiser, self._budget = specialiser, budget
        self._is_scheme = isinstance(specialiser.source, Scheme)
        self.rules = list(specialiser.source.rules)
        self._silent = len(self.rules)
        for rule in specialiser.source.rules if self._is_scheme else ():
            self._add(rule.type, [self._silenced(node) for node in rule.body])
        self._shapes: dict[tuple[int, int], int] = {}
        self._choosers: dict[tuple[int, bool], int] = {}

    def root(self, instance: int, outcome: int) -> int:
        number = self._specialiser.shape_of[instance]
        body: list[Node] = []
        for i, hole in enumerate(self._specialiser.shapes[number].holes):
            if hole.order:
                body.append(Ref(self._chooser(len(hole.parameters), outcome == TARGET)))
            else:
                body.append(E if i == outcome or not self._is_scheme else OMEGA)
        head = self._shape(number, 0 if outcome == EXIT else self._silent)
        return self._add(GROUND, [*body, Ref(head, tuple(range(len(body))))])

    def _silenced(self, node: Node) -> Node:
        if isinstance(node, Ref):
            return replace(node, index=node.index + self._silent)
        return OMEGA if isinstance(node, Const) else node

    def _add(self, kind: Type, body: Sequence[Node]) -> int:
        self._budget.spend(5 + len(body))
        parameters = tuple(f"x{i}" for i in range(len(kind.parameters)))
        self.rules.append(Rule(f"query {len(self.rules)}", parameters, kind, tuple(body)))
        return len(self.rules) - 1

    def _chooser(self, arity: int, terminates: bool) -> int:
        if (arity, terminates) not in self._choosers:
            ways: list[Node] = [*map(Var, range(arity)), E if terminates else OMEGA]
            mix = Mix((Fraction(1, len(ways)),) * len(ways), tuple(range(len(ways))))
            self._choosers[arity, terminates] = self._add(Type((GROUND,) * arity), [*ways, mix])
        return self._choosers[arity, terminates]

    def _shape(self, number: int, offset: int) -> int:
        """The rule `Shape holes rest = Rule arguments rest`, over the copy at `offset`."""
        shapes = self._specialiser.shapes

        def missing(outer: int) -> list[int]:
            inner = [shape for shape, _ in shapes[outer].args if shape != HOLE]
            return [shape for shape in inner if (shape, offset) not in self._shapes]

        # A shape has a higher number than the shapes inside it.
        for current in sorted(reached([number], missing)):
            shape = shapes[current]
            rest = self.rules[shape.rule].type.parameters[len(shape.args) :]
            kind = Type(shape.holes + rest)
            body: list[Node] = list(map(Var, range(len(kind.parameters))))
            args = []
            for inner, filling in shape.args:
                if inner != HOLE:
                    body.append(Ref(self._shapes[inner, offset], filling))
                args.append(filling[0] if inner == HOLE else len(body) - 1)
            args.extend(range(len(shape.holes), len(kind.parameters)))
            body.append(Ref(shape.rule + offset, tuple(args)))
            self._shapes[current, offset] = self._add(kind, body)
        return self._shapes[number, offset]
