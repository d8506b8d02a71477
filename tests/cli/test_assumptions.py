"""What an answer rests on reaches the user in every form of output, and `--strict` assumes none."""

import importlib.util
import sys
from fractions import Fraction
from pathlib import Path

import pytest

import phors_smt

RATIOS = """\
import random

P = 0.5


def main():
    while random.random() < P:
        ratio = 1 / random.gauss(0, 1)


def coin():
    ratio = 1 / random.gauss(0, 1)
    return int(random.random() < P)


def first():
    for word in {"a", "b"}:
        if random.random() < P:
            return word


def plain(strict=False):
    while random.random() < P:
        pass
    return strict
"""
DOUBT = "this does not raise ZeroDivisionError"

STEPS = "--expect steps --engine numeric"
ANSWERS = [
    f"bounds {STEPS}",
    f"verify {STEPS} --threshold 1",
    f"verify {STEPS} --threshold 3",
    f"verify {STEPS} --threshold 3 --set P=0..0.9",
    f"bounds {STEPS} --set P=0..0.5 --precision 0.1",
    f"partition {STEPS} --threshold 3 --set P=0..0.9 --coverage 0.8",
    "tune --target steps=3 --set P=0..0.9 --engine numeric",
    "distribution --of calls(main)+calls(plain)+line(8)+line(24) --up-to 2 --engine numeric",
    "explain",
    "simulate --expect steps --runs 20",
]


@pytest.fixture(autouse=True)
def ratios(folder):
    Path("ratios.py").write_text(RATIOS)


@pytest.mark.parametrize("line", ANSWERS)
def test_the_first_line_says_assuming_exactly_if_something_is_listed(cli, line):
    first, *others = cli(line, "ratios.py").out.splitlines()
    assert "assuming" in first
    assert f"  assumed at line 8: {DOUBT}" in others
    found = cli(line, "ratios.py --json").json
    assert (found["assumptions"], found["strict"]) == ([{"line": 8, "text": DOUBT}], False)
    plain = cli(line, "ratios.py --start plain")
    assert plain.out and "assum" not in plain.out + plain.err


@pytest.mark.parametrize(
    ("claim", "needs_it"),
    [("3", False), ("1", True), ("3 --at-least", False), ("1 --at-least", True)],
)
def test_a_verdict_says_whether_its_own_bound_needs_the_assumption(cli, claim, needs_it):
    first = cli("verify ratios.py", STEPS, "--threshold", claim).out.splitlines()[0]
    assert ("needs no assumption, but the lower bound" not in first) == needs_it


@pytest.mark.parametrize("line", ["bounds", f"partition {STEPS} --set P=0..0.5 --threshold 3"])
def test_what_no_bound_rests_on_is_not_listed(cli, line):
    ran = cli(line, "ratios.py")
    assert ran.code == 0 and "assum" not in ran.out


@pytest.mark.parametrize(
    "line", [ANSWERS[0], ANSWERS[5], ANSWERS[6], "distribution --start coin --engine numeric"]
)
def test_check_lists_what_cells_and_further_claims_rest_on(cli, line):
    cli(line, "ratios.py --certificate proof.json")
    out = cli("check proof.json ratios.py").out
    assert out.startswith("valid") and "assuming" in out.splitlines()[0] and DOUBT in out


@pytest.mark.parametrize("line", [f"bounds {STEPS} --set P=0:0.25:0.5", "compare --expect steps"])
def test_a_table_marks_its_rows_and_lists_below_them(cli, line):
    *_, row, last = cli(line, "ratios.py").out.splitlines()
    assert row.endswith("assuming [1]")
    assert last == f"[1] ratios.py: assumed at line 8: {DOUBT}"
    assert DOUBT in cli(line, "ratios.py --json").out


@pytest.mark.parametrize("line", [ANSWERS[0], "distribution --start coin --engine numeric"])
def test_csv_has_them_on_standard_error(cli, line):
    ran = cli(line, "ratios.py --csv")
    assert "assuming" in ran.err.splitlines()[0] and DOUBT in ran.err and "assum" not in ran.out


@pytest.mark.parametrize(
    "line",
    [
        f"bounds {STEPS} --set P=0.25:0.25:0.5",
        "compare --expect steps",
        "distribution --start coin --engine numeric",
        ANSWERS[5],
    ],
)
def test_a_picture_lists_them(cli, line):
    cli(line, "ratios.py --plot out.svg")
    assert DOUBT in Path("out.svg").read_text()


@pytest.mark.parametrize(
    ("line", "kind"),
    [
        ("export --threshold 3 --expect steps", None),
        ("convert", "phors"),
        ("convert --to rmc", "rmc"),
        ("translate", "eqs"),
        ("translate --after split", None),
    ],
)
def test_a_written_file_has_them_as_comments(cli, line, kind):
    text = cli(line, "ratios.py --start first").out
    assert "assuming" in text.splitlines()[0]
    assert [
        each[0] in "#;" for each in text.splitlines() if "at line 17" in each and "order" in each
    ] == [True]
    assert kind is None or phors_smt.bounds(phors_smt.parse(text, format=kind)).lower == 1


def test_results_show_them_as_text_and_as_repr():
    quick = {"expect": "steps", "engine": "numeric"}
    proof = phors_smt.verify("ratios.py", 2, at_least=True, **quick)
    assert proof and proof.assumed_bounds == ("lower",)
    table = phors_smt.sweep("ratios.py", {"P": [0.5]}, **quick)
    for result in (
        proof,
        table,
        table.rows[0],
        phors_smt.explain("ratios.py"),
        phors_smt.distribution(phors_smt.load("ratios.py", start="coin")),
        phors_smt.simulate("ratios.py", expect="steps", runs=5),
    ):
        assert DOUBT in str(result) and DOUBT in repr(result)


@pytest.mark.parametrize("line", [*ANSWERS, f"bounds {STEPS} --set P=0.25:0.25:0.5 --jobs 2"])
def test_strict_answers_assume_nothing(cli, line):
    found = cli(line, "ratios.py --strict --json --timeout 2").lines[0]
    assert (found["assumptions"], found["strict"]) == ([], True)


def test_a_doubtful_run_counts_against_both_bounds(cli):
    event = ["--event", "result == 'a'"]
    assumed, strict = (
        cli("bounds ratios.py --start first --json", event, flag).json for flag in ("", "--strict")
    )
    assert assumed["assumptions"] and not strict["assumptions"]
    assert Fraction(strict["lower"]) <= Fraction(1, 4) < Fraction(1, 2) <= Fraction(strict["upper"])


def test_a_strict_certificate_is_checked_as_one(cli):
    made = cli(ANSWERS[0], "ratios.py --strict --certificate proof.json --json").json
    checked = cli("check proof.json ratios.py --expect steps --strict --json").json
    assert (checked["lower"], checked["assumptions"]) == (made["lower"], [])


@pytest.mark.parametrize("line", ["export --threshold 3 --expect steps", "convert"])
def test_strict_files_assume_nothing(cli, line):
    ran = cli(line, "ratios.py --strict")
    assert ran.code == 0 and "assumed" not in ran.out


@pytest.mark.parametrize("line", ["bounds", "explain", "simulate --runs 5", "compare"])
def test_strict_changes_nothing_for_other_models(cli, line):
    ran = cli(line, "walk.phors --strict --json")
    assert ran.code == 0 and '"strict"' not in ran.out


def test_a_hint_repeats_strict(cli):
    assert cli("bounds walk.phors --strict").out.endswith("explain walk.phors --strict\n")


def test_every_way_to_a_model_takes_strict(monkeypatch):
    spec = importlib.util.spec_from_file_location("ratios", "ratios.py")
    module = importlib.util.module_from_spec(spec)
    monkeypatch.setitem(sys.modules, "ratios", module)
    spec.loader.exec_module(module)
    quick = {"expect": "steps", "engine": "numeric"}
    loose = phors_smt.load("ratios.py")
    for result in (
        phors_smt.bounds(phors_smt.load("ratios.py", strict=True), **quick),
        phors_smt.bounds(phors_smt.parse(RATIOS, format="py", strict=True), **quick),
        phors_smt.bounds(phors_smt.from_function(module.main, strict=True), **quick),
        phors_smt.bounds(loose, strict=True, **quick),
        phors_smt.sweep("ratios.py", strict=True, **quick).rows[0].result,
    ):
        assert result.strict and not result.assumptions and result.lower < 2
    assert phors_smt.bounds(loose, **quick).assumptions
    own = phors_smt.from_function(module.plain, strict=True)
    assert (own.reading.start, own.reading.strict) == ("plain(strict=True)", False)


def test_a_latex_table_lists_them(cli):
    lines = cli(ANSWERS[0], "ratios.py --latex").out.splitlines()
    assert "assuming {[}1{]}" in lines[-4] and lines[-1] == r"\end{tabular}"
    assert lines[-2].startswith(r"\multicolumn") and "{[}1{]} ratios.py: " in lines[-2]
