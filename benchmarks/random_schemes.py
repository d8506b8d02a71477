"""Small random schemes of a given order, for property tests and the generality benchmark.

A scheme has a start, a main rule of the order that was asked for, and up to three helpers. The main
rule nearly always chooses between a base case and a recursive step. A helper makes or transforms
the closures that another rule takes, or is a second function, perhaps mutually recursive. Terms are
drawn by type. A draft is thrown away only for its syntax (it is long, it ignores a parameter or a
rule, or it has no `e`), and never for its value or for how a solver fares on it.

    python benchmarks/random_schemes.py ORDER [SEED]
"""

from __future__ import annotations

import itertools
import random
import re
import sys
from collections.abc import Callable
from typing import TypeAlias

Type: TypeAlias = tuple["Type", ...]
"""The parameter types of `t1 -> ... -> tn -> o`."""
Scope: TypeAlias = list[tuple[str, Type]]

GROUND: Type = ()
UNARY: Type = (GROUND,)
CHOOSER: Type = (GROUND, GROUND)
NUMERAL: Type = (UNARY, GROUND)

ARGUMENT_TYPES: dict[int, list[Type]] = {
    1: [UNARY, CHOOSER],
    2: [NUMERAL, NUMERAL, (UNARY,), (CHOOSER, GROUND), (CHOOSER, GROUND, GROUND), (GROUND, UNARY)],
    3: [(NUMERAL, UNARY, GROUND), (NUMERAL, GROUND), (NUMERAL,), ((UNARY,), GROUND)],
}
PROBABILITIES = ["1/2", "1/2", "1/2", "1/3", "2/3", "1/4", "3/4", "1/5", "2/5", "3/5", "0.1", "0.9"]
RULE_NAMES = "FGHK"
VARIABLE_NAMES = ["xyzw", "fghk", "mnpq", "tuv"]
MOST_WORDS_IN_A_BODY = 26
MOST_TERMS_IN_AN_ATTEMPT = 150
ATTEMPTS_AT_ONE_SIZE = 300


def random_scheme(rng: random.Random, order: int) -> str:
    """The `.phors` text of a well-typed scheme of exactly `order`, from 0 to 4."""
    if not 0 <= order <= 4:
        raise ValueError("the order must be from 0 to 4")
    # The types are drawn once, so that throwing drafts away does not favour the simple ones.
    rules = _signature(rng, order)
    recursive = rng.random() < 0.97
    while True:
        text = _Draft(rng, rules).scheme(recursive)
        if text is not None:
            return text


def _order(type_: Type) -> int:
    return max((_order(parameter) + 1 for parameter in type_), default=0)


def _show(type_: Type) -> str:
    return " -> ".join([*(f"({_show(t)})" if t else "o" for t in type_), "o"])


def _words(text: str) -> list[str]:
    return re.findall(r"[A-Za-z]\w*", text)


def _rule_type(rng: random.Random, order: int) -> Type:
    if order <= 1:
        return (GROUND,) * (rng.choice([1, 1, 2, 2, 3]) if order else 0)
    orders = [order - 1]
    orders += [rng.randint(1, order - 1) for _ in range(rng.choice([0, 0, 0, 1, 1, 2]))]
    parameters = [rng.choice(ARGUMENT_TYPES[each]) for each in orders]
    parameters += [GROUND] * rng.choice([0, 1, 1, 1, 2])
    if rng.random() < 0.25:
        rng.shuffle(parameters)
    return tuple(parameters)


def _signature(rng: random.Random, order: int) -> Scope:
    """The main rule, then the helpers."""
    types = [_rule_type(rng, order)]
    for _ in range(rng.choice([0, 1, 1, 2, 2, 3])):
        wanted = [parameter for type_ in types for parameter in type_ if parameter]
        if wanted and rng.random() < 0.7:
            closure = rng.choice(wanted)
            captured = rng.choice([(), (), (GROUND,), (closure,), (closure,), (closure, closure)])
            types.append(captured + closure)
        else:
            types.append(_rule_type(rng, rng.randint(min(order, 1), order)))
    return list(zip(RULE_NAMES, types, strict=False))


def _bind(types: Type, scope: Scope) -> Scope:
    """Names for new variables, apart from those in `scope`."""
    taken = {name for name, _ in scope}
    bound = []
    for type_ in types:
        letters = VARIABLE_NAMES[_order(type_)]
        names = [*letters, *(f"{letters[0]}{i}" for i in range(1, len(taken) + 2))]
        name = next(name for name in names if name not in taken)
        taken.add(name)
        bound.append((name, type_))
    return bound


def _operand(text: str) -> str:
    return f"({text})" if " " in text else text


class _Runaway(Exception):
    """A term keeps growing: drawing by type is a branching process, which may not die out."""


class _Draft:
    """One attempt at the bodies of `rules`."""

    def __init__(self, rng: random.Random, rules: Scope) -> None:
        self.rng = rng
        self.rules = rules
        self.callable: Scope = rules
        self.terms = 0

    def retried(self, attempt: Callable[[int], str | None], most_words: int) -> str:
        """The first short enough attempt. Some types need more depth and words, so both grow."""
        for count in itertools.count():
            slack = count // ATTEMPTS_AT_ONE_SIZE
            self.terms = 0
            try:
                text = attempt(slack)
            except _Runaway:
                continue
            if text is not None and len(_words(text)) <= most_words + 4 * slack:
                break
        assert text is not None
        return text

    def scheme(self, recursive: bool) -> str | None:
        heads, bodies = {"S": "S"}, {"S": self.start()}
        for index, (name, type_) in enumerate(self.rules):
            scope = _bind(type_, [])
            loops = recursive and (index == 0 or self.rng.random() < 0.35)
            heads[name] = " ".join([name, *(variable for variable, _ in scope)])
            bodies[name] = self.body(index, scope, loops)
        reached = ["S"]
        for name in reached:
            called = [word for word in dict.fromkeys(_words(bodies[name])) if word in bodies]
            reached += [word for word in called if word not in reached]
        words = _words(" ".join(bodies.values()))
        if len(reached) < len(bodies) or "e" not in words:
            return None
        if "Omega" not in words and self.rng.random() < 0.8:
            return None
        lines = [f"{name} : {_show(type_)}" for name, type_ in self.rules if _order(type_) > 1]
        lines += [f"{heads[name]} = {body}" for name, body in bodies.items()]
        return "\n".join(lines) + "\n"

    def start(self) -> str:
        """A call of the main rule, whose first ground argument is `e`."""
        name, type_ = self.rules[0]
        self.callable = self.rules[1:]

        def attempt(_: int) -> str:
            arguments = [self.term(parameter, [], 1 if parameter else 0) for parameter in type_]
            if GROUND in type_:
                arguments[type_.index(GROUND)] = "e"
            return " ".join([name, *map(_operand, arguments)])

        return self.retried(attempt, 2 * MOST_WORDS_IN_A_BODY)

    def body(self, index: int, scope: Scope, loops: bool) -> str:
        """A body that uses its parameters, though it may drop one of ground type."""
        needed = [(name, type_) for name, type_ in scope if type_ or self.rng.random() < 0.9]

        def attempt(slack: int) -> str | None:
            depth = 2 + min(slack, 2)
            self.callable = self.rules[index + 1 :]
            branches = [self.ground(scope, self.rng.choice([0, 1, 1, depth]) if loops else depth)]
            if loops:
                self.callable = self.rules
                branches.append(self.call(self.rules[index], GROUND, scope, depth))
                if self.rng.random() < 0.3:
                    branches[1] = self.wrapped(branches[1], scope)
                if self.rng.random() < 0.25:
                    branches.append(self.ground(scope, depth))
            text = self.choice(branches)
            words = _words(text)
            # Handing a function on to the recursive call is not yet a use of it.
            applied = set(re.findall(r"(?:^|\(|\] |-> )(\w+)", text)) | set(_words(branches[0]))
            is_complete = all(name in (applied if type_ else words) for name, type_ in needed)
            return text if is_complete else None

        return self.retried(attempt, MOST_WORDS_IN_A_BODY)

    def choice(self, branches: list[str]) -> str:
        text = branches[-1]
        for branch in reversed(branches[:-1]):
            left = f"({branch})" if "+[" in branch else branch
            text = f"{left} +[{self.rng.choice(PROBABILITIES)}] {text}"
        return text

    def wrapped(self, inner: str, scope: Scope) -> str:
        """A call that takes `inner` as one of its ground arguments."""
        heads = [head for head in scope + self.callable if GROUND in head[1]]
        if not heads:
            return inner
        name, type_ = self.rng.choice(heads)
        arguments = [self.term(parameter, scope, 0) for parameter in type_]
        arguments[self.rng.choice([i for i, t in enumerate(type_) if not t])] = inner
        return " ".join([name, *map(_operand, arguments)])

    def term(self, type_: Type, scope: Scope, depth: int) -> str:
        self.terms += 1
        if self.terms > MOST_TERMS_IN_AN_ATTEMPT:
            raise _Runaway
        return self.function(type_, scope, depth) if type_ else self.ground(scope, depth)

    def ground(self, scope: Scope, depth: int) -> str:
        heads = [head for head in scope + scope + self.callable if head[1] or head[0].isupper()]
        roll = self.rng.random()
        if depth > 0 and heads and roll < 0.6:
            return self.call(self.rng.choice(heads), GROUND, scope, depth)
        if depth > 0 and roll < 0.75:
            return self.two_branches(scope, depth - 1)
        variables = [name for name, type_ in scope if not type_]
        if variables and self.rng.random() < 0.85:
            return self.rng.choice(variables)
        return self.rng.choice(["e", "Omega"])

    def two_branches(self, scope: Scope, depth: int) -> str:
        while True:
            branches = [self.ground(scope, depth), self.ground(scope, depth)]
            if branches[0] != branches[1]:
                return self.choice(branches)

    def function(self, type_: Type, scope: Scope, depth: int) -> str:
        """A name, a partial application or a lambda."""
        variables = [name for name, other in scope if other == type_]
        if variables and (depth <= 0 or self.rng.random() < 0.5):
            return self.rng.choice(variables)
        heads = [
            (name, other)
            for name, other in scope + self.callable
            if other[-len(type_) :] == type_ and (depth > 0 or other == type_)
        ]
        if heads and self.rng.random() < 0.7:
            return self.call(self.rng.choice(heads), type_, scope, depth)
        bound = _bind(type_, scope)
        inner = scope + bound
        functions = [variable for variable in bound if variable[1]]
        while True:
            if functions:
                body = self.call(self.rng.choice(functions), GROUND, inner, max(depth, 1) + 1)
            elif self.rng.random() < 0.5:
                body = self.two_branches(inner, depth - 1)
            else:
                body = self.ground(inner, depth)
            if any(name in _words(body) for name, _ in bound):
                return f"\\{' '.join(name for name, _ in bound)} -> {body}"

    def call(self, head: tuple[str, Type], result: Type, scope: Scope, depth: int) -> str:
        name, type_ = head
        parameters = type_[: len(type_) - len(result)]
        return " ".join([name, *(_operand(self.term(t, scope, depth - 1)) for t in parameters)])


if __name__ == "__main__":
    seed = int(sys.argv[2]) if len(sys.argv) > 2 else 0
    print(random_scheme(random.Random(seed), int(sys.argv[1])), end="")
