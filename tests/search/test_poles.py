"""Means that are infinite where an argument is 1, which the run's arguments only approach."""

from fractions import Fraction
from math import inf

import pytest

import phors_smt
from tests.conftest import BENCHMARKS

RETRY = """
S = Worse (\\x y -> x +[1/2] y)
Worse g = Retry g +[{p}] Worse (\\x y -> g x y +[1/2] y)
Retry g = g e (Retry g)
"""
"""With probability p (1 - p)^k, a try succeeds once in 2^(k + 1)."""


def load(tmp_path, p):
    (path := tmp_path / "retry.phors").write_text(RETRY.format(p=p))
    return phors_smt.load(path)


def checked(model, width, **question):
    found = phors_smt.bounds(model, width, **question)
    assert found.reached and '"pole"' in found.certificate
    return phors_smt.check(found.certificate, model)


def test_determinize_has_a_finite_mean():
    model = phors_smt.load(BENCHMARKS / "paper/determinize.phors")
    found = checked(model, "1e-3", expect="calls(Determinize)")
    assert found.lower <= Fraction("1.8388865091403870789") <= found.upper


@pytest.mark.parametrize(("p", "mean"), [("3/4", 3), ("0.9", Fraction(9, 4))])
def test_an_orbit_that_approaches_a_pole_is_enclosed(tmp_path, p, mean):
    found = checked(load(tmp_path, p), "1e-6", expect="calls(Retry)")
    assert found.lower <= mean <= found.upper


def test_a_variance_has_a_pole_of_higher_degree(tmp_path):
    """A try's second moment is 2 / r^2 - 1 / r, which has the mean 12 - 9/4."""
    found = checked(load(tmp_path, "0.9"), "1e-4", variance="calls(Retry)")
    assert found.lower <= 12 - Fraction(9, 4) - Fraction(9, 4) ** 2 <= found.upper


def test_an_orbit_that_approaches_it_too_often_gets_no_upper_bound(tmp_path):
    assert phors_smt.bounds(load(tmp_path, "1/2"), expect="calls(Retry)", timeout=1).upper == inf
