"""The default engine answers every kind of question on schemes whose closures multiply.

The values come from the generating function of the leaves of a random binary tree.
"""

import json
import random
from fractions import Fraction
from math import exp, log1p, sqrt
from pathlib import Path

import pytest

import phors_smt
from benchmarks.bounded_schemes import bounded_scheme
from phors_smt.base.errors import InputError, InvalidCertificate
from tests.kleene import enclosure
from tests.shares import assert_tight

BOUNDED = Path(__file__).parents[2] / "benchmarks" / "bounded"
STORED = Path(__file__).parents[1] / "fixtures" / "summaries"
MIRROR = (BOUNDED / "mirror.phors").read_text()
SAFE = MIRROR.replace("x +[9/10] Omega", "x")

EITHER = """
param p = 2/3
S = Tree (\\c -> c e e)
Tree k = k (\\x y -> y) +[p] Tree (\\a -> Tree (\\b -> k (\\x y -> a (b x y) (b y x))))
"""
"""A tree tells the parity of its leaves, with irrational odds. Both parities terminate."""


def model(text, **parameters):
    return phors_smt.parse(text, format="phors", parameters=parameters)


def checked(found, read):
    """It has a certificate that uses summaries, and proves its bounds."""
    proved = phors_smt.check(found.certificate, read)
    assert (proved.lower, proved.upper) == (found.lower, found.upper)
    assert any(s["choices"].get("summarise") for s in json.loads(found.certificate)["systems"])
    return found


def leaves(p, z):
    """The mean of z to the number of leaves, over finite trees."""
    return (1 - sqrt(1 - 4 * p * (1 - p) * z)) / (2 * (1 - p))


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("mirror", leaves(0.4, 0.9)),
        ("in_part", leaves(0.4, 0.9) * sum(0.9**2**n / 2 ** (n + 1) for n in range(12))),
    ],
)
def test_the_width_is_reached(name, value):
    read = phors_smt.load(BOUNDED / f"{name}.phors")
    found = checked(phors_smt.bounds(read, "1e-9", engine="numeric"), read)
    assert found.reached and found.lower - 1e-14 <= value <= found.upper + 1e-14


@pytest.mark.parametrize(
    ("text", "p", "question", "value"),
    [
        (SAFE, "2/5", {}, Fraction(2, 3)),
        (SAFE, "1/2", {}, 1),
        (EITHER, "2/3", {}, 1),
        (SAFE, "3/4", {"expect": "calls(Risky)"}, Fraction(3, 2)),
        (SAFE, "3/4", {"variance": "calls(Risky)"}, Fraction(3, 2)),
        (SAFE, "1/4", {"expect": "calls(Risky)", "given": "terminates"}, Fraction(3, 2)),
        (SAFE, "3/4", {"event": "calls(Risky) == 3"}, 2 * Fraction(3**3, 4**5)),
        (SAFE, "1/2", {"expect": "calls(Risky)"}, float("inf")),
        (SAFE, "2/5", {"expect": "steps"}, float("inf")),
    ],
)
def test_a_question_is_answered_exactly(text, p, question, value):
    read = model(text, p=p)
    found = checked(phors_smt.bounds(read, 0, engine="numeric", **question), read)
    assert found.lower == found.upper == value


def test_a_critical_system_with_irrational_values_is_enclosed():
    read = model(EITHER.replace("c e e", "c e Omega"), p="1/2")
    found = checked(phors_smt.bounds(read, "1e-9", engine="numeric"), read)
    assert found.reached and (1 - found.upper) ** 2 <= Fraction(1, 2) <= (1 - found.lower) ** 2


def test_a_parameter_that_is_used_twice_gives_an_exact_value():
    read = phors_smt.load(BOUNDED / "used_twice.phors")
    found = checked(phors_smt.bounds(read, 0), read)
    shrink = Fraction(9999, 10000) ** 2
    assert found.lower == found.upper == Fraction(81, 100_000) / (1 - shrink * 999 / 1000)


def test_thousands_of_uses_are_a_bound_too():
    doubling = [f"T{i + 1} f x = T{i} f (T{i} f x)" for i in range(12)]
    rules = [
        "S = Grow (\\s z -> s z)",
        "Grow n = T12 (n (\\x -> x)) e +[1/1000] Grow (\\s -> n (\\x -> s x +[0.999999] Omega))",
        "T0 f x = f x",
    ]
    read = model("\n".join(rules + doubling))
    found = checked(phors_smt.bounds(read, "1e-9", engine="numeric"), read)
    value = 0.001 / (1 - 0.999 * exp(2**12 * log1p(-1e-6)))
    assert found.reached and found.lower - 1e-12 <= value <= found.upper + 1e-12


def test_almost_sure_termination_has_a_certificate_and_not_z3s_word():
    read = model(EITHER)
    assert checked(phors_smt.verify(read, 1, at_least=True), read).lower == 1


def test_z3_is_asked_about_the_summaries():
    found = phors_smt.bounds(model(MIRROR), 0)
    assert found.as_json()["algebraic"] == [9, -25, 15]


@pytest.mark.parametrize("grade", [1, 2])
def test_random_schemes_are_enclosed_tightly(grade):
    def is_tight(seed, timeout):
        read = model(bounded_scheme(random.Random(seed), 2 + seed % 3, grade))
        found = phors_smt.bounds(read, "1e-9", engine="numeric", timeout=timeout)
        lower, upper = enclosure(read.program)
        assert max(lower, found.lower) <= min(upper, found.upper)
        return found.reached

    assert_tight(range(18), is_tight, at_least=18)


def test_translate_prints_the_summaries():
    text = phors_smt.translate(BOUNDED / "used_twice.phors", after="summarise")
    assert "# Grow_1 calls n(#1(#1), #2)^2\n" in text
    found = phors_smt.bounds(phors_smt.parse(text, format="eqs"), 0, engine="numeric")
    assert found.lower == Fraction(81000000, 119979001)
    assert "Loop_1(f_1) = " in phors_smt.translate(BOUNDED / "in_part.phors", after="summarise")


@pytest.mark.parametrize(
    ("name", "cause"), [("church.phors", "no bound was found"), ("order2.eqs", "only a scheme")]
)
def test_translate_says_why_there_are_none(name, cause):
    with pytest.raises(InputError, match=cause):
        phors_smt.translate(BOUNDED.parent / "higher" / name, after="summarise")


@pytest.mark.parametrize("name", ["mirror", "mirror.mean", "in_part", "used_twice"])
def test_a_stored_certificate_proves_its_claim(name):
    """Never regenerate them: they stand for those that users keep."""
    stored = STORED / f"{name}.json"
    claim = json.loads(stored.read_text())
    proved = phors_smt.check(stored, BOUNDED / f"{name.partition('.')[0]}.phors").as_json()
    assert (proved["lower"], proved["upper"]) == (claim["lower"], claim["upper"])


def test_a_certificate_is_of_no_use_for_other_uses():
    other = model(MIRROR.replace("first (second e)", "first (second (second e))"))
    with pytest.raises(InvalidCertificate):
        phors_smt.check(STORED / "mirror.json", other)
