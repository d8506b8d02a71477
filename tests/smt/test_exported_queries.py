from fractions import Fraction
from pathlib import Path

import pytest

from phors_smt.api.exporting import export_query
from phors_smt.formats.load import load_model
from phors_smt.questions.query import Query
from phors_smt.search.goal import Options
from tests.smt.solvers import answers, first_decision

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


def asked(model, threshold, plain=False, **question):
    subject = load_model(PAPER / model).subject
    options = Options(grid=2 if plain else None)
    return export_query(subject, Fraction(threshold), options, plain, Query(**question))


@pytest.mark.parametrize("plain", [False, True])
@pytest.mark.parametrize(
    ("model", "question", "above", "below"),
    [
        ("listgen.phors", {"expect": "calls(Boolgen) + 2*calls(Listgen)"}, "9", "8.999"),
        ("random_walk.phors", {"event": "calls(F) <= 3"}, "19/64", "0.2968"),
        ("random_walk.phors", {"event": "calls(F) > 3"}, "0.0365", "0.0364"),
        ("random_walk.phors", {"event": "calls(F) != 1"}, "0.0834", "0.0833"),
        ("random_walk.phors", {"event": "calls(F) == 1", "given": "terminates"}, "0.7501", "0.749"),
        ("random_walk.phors", {"expect": "calls(F)", "given": "terminates"}, "2.001", "1.999"),
        ("random_walk.phors", {"variance": "calls(F)", "given": "terminates"}, "6.01", "5.99"),
        ("treegen.phors", {"expect": "calls(Treegen)", "given": "terminates"}, "2.35", "2.34"),
    ],
)
def test_sat_bounds_the_answer_to_a_question(model, question, above, below, plain):
    proved = asked(model, above, plain, **question)
    assert f" <= {Fraction(above)}.\n; unsat" in proved
    assert next(iter(question.values())) in proved.splitlines()[0]
    assert first_decision(proved) == "sat"
    assert first_decision(asked(model, below, plain, **question)) == "unsat"


def test_a_query_that_rests_on_certified_bounds_says_so_and_refutes_nothing():
    text = asked("random_walk.phors", 1, expect="calls(F)", given="terminates")
    assert "certified bounds" in text and "does not refute" in text
    assert "; unsat: E > 8." in asked("listgen.phors", 8, expect="steps")


@pytest.mark.parametrize("question", [{"expect": "steps"}, {"variance": "calls(F)"}])
def test_an_infinite_answer_is_below_no_threshold(question):
    assert answers(asked("random_walk.phors", 10**9, **question)) == {"unsat"}


def test_an_impossible_event_is_below_every_threshold():
    assert answers(asked("random_walk.phors", 0, event="steps < 0")) == {"sat"}


def test_the_plain_query():
    assert answers(query("ex2_4.phors", "0.35", plain=True, grid=4)) == {"sat"}
    assert answers(query("ex2_4.phors", "0.32", plain=True, grid=4)) == {"unsat"}
