"""A model on a part of its ranges, for the arguments that look at the ends of a weight."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import cache, cached_property

from phors_smt.exact.expressions import Expression
from phors_smt.exact.weights import Box, Weight
from phors_smt.scheme.subject import Counted, Subject
from phors_smt.scheme.terms import Mix, Node, Scheme


class Narrowed(Subject):
    """Its `scheme` and what is `counted` have the narrow ranges. Its `program` keeps the wide ones,
    which hold them, and so costs nothing.
    """

    def __init__(self, whole: Subject, box: Box) -> None:
        super().__init__(whole.program)
        self._whole, self._box = whole, box

    def counted(self, names: Iterable[str]) -> Counted:
        scheme, ticks = self._whole.counted(names)
        return Counted(self._narrowed(scheme), ticks)

    def confirm(self, names: Iterable[str]) -> None:
        self._whole.confirm(names)

    @cached_property
    def scheme(self) -> Scheme:
        return self._narrowed(self._whole.scheme)

    def start_of(self, name: str) -> int:
        return self._whole.start_of(name)

    def _narrowed(self, scheme: Scheme) -> Scheme:
        @cache
        def weight(each: Weight) -> Weight:
            return each.within(self._box) if isinstance(each, Expression) else each

        def node(each: Node) -> Node:
            return Mix(tuple(map(weight, each.weights)), each.args) if type(each) is Mix else each

        rules = [replace(rule, body=tuple(map(node, rule.body))) for rule in scheme.rules]
        return replace(scheme, rules=tuple(rules))
