import itertools
from fractions import Fraction
from math import comb
from pathlib import Path

import pytest

import phors_smt
from phors_smt.constructions.diophantine import diophantine_scheme
from phors_smt.constructions.polynomial import parse_polynomial, show_polynomial
from tests.sampling import sample

INSTANCES = Path(__file__).parents[2] / "benchmarks" / "constructions"


def after_test(p, q):
    """The termination probability of `Lt p q`."""
    down = (1 + Fraction(1, 2**q) - Fraction(1, 2**p)) / 2
    return min(1, down / (1 - down))


def assert_encloses(text, low, high):
    result = phors_smt.bounds(phors_smt.parse(text), "1e-3", engine="numeric")
    assert result.reached and result.lower <= high and low <= result.upper


@pytest.mark.parametrize("order", [2, 3])
@pytest.mark.parametrize(
    ("name", "p", "q"), [("solvable", "x", "1"), ("unsolvable", "x^2+1", "2x")]
)
def test_the_benchmarks_are_what_the_generator_writes(order, name, p, q):
    text = diophantine_scheme(p, q, order)
    assert (INSTANCES / f"{name}{order}.phors").read_text("utf-8") == text
    assert phors_smt.parse(text).order == order
    value = Fraction(2, 3) if name == "solvable" else 1
    assert_encloses(text, value, value)


@pytest.mark.parametrize("order", [2, 3])
@pytest.mark.parametrize(("p", "q"), [(0, 0), (0, 1), (1, 7), (2, 3), (6, 5)])
def test_constants_are_compared(order, p, q):
    assert_encloses(diophantine_scheme(str(p), str(q), order), after_test(p, q), after_test(p, q))


@pytest.mark.parametrize("order", [2, 3])
def test_the_loop_reaches_each_pair_and_evaluates_the_polynomial(order):
    """With `Lt` replaced by a chooser for P alone, the value is the mean of 2^-P."""
    text = diophantine_scheme("x^3 + 3 x y + y", "0", order)
    chooser = "m" if order == 2 else "NatToPr m"
    text = text.replace("CheckHalf (CheckLt m n)", f"{chooser} Omega e")
    mean = sum(
        Fraction(comb(x + y, x), 2 * 4 ** (x + y) * 2 ** (x**3 + 3 * x * y + y))
        for x, y in itertools.product(range(12), repeat=2)
    )
    assert_encloses(text, mean, mean + Fraction(1, 10**6))
    runs = sample(phors_smt.parse(text).program, 3000, seed=0)
    assert runs.terminated / 3000 == pytest.approx(float(mean), abs=0.03)


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("1 + x", "x + 1"),
        ("(x + y)^2", "x^2 + 2*x*y + y^2"),
        ("2x (y1 + 3) - x", "2*x*y1 + 5*x"),
        ("0*x + x^0", "1"),
        ("x - x", "0"),
    ],
)
def test_polynomials_are_multiplied_out(text, shown):
    assert show_polynomial(parse_polynomial(text, "P")) == shown


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x^2 - x", "(?s)Q:1:5: the coefficient of `x` is negative.*other polynomial"),
        ("x/2", "Q:1:2: a polynomial has no division"),
        ("0.5 x", "whole number"),
        ("2^x", "exponent must be a natural number"),
        ("1 + xy", "Q:1:5: `xy` is not a variable"),
        ("1 000 x", "Q:1:3: expected an operator"),
        ("x +", "Q:1:4: expected"),
        ("x < 1", "unexpected `<`"),
        ("x^999999999", "degree passes the limit"),
        ("(a + b + c + d)^40", "limit of 500 monomials"),
        ("10^40 x", "coefficient passes the limit"),
        ("(x - x)^999999999", "limit of 200,000 operations"),
        ("x^30 y^30", "more than 500 monomials; the order-3"),
        ("x^100", "coefficients need more than the limit"),
    ],
)
def test_error(text, message):
    with pytest.raises(phors_smt.InputError, match=message):
        diophantine_scheme("1", text, 2)


def test_only_two_orders_exist():
    with pytest.raises(phors_smt.InputError, match="order 2 or 3"):
        diophantine_scheme("x", "1", 1)
