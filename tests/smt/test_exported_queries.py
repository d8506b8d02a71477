from fractions import Fraction
from pathlib import Path

import pytest

from phors_smt.api.exporting import export_query
from phors_smt.formats.load import load_model
from phors_smt.search.goal import Options
from tests.smt.solvers import answers

PAPER = Path(__file__).parents[2] / "benchmarks" / "paper"


def query(model, threshold, plain=False, **options):
    program = load_model(PAPER / model).program
    return export_query(program, Fraction(threshold), Options(**options), plain)


@pytest.mark.parametrize(
    ("model", "above", "below"),
    [
        ("random_walk.phors", "1/3", "0.3333"),
        ("treegen.phors", "0.6181", "0.618"),
        ("tree_even.phors", "0.293", "0.292"),
        ("list_even2.phors", "3/4", "0.749"),
        ("incomp.eqs", "3/10", "0.299"),
        ("ex2_3_1.eqs", "1/3", "0.333"),
    ],
)
def test_a_finite_system_is_exported_exactly(model, above, below):
    assert answers(query(model, above)) == {"sat"}
    refuted = query(model, below)
    assert answers(refuted) == {"unsat"}
    assert f"; unsat: P > {Fraction(below)}." in refuted


@pytest.mark.parametrize(
    ("model", "above", "below"),
    [
        ("ex2_3_v1.eqs", "0.315", "0.312"),
        ("ex2_3_v2.eqs", "0.266", "0.262"),
        ("ex2_3_v3.eqs", "0.266", "0.263"),
        ("ex2_4.phors", "0.323", "0.320"),
        ("double.phors", "0.653", "0.649"),
        ("incomp2.eqs", "0.255", "0.249"),
    ],
)
def test_an_infinite_system_is_exported_at_the_points_of_the_search(model, above, below):
    proved = query(model, above)
    assert answers(proved) == {"sat"}
    assert "does not refute" in proved
    assert answers(query(model, below)) == {"unsat"}


def test_the_plain_query():
    assert answers(query("ex2_4.phors", "0.35", plain=True, grid=4)) == {"sat"}
    assert answers(query("ex2_4.phors", "0.32", plain=True, grid=4)) == {"unsat"}
