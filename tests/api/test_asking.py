"""Questions through the library."""

import math
import pickle
from dataclasses import replace
from fractions import Fraction

import pytest

import phors_smt
from phors_smt.api.plots import histogram_figure
from tests.conftest import WALK


@pytest.fixture
def walk():
    return phors_smt.parse(WALK)


def test_an_infinite_mean_is_exact_and_can_be_checked(walk):
    result = phors_smt.bounds(walk, expect="steps", relative=True)
    assert (result.lower, result.upper, result.width) == (math.inf, math.inf, 0)
    assert result.reached and pickle.loads(pickle.dumps(result)) == result
    assert phors_smt.check(result, walk, expect="steps", strict=True).lower == math.inf
    with pytest.raises(phors_smt.InvalidCertificate, match="needs --expect steps"):
        phors_smt.check(result, walk, strict=True)


def test_a_relative_precision_is_a_share_of_the_lower_bound(walk):
    result = phors_smt.bounds(walk, "0.1", event="steps == 2", relative=True)
    assert replace(result, lower=Fraction(100), upper=Fraction(110)).reached
    tiny = replace(result, lower=Fraction("1e-39"), upper=Fraction("2e-39"))
    assert not tiny.reached and "not known to within a relative 0.1" in str(tiny)


def test_running_out_of_time_is_no_error(walk):
    result = phors_smt.bounds(walk, expect="calls(F)", given="terminates", timeout=0)
    assert result.lower <= 2 <= result.upper and not result.reached
    assert phors_smt.check(result, walk).upper == result.upper


def test_verify_and_export_take_a_question(walk):
    question = {"variance": "calls(F)", "given": "terminates"}
    assert phors_smt.verify(walk, 7, **question)
    assert phors_smt.verify(walk, 5, **question).verdict == "refuted"
    assert "sat:   Var <= 7." in phors_smt.export(walk, 7, **question)


def test_a_distribution_is_its_own_certificate(walk):
    result = phors_smt.distribution(walk, "calls(F)", 1, precision=0)
    assert [(row.value, row.upper) for row in result.rows] == [("0", 0), ("1", Fraction(1, 4))]
    assert result.reached and result.rest.lower == result.rest.upper == Fraction(3, 4)
    assert [claim.lower for claim in phors_smt.check(result, walk).claims] == [0, Fraction(1, 4)]
    assert pickle.loads(pickle.dumps(result)) == result


def test_a_histogram_takes_values_that_are_not_numbers(walk):
    result = phors_smt.distribution(walk, up_to=1)
    names = ["'$a'", "None"]
    rows = tuple(replace(row, value=name) for row, name in zip(result.rows, names, strict=True))
    (axes,) = histogram_figure(replace(result, rows=rows), "walk").axes
    assert [label.get_text() for label in axes.get_xticklabels()] == names


@pytest.mark.parametrize(
    ("function", "keyword"),
    [("bounds", "expect"), ("distribution", "of"), ("distribution", "given")],
)
def test_a_question_is_a_string(walk, function, keyword):
    with pytest.raises(phors_smt.InputError, match=f"`{keyword}` must be a string"):
        getattr(phors_smt, function)(walk, **{keyword: 3})
