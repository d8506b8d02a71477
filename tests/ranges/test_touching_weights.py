"""Weights that reach 0 or 1 inside a range, and the exact tests on roots."""

import random
from fractions import Fraction
from itertools import pairwise
from math import prod

import pytest

import phors_smt
from phors_smt.base.budget import Budget
from phors_smt.exact.roots import is_nonnegative, lacks_rational_roots
from phors_smt.exact.weights import Interval
from tests.formats.values import read, refusal

BOX = {"p": Interval(Fraction(1, 4), Fraction(4, 5)), "q": Interval(Fraction(0), Fraction(1))}


def model(weight):
    return f"param p = 1/2\nparam q = 1\nS = e +[{weight}] Omega"


@pytest.mark.parametrize(
    ("weight", "nudge"),
    [
        ("4*p*(1-p)", "+"),
        ("27/4*p^2*(1-p)", "+"),
        ("p*p - 2*p/3 + 1/9", "-"),
        ("p^4 - p^2 + 1/4", "-"),
        ("4*p*(1-p)*q", "+"),
        ("6*p/(1 + 9*p^2)", "+"),
        ("(p - 1/4)*(p*p - 2*p/3 + 1/9)", "-"),
    ],
)
def test_a_weight_may_touch_but_not_cross(weight, nudge):
    assert read("phors", model(weight), ranges=BOX).reading.ranges == BOX
    for amount in "1e-9", "1e-300":
        assert "negative" in refusal("phors", model(f"{weight} {nudge} {amount}"), ranges=BOX)


def test_the_bounds_reach_the_touching_point():
    touching = phors_smt.parse(model("4*p*(1-p)"), parameters={"p": "1/4..2/3"})
    result = phors_smt.bounds(touching, "1e-2")
    assert result.upper == 1 and Fraction(74, 100) <= result.lower <= Fraction(3, 4)
    assert phors_smt.check(result, touching).lower == result.lower


def test_signs_agree_with_the_known_roots():
    chance, seen = random.Random(1), set()
    for _ in range(600):
        distinct = [Fraction(chance.randint(-4, 4), 3) for _ in range(chance.randint(0, 3))]
        roots = [root for root in distinct for _ in range(chance.randint(1, 4))]
        lead = chance.choice([-2, 0, 1, 3])
        coefficients = [Fraction(lead), Fraction(0), Fraction(lead)]
        for root in roots:
            shifted = zip([0, *coefficients], [*coefficients, 0], strict=True)
            coefficients = [a - root * b for a, b in shifted]
        low, high = sorted(Fraction(chance.randint(-4, 4), 3) for _ in range(2))
        marks = sorted([low, high, *(root for root in roots if low < root < high)])
        points = [(a + b) / 2 for a, b in pairwise(marks)]
        expected = all(lead * prod(x - root for root in roots) >= 0 for x in points)
        assert is_nonnegative(coefficients, low, high, Budget()) == expected
        seen.add(expected)
    assert seen == {True, False}


def test_only_a_polynomial_without_rational_roots_is_said_to_lack_them():
    assert lacks_rational_roots([-1, 1, 1]) and lacks_rational_roots([1, -4, 2])
    assert not lacks_rational_roots([2, -12, -1, 6])  # (6x - 1)(x^2 - 2)
