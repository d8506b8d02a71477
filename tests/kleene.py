"""Small, slow and plain evaluators, which share no code with the passes that they test."""

import random
from dataclasses import replace
from fractions import Fraction
from functools import cache
from math import prod
from pathlib import Path

from hypothesis import HealthCheck, reject, settings
from hypothesis import strategies as st

from benchmarks.random_schemes import random_scheme
from phors_smt.base.budget import Budget
from phors_smt.base.reading import Reading
from phors_smt.formats.load import load_model, parse_model
from phors_smt.kernel.system import Call
from phors_smt.scheme.semantics import partial_bounds
from phors_smt.scheme.terms import OMEGA, Const, Mix, Product, Ref, Var

MOST_CALLS = 3000
MOST_BITS = 20_000


def scheme(text):
    return parse_model(text, Reading(format="phors")).program


def equations(text):
    return parse_model(text, Reading(format="eqs")).program


def benchmark(name):
    return load_model(Path(__file__).parents[1] / "benchmarks" / name).program


def scheme_texts(order):
    return st.integers(0, 2**32).map(lambda seed: random_scheme(random.Random(seed), order))


def seeded(examples):
    return settings(
        max_examples=examples,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )


class TooLong(Exception):
    """An evaluation would take too long for a test."""


def or_reject(function, *args):
    """The function's result. Hypothesis draws another example if that would take too long."""
    try:
        return function(*args)
    except (TooLong, RecursionError):
        reject()


def unrolled(program, depth):
    """A program without recursion, whose value is the Kleene iterate `depth` of the original."""
    count = len(program.rules)
    rules = [replace(rule, body=(OMEGA,)) for rule in program.rules]
    for level in range(depth):
        for rule in program.rules:
            body = [
                Ref(node.index + level * count, node.args) if isinstance(node, Ref) else node
                for node in rule.body
            ]
            rules.append(replace(rule, name=f"{rule.name}'{level}", body=tuple(body)))
    return type(program)(tuple(rules), program.start + depth * count)


def exact_value(finite):
    """The termination probability of a scheme without recursion, by its operational semantics."""
    lower, upper = partial_bounds(finite, 1000, Budget(50_000))
    if lower != upper:
        raise TooLong
    return lower


def enclosure(program):
    """Bounds on the termination probability, by the operational semantics."""
    return partial_bounds(program, 30, Budget(5000))


def iterate(program, depth=100, cut=0):
    """A Kleene iterate of the start: a call that is nested deeper than `depth` gives `cut`."""

    @cache
    def apply(index, fuel, given):
        rule = program.rules[index]
        if len(given) < len(rule.parameters):
            return index, fuel, given
        if not fuel:
            return Fraction(cut)
        if apply.cache_info().misses > MOST_CALLS:
            raise TooLong
        values = []
        for node in rule.body:
            args = tuple(values[i] for i in node.args)
            if isinstance(node, Const):
                value = node.value
            elif isinstance(node, Mix):
                value = sum(map(prod, zip(node.weights, args, strict=True)), Fraction(0))
            elif isinstance(node, Product):
                value = prod(args) ** node.exponent
            elif isinstance(node, Var) and not args:
                value = given[node.index]
            else:
                head = given[node.index] if isinstance(node, Var) else (node.index, fuel - 1, ())
                value = apply(head[0], head[1], head[2] + args)
            values.append(_short(value))
        return values[-1]

    return apply(program.start, depth, ())


class SystemIterates:
    """Kleene iterates of a first-order system. `calls` lists each function and point called."""

    def __init__(self, system, cut=0):
        self.system, self.cut, self.calls = system, Fraction(cut), {}

    def value(self, depth=100, function=0, point=()):
        if (depth, function, point) not in self.calls:
            if len(self.calls) > MOST_CALLS:
                raise TooLong
            self.calls[depth, function, point] = self._body(depth, function, point)
        return self.calls[depth, function, point]

    def _body(self, depth, function, point):
        steps = self.system.functions[function].steps
        if not steps or not depth:
            return self.cut
        slots = list(point)
        for step in steps:
            if isinstance(step, Call):
                value = self.value(depth - 1, step.function, tuple(slots[i] for i in step.args))
            else:
                total = sum(c * prod(slots[i] for i in factors) for c, factors in step.terms)
                value = Fraction(total, step.denominator)
            slots.append(_short(value))
        return slots[-1]


def _short(value):
    if isinstance(value, Fraction) and value.denominator.bit_length() > MOST_BITS:
        raise TooLong
    return value
