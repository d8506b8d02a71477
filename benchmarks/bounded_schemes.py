"""Small random schemes in which each function parameter is used a bounded number of times.

Each function parameter has a *grade*: the most uses that a run may make of it. Terms are drawn by
type, and spend those grades. The branches of a choice and the ground arguments of a call exclude
each other, so they may spend the same uses. The main rule recurses on a closure that holds its
own parameter, so it builds endlessly many. A draft is thrown away only for its syntax.

    python benchmarks/bounded_schemes.py ORDER GRADE [SEED]
"""

from __future__ import annotations

import itertools
import random
import re
import sys
from collections import Counter
from typing import NamedTuple


class Type(NamedTuple):
    """`t1 -> ... -> tn -> o`, with the grade of a parameter that has this type."""

    parameters: tuple[Type, ...] = ()
    grade: int = 1

    @property
    def order(self) -> int:
        return max((parameter.order + 1 for parameter in self.parameters), default=0)

    def __str__(self) -> str:
        return " -> ".join([*(f"({t})" if t.parameters else "o" for t in self.parameters), "o"])


Scope = dict[str, Type]
Term = tuple[str, Counter[str]]
"""A text, and the most uses that it makes of each function variable."""

GROUND = Type()
PROBABILITIES = ["1/2", "1/2", "1/3", "2/3", "1/4", "3/4", "2/5", "3/5", "0.1", "0.9"]
MOST_WORDS_IN_A_BODY = 36
MOST_TERMS_IN_AN_ATTEMPT = 150
ATTEMPTS_AT_ONE_SIZE = 200


def bounded_scheme(rng: random.Random, order: int, grade: int = 1) -> str:
    """The `.phors` text of a scheme of exactly `order`, from 2 on. With grade 1 it is affine.

    Otherwise some run of its main rule's body may use one parameter more than once.
    """
    if order < 2 or grade < 1:
        raise ValueError("the order must be at least 2, and the grade at least 1")
    main = _type(rng, order, grade, widest=2)
    first = next(i for i, kind in enumerate(main.parameters) if kind.parameters)
    parameters = [*main.parameters]
    parameters[first] = parameters[first]._replace(grade=grade)
    rules = {"F": Type(tuple(parameters))}
    for name in "GH"[: rng.choice([0, 1, 1, 2])]:
        closure = rng.choice([kind for kind in parameters if kind.parameters])
        captured = rng.choice([(), (GROUND,), (closure._replace(grade=1),)])
        rules[name] = Type(captured + closure.parameters)
    while True:
        bodies = {name: _Draft(rng, rules).rule(name, grade) for name in ["S", *rules]}
        if {"e", "Omega"} <= set(_words(" ".join(bodies.values()))):
            types = [f"{name} : {kind}" for name, kind in rules.items()]
            return "\n".join([*types, *bodies.values()]) + "\n"


def _type(rng: random.Random, order: int, grade: int, widest: int = 1) -> Type:
    """It takes up to `widest` functions, and sometimes one more."""
    if order == 1:
        return Type((GROUND,) * rng.choice([1, 1, 1, 2]))
    more = rng.randrange(widest) + (rng.random() < 0.2)
    orders = [order - 1, *(rng.randint(1, order - 1) for _ in range(more))]
    grades = [rng.choice([1, 1, grade]) for _ in orders]
    parameters = [
        _type(rng, o, grade)._replace(grade=g) for o, g in zip(orders, grades, strict=True)
    ]
    parameters += [GROUND] * rng.choice([0, 1, 1, 1])
    if rng.random() < 0.2:
        rng.shuffle(parameters)
    return Type(tuple(parameters))


def _words(text: str) -> list[str]:
    return re.findall(r"[A-Za-z]\w*", text)


class _Discarded(Exception):
    """A term keeps growing, or the main rule does not both use and wrap its first function."""


class _Draft:
    """One rule. `left` always holds the uses that a term may still make of each variable."""

    def __init__(self, rng: random.Random, rules: Scope) -> None:
        self.rng, self.rules = rng, rules
        self.terms = self.names = 0
        self.wrapped: set[str] = set()
        """The variables inside the new closures that the last call passes."""

    def rule(self, name: str, grade: int) -> str:
        for attempt in itertools.count():
            self.terms = self.names = 0
            slack = attempt // ATTEMPTS_AT_ONE_SIZE
            scope, left = self.bind(self.rules.get(name, GROUND).parameters)
            try:
                text, uses = self.body(name, scope, left)
            except _Discarded:
                continue
            uses_all = all(uses[variable] for variable in left) or slack > 1
            repeats = name != "F" or max(uses.values(), default=0) >= min(grade, 2)
            if uses_all and repeats and len(_words(text)) <= MOST_WORDS_IN_A_BODY + 8 * slack:
                break
        return " ".join([name, *scope, "=", text])

    def body(self, name: str, scope: Scope, left: Counter[str]) -> Term:
        if name == "S":
            return self.call("F", 0, scope, left, 2)
        branches = [self.ground(scope, left, 2)]
        if name == "F" or self.rng.random() < 0.3:
            branches.append(self.call(name, 0, scope, left, 2 + (self.rng.random() < 0.5)))
        if name == "F":
            first = next(iter(left))
            if not (branches[0][1][first] and first in self.wrapped):
                raise _Discarded
        if self.rng.random() < 0.3:
            branches.append(self.ground(scope, left, 2))
        return self.choice(branches)

    def bind(self, kinds: tuple[Type, ...]) -> tuple[Scope, Counter[str]]:
        scope = {f"{'xfnt'[min(t.order, 3)]}{i}": t for i, t in enumerate(kinds, self.names + 1)}
        self.names += len(kinds)
        return scope, Counter({name: t.grade for name, t in scope.items() if t.parameters})

    def choice(self, branches: list[Term]) -> Term:
        text, uses = branches[-1]
        for branch, more in reversed(branches[:-1]):
            first = f"({branch})" if "+[" in branch else branch
            text, uses = f"{first} +[{self.rng.choice(PROBABILITIES)}] {text}", uses | more
        return text, uses

    def ground(self, scope: Scope, left: Counter[str], depth: int) -> Term:
        roll, variables = self.rng.random(), [*+left]
        if depth >= 0 and variables and roll < 0.55:
            return self.call(self.rng.choice(variables), 0, scope, left, depth)
        if depth > 0 and 0.55 <= roll < 0.7:
            return self.call(self.rng.choice([*self.rules]), 0, scope, left, depth)
        if depth >= 0 and roll > 0.75:
            return self.choice([self.ground(scope, left, depth - 1) for _ in range(2)])
        exits = [name for name, kind in scope.items() if not kind.parameters]
        if exits and self.rng.random() < 0.8:
            return self.rng.choice(exits[-2:] + exits), Counter()
        return self.rng.choice(["e", "e", "Omega"]), Counter()

    def function(self, kind: Type, scope: Scope, left: Counter[str], depth: int) -> Term:
        """A variable, a partial application or a lambda."""
        wanted = len(kind.parameters)
        heads = [
            name
            for name, other in ({v: scope[v] for v in +left} | self.rules).items()
            if other.parameters[-wanted:] == kind.parameters
            and (depth > 0 or len(other.parameters) == wanted)
        ]
        if heads and self.rng.random() < (0.5 if depth > 0 else 0.8):
            return self.call(self.rng.choice(heads), wanted, scope, left, depth)
        bound, own = self.bind(kind.parameters)
        scope, left = scope | bound, left + own
        if own and depth >= 0:
            text, uses = self.call(self.rng.choice([*+left]), 0, scope, left, depth + 1)
        else:
            text, uses = self.ground(scope, left, depth)
        return f"\\{' '.join(bound)} -> {text}", Counter({v: uses[v] for v in uses.keys() - own})

    def call(self, head: str, rest: int, scope: Scope, left: Counter[str], depth: int) -> Term:
        """The head with all but its last `rest` arguments."""
        self.terms += 1
        if self.terms > MOST_TERMS_IN_AN_ATTEMPT:
            raise _Discarded
        kinds = (scope | self.rules)[head].parameters
        kinds = kinds[: len(kinds) - rest]
        uses, exits = Counter([head] if head in scope else []), Counter[str]()
        texts, wrapped = {}, set()
        for i, kind in sorted(enumerate(kinds), key=lambda each: not each[1].parameters):
            if kind.parameters:
                share = Counter({v: n // kind.grade for v, n in (left - uses).items()})
                texts[i], more = self.function(kind, scope, +share, depth - 1)
                uses += Counter({v: n * kind.grade for v, n in more.items()})
                wrapped |= set(+more) if " " in texts[i] else set()
            else:
                texts[i], more = self.ground(scope, left - uses, depth - 1)
                exits |= more
        self.wrapped = wrapped
        operands = [f"({text})" if " " in text else text for _, text in sorted(texts.items())]
        return " ".join([head, *operands]), uses + exits


if __name__ == "__main__":
    seed = int(sys.argv[3]) if len(sys.argv) > 3 else 0
    print(bounded_scheme(random.Random(seed), int(sys.argv[1]), int(sys.argv[2])), end="")
