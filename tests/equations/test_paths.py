"""The sum over paths gives the builder's very steps, so that stored certificates keep theirs."""

import random
from collections import Counter

import pytest

from phors_smt.base.budget import Budget
from phors_smt.base.errors import InputError
from phors_smt.base.reading import Reading
from phors_smt.equations import first_order, simplify
from phors_smt.equations.paths import Paths
from phors_smt.equations.tuning import LARGEST, Tuning
from phors_smt.formats.load import parse_model
from phors_smt.scheme.terms import GROUND, E, Mix, Rule, Scheme, Tally
from tests.ground_models import ground_scheme, polynomial_equations

KINDS = {"phors": ground_scheme, "eqs": polynomial_equations}


def programs(kind, count):
    rng = random.Random(kind)
    for _ in range(count):
        try:
            program = parse_model(KINDS[kind](rng), Reading(kind)).program
        except InputError:
            continue
        is_tally = kind == "phors" and rng.random() < 0.2
        yield Tally(program.rules, program.start) if is_tally else program


def tuning(rng):
    tight = Tuning(rng.randint(2, 5), rng.randint(2, 6), rng.randint(2, 8), rng.randint(2, 30))
    return rng.choice([Tuning(), LARGEST, tight, tight])


@pytest.mark.parametrize("kind", KINDS)
def test_both_translations_agree_under_any_limits(kind, monkeypatch):
    rng, taken, bodies = random.Random(0), Counter(), Paths.bodies

    def counted(*arguments):
        found = bodies(*arguments)
        taken[found is not None] += 1
        return found

    for program in programs(kind, 500):
        limits = tuning(rng)
        monkeypatch.setattr(Paths, "bodies", counted)
        quick = first_order.translate(program, (), limits, Budget())
        monkeypatch.setattr(Paths, "bodies", lambda *_: None)
        assert quick == first_order.translate(program, (), limits, Budget())
    assert min(taken[True], taken[False]) > 100


@pytest.mark.parametrize("kind", KINDS)
def test_the_sweeps_for_positive_functions_change_no_result(kind, monkeypatch):
    settled = 0
    for program in programs(kind, 300):
        functions = first_order.translate(program, (), Tuning(), Budget()).functions
        settled += len(simplify._not_plainly_positive(functions, Budget())) < len(functions)
        quick = simplify.simplify(functions, 1, Tuning(), Budget())
        with monkeypatch.context() as patch:
            patch.setattr(simplify, "_not_plainly_positive", lambda own, _: range(len(own)))
            assert quick == simplify.simplify(functions, 1, Tuning(), Budget())
    assert settled > 100


def test_shared_nodes_with_astronomically_many_paths_are_translated_in_few_steps():
    half = E.value / 2
    body = (E, *(Mix((half, half), (i, i)) for i in range(200)))
    scheme = Scheme((Rule("S", (), GROUND, body),))
    (function,) = first_order.translate(scheme, (), Tuning(), Budget(100_000)).functions
    assert [(step.terms, step.denominator) for step in function.steps] == [(((1, ()),), 1)]
