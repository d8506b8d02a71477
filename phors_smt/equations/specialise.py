"""Lowers the order of a program by specialising its rules on the shapes of their closures.

An argument of order above `kept` is a partial application of some rule. Its shape is that term with
a hole for each subterm of order at most `kept`. An instance is a rule together with shapes for such
arguments, and takes the holes as parameters. Instances reduce step for step as the terms that they
stand for, so the (maybe infinite) program of all instances has the source's value. An instance
that has not been unfolded is a cut: a rule with an empty body.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from phors_smt.base.budget import Budget
from phors_smt.scheme.terms import Node, Program, Ref, Rule, Scheme, Type, Var

HOLE = -1

Argument = tuple[int, tuple[int, ...]]
"""A shape (or `HOLE`) and what fills its holes: nodes of a body, or holes of an enclosing shape."""


@dataclass(frozen=True, slots=True)
class Shape:
    rule: int
    args: tuple[Argument, ...]
    holes: tuple[Type, ...]


def needs_specialising(program: Program) -> bool:
    return program.order > (2 if isinstance(program, Scheme) else 1)


class Specialiser:
    """The instances found so far. Instance 0 is the start; all are numbered as they are met."""

    def __init__(self, source: Program, budget: Budget, *, flat: bool = False) -> None:
        self.source = source
        self.kept = int(isinstance(source, Scheme) and not flat)
        self.shapes: list[Shape] = []
        self.shape_of: list[int] = []
        """The shape of each instance: its rule, applied to all its arguments."""
        self.rules: list[Rule] = []
        self._budget = budget
        self._shape_numbers: dict[tuple[int, tuple[Argument, ...]], int] = {}
        self._instance_numbers: dict[int, int] = {}
        self.unfold(self._instance(self._close(source.start, [])[0]))

    def program(self) -> Program:
        return type(self.source)(tuple(self.rules))

    def is_cut(self, instance: int) -> bool:
        return 0 <= instance < len(self.rules) and not self.rules[instance].body

    def unfold(self, instance: int) -> None:
        """Give a cut its body, and likewise each new instance that has no closure argument."""
        known = len(self.rules)
        self._unfold(instance)
        while known < len(self.rules):
            if all(shape == HOLE for shape, _ in self.shapes[self.shape_of[known]].args):
                self._unfold(known)
            known += 1

    def _unfold(self, instance: int) -> None:
        shape = self.shapes[self.shape_of[instance]]
        body: dict[Node, int] = {}

        def emit(node: Node) -> int:
            return body.setdefault(node, len(body))

        def closure(argument: Argument, outer: Sequence[int]) -> Argument:
            return argument[0], tuple([outer[i] for i in argument[1]])

        def apply(rule: int, args: list[Argument]) -> Argument:
            rest = self.source.rules[rule].type.parameters[len(args) :]
            if any(kind.order >= self.kept for kind in rest):
                return self._close(rule, args)
            missing: list[Argument] = [(HOLE, (-1 - i,)) for i in range(len(rest))]
            whole, captured = self._close(rule, args + missing)
            given = captured[: len(captured) - len(rest)]
            return HOLE, (emit(Ref(self._instance(whole), given)),)

        holes = [emit(Var(i)) for i in range(len(shape.holes))]
        values: list[Argument] = []
        for node in self.source.rules[shape.rule].body:
            self._budget.spend(10 + len(holes) * (1 + len(node.args)))
            args = [values[i] for i in node.args]
            if isinstance(node, Ref):
                values.append(apply(node.index, args))
            elif isinstance(node, Var) and shape.args[node.index][0] != HOLE:
                inner, captured = closure(shape.args[node.index], holes)
                earlier = [closure(arg, captured) for arg in self.shapes[inner].args]
                values.append(apply(self.shapes[inner].rule, earlier + args))
            else:
                operands = tuple([filling[0] for _, filling in args])
                if isinstance(node, Var):
                    node = Var(shape.args[node.index][1][0])
                values.append((HOLE, (emit(replace(node, args=operands)),)))
        nodes = list(body)
        # Sharing may have put the result before other nodes, and a body ends with its result.
        result = values[-1][1][0]
        self.rules[instance].body = tuple(nodes[: result + 1])

    def _close(self, rule: int, args: Sequence[Argument]) -> Argument:
        """The shape of `rule args`. With closures among them, equal terms share a hole."""
        shares = any(shape != HOLE for shape, _ in args)
        numbers: dict[int, int] = {}
        captured: list[int] = []
        holes: list[Type] = []
        local = []
        for (shape, filling), kind in zip(
            args, self.source.rules[rule].type.parameters, strict=False
        ):
            self._budget.spend(1 + len(filling))
            kinds = (kind,) if shape == HOLE else self.shapes[shape].holes
            for node, hole in zip(filling, kinds, strict=True):
                if not (shares and node in numbers):
                    numbers[node] = len(holes)
                    captured.append(node)
                    holes.append(hole)
            local.append((shape, tuple([numbers[node] for node in filling])))
        number = self._shape_numbers.setdefault((rule, tuple(local)), len(self.shapes))
        if number == len(self.shapes):
            self.shapes.append(Shape(rule, tuple(local), tuple(holes)))
        return number, tuple(captured)

    def _instance(self, number: int) -> int:
        instance = self._instance_numbers.setdefault(number, len(self.rules))
        if instance == len(self.rules):
            shape = self.shapes[number]
            name = self.source.rules[shape.rule].name
            parameters = tuple(f"x{i + 1}" for i in range(len(shape.holes)))
            self.shape_of.append(number)
            self.rules.append(Rule(f"{name}'{instance}", parameters, Type(shape.holes), ()))
        return instance
