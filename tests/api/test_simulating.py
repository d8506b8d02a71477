"""Estimates are near values that are known, and say what they leave out."""

import json
import math

import pytest

import phors_smt
from phors_smt.api.simulating import simulate

TOSSES = phors_smt.parse("S = F\nF = e +[1/2] F")
"""The calls of F are geometric, with mean 2 and variance 2."""
LEAKY = phors_smt.parse("S = F\nF = e +[1/4] Omega +[1/3] F")
"""The same, but half of the runs diverge."""
EXPLODES = phors_smt.parse("S = F e\nF x = x +[1/4] F (F x)")
WORDS = phors_smt.parse("S -> 'a' 'b' S [0.5] | 'c' [0.5]", format="pcfg")


@pytest.mark.parametrize(
    ("model", "question", "value"),
    [
        (TOSSES, {"expect": "calls(F)"}, 2),
        (TOSSES, {"expect": "steps + calls(F)/2"}, 4),
        (TOSSES, {"variance": "3*calls(F)"}, 18),
        (TOSSES, {"event": "calls(F) != 2"}, 3 / 4),
        (TOSSES, {"event": "calls(F) > 1 and steps <= 4"}, 3 / 8),
        (TOSSES, {"expect": "calls(F)", "given": "calls(F) >= 3"}, 4),
        (LEAKY, {"event": "calls(F) == 1"}, 1 / 4),
        (LEAKY, {"event": "calls(F) == 1", "given": "terminates"}, 1 / 2),
        (LEAKY, {"expect": "calls(F)"}, 2),
        (LEAKY, {"variance": "steps", "given": "terminates"}, 2),
        (WORDS, {"expect": "length"}, 3),
    ],
)
def test_the_interval_is_narrow_and_near_the_value(model, question, value):
    found = simulate(model, runs=3000, **question)
    low, high = found.interval
    assert low < found.estimate < high < low + 0.35 * value
    assert abs(found.estimate - value) < high - low
    assert found.as_json()["query"] == question
    assert "might" not in str(found) and "lower estimate" not in str(found)


@pytest.mark.parametrize("question", ["expect", "variance"])
def test_most_intervals_hold_the_value_but_not_all(question):
    found = [simulate(TOSSES, runs=200, seed=seed, **{question: "calls(F)"}) for seed in range(60)]
    assert 48 <= sum(each.interval[0] <= 2 <= each.interval[1] for each in found) < 60


@pytest.mark.parametrize(
    ("question", "words"),
    [
        ({}, "runs that were cut off might have terminated later"),
        ({"expect": "steps"}, "only a lower estimate"),
        ({"variance": "steps"}, "may be far off"),
        ({"event": "steps > 5"}, "might have terminated with steps > 5 later"),
        ({"expect": "steps", "given": "terminates"}, "cut off are left out"),
    ],
)
def test_it_says_what_cut_off_runs_mean(question, words):
    found = simulate(EXPLODES, runs=100, max_steps=30, **question)
    assert words in str(found) and found.undecided == found.cut_off > 0


def test_a_run_that_is_past_the_event_is_not_in_doubt():
    found = simulate(EXPLODES, runs=100, max_steps=30, event="steps <= 5")
    assert found.cut_off > found.undecided == 0 and "might" not in str(found)


def test_a_run_that_diverges_takes_infinitely_many_steps():
    found = simulate(LEAKY, runs=50, expect="steps")
    assert found.estimate == math.inf and "is inf, since a run diverged" in str(found)
    assert json.loads(json.dumps(found.as_json(), allow_nan=False))["estimate"] == "inf"


@pytest.mark.parametrize("question", [{"expect": "steps"}, {"event": "steps < 200"}])
def test_there_is_no_estimate_if_no_run_meets_the_condition(question):
    found = simulate(TOSSES, runs=50, given="steps > 99", **question)
    assert found.estimate is None and found.among == 0
    assert str(found).startswith("no estimate: no run terminated with steps > 99")


def test_one_run_gives_a_mean_but_no_variance():
    assert simulate(TOSSES, runs=1, expect="calls(S)").estimate == 1
    assert "at least two runs" in str(simulate(TOSSES, runs=1, variance="steps"))


def test_time_can_run_out():
    found = simulate(TOSSES, timeout=0, expect="steps")
    assert (found.runs, found.estimate) == (0, None) and "time ran out" in found.reason


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"expect": "calls(G)"}, "no rule `G`"),
        ({"expect": "length"}, "only a grammar"),
        ({"expect": "1e999*steps"}, "too large"),
        ({"expect": 3}, "must be a string"),
        ({"given": "terminates"}, "goes with"),
        ({"runs": 0}, "at least 1"),
        ({"max_steps": "9"}, "whole number"),
        ({"seed": "x"}, "whole number"),
    ],
)
def test_bad_input_is_refused(options, words):
    with pytest.raises(phors_smt.InputError, match=words):
        simulate(TOSSES, **{"runs": 10} | options)


def test_the_command_gives_what_the_function_does(cli):
    question = {"expect": "calls(F)", "given": "steps <= 9"}
    line = "simulate walk.phors --runs 200 --max-steps 20 --expect calls(F) --given"
    found = simulate("walk.phors", runs=200, max_steps=20, **question)
    assert cli(line, ["steps <= 9"]).out == f"{found}\n"
    assert cli(line, ["steps <= 9"], "--json").json == found.as_json()
    assert cli("simulate walk.phors --expect calls(G)").code == 2
