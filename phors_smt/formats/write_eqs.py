"""Prints a model's fixpoint equations as `.eqs` text that reads back to the same value."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Literal

from phors_smt.base.budget import Budget, Exhausted
from phors_smt.base.errors import InputError
from phors_smt.base.limits import MAX_FILE_BYTES
from phors_smt.equations import prune
from phors_smt.equations.nodes import Nodes
from phors_smt.equations.passes import derive
from phors_smt.equations.specialise import needs_specialising
from phors_smt.equations.translations import order_n, order_n_minus_1
from phors_smt.equations.tuning import Tuning
from phors_smt.exact.rationals import show_exact
from phors_smt.exact.weights import numeric
from phors_smt.formats.names import Names
from phors_smt.kernel.system import Call, Function
from phors_smt.scheme.flow import head_type
from phors_smt.scheme.terms import (
    GROUND,
    Const,
    Equations,
    Mix,
    Product,
    Program,
    Ref,
    Rule,
    Scheme,
    Summaries,
    Type,
    Var,
)

MAX_WORK = 3_000_000
"""Budget units for a translation, beside the allowance for each node and operand of the model.
The output can be cubic in the model. It is also refused if it is too long to be read back."""

_WORK_PER_NODE = 500

_MAX_REPEATED_LENGTH = 120
"""A longer term that is used twice gets an equation of its own, to keep the text polynomial."""

_MAX_TERM_DEPTH = 50
"""So does a deeper one, which keeps the text within the reader's limit on nesting."""

_SUM, _PRODUCT, _ATOM = range(3)


def translation_text(program: Program, which: Literal["n", "n-1"], simplified: bool) -> str:
    """The order-n or order-(n-1) equations of a scheme. Equations are their own translation."""
    budget = allowance(program)
    try:
        return equations_text(_translation(program, which, simplified, budget), budget)
    except Exhausted:
        raise InputError(
            f"the {'simplified' if simplified else 'raw'} order-{which} equations are too large to"
            " print: they grow with the number of parameters times the size of each rule"
        ) from None


def allowance(program: Program) -> Budget:
    size = sum(1 + len(node.args) for rule in program.rules for node in rule.body)
    return Budget(MAX_WORK + _WORK_PER_NODE * size)


def equations_text(equations: Program, budget: Budget) -> str:
    return "".join(_Writer(equations, budget).lines())


def _translation(program: Program, which: str, simplified: bool, budget: Budget) -> Equations:
    if simplified and which == "n-1" and not needs_specialising(program):
        system = derive(program, budget=budget)
        if isinstance(program, Summaries) and system.above is not system:
            raise InputError("no equations have the model's value, as some weights are intervals")
        return as_equations(system.functions, budget)
    if which == "n-1" and isinstance(program, Scheme):
        equations = order_n_minus_1(program, Tuning(), budget, raw=not simplified)
    else:
        equations = order_n(program)
    return prune.simplified(equations, Tuning(), budget) if simplified else equations


def as_equations(functions: Sequence[Function], budget: Budget) -> Equations:
    rules = []
    for function in functions:
        nodes = Nodes(Tuning(), budget)
        slots = [nodes.add(Var(i)) for i in range(len(function.parameters))]
        for step in function.steps:
            if isinstance(step, Call):
                slots.append(nodes.add(Ref(step.function, tuple(slots[i] for i in step.args))))
                continue
            terms = []
            for _, factors in step.terms:
                powers = [nodes.product([slots[i]], n) for i, n in Counter(factors).items()]
                terms.append(nodes.product(powers))
            slots.append(nodes.mix([Fraction(c, step.denominator) for c, _ in step.terms], terms))
        kind = Type((GROUND,) * len(function.parameters))
        body = nodes.body(slots[-1]) if function.steps else ()
        rules.append(Rule(function.name, function.parameters, kind, body))
    return Equations(tuple(rules))


class _Writer:
    def __init__(self, equations: Program, budget: Budget) -> None:
        self._equations, self._budget = equations, budget
        self._fresh = Names(["param"])
        self._names = [self._name_like(rule.name) for rule in equations.rules]
        self._parameter_names: dict[tuple[str, int], str] = {}

    def lines(self) -> Iterator[str]:
        start, room = self._equations.start, Budget(MAX_FILE_BYTES)
        for index in [start, *range(start), *range(start + 1, len(self._names))]:
            for line in self._rule(index):
                room.spend(len(line.encode()))
                yield line

    def _name_like(self, wanted: str) -> str:
        return (self._fresh.capitalised if wanted[:1].isupper() else self._fresh.small)(wanted)

    def _parameters(self, wanted: Sequence[str]) -> list[str]:
        """Names apart from each other and from every equation's."""
        seen: Counter[str] = Counter()
        names = []
        for name in wanted:
            seen[name] += 1
            if (name, seen[name]) not in self._parameter_names:
                self._parameter_names[name, seen[name]] = self._name_like(name)
            names.append(self._parameter_names[name, seen[name]])
        return names

    def _rule(self, index: int) -> list[str]:
        """The rule's equation, and then those of the terms that were taken out of it."""
        rule, name = self._equations.rules[index], self._names[index]
        parameters = self._parameters(rule.parameters)
        uses = Counter([arg for node in rule.body for arg in node.args])
        terms: list[tuple[str, int]] = []
        depths: list[int] = []
        lines: list[str] = []
        for position, node in enumerate(rule.body):
            args = [terms[arg] for arg in node.args]
            self._budget.spend(3 + sum(len(text) for text, _ in args) // 50)
            missing = 0
            if isinstance(node, Var | Ref):
                head = (parameters if isinstance(node, Var) else self._names)[node.index]
                term = _call(head, [text for text, _ in args]), _ATOM
                missing = len(head_type(self._equations, index, node).parameters) - len(args)
            else:
                term = _arithmetic(node, args)
            depth = 1 + max([depths[arg] for arg in node.args], default=0)
            repeated = uses[position] > 1 and len(term[0]) > _MAX_REPEATED_LENGTH and args
            if repeated or (uses[position] and depth > _MAX_TERM_DEPTH):
                self._budget.spend(5 * (len(parameters) + missing))
                rest = self._parameters([*rule.parameters, *["x"] * missing])[len(parameters) :]
                call = _call(self._fresh.fresh(f"{name}'{len(lines) + 1}"), parameters)
                lines.append(f"{_call(call, rest)} = {_call(term[0], rest)}\n")
                term, depth = (call, _ATOM), 1
            terms.append(term)
            depths.append(depth)
        return [f"{_call(name, parameters)} = {terms[-1][0]}\n", *lines]


def _call(head: str, args: Sequence[str]) -> str:
    return f"{head}({', '.join(args)})" if args else head


def _arithmetic(node: Mix | Product | Const, args: Sequence[tuple[str, int]]) -> tuple[str, int]:
    """The text of a node, and how tightly that binds."""
    if isinstance(node, Const):
        return show_exact(node.value), _ATOM if node.value.denominator == 1 else _PRODUCT
    if isinstance(node, Mix):
        summands = list(map(_scaled, numeric(node.weights), args)) or [("0", _ATOM)]
        return summands[0] if len(summands) == 1 else (" + ".join(s for s, _ in summands), _SUM)
    product = "*".join(_operand(arg, _PRODUCT) for arg in args), _PRODUCT
    if node.exponent == 1:
        return product
    return f"{_operand(args[0] if len(args) == 1 else product, _ATOM)}^{node.exponent}", _PRODUCT


def _scaled(weight: Fraction, term: tuple[str, int]) -> tuple[str, int]:
    if weight == 1:
        return term
    return show_exact(weight) + ("" if term[0] == "1" else f"*{_operand(term, _PRODUCT)}"), _PRODUCT


def _operand(term: tuple[str, int], binding: int) -> str:
    return term[0] if term[1] >= binding else f"({term[0]})"
