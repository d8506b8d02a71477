"""First-order systems from schemes of order at most 2, and from first-order equations.

For schemes this is the paper's order-(n-1) translation, with what is always 0 at order 2 left out
from the start. A rule `F` gives one function for each way in which a call of `F` can end:

- `F_j` reaches the j-th ground parameter, wherever that stands among the parameters;
- `F_e` reaches an `e` of the rules themselves;
- `F_0` reaches the caller's target through a function argument that has captured it.

All take, for each function parameter `g`, the probabilities `g_0` that it reaches the target and
`g_1`, `g_2`, ... that it reaches its arguments. Both are sets of exclusive events.

In a `Tally`, `F_e`, `F_0` and `g_0` are expected counts instead, and have no bound.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, reduce
from itertools import accumulate

from phors_smt.base.budget import Budget
from phors_smt.equations.builder import ONE, ZERO, Builder, Polynomial, constant, variable
from phors_smt.equations.paths import EXIT as EXIT
from phors_smt.equations.paths import Paths
from phors_smt.equations.tuning import Tuning
from phors_smt.exact.weights import Symbolic, Weight
from phors_smt.kernel.system import Call, Function, Sibling, Step
from phors_smt.scheme.flow import call_graph, exiting_among
from phors_smt.scheme.terms import (
    Const,
    Mix,
    Product,
    Program,
    Ref,
    Rule,
    Scheme,
    Summaries,
    Tally,
    Type,
    Var,
)

TARGET = -1
"""An outcome of a rule, beside `EXIT` and the positions of its ground parameters."""

WEIGHT = -3
"""In a component, marks the number of a symbolic weight in place of a rule's."""

Component = tuple[int, int]
"""A rule and one of its outcomes. An equation has the single outcome `EXIT`."""


def outcomes(rule: Rule) -> list[int]:
    """Every way in which a call of a scheme's rule might end."""
    ground = [i for i, kind in enumerate(rule.type.parameters) if not kind.order]
    return [EXIT, *ground, *([TARGET] if rule.type.order > 1 else [])]


def target_parameters(rule: Rule) -> list[int]:
    """The positions of `g_0`, for each function parameter `g`."""
    sizes = [len(kind.parameters) + 1 for kind in rule.type.parameters if kind.order]
    return [*accumulate(sizes, initial=0)][:-1]


@dataclass
class Translation:
    """Functions, with the target first, and the component that each stands for."""

    functions: list[Function]
    components: list[Component]
    symbols: list[Symbolic]


class Symbols:
    """Each symbolic weight is a function, after all others. It has no body until it is bound."""

    def __init__(self, first: int) -> None:
        self._first = first
        self._numbers: dict[Symbolic, int] = {}

    def value(self, weight: Weight, builder: Builder) -> Polynomial:
        if type(weight) is Fraction or not isinstance(weight, Symbolic):
            return constant(weight)
        return builder.call(self._first + self._numbers.setdefault(weight, len(self._numbers)))

    def after(self, functions: list[Function], components: list[Component]) -> Translation:
        numbers = self._numbers.values()
        functions += [Function(f"weight{i + 1}", (), ()) for i in numbers]
        return Translation(functions, components + [(i, WEIGHT) for i in numbers], [*self._numbers])


def translate(
    program: Program, dead: Collection[Component], tuning: Tuning, budget: Budget
) -> Translation:
    """For a program of low order. `dead` names cuts that are known to be 0."""
    way = _translate_scheme if isinstance(program, Scheme) else _translate_equations
    return way(program, dead, tuning, budget)


def _translate_equations(
    equations: Program, dead: Collection[Component], tuning: Tuning, budget: Budget
) -> Translation:
    graph, rules = call_graph(equations, equations.start), equations.rules
    calls: list[tuple[Call, ...]] = [()] * len(rules)
    for position, index in enumerate(graph):
        calls[index] = (Call(position, ()),)
    functions, symbols = [], Symbols(len(graph))
    paths = None if any(rules[i].parameters for i in graph) else Paths(calls, tuning, budget)
    probabilities = equations.probabilities if isinstance(equations, Summaries) else frozenset()
    for index, callees in graph.items():
        rule = rules[index]
        steps: tuple[Step, ...] = ()
        if (index, EXIT) in dead:
            steps = Builder(len(rule.parameters), tuning).finish(ZERO)
        elif rule.body:
            found = paths and paths.bodies(rule.body, callees, (EXIT,))
            steps = found[0] if found else _equation(rule, calls, symbols, tuning, budget)
        functions.append(
            Function(rule.name, rule.parameters, steps, (), (), index in probabilities)
        )
    return symbols.after(functions, [(rule, EXIT) for rule in graph])


def _equation(
    rule: Rule, calls: Sequence[Sequence[Call]], symbols: Symbols, tuning: Tuning, budget: Budget
) -> tuple[Step, ...]:
    builder = Builder(len(rule.parameters), tuning)
    values: list[Polynomial] = []
    for node in rule.body:
        budget.spend(10 + 10 * len(node.args))
        args = [values[i] for i in node.args]
        if isinstance(node, Var):
            values.append(variable(node.index))
        elif isinstance(node, Const):
            values.append(constant(node.value))
        elif isinstance(node, Product):
            values.append(builder.power(reduce(builder.multiply, args, ONE), node.exponent))
        elif isinstance(node, Mix):
            weights = [symbols.value(weight, builder) for weight in node.weights]
            values.append(builder.add(list(map(builder.multiply, weights, args))))
        else:
            values.append(builder.call(calls[node.index][0].function, args))
    return builder.finish(values[-1])


_Endings = tuple[Sequence[int], Sequence[str]]
"""The outcomes of a rule's functions, and what their names add to its own."""


class _Numbering:
    """The functions of a scheme: one for each way in which a call of a rule in use can end."""

    def __init__(self, scheme: Program, graph: Mapping[int, Sequence[int]]) -> None:
        self.components: list[Component] = []
        self.calls: list[Sequence[Call]] = [()] * len(scheme.rules)
        """For each rule, a call of each of its functions, without the arguments."""
        self.endings: list[_Endings] = [((), ())] * len(scheme.rules)
        exiting = exiting_among(scheme, graph) | {scheme.start}
        known: tuple[dict[Type, _Endings], ...] = {}, {}
        rules, components = scheme.rules, self.components
        for index in graph:
            rule, exits = rules[index], index in exiting
            if rule.type not in known[exits]:
                own = outcomes(rule)[not exits :]
                known[exits][rule.type] = own, _suffixes(rule, own)
            ending = self.endings[index] = known[exits][rule.type]
            if len(ending[0]) == 1:
                self.calls[index] = (Call(len(components), ()),)
                components.append((index, ending[0][0]))
            else:
                self.calls[index] = [Call(len(components) + i, ()) for i in range(len(ending[0]))]
                components += [(index, outcome) for outcome in ending[0]]

    def functions_of(self, index: int) -> dict[int, int]:
        return {
            o: c.function for o, c in zip(self.endings[index][0], self.calls[index], strict=True)
        }


def _translate_scheme(
    scheme: Program, dead: Collection[Component], tuning: Tuning, budget: Budget
) -> Translation:
    graph, rules = call_graph(scheme, scheme.start), scheme.rules
    numbering, tally = _Numbering(scheme, graph), isinstance(scheme, Tally)
    functions, symbols = [], Symbols(len(numbering.components))
    functions_of = cache(numbering.functions_of)
    is_ground = scheme.order < 2 or all(rules[index].type.order < 2 for index in graph)
    paths = Paths(numbering.calls, tuning, budget) if is_ground else None
    for index, callees in graph.items():
        rule, (own, suffixes) = rules[index], numbering.endings[index]
        parameters: tuple[str, ...] = ()
        groups: tuple[tuple[int, ...], ...] = ()
        bodies = paths.bodies(rule.body, callees, own) if paths and rule.body else None
        if bodies is None:
            body = _Body(scheme, rule, functions_of, symbols, tuning, budget)
            result = body.translate() if rule.body else {}
            parameters = body.parameters
            groups = tuple(group[1:] for group in body.groups) if tally else body.groups
            bodies = []
            for outcome in own:
                is_known = rule.body or (index, outcome) in dead
                bodies.append(body.builder.finish(result.get(outcome, ZERO)) if is_known else ())
        if len(own) == 1:
            name, capped = rule.name + suffixes[0], own[0] >= 0 or not tally
            functions.append(Function(name, parameters, bodies[0], groups, (), capped))
            continue
        same = tuple(range(len(parameters)))
        numbered = [*enumerate(own, len(functions))]
        family = {f: Sibling(f, same) for f, o in numbered if o >= 0 or (o == EXIT and not tally)}
        for (function, outcome), suffix, steps in zip(numbered, suffixes, bodies, strict=True):
            budget.spend(len(family))
            capped = outcome >= 0 or not tally
            siblings = tuple([s for f, s in family.items() if f != function and capped])
            functions.append(
                Function(rule.name + suffix, parameters, steps, groups, siblings, capped)
            )
    return symbols.after(functions, numbering.components)


def _suffixes(rule: Rule, own: Sequence[int]) -> list[str]:
    ground = (o for o in own if o >= 0)
    known = {o: f"_{number}" for number, o in enumerate(ground, 1)}
    known |= {TARGET: "_0", EXIT: "_e" if rule.parameters else ""}
    return [known[outcome] for outcome in own]


_Reach = dict[int, Polynomial]
"""The probability of reaching each outcome of the enclosing rule; absent means 0."""

_Term = tuple[_Reach, Sequence[Polynomial]]
"""A term of order at most 1: what it reaches by itself, and how it reaches each argument."""


class _Body:
    """The translation of one rule."""

    def __init__(
        self,
        scheme: Program,
        rule: Rule,
        functions_of: Callable[[int], dict[int, int]],
        symbols: Symbols,
        tuning: Tuning,
        budget: Budget,
    ) -> None:
        self._scheme, self._rule, self._symbols = scheme, rule, symbols
        self._functions_of, self._budget = functions_of, budget
        names: list[str] = []
        self._group_of: dict[int, tuple[int, ...]] = {}
        for i, kind in enumerate(rule.type.parameters):
            if kind.order:
                size = len(kind.parameters) + 1
                self._group_of[i] = tuple(range(len(names), len(names) + size))
                names.extend(f"{rule.parameters[i]}_{j}" for j in range(size))
        self.parameters = tuple(names)
        self.groups = tuple(self._group_of.values())
        self.builder = Builder(len(names), tuning)

    def translate(self) -> _Reach:
        terms: list[_Term] = []
        for node in self._rule.body:
            args = [terms[i] for i in node.args]
            if isinstance(node, Var):
                terms.append(self._tr_app_g(self._tr_var(node.index), args))
            elif isinstance(node, Ref) and len(args) == 1 and self._only_goes_on(node.index):
                terms.append(self._tr_app_one(node.index, args[0][0]))
            elif isinstance(node, Ref):
                ground = [arg for arg in args if not arg[1]]
                terms.append(self._tr_app_g(self._tr_app(node.index, args), ground))
            elif isinstance(node, Mix):
                weights = [self._symbols.value(weight, self.builder) for weight in node.weights]
                terms.append(self._tr_app_g(({}, weights), args))
            else:
                assert isinstance(node, Const)
                terms.append(({EXIT: ONE} if node.value else {}, ()))
        return terms[-1][0]

    def _tr_var(self, index: int) -> _Term:
        if index not in self._group_of:
            return {index: ONE}, ()
        target, *arguments = map(variable, self._group_of[index])
        return {TARGET: target}, arguments

    def _only_goes_on(self, index: int) -> bool:
        """Whether the rule has one parameter, and a call can end only by reaching that."""
        functions = self._functions_of(index)
        return len(functions) == 1 and 0 in functions

    def _tr_app_one(self, index: int, reach: _Reach) -> _Term:
        """The next two rules in one, for a call of such a rule."""
        call = self.builder.call(self._functions_of(index)[0])
        self._budget.spend(10 * len(reach) + 1)
        return {o: self.builder.multiply(call, value) for o, value in reach.items()}, ()

    def _tr_app(self, index: int, args: Sequence[_Term]) -> _Term:
        """A rule applied to its function arguments, as a function of all its ground ones."""
        functions = self._functions_of(index)
        closures = [arg for arg in args if arg[1]]
        if not closures:
            calls = {outcome: self.builder.call(f) for outcome, f in functions.items()}
            return {EXIT: calls.pop(EXIT)} if EXIT in calls else {}, list(calls.values())

        def call(function: int, target: int | None) -> Polynomial:
            point: list[Polynomial] = []
            for captured, own in closures:
                point += [ZERO if target is None else captured.get(target, ZERO), *own]
            self._budget.spend(5 + 5 * len(point))
            return self.builder.call(function, point)

        targets = sorted({outcome for captured, _ in closures for outcome in captured})
        reach = {outcome: call(functions[TARGET], outcome) for outcome in targets}
        if EXIT in functions:
            reach[EXIT] = self.builder.add([reach.get(EXIT, ZERO), call(functions[EXIT], None)])
        return reach, [call(f, None) for outcome, f in functions.items() if outcome >= 0]

    def _tr_app_g(self, head: _Term, args: Sequence[_Term]) -> _Term:
        """Ground arguments: an outcome is reached directly, or through exactly one of them."""
        if not args:
            return head
        own, weights = head
        multiply, add = self.builder.multiply, self.builder.add
        ways = {outcome: [value] for outcome, value in own.items()} if own else {}
        for weight, (reach, _) in zip(weights, args, strict=False):
            for outcome, value in reach.items():
                if outcome in ways:
                    ways[outcome].append(multiply(weight, value))
                else:
                    ways[outcome] = [multiply(weight, value)]
        self._budget.spend(10 * sum(map(len, ways.values())) + len(args))
        reach = {o: add(each) if len(each) > 1 else each[0] for o, each in ways.items()}
        return reach, weights[len(args) :]
