"""On random schemes, the answer to each kind of question agrees with the operational semantics."""

import random
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from math import inf
from typing import NamedTuple

import pytest

from benchmarks.random_schemes import random_scheme
from phors_smt.base.errors import InputError
from phors_smt.base.reading import Reading
from phors_smt.exact.numbers import INF
from phors_smt.proof.certificate import Certificate
from phors_smt.proof.checker import check_certificate
from phors_smt.proof.codec import dumps, loads
from phors_smt.questions.query import Query
from phors_smt.scheme.subject import Subject
from phors_smt.search.goal import Options, Width
from phors_smt.search.inquiry import inquire
from tests.kleene import scheme, unrolled
from tests.paths import DIVERGED, RUNNING, TERMINATED, outcomes
from tests.shares import assert_tight

WIDTH = Fraction(1, 1000)
SEEDS = 5


class Question(NamedTuple):
    """The options, in which `{F}` is the main rule's calls, and the same in Python.

    Each function takes those calls, and the steps.
    """

    options: dict[str, str]
    value: Callable
    given: Callable | None = None
    last_step: float = inf
    """No longer run meets the event or the condition."""


QUESTIONS = {
    "mean": Question({"expect": "{F}"}, lambda f, _: f),
    "mean of a sum": Question({"expect": "steps/2 + 3*({F})"}, lambda f, s: Fraction(s, 2) + 3 * f),
    "variance": Question({"variance": "2*({F})"}, lambda f, _: 2 * f),
    "event": Question({"event": "{F} >= 2"}, lambda f, _: f >= 2),
    "two counts": Question(
        {"event": "{F} != 2 and steps <= 6"}, lambda f, s: f != 2 and s <= 6, last_step=6
    ),
    "event given": Question(
        {"event": "{F} <= 1", "given": "steps + {F} < 9"},
        lambda f, _: f <= 1,
        lambda f, s: s + f < 9,
        last_step=8,
    ),
    "mean given": Question(
        {"expect": "steps", "given": "terminates"}, lambda _, s: s, lambda *_: True
    ),
    "variance given": Question(
        {"variance": "steps + {F}", "given": "steps <= 6"},
        lambda f, s: s + f,
        lambda _, s: s <= 6,
        last_step=6,
    ),
}


def truth(question, found):
    """Bounds by the runs that were followed, which are equal if no other run matters.

    None if no run meets the condition.
    """
    options = question.options
    unknown = sum(
        p for (end, (_, s)), p in found.items() if end == RUNNING and s < question.last_step
    )
    if question.given is None and "event" not in options:
        runs = [(question.value(*counts), p) for (_, counts), p in found.items()]
        if "steps" in str(options) and any(end == DIVERGED for end, _ in found):
            return inf, inf
    else:
        runs = [
            (question.value(*counts), p)
            for (end, counts), p in found.items()
            if end == TERMINATED and (question.given is None or question.given(*counts))
        ]
    mass = 1 if question.given is None else sum(p for _, p in runs)
    if not mass:
        return (0, inf) if unknown else None
    first, second = (sum(x**power * p for x, p in runs) for power in (1, 2))
    if "event" in options:
        mass += unknown if question.given else 0
        return first / mass, (first + unknown) / mass
    if "expect" in options:
        mass += unknown if question.given else 0
        return first / mass, inf if unknown else first / mass
    return (0, inf) if unknown else (second / mass - (first / mass) ** 2,) * 2


def answer(program, query, timeout):
    """The search's bounds, after their certificate has been written, read and checked."""
    try:
        found, claims = inquire(
            Subject(program), [query], Width(WIDTH), Options("numeric", timeout=timeout)
        )
    except InputError as error:
        assert "no run terminates" in str(error)
        return None
    text = dumps(Certificate(Reading(), (), tuple(claims), found.parts))
    assert check_certificate(loads(text, "found"), program) == (found.lower, found.upper)
    return tuple(inf if bound is INF else bound for bound in (found.lower, found.upper))


def flattened(program, depth):
    """Unrolled, with plain names: those of lifted lambdas look like those of levels."""
    rules = [replace(rule, name=rule.name.replace("'", "_")) for rule in program.rules]
    return unrolled(replace(program, rules=tuple(rules)), depth)


def cases(order, depth):
    """Each question on schemes of its own, with what the semantics say of its answer."""
    made = {}
    for number, (name, question) in enumerate(QUESTIONS.items()):
        for seed in range(number * SEEDS, (number + 1) * SEEDS):
            program = scheme(random_scheme(random.Random(seed), order))
            program = flattened(program, depth) if depth else program
            names = [rule.name for rule in program.rules]
            main = {names.index(f"F'{level}") for level in range(depth)} or {names.index("F")}
            calls = " + ".join(f"calls({names[i]})" for i in sorted(main))
            query = Query(**{key: text.format(F=calls) for key, text in question.options.items()})
            found = outcomes(program, [main.__contains__, lambda _: 1], 200 if depth else 20)
            made[name, seed] = program, query, truth(question, found)
    return made


def assert_consistent_and_mostly_tight(made, *, at_least):
    def is_tight(case, timeout):
        program, query, expected = made[case]
        found = answer(program, query, timeout)
        if found is None:
            assert expected in (None, (0, inf)), case
            return True
        lower, upper = found
        if expected is None:
            assert lower == 0 and upper >= 1, case
            return False
        assert max(lower, expected[0]) <= min(upper, expected[1]), case
        return upper <= lower + WIDTH

    for name in QUESTIONS:
        assert_tight([case for case in made if case[0] == name], is_tight, at_least=at_least)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_answers_meet_the_semantics_and_most_are_tight(order):
    made = cases(order, depth=0)
    assert sum(bool(truth and truth[0] == truth[1]) for *_, truth in made.values()) >= 3 * SEEDS
    assert_consistent_and_mostly_tight(made, at_least=SEEDS if order == 1 else 3)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_answers_on_unrolled_schemes_enclose_the_exact_values(order):
    made = cases(order, depth=4)
    exact = [truth[0] for *_, truth in made.values() if truth and truth[0] == truth[1]]
    assert sum(0 < value < inf for value in exact) >= len(made) // 2
    assert_consistent_and_mostly_tight(made, at_least=SEEDS - 1)
