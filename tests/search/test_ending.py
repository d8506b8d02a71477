"""Proved infinity and almost-sure termination, through the search and then through `check`."""

from fractions import Fraction
from math import inf

import pytest

import phors_smt
from tests.conftest import BENCHMARKS

TINY = Fraction(1, 10**12)
HALF = Fraction(1, 2)
WALK, PARITY, DOUBLING = (
    "paper/random_walk.phors",
    "cost/either_parity.phors",
    "cost/doubling.phors",
)


def load(name, p=None):
    return phors_smt.load(BENCHMARKS / name, parameters={} if p is None else {"p": p})


def checked(found, model):
    again = phors_smt.check(found.certificate, model)
    assert (again.lower, again.upper) == (found.lower, found.upper)
    return found


@pytest.mark.parametrize(
    ("name", "p", "question"),
    [
        (WALK, HALF, {"expect": "calls(F)"}),
        (WALK, HALF, {"variance": "calls(F)"}),
        (WALK, HALF, {"expect": "calls(F)", "given": "terminates"}),
        (WALK, HALF - TINY, {"expect": "calls(F)"}),
        (WALK, None, {"expect": "calls(F)"}),
        ("paper/list_even.phors", None, {"expect": "steps"}),
        (DOUBLING, None, {"expect": "calls(Work)"}),
        (PARITY, Fraction(2, 5), {"expect": "calls(Tree)"}),
    ],
)
def test_an_infinite_moment_is_proved(name, p, question):
    model = load(name, p)
    found = checked(phors_smt.bounds(model, 0, **question), model)
    assert found.reached and found.lower == inf


@pytest.mark.parametrize(
    ("name", "p", "question", "value"),
    [
        (WALK, HALF + TINY, {"expect": "calls(F)"}, 1 / (2 * TINY)),
        (WALK, Fraction(3, 5), {"variance": "calls(F)"}, 120),
        (WALK, None, {"expect": "calls(F)", "given": "terminates"}, 2),
        (PARITY, Fraction(3, 5), {"expect": "calls(Tree)"}, 5),
        (DOUBLING, Fraction(2, 3), {"expect": "calls(Work)"}, 3),
        ("higher/walk3.phors", None, {"expect": "calls(Walk)", "given": "terminates"}, 2),
    ],
)
def test_a_finite_moment_near_an_infinite_one_is_enclosed(name, p, question, value):
    model = load(name, p)
    found = checked(phors_smt.bounds(model, "1e-6", relative=True, **question), model)
    assert found.reached and found.lower <= value <= found.upper < inf


@pytest.mark.parametrize(
    "text",
    [
        "n = 1 + n",
        "x = 1 + x^2",
        "x = 1/4 + 1/1000000 + x^2",
        "x = 1/2 + x*y\ny = 1/3 + x^2",
        "s = f(1)\nf(x) = x + f(x)^2",
    ],
)
def test_equations_with_no_finite_solution_are_infinite(text):
    model = phors_smt.parse(text, format="eqs")
    assert checked(phors_smt.bounds(model), model).lower == inf


def test_equations_that_only_just_have_no_solution_get_no_upper_bound():
    model = phors_smt.parse(f"x = 1/4 + {TINY} + x^2", format="eqs")
    assert checked(phors_smt.bounds(model), model).upper == inf


@pytest.mark.parametrize("constant", ["1/4", "249999999999/1000000000000"])
def test_equations_that_only_just_have_a_solution_are_finite(constant):
    model = phors_smt.parse(f"x = {constant} + x^2", format="eqs")
    found = checked(phors_smt.bounds(model), model)
    assert found.reached and HALF - Fraction(1, 10**5) < found.lower <= HALF


@pytest.mark.parametrize(
    ("name", "p"),
    [
        (PARITY, Fraction(3, 5)),
        (PARITY, HALF),
        ("cost/fading.phors", None),
        ("paper/treegenp.phors", None),
        ("paper/determinize.phors", None),
    ],
)
def test_almost_sure_termination_has_a_certificate(name, p):
    model = load(name, p)
    found = checked(phors_smt.verify(model, 1, at_least=True), model)
    assert (found.verdict, found.evidence, found.lower) == ("proved", "certificate", 1)


@pytest.mark.parametrize(
    ("name", "p", "value"),
    [
        (PARITY, HALF - TINY, (HALF - TINY) / (HALF + TINY)),
        (WALK, HALF - TINY, (HALF - TINY) / (HALF + TINY)),
        ("cost/never_succeeds.phors", None, Fraction(7, 8)),
    ],
)
def test_a_model_that_misses_one_is_refuted(name, p, value):
    model = load(name, p)
    found = checked(phors_smt.verify(model, 1, at_least=True), model)
    assert found.verdict == "refuted" and found.lower <= value <= found.upper < 1


@pytest.mark.parametrize("trap", ["Omega", "Spin"])
def test_a_rare_trap_behind_a_critical_recursion_is_not_overlooked(trap):
    model = phors_smt.parse(
        f"S = Tree End End\nEnd = {trap} +[{TINY}] e\nSpin = Spin\n"
        "Tree even odd = odd +[1/2] Tree (Tree even odd) (Tree odd even)"
    )
    found = checked(phors_smt.verify(model, 1, at_least=True), model)
    assert found.verdict == "refuted" and found.lower <= 1 - TINY <= found.upper < 1
