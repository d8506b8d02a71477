import random
from fractions import Fraction

import pytest

from benchmarks.random_schemes import random_scheme
from phors_smt.base.budget import Budget
from phors_smt.formats.load import parse_model
from phors_smt.scheme.semantics import partial_bounds
from tests.sampling import Sample, sample

WALK = parse_model("S = F e\nF x = x +[1/4] F (F x)").program


def test_partial_probabilities_are_the_papers():
    p = Fraction(1, 4)
    expected = [0, 0, p, p, p + p * p * (1 - p)]
    assert [partial_bounds(WALK, steps) for steps in range(5)] == [(x, 1) for x in expected]


def test_bounds_hold_when_the_budget_ends():
    lower, upper = partial_bounds(WALK, 10**9, Budget(5000))
    assert Fraction(3, 10) < lower < Fraction(1, 3) < upper


def test_samples_follow_the_seed_and_the_limits():
    assert sample(WALK, 200, 1, 50) == sample(WALK, 200, 1, 50) != sample(WALK, 200, 2, 50)
    assert sample(WALK, 7, 1, 1) == Sample(cut_off=7)
    assert sample(WALK, 1000, 1, 10**9, Budget(10_000)).runs < 1000


@pytest.mark.parametrize("order", range(5))
def test_the_sampler_agrees_with_the_exact_semantics(order):
    runs, steps = 1000, 6
    for seed in range(10):
        scheme = parse_model(random_scheme(random.Random(seed), order)).program
        lower, upper = partial_bounds(scheme, steps, Budget())
        counts = sample(scheme, runs, seed, steps)
        assert abs(Fraction(counts.terminated, runs) - lower) < Fraction(7, 100)
        assert abs(Fraction(counts.diverged, runs) - (1 - upper)) < Fraction(7, 100)
