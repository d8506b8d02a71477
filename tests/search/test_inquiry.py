"""Families of quantities: their zeros, their deadlines, and who solves their blocks."""

from fractions import Fraction

import pytest

import phors_smt
from phors_smt.base.budget import Budget, OutOfTime
from phors_smt.equations.choices import Choices
from phors_smt.kernel.facts import Facts
from phors_smt.proof.certificate import Certificate, Derived
from phors_smt.proof.checker import check_certificate, check_part
from phors_smt.proof.knowledge import Knowledge
from phors_smt.proof.systems import Systems
from phors_smt.questions.quantities import Quantity
from phors_smt.questions.query import Query
from phors_smt.search.goal import Options, Width
from phors_smt.search.inquiry import inquire
from phors_smt.search.solve import solve
from tests.conftest import BENCHMARKS, WALK

NARROW = Width(Fraction(1, 10**9))
STUCK = "S = Body\nBody = e +[3/4] Pad\nPad = Pad"


def test_a_start_that_cannot_terminate_is_exactly_zero():
    family = tuple(Quantity(start=name) for name in ("S", "Pad", "Body"))
    systems = Systems(phors_smt.parse(STUCK).subject)
    found = solve(systems, NARROW, Options(), quantities=family)
    most = Fraction(3, 4)
    assert found.reason is None
    assert found.enclosures == ((most, most), (0, 0), (most, most))


def test_impossible_values_of_a_distribution_are_exactly_zero():
    model = phors_smt.parse(WALK, parameters={"p": "1/2"})
    found = phors_smt.distribution(model, "calls(F)", 200)
    assert found.reached
    assert [int(row.value) for row in found.rows if row.upper] == [*range(1, 200, 2)]
    phors_smt.check(found.certificate, model)


def bounds_with_no_facts(model, choices):
    known = Knowledge(model.program)
    check_part(Systems(model.subject), Derived(choices, Facts(0)), known, Budget())
    return [known(quantity) for quantity in choices.quantities]


def test_only_a_body_that_is_zero_needs_no_fact():
    family = (Quantity(start="Pad"), Quantity(start="Body"))
    assert bounds_with_no_facts(phors_smt.parse(STUCK), Choices(quantities=family)) == [
        (0, 0),
        (0, 1),
    ]


def test_a_cut_is_not_taken_for_zero():
    model = phors_smt.load(BENCHMARKS / "higher" / "church.phors")
    assert bounds_with_no_facts(model, Choices()) == [(0, 1)]


def test_time_that_runs_out_in_a_pass_keeps_the_families_that_are_solved(monkeypatch):
    counted = Systems.counted

    def late(self, quantities, budget):
        if quantities[0].power:
            raise OutOfTime
        return counted(self, quantities, budget)

    subject = phors_smt.parse(WALK).subject
    queries = [Query(), Query(expect="calls(F)", given="terminates")]
    monkeypatch.setattr(Systems, "counted", late)
    found, claims = inquire(subject, queries, NARROW, Options())
    assert found.reason == "for the mean, the time limit was reached"
    assert 0.333 < found.lower <= Fraction(1, 3) <= found.upper < 0.334
    model = phors_smt.parse(WALK)
    check_certificate(Certificate(model.reading, (), tuple(claims), found.parts), subject)


@pytest.mark.parametrize("query", [Query(event="steps <= 9"), Query(expect="steps")])
def test_no_time_at_all_gives_trivial_bounds(query):
    found, _ = inquire(phors_smt.parse(WALK).subject, [query], NARROW, Options(timeout=0))
    assert found.lower == 0 and found.reason == "the time limit was reached"


@pytest.mark.parametrize(("engine", "other"), [("smt", "numeric"), ("numeric", "smt")])
def test_the_blocks_of_a_mean_count_for_the_engine_that_solved_them(engine, other):
    model = phors_smt.parse(WALK, parameters={"p": "0.6"})
    found = phors_smt.bounds(model, expect="calls(F)", engine=engine)
    assert found.reached and found.lower <= 5 <= found.upper
    # One for the exit's probability, and one for the mean.
    assert (found.blocks[engine], found.blocks[other]) == (2, 0)
