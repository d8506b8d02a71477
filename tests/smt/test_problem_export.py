from fractions import Fraction

import pytest

from phors_smt.smt.export import export_problem
from tests.smt.problems import tree_even, unknown, walk
from tests.smt.solvers import answers


@pytest.mark.parametrize(
    ("problem", "enough", "too_little"),
    [
        (walk("1/4"), "1/3", "0.333333"),
        (walk("1/4", low="0.3", high="0.4"), "0.34", "0.33"),
        ([unknown({(): "1/2", (0, 0, 0): "1/2"})], "0.6181", "0.618"),
        ([unknown({(): "1/2", (0, 0): 1}, {(): "5/7"})], "5/7", "0.714"),
        ([unknown({(): "1/3", (0,): "1/2", (0, 0): "-1/3"}, high="3/4")], "1/2", "0.499"),
        ([unknown({})], "0", "-1"),
        (tree_even(), "0.293", "0.292"),
    ],
)
def test_sat_above_the_value_and_unsat_below(problem, enough, too_little):
    assert answers(export_problem(problem, 0, Fraction(enough), True)) == {"sat"}
    assert answers(export_problem(problem, 0, Fraction(too_little), True)) == {"unsat"}


def test_the_threshold_is_on_the_target():
    assert answers(export_problem(tree_even(), 1, Fraction(7, 10), True)) == {"unsat"}


def test_the_header_claims_a_refutation_only_of_an_exact_problem():
    exact, inexact = (export_problem(walk("1/4"), 0, Fraction(1, 2), e) for e in (True, False))
    assert "; sat:   P <= 1/2.\n; unsat: P > 1/2.\n" in exact
    assert "; sat:   P <= 1/2.\n" in inexact
    assert "does not refute" in inexact
    assert "P >" not in inexact


def test_a_name_stays_inside_its_comment():
    name = 'Zähler|"\n(assert false)\r(assert false)\u2028\x00\x1b[2J'
    text = export_problem([unknown({(): "1/2"}, name=name)], 0, Fraction(1), True)
    assert '(declare-fun u0 () Real) ; Z\\xe4hler|"\\n(assert false)\\r' in text
    assert text.isascii()
    assert text.replace("\n", "").isprintable()
    assert answers(text) == {"sat"}


def test_numbers_past_pythons_limit_on_digits():
    small = Fraction(1, 3**10_000)
    problem = [unknown({(): small, (0,): "1/2"})]
    assert answers(export_problem(problem, 0, 2 * small, True)) == {"sat"}
    assert answers(export_problem(problem, 0, small, True)) == {"unsat"}
