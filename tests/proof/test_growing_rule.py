"""Recursions that are shown to have an infinite mean by their own rules, whatever their exits."""

import json
from fractions import Fraction as Q
from math import inf

import pytest

import phors_smt
from phors_smt.base.budget import Budget
from phors_smt.base.errors import InvalidCertificate
from phors_smt.exact.numbers import INF
from phors_smt.proof.ending import Recursions, check_recursions
from phors_smt.proof.knowledge import Knowledge
from tests.proof.test_ending_rules import calls, subject_of

TREE = "T x y = y +[1/2] T (T x y) (T y x)\n"


def is_infinite(text, count="T", **witness):
    subject, growing = subject_of(text), {name: Q(x) for name, x in witness.items()}
    part, known = Recursions(calls(count), {}, growing=growing), Knowledge(subject.program)
    check_recursions(subject, part, known, Budget())
    return known(part.mean)[0] is INF


def test_a_critical_recursion_grows():
    assert is_infinite("S = T e e\n" + TREE, T=1)


@pytest.mark.parametrize(
    "rules",
    [
        "T x y = y +[0.500001] T (T x y) (T y x)",
        "T x y = y +[1/2] T (T x y) x",  # One continuation makes no further call.
        "T x y = (y +[1/2] e) +[1/2] T (T x y) (T y x)",  # A call may end the run.
        "T x y = U y +[1/2] T (T x y) (T y x)\nU x = x +[1/2] Omega",
    ],
)
def test_a_recursion_with_a_finite_mean_is_refused(rules):
    with pytest.raises(InvalidCertificate, match="not shown to grow"):
        is_infinite(f"S = T e e\n{rules}\n", T=1)


def test_a_closure_need_not_go_on():
    text = "S = T (\\x -> e) e\nT f x = f x +[1/2] T f (T f x)\n"
    with pytest.raises(InvalidCertificate, match="not shown to grow"):
        is_infinite(text, T=1)


def test_the_recursion_must_add_to_the_count():
    subject = subject_of("S = U (T e e)\nU x = x\n" + TREE)
    part = Recursions(calls("U"), {"T": Q(1)}, growing={"T": Q(1)})
    with pytest.raises(InvalidCertificate, match="not shown to grow"):
        check_recursions(subject, part, Knowledge(subject.program), Budget())


@pytest.mark.parametrize("start", ["K e (T e e)", "K e e +[1] T e e"])
def test_a_run_must_reach_the_recursion(start):
    with pytest.raises(InvalidCertificate, match="no run is shown to reach"):
        is_infinite(f"S = {start}\nK x y = x\n{TREE}", T=1)


def test_a_witness_for_no_rule_shows_nothing():
    with pytest.raises(InvalidCertificate, match="no run is shown to reach"):
        is_infinite("S = T e e\n" + TREE, Other=1)


@pytest.mark.parametrize(
    ("text", "count"),
    [
        ("S = T e e\n" + TREE, "steps"),
        ("S = Omega +[1/3] T e Omega\n" + TREE, "calls(T)"),
        (
            "S = A e e\nA x y = y +[1/2] B (A x y) (A y x)\nB x y = A y x +[1/3] A x y\n",
            "calls(B)",
        ),
        (
            "S = T (\\x y -> x +[1/3] y) e e\nT g x y = g y x +[1/2] T g (T g x y) (T g y y)\n",
            "steps",
        ),
    ],
)
def test_the_search_finds_it_and_the_certificate_keeps_it(text, count, tmp_path):
    (path := tmp_path / "model.phors").write_text(text)
    model = phors_smt.load(path)
    found = phors_smt.bounds(model, 0, expect=count, timeout=20)
    assert found.lower == inf
    assert any(part.get("growing") for part in json.loads(found.certificate)["parts"])
    assert phors_smt.check(found.certificate, model).lower == inf
