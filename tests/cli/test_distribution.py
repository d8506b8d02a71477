"""The command `distribution`."""

import csv
import json
from fractions import Fraction
from math import comb
from pathlib import Path

import pytest

from tests.conftest import BENCHMARKS


def calls(value):
    """The probability that the walk terminates after that many calls of F."""
    n = value // 2
    return value % 2 * Fraction(comb(2 * n, n) * 3**n, (n + 1) * 4**value)


def holds(bounds, value):
    return Fraction(bounds["lower"]) <= value <= Fraction(bounds["upper"])


@pytest.mark.parametrize(("given", "whole"), [("", 1), ("--given terminates", Fraction(1, 3))])
def test_rows_and_rest_enclose_the_closed_form(cli, given, whole):
    ran = cli("distribution walk.phors --of calls(F) --up-to 9 --relative --json", given)
    rows = ran.json["rows"]
    assert ran.code == 0 and [row["value"] for row in rows] == [*map(str, range(10))]
    for value, row in enumerate(rows):
        assert holds(row, calls(value) / whole)
        assert Fraction(row["upper"]) <= Fraction(row["lower"]) * (1 + Fraction("1e-6"))
    assert holds(ran.json["rest"], 1 - sum(map(calls, range(10))) / whole)
    assert Fraction(ran.json["rest"]["upper"]) - Fraction(ran.json["rest"]["lower"]) <= 1e-6


def test_the_text_leaves_out_zeros_and_says_what_the_rest_is(cli):
    out = cli("distribution walk.phors --up-to 4").out
    assert [line.split()[0] for line in out.splitlines()[1:5]] == ["value", "2", "4", "rest"]
    assert "above 4, and the runs that do not terminate" in out
    assert "do not terminate" not in cli("distribution walk.phors --given terminates").out


def test_a_grammar_counts_its_length_and_a_sum_may_have_fractions(cli):
    found = cli("distribution --json", [BENCHMARKS / "cost" / "pairs.pcfg"]).json
    assert found["query"] == {"of": "length"} and holds(found["rows"][2], Fraction("0.081"))
    ran = cli("distribution walk.phors --of calls(F)/2 --up-to 1.7 --precision 0 --csv")
    rows = [(row["value"], row["exact_upper"]) for row in csv.DictReader(ran.out.splitlines())]
    assert rows == [("0", "0"), ("1/2", "1/4"), ("1", "0"), ("3/2", "3/64"), ("rest", "45/64")]


def test_one_certificate_proves_every_row(cli):
    rows = cli("distribution walk.phors --up-to 6 --json --certificate proof.json").json["rows"]
    claims = cli("check proof.json walk.phors --json --strict --event steps<=6").json["claims"]
    assert claims == [{"query": {"event": f"steps == {row.pop('value')}"}, **row} for row in rows]
    assert "terminates with `steps == 6`" in cli("check proof.json walk.phors").out
    proof = json.loads(Path("proof.json").read_text())
    proof["claims"][2]["upper"] = "1/5"
    Path("proof.json").write_text(json.dumps(proof))
    assert cli("check proof.json walk.phors").code == 1


def test_bounds_hold_and_are_drawn_when_there_is_no_time(cli):
    ran = cli("distribution walk.phors --of calls(F) --timeout 0 --json --plot bars.svg")
    assert ran.code == 3 and not ran.json["reached"] and "time" in ran.json["reason"]
    assert all(holds(row, calls(value)) for value, row in enumerate(ran.json["rows"]))
    assert "up to the upper bound" in Path("bars.svg").read_text()


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("walk.phors --of calls(G)", "`G`"),
        ("walk.phors --of 3", "--of"),
        ("walk.phors --up-to -1", "--up-to must not be negative"),
        ("walk.phors --up-to many", "--up-to"),
        ("walk.phors --up-to 1e9", "limit of 10,000 values"),
        ("walk.phors --given steps==3", "no run terminates"),
        ("walk.phors --given often", "--given"),
        ("walk.phors --json --csv", "choose one"),
        ("walk.phors --plot bars.txt", ".png"),
        ("walk.phors --certificate walk.phors", "is an input"),
        ("walk.phors --set p=0:0.5:1", "take a sweep"),
        ("infinite.eqs", "no runs"),
    ],
)
def test_bad_input_is_refused(cli, line, cause):
    ran = cli("distribution", line)
    assert (ran.code, ran.out) == (2, "") and cause in ran.err
