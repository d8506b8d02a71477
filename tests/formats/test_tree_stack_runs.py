"""Random automata against their runs."""

import math
import random
from fractions import Fraction

import pytest

import phors_smt
from phors_smt.formats import tree_stack_summaries
from tests.formats.tree_stacks import random_rows, runs, text_of

STEPS, CALLS = 1, 2


def mass(ends, end=None, value=lambda run: 1):
    return sum((p * value(run) for run, p in ends.items() if end in (None, run[0])), Fraction(0))


def answers(ends):
    """Each question with its value, where no run is left going."""
    assert not mass(ends, "going")
    p = mass(ends, "terminated")
    yield {}, p
    short = mass(ends, "terminated", lambda run: run[STEPS] <= 3 and run[CALLS] >= 1)
    yield {"event": "steps <= 3 and calls(G1) >= 1"}, short
    for count, i in ("steps", STEPS), ("calls(G1)", CALLS):
        for given in [None, "terminates"][: 1 + (p > 0)]:
            end, among = ("terminated", p) if given else (None, 1)
            mean, square = (mass(ends, end, lambda r, i=i, n=n: r[i] ** n) / among for n in (1, 2))
            endless = i == STEPS and p < 1 and not given
            yield {"expect": count, "given": given}, math.inf if endless else mean
            yield {"variance": count, "given": given}, math.inf if endless else square - mean**2


def ask(model, precision, **question):
    return phors_smt.bounds(model, precision, engine="numeric", timeout=30, **question)


@pytest.mark.parametrize("seed", range(12))
def test_finite_automata_have_the_values_of_their_runs(seed):
    marked = seed % 2
    rows = random_rows(random.Random(seed), finite=True, marked=marked)
    model = phors_smt.parse(text_of(rows, 1 + seed % 3, marked=marked))
    for question, value in answers(runs(rows, 200)):
        found = ask(model, 0, **question)
        assert found.lower == value == found.upper, question


@pytest.mark.parametrize("seed", range(100, 108))
def test_runs_that_are_cut_at_a_wrong_restriction_stay_within_the_bounds(seed, monkeypatch):
    monkeypatch.setattr(tree_stack_summaries, "_SPARE_FACTOR", 0)
    monkeypatch.setattr(tree_stack_summaries, "_SPARE_WORK", 0)
    source, notes = random.Random(seed), ""
    while "leave open" not in notes:
        rows = random_rows(source, finite=True, marked=seed % 2)
        model = phors_smt.parse(text_of(rows, 1, marked=seed % 2))
        notes = " ".join(model.notes)
    for question, value in answers(runs(rows, 200)):
        found = ask(model, "1e-3", **question)
        assert found.lower <= value <= found.upper, question


@pytest.mark.parametrize("seed", range(200, 212))
def test_any_automaton_agrees_with_the_beginnings_of_its_runs(seed, monkeypatch):
    monkeypatch.setattr(tree_stack_summaries, "_SPARE_WORK", 0)
    monkeypatch.setattr(tree_stack_summaries, "_SPARE_FACTOR", 0)
    rows = random_rows(random.Random(seed), finite=False, marked=False)
    model, ends = phors_smt.parse(text_of(rows, 2, marked=False)), runs(rows, 10)
    found = ask(model, "1e-6")
    assert mass(ends, "terminated") <= found.upper
    assert found.lower <= 1 - mass(ends, "diverged")
    # A third entry into a node is the fifth move at the earliest.
    early = mass(ends, "terminated", lambda run: run[STEPS] <= 5)
    found = ask(model, "1e-9", event="steps <= 5")
    assert early - Fraction(1, 10**9) <= found.lower <= early <= found.upper
