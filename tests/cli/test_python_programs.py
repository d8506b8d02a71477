"""Every command on Python programs, and their certificates."""

import importlib.util
import json
import math
import pickle
import shutil
import sys
from fractions import Fraction
from pathlib import Path

import pytest

import phors_smt
from phors_smt import InputError, InvalidCertificate

STORED = Path(__file__).parents[1] / "fixtures" / "python"

GAME = """\
import random

STAKE = 3


def roll():
    return random.randint(1, 4)


def play():
    while True:
        side = roll()
        if side == 1:
            return -STAKE
        if side == 2:
            return 1
        if side == 3:
            raise ValueError


def tree(p):
    if random.random() < p:
        tree(p)
        tree(p)


def tosses():
    count = 0
    while random.random() < 0.5:
        count += 1
    return count


def word():
    return random.choice(["=a", "b", None])


def stuck(n):
    if n == 0:
        return
    while True:
        roll()


def mixed():
    stuck(0)
    if roll() == 1:
        stuck(1)
"""


@pytest.fixture(autouse=True)
def game(folder):
    (folder / "game.py").write_text(GAME)


def load(start, **options):
    return phors_smt.load("game.py", start=start, **options)


def holds(result, value):
    return result.lower <= value <= result.upper and result.width <= Fraction(1, 10**6)


@pytest.mark.parametrize(
    ("start", "asked", "value"),
    [
        ("tree(0.75)", {}, Fraction(1, 3)),
        ("tree(0.25)", {"expect": "calls(tree)"}, 2),
        ("play()", {"event": "raises"}, Fraction(1, 3)),
        ("play()", {"event": "result < 0 and calls(roll) == 2"}, Fraction(1, 16)),
        ("play()", {"event": "result == 1", "given": "returns"}, Fraction(1, 2)),
        ("play()", {"expect": "line(12)", "given": "raises"}, Fraction(4, 3)),
        ("play()", {"expect": "result"}, -1),
        ("play()", {"variance": "result"}, 4),
        ("play()", {"variance": "result + 3*calls(roll)"}, 8),
        ("tosses()", {"event": "result % 2 == 0"}, Fraction(2, 3)),
    ],
)
def test_a_question_is_answered_and_its_certificate_checks(start, asked, value):
    result = phors_smt.bounds(load(start), **asked)
    assert holds(result, value)
    proved = phors_smt.check(result, "game.py", start=start, strict=True, **asked)
    assert (proved.lower, proved.upper) == (result.lower, result.upper)


def test_a_negative_threshold(cli):
    asked = "game.py --start play() --expect result --threshold"
    assert [cli("verify", asked, t).code for t in ("-1", "-1.5")] == [0, 1]
    assert cli("verify game.py --start play() --threshold -1").code == 2
    assert "E <= -1/2" in cli("export", asked, "-0.5").out


def test_a_sweep_sets_constants_and_names_of_the_start(cli):
    rows = cli("bounds game.py --start play() --expect result --set STAKE=1:2:5 --json").lines
    assert [row["lower"] for row in rows] == ["0", "-1", "-2"]
    rows = cli("bounds game.py --start tree(p) --set p=0.6:0.2:0.8 --precision 0 --json").lines
    assert [(row["upper"], row["assumptions"]) for row in rows] == [("2/3", []), ("1/4", [])]


def test_the_recursion_limit_is_a_departure(cli):
    asked = "game.py --start tree(0.5) --event raises"
    assert (
        cli("bounds", asked, "--recursion-limit 2 --certificate c.json --json").json["upper"]
        == "3/8"
    )
    strict = cli("check c.json", asked, "--strict")
    assert strict.code == 1 and "needs --recursion-limit 2" in strict.out
    assert cli("check c.json", asked, "--strict --recursion-limit 2").code == 0
    assert cli("check c.json", asked, "--recursion-limit 3").code == 1
    assert "only a Python program" in cli("bounds walk.phors --recursion-limit 2").err


def test_the_start_and_the_settings_are_departures():
    result = phors_smt.bounds(load("play()", parameters={"STAKE": 2}))
    first, second = phors_smt.check(result, "game.py").departures
    assert "the start is `play()`" in first and "`STAKE` is set to 2" in second
    with pytest.raises(InvalidCertificate, match="the start"):
        phors_smt.check(result, "game.py", start="word()")
    with pytest.raises(InvalidCertificate):
        phors_smt.check(result, "walk.phors")
    with pytest.raises(InvalidCertificate):
        phors_smt.check(phors_smt.bounds("walk.phors"), load("play()"))


def test_a_scheme_of_another_program_proves_nothing_without_a_departure():
    """The forger has an honest certificate for another start."""
    forged = json.loads(phors_smt.bounds(load("tree(0.25)")).certificate)
    forged["model"]["start"] = "tree(0.75)"
    with pytest.raises(InvalidCertificate, match="another scheme"):
        phors_smt.check(json.dumps(forged), "game.py")
    forged["compilation"]["revision"] = 0
    (departure,) = phors_smt.check(json.dumps(forged), "game.py", start="tree(0.75)").departures
    assert "revision 0" in departure
    with pytest.raises(InvalidCertificate, match="revision 0"):
        phors_smt.check(json.dumps(forged), "game.py", start="tree(0.75)", strict=True)
    Path("game.py").write_text(GAME + "# edited\n")
    with pytest.raises(InvalidCertificate, match="another scheme"):
        phors_smt.check(json.dumps(forged), "game.py")


def test_another_revision_with_the_same_scheme_is_no_departure():
    data = json.loads(phors_smt.bounds(load("tree(0.75)")).certificate)
    data["compilation"]["revision"] = 0
    assert phors_smt.check(json.dumps(data), "game.py", start="tree(0.75)", strict=True).upper < 1


def test_a_claim_needs_its_own_condition():
    data = json.loads(phors_smt.bounds(load("play()"), event="raises").certificate)
    data["query"] = {"event": "returns"}
    with pytest.raises(InvalidCertificate, match="not compiled for"):
        phors_smt.check(json.dumps(data), "game.py")


@pytest.mark.parametrize("path", sorted(STORED.glob("*.json")), ids=lambda path: path.stem)
def test_a_stored_certificate_still_checks(path):
    """Never regenerate these. They are taken as an earlier revision's, which may be a departure."""
    data = json.loads(path.read_text())
    data["compilation"]["revision"] = 0
    shutil.copy(STORED / "program.txt", "program.py")
    proved = phors_smt.check(json.dumps(data), "program.py").as_json()
    assert (proved["lower"], proved["upper"]) == (data["lower"], data["upper"])


def test_the_distribution_of_a_result(cli):
    ran = cli("distribution game.py --start play() --precision 0 --json --certificate c.json")
    assert [(row["value"], row["upper"]) for row in ran.json["rows"]] == [
        ("-3", "1/3"),
        ("1", "1/3"),
    ]
    assert ran.json["rest"] == {"lower": "1/3", "upper": "1/3"}
    assert len(cli("check c.json game.py --json").json["claims"]) == 2
    given = phors_smt.distribution(load("play()"), given="result > 0")
    assert [row.upper for row in given.rows] == [0, 1]
    assert [row.value for row in phors_smt.distribution(load("play()"), up_to=-1).rows] == ["-3"]
    words = phors_smt.distribution(load("word()"))
    assert {row.value for row in words.rows} == {"'=a'", "'b'", "None"}


def test_the_distribution_of_an_unbounded_result():
    found = phors_smt.distribution(load("tosses()"), up_to=5)
    assert found.reached and [row.value for row in found.rows] == [*"012345"]
    assert all(r.lower <= Fraction(1, 2 << k) <= r.upper for k, r in enumerate(found.rows))
    assert found.rest.lower <= Fraction(1, 64) <= found.rest.upper


@pytest.mark.parametrize(
    ("asked", "value"),
    [
        ({"event": "raises"}, 1 / 3),
        ({"event": "result < 0", "given": "returns"}, 1 / 2),
        ({"expect": "result"}, -1),
        ({"expect": "result", "given": "result < 0"}, -3),
    ],
)
def test_simulate(asked, value):
    assert math.isclose(phors_smt.simulate(load("play()"), **asked).estimate, value, abs_tol=0.15)


def test_explain_speaks_of_functions_and_lines(cli):
    found = cli("explain game.py --start tree(0.75) --json").json
    assert [found["causes"][0][key] for key in ("kind", "names")] == ["explodes", ["tree"]]
    assert {key: found["rules"][0][key] for key in ("name", "line")} == {"name": "tree", "line": 21}
    report = phors_smt.explain(load("mixed()"))
    stuck = next(rule for rule in report.rules if rule.name == "stuck")
    assert (stuck.lower, stuck.upper) == (0, 1) and stuck.calls_upper >= Fraction(5, 4)
    assert "The loop in `stuck` at line 41" in str(report)


def test_convert_prints_a_scheme_that_loads_again(cli):
    text = cli("convert game.py --start tree(0.75)").out
    assert "# tree, line 21" in text
    assert phors_smt.bounds(phors_smt.parse(text), 0).upper == Fraction(1, 3)
    equations = cli("translate game.py --start tree(0.75)").out
    assert phors_smt.bounds(phors_smt.parse(equations, format="eqs"), 0).upper == Fraction(1, 3)


@pytest.mark.parametrize(
    "data",
    [
        b"\xef\xbb\xbfdef main():\r\n    return len('\xc3\xa9')\r\n",
        b"# coding: latin-1\ndef main():\r    return len('\xe9')\r",
        "def main():\n    return len('e\u0301\u00a0') - 2\n".encode(),
    ],
)
def test_a_file_is_decoded_as_python_does(data):
    assert phors_smt.bounds(phors_smt.parse(data, format="py"), expect="result").upper == 1


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ("pass\n".encode("utf-16"), "it is UTF-16"),
        (b"# caf\xe9\npass\n", "line 1 is not valid utf-8"),
        (b"\xef\xbb\xbfpass\r\n\r\n\xe9 = 1\r\n", "line 3 is not valid utf-8"),
        (b"# coding: klingon\npass\n", "unknown encoding: klingon"),
    ],
)
def test_a_fault_of_encoding_is_named_with_its_line(data, cause):
    with pytest.raises(InputError, match=cause):
        phors_smt.parse(data, format="py")


def test_a_file_that_python_cannot_decode_is_refused():
    with pytest.raises(InputError, match="could not decode"):
        phors_smt.parse(b"x = 1\ny = 2\nz = '\xe9'\n", format="py")


def test_a_model_can_be_pickled():
    assert holds(phors_smt.bounds(pickle.loads(pickle.dumps(load("play()"))), expect="result"), -1)


@pytest.fixture
def module(monkeypatch):
    Path("live.py").write_text(
        GAME + "\n\ndef first(items, *, draw):\n    return items[0] + draw()\n"
    )
    spec = importlib.util.spec_from_file_location("live", Path("live.py").resolve())
    live = importlib.util.module_from_spec(spec)
    monkeypatch.setitem(sys.modules, "live", live)
    spec.loader.exec_module(live)
    return live


def test_from_function(module):
    assert holds(phors_smt.bounds(phors_smt.from_function(module.tree, 0.75)), Fraction(1, 3))
    model = phors_smt.from_function(module.tree, p=Fraction(2, 3))
    assert holds(phors_smt.bounds(model), Fraction(1, 2))
    model = phors_smt.from_function(module.first, [-4, ("a",)], draw=module.roll)
    assert holds(phors_smt.bounds(model, expect="result"), Fraction(-3, 2))


def test_from_function_refuses_what_has_no_source(module):
    shared = []
    for args, cause in [
        ((len,), "cannot be found"),
        ((3,), "must be a function"),
        ((lambda: 1,), "no name at the top level"),
        ((module.tree, object()), "has no source"),
        ((module.tree, holds), "another module"),
        ((module.tree, shared, shared), "occurs twice"),
    ]:
        with pytest.raises(InputError, match=cause):
            phors_smt.from_function(*args)
