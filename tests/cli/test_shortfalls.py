"""Answers that say what they have when time, memory or a level falls short, and notes on slips."""

import subprocess
import time
from fractions import Fraction
from pathlib import Path

import pytest

import phors_smt
from phors_smt import InputError
from phors_smt.api import models
from phors_smt.base.budget import OutOfTime
from phors_smt.diagnosis.traffic import Traffic
from tests.cli.processes import TOOL

TOSSES = """\
import random

def tosses(p):
    n = 0
    while random.random() < p:
        n += 1
    return n

def maybe():
    return None if random.random() < 0.5 else tosses(0.99)
"""


@pytest.fixture
def slow_reading(monkeypatch):
    def late(*_):
        raise OutOfTime

    monkeypatch.setattr(models, "parse_model", late)


def test_partition_has_one_unknown_region_if_reading_takes_too_long(cli, slow_reading):
    ran = cli("partition walk.phors --set p=0..1 --threshold 1/2 --json --plot map.svg")
    assert (ran.code, ran.json["coverage"], ran.json["reason"]) == (3, "0", models.UNREAD)
    whole = {"parameters": {"p": ["0", "1"]}, "verdict": "unknown", "share": "1"}
    assert ran.json["regions"] == [whole]
    found = phors_smt.partition("walk.phors", 0.5, {"p": (0, 1)})
    assert str(found).startswith("not reached") and not found


def test_tune_finds_nothing_if_reading_takes_too_long(cli, slow_reading):
    ran = cli("tune walk.phors --set p=0..1 --target steps=9 --certificate out.json")
    assert ran.code == 3 and ran.out.startswith("not found") and models.UNREAD in ran.out
    assert not Path("out.json").exists()
    assert not phors_smt.tune("walk.phors", {"steps": 9}, {"p": (0, 1)}).targets[0].met


@pytest.mark.parametrize("text", ["x=1\n" * 500_000, "f=lambda:0\n" * 40_000], ids=len)
def test_a_program_that_python_is_slow_to_compile_keeps_the_timeout(folder, text):
    Path("large.py").write_text(text)
    started = time.monotonic()
    ran = subprocess.run([*TOOL, "bounds", "large.py", "--timeout", "0"], capture_output=True)
    assert (ran.returncode, ran.stderr) == (3, b"")
    assert time.monotonic() - started < 20


def test_a_long_program_is_still_checked_by_python():
    with pytest.raises(InputError, match=r"(?s)10001.*'return' outside function"):
        phors_smt.parse("x = 1\n" * 10_000 + "return\n", format="py")


def test_lack_of_memory_is_not_called_nesting(folder):
    Path("flat.py").write_text("x = [" + "1," * 200_000 + "]\n")
    limited = ["sh", "-c", 'ulimit -v 150000; exec "$@"', "sh", *TOOL]
    ran = subprocess.run([*limited, "convert", "flat.py"], capture_output=True, text=True)
    assert "out of memory" in ran.stderr


@pytest.mark.parametrize(
    "text", ["-" * 9_000 + "1", "1" + "+x" * 2_000, "1" + "+x" * 20_000], ids=len
)
def test_deep_nesting_is_called_that(text):
    with pytest.raises(InputError, match="nested too deeply"):
        phors_smt.parse(f"x = 1\nx = {text}", format="py")


@pytest.mark.parametrize(("start", "share"), [("tosses(0.99)", 1), ("maybe()", Fraction(1, 2))])
def test_a_distribution_goes_on_to_the_last_value_asked_for(start, share):
    model = phors_smt.parse(TOSSES, format="py", start=start)
    found = phors_smt.distribution(model, up_to=40)
    assert found.reached and found.rows[40].value == "40"
    assert found.rows[40].lower <= share * Fraction(99, 100) ** 40 / 100 <= found.rows[40].upper
    assert phors_smt.check(found, model).claims


@pytest.mark.parametrize(("start", "up_to"), [("tosses(0.99)", None), ("-tosses(0.99)", 0)])
def test_a_distribution_says_first_what_has_no_row(start, up_to):
    model = phors_smt.parse(TOSSES, format="py", start=start)
    found = phors_smt.distribution(model, up_to=up_to)
    assert found.missed.lower <= Fraction(99, 100) ** len(found.rows) <= found.missed.upper
    first = str(found).splitlines()[0]
    assert f"at {len(found.rows)} values; others, which have no row, have probability" in first


@pytest.mark.parametrize(
    ("call", "options", "is_noted"),
    [
        ("main(0.6)", "", True),
        ("print(main(k=2))", "", True),
        ("main(*sys.argv[1:])", "", True),
        ("main()", "", False),
        ("main(0.4, k=1)", "", False),
        ("main(0.6)", "--start main()", False),
    ],
)
def test_a_main_block_with_other_arguments_gets_a_note(cli, call, options, is_noted):
    Path("m.py").write_text(
        f"import sys\ndef main(p=0.4, *, k=1): pass\nif __name__ == '__main__':\n    {call}\n"
    )
    for command in ("bounds --engine numeric", "simulate --native --runs 1"):
        ran = cli(command, "m.py", options)
        assert ("note: line 4: the `__main__` block calls `main(" in ran.err) == is_noted


@pytest.mark.parametrize(
    ("line", "note"),
    [
        ("verify --threshold 0 --threshold=1", "--threshold is given twice; only the last counts"),
        ("bounds -j 1 --jobs 1 -j1", "--jobs is given 3 times; only the last counts, which is `1`"),
        ("translate --raw --raw", "--raw is given twice\n"),
        ("tune --set p=0.6..1 --target steps=5 --target 1*steps=5", "twice for `steps`"),
        ("translate --set p=0 --set p=1", "--set gives `p` twice"),
    ],
)
def test_an_option_that_is_given_twice_is_named(cli, line, note):
    assert note in cli(line, "walk.phors").err


def test_the_note_on_the_main_block_survives_another_reading():
    model = phors_smt.parse("def main(n=1): pass\nif __name__ == '__main__': main(2)", format="py")
    assert "`main(2)`" in phors_smt.bounds(model, engine="numeric", strict=True).notes[0]
    other = "main = lambda: 1\nname = __name__"
    assert not phors_smt.parse(other, format="py", start=model.reading.start).notes


def test_repeatable_options_get_no_note(cli):
    Path("two.phors").write_text("param p = 0\nparam q = 0\nS = e +[p] (e +[q] Omega)\n")
    assert cli("translate two.phors --set p=1 --set q=1").err == ""


LEAVES = """\
import random

def leaf():
    return 1

def tree():
    for _ in range(7):
        leaf()
    if random.random() < 0.25:
        tree()
        tree()
"""


def test_estimates_count_the_calls_that_are_worked_out_in_place():
    found = phors_smt.explain(phors_smt.parse(LEAVES, format="py", start="tree()"))
    estimates = {rule.name: rule.calls_estimate for rule in found.rules}
    assert estimates == pytest.approx({"tree": 2, "leaf": 14})


def test_an_estimate_never_contradicts_the_bounds(monkeypatch):
    monkeypatch.setattr(Traffic, "calls", lambda self: {})
    found = phors_smt.explain(phors_smt.parse(LEAVES, format="py", start="tree()"))
    assert {rule.calls_estimate for rule in found.rules if rule.calls_lower} == {None}
