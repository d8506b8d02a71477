import math
from fractions import Fraction as F

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from phors_smt.api.decimals import inequality, number, outward, rounded_up

TINY = F(1, 10**30)


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (F(0), "0"),
        (F(100), "100"),
        (F(9, 10), "0.9"),
        (F(-1, 4), "-0.25"),
        (F(1, 3), "1/3"),
        (F(1, 10**9), "1e-9"),
        (F(1, 1024), "0.0009765625"),
        (F(10**20), "1e+20"),
        (1 - F(1, 10**20), "0.99999999999999999999"),
    ],
)
def test_numbers_are_shown_exactly(value, text):
    assert number(value) == text


@pytest.mark.parametrize(
    ("lower", "upper", "asked", "text"),
    [
        (F(1), F(1), {}, "P = 1"),
        (F(1, 3), F(1, 3), {}, "P = 1/3, between 0.333333 and 0.333334"),
        (F(7), math.inf, {}, "7 <= P <= inf"),
        (F(1, 3) - TINY, F(1, 3), {"precision": F(1, 1000)}, "0.333333 <= P <= 1/3"),
        (F(1, 3) - TINY, F(1, 3) + TINY, {"threshold": F(1, 2)}, "0.333333 <= P <= 0.333334"),
        (
            F(1, 3) - TINY,
            F(1, 3) + TINY,
            {"precision": F(1, 10**9)},
            "0.333333333 <= P <= 0.333333334",
        ),
        (F(1, 2), 1 - F(1, 3 * 10**8), {"threshold": F(1)}, "0.5 <= P <= 0.999999997"),
        (F(0), F(1000, 3001), {"threshold": F(1000, 3001)}, "0 <= P <= 1000/3001"),
        (TINY / 3, TINY * 2 / 3, {"precision": F(1, 10)}, "3.33333e-31 <= P <= 6.66667e-31"),
    ],
)
def test_inequalities(lower, upper, asked, text):
    assert inequality(lower, upper, **asked) == text


def test_widths_round_up():
    assert [rounded_up(x, 2) for x in (F(1, 3), F(0), math.inf)] == ["3.4e-1", "0", "inf"]


_small = st.builds(lambda x, e: x / 10**e, st.fractions(0, 2), st.integers(0, 80))


@settings(derandomize=True, database=None, deadline=None)
@given(st.fractions(0, 2), _small, _small)
def test_rounding_is_outward_and_keeps_the_answer(lower, width, slack):
    upper = lower + width
    slack += F(1, 10**90)
    for asked, holds in [
        ({"precision": width + slack}, lambda low, high: high - low <= width + slack),
        ({"threshold": upper + slack}, lambda low, high: high < upper + slack),
        ({"threshold": lower - slack}, lambda low, high: low > lower - slack),
    ]:
        low, high = map(F, outward(lower, upper, **asked))
        assert low <= lower and upper <= high and holds(low, high)


def test_a_lower_bound_beyond_the_floats_stands_beside_infinity():
    assert inequality(F(10**400), math.inf, F(1, 10**6)) == "1e+400 <= P <= inf"
