"""Means, variances and events, as the commands show them."""

import csv
import shlex
from fractions import Fraction
from pathlib import Path

import pytest

from tests.conftest import BENCHMARKS

PAIRS = [BENCHMARKS / "cost" / "pairs.pcfg"]
MEAN = "--expect calls(F)"


@pytest.mark.parametrize(
    ("options", "words", "bounds"),
    [
        (f"--set p=0.6 {MEAN}", "the mean of `calls(F)` over all runs", "E = 5"),
        ("--set p=0.6 --variance steps", "the variance of `steps` over all runs", "Var = 120"),
        (f"{MEAN} --given terminates", "among the runs that terminate is", "E = 2"),
        ("--event steps<3", "the probability that a run terminates with `steps<3`", "P = 0.25"),
        ("--event steps<3 --given terminates", "the probability of `steps<3` among", "P = 0.75"),
        (f"--set p=0.5 {MEAN}", "over all runs is infinite", "E = inf"),
        (f"--set p=0.5+1e-9 {MEAN}", "is known exactly", "E = 500000000"),
    ],
)
def test_the_text_and_the_check_say_the_question(cli, options, words, bounds):
    ran = cli("bounds walk.phors --precision 0 --certificate proof.json", options)
    claim, shown, model, *_ = ran.out.splitlines()
    assert (ran.code, ran.err, shown.strip()) == (0, "", bounds)
    assert words in claim and "start S" in model
    checked = cli("check proof.json walk.phors --strict", options)
    assert checked.code == 0 and f"\n  {bounds}\n" in checked.out


def test_json_has_the_query_and_an_infinite_lower_bound(cli):
    found = cli("bounds walk.phors --json --relative", MEAN).json
    assert (found["lower"], found["upper"], found["reached"]) == ("inf", "inf", True)
    assert found["query"] == {"expect": "calls(F)"} and found["relative"]
    assert cli("bounds walk.phors --json").json["query"] == {}


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ("--set p=0.6 --threshold 5", 0),
        ("--set p=0.6 --threshold 4.9", 1),
        ("--threshold 1e30", 1),
        ("--threshold 1e30 --at-least", 0),
    ],
)
def test_a_mean_is_verified_with_no_note_on_probabilities(cli, options, code):
    ran = cli("verify walk.phors", MEAN, options)
    assert (ran.code, ran.err) == (code, "")


def test_an_event_keeps_the_note_on_its_threshold(cli):
    assert "above 1" in cli("verify walk.phors --event steps<3 --threshold 90").err


def test_a_rare_event_is_shown_briefly_to_a_relative_precision(cli):
    ran = cli("bounds", PAIRS, "--event length==80 --relative --precision 1e-9")
    low, high = map(Fraction, ran.out.splitlines()[1].strip().split(" <= P <= "))
    assert low < Fraction("6.32374619126685551e-39") < high <= low * (1 + Fraction("1e-9"))


@pytest.mark.parametrize("command", ["bounds", "compare", "export --threshold 1"])
@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("walk.phors --expect calls(FF)", "`FF`"),
        ("walk.phors --expect length", "only a grammar"),
        ("walk.phors --expect step", "`steps`"),
        ("walk.phors --expect steps-calls(F)", "non-negative"),
        ("walk.phors --expect steps --variance steps", "choose one"),
        ("walk.phors --given terminates", "--given goes with"),
        ("walk.phors --event steps", "comparison"),
        ("walk.phors --expect steps --given steps==3", "no run terminates with `steps==3`"),
        ("infinite.eqs --expect steps", "no runs"),
    ],
)
def test_a_bad_question_is_refused(cli, command, options, cause):
    ran = cli(command, options)
    assert ran.code == 2 and cause in ran.err


def test_nobody_takes_a_mean_for_a_termination_probability(cli):
    cli("bounds treegen.phors --expect calls(S) --certificate proof.json")
    lenient = cli("check proof.json treegen.phors --json").json
    assert lenient["query"] == {"expect": "calls(S)"} and lenient["lower"] == "1"
    assert "the question is the mean" in lenient["departures"][0]
    strict = cli("check proof.json treegen.phors --strict")
    assert strict.code == 1
    needed = shlex.split(strict.out.splitlines()[0].partition("needs ")[2])
    assert cli("check proof.json treegen.phors --strict", needed).code == 0


@pytest.mark.parametrize(
    ("made", "asked", "code"),
    [
        ("--event steps<5", "--event 2*steps<=8", 0),
        ("--event steps<5", "--event steps<6", 1),
        ("--event steps<5", "--event terminates", 1),
        ("--event steps<5", "--event steps<5 --given terminates", 1),
        (MEAN, "--variance calls(F)", 1),
        (MEAN, "--expect 2*calls(F)", 1),
        ("", MEAN, 1),
    ],
)
def test_a_certificate_must_answer_the_question_that_is_given(cli, made, asked, code):
    cli("bounds walk.phors --certificate proof.json", made)
    assert cli("check proof.json walk.phors", asked).code == code


@pytest.mark.parametrize(
    ("line", "points"),
    [
        ("walk.phors", True),
        (f"walk.phors --set p=0.5 {MEAN}", True),
        ("walk.phors --set p=0.5", False),
        (f"walk.phors --set p=0.6 {MEAN}", False),
        ("walk.phors --event steps<3", False),
        ("walk.phors --json", False),
        ("half.eqs", False),
    ],
)
def test_bounds_points_to_explain_when_runs_go_on(cli, line, points):
    Path("half.eqs").write_text("s = 1/2\n")
    ran = cli("bounds", line)
    assert ran.code == 0 and ran.out.count("phors-smt explain") == points
    if points:
        assert cli(shlex.split(ran.out.partition("phors-smt ")[2])).code == 0


@pytest.mark.parametrize("parallel", ["", "--jobs 2"])
def test_a_sweep_across_infinity(cli, parallel):
    ran = cli("bounds walk.phors --set p=0.4:0.1:0.6 --precision 0 --csv", MEAN, parallel)
    rows = sorted(csv.DictReader(ran.out.splitlines()), key=lambda row: row["job"])
    assert [(r["lower"], r["width"]) for r in rows] == [("inf", "0"), ("inf", "0"), ("5", "0")]
    assert {row["query"] for row in rows} == {"the mean of `calls(F)` over all runs"}


@pytest.mark.parametrize("values", ["0.4:0.1:0.7", "0.1:0.1:0.2"])
def test_a_table_and_its_plot_say_the_question_and_mark_infinity(cli, values):
    ran = cli(f"bounds walk.phors --set p={values} --plot band.svg", MEAN)
    assert ran.out.startswith("the mean of `calls(F)` over all runs, for start S:\np ")
    picture = Path("band.svg").read_text()
    assert "mean of calls(F) over all runs" in picture and "proved infinite" in picture


def test_engines_are_compared_on_a_mean(cli):
    rows = cli("compare walk.phors --set p=0.6 --precision 0.1 --timeout 5 --json", MEAN).json
    assert all(float(Fraction(row["lower"])) <= 5 for row in rows)
    assert [row["reached"] for row in rows if row["engine"] != "discrete"] == [True, True]
    assert all(row["query"] == {"expect": "calls(F)"} for row in rows)


def test_a_condition_that_no_run_meets_is_bad_input_on_a_fixed_grid_too(cli):
    ran = cli("compare walk.phors --grid 4 --expect steps --given steps==3")
    assert ran.code == 2 and "no run terminates with `steps==3`" in ran.err
