from fractions import Fraction

import pytest

from phors_smt.base.errors import InputError
from phors_smt.exact.numbers import INF
from phors_smt.exact.rationals import parse_rational, read_exact, show_exact


def test_exact_numbers_come_back():
    assert show_exact(Fraction(1, 10**5000)) == "1/1" + "0" * 5000
    for value in (Fraction(0), Fraction(-1, 3), Fraction(7**6000, 2**20000), INF):
        assert read_exact(show_exact(value)) == value


@pytest.mark.parametrize("text", ["", "1/0", "0.5", "1e9", "1" * 101])
def test_other_texts_are_not_exact_numbers(text):
    with pytest.raises(InputError):
        read_exact(text, digits=100)


def test_options_are_exact():
    assert parse_rational("1 - 1e-20", "T") == 1 - Fraction(1, 10**20)
    assert parse_rational("-2^2", "T") == -4


@pytest.mark.parametrize("text", ["", "nan", "0,5", "1/0", "0^-1", "9^9^9", "(1", "1 2"])
def test_bad_options_are_named(text):
    with pytest.raises(InputError, match="--threshold"):
        parse_rational(text, "--threshold")
