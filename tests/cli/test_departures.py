"""A certificate says how to read the model. `check` must say where that is not the usual way."""

import json
import pickle
import shlex
from pathlib import Path

import pytest

import phors_smt
from phors_smt.api import departures
from tests.conftest import WALK

FAST = "--engine numeric"


def pbpa(rules):
    config = "%BEGIN pBPA config\ngamma0 := X\n%END pBPA config\n"
    return f"{config}%BEGIN pBPA rules\n{rules}\n%END pBPA rules\n"


DEPENDENT = "param p = 1/2\nparam q = 1 - p\nS = e +[q] Omega\n"
TWO_STARTS = "S = e +[1/4] T\nT = e +[1/2] Omega\n"
SHORT_ROW = "S -> 'a' [0.2] | S S [0.6]\n"

CASES = {
    "start": ("m.phors", TWO_STARTS, "--start T", ["`T`, where `bounds` would take `S`"]),
    "parameter": ("m.phors", WALK, "--set p=0.2", ["`p` is 0.2, where `bounds` would take 0.25"]),
    "dependent": ("m.phors", DEPENDENT, "--set p=1/4", ["`p` is 0.25", "`q` is 0.75"]),
    "dependent, held": ("m.phors", DEPENDENT, "--set p=1/4,q=1/2", ["`p` is 0.25"]),
    "format": ("m.eqs", "S = T\nT = S\n", "--format phors", ["`phors`, where `bounds` would take"]),
    "normalize": ("m.ptsv", pbpa("X (1/100)-> ."), "--normalize", ["scaled to sum to 1"]),
    "normalize, refused": ("m.pcfg", SHORT_ROW, "--normalize", ["scaled to sum to 1"]),
    "deficit, refused": ("m.pcfg", SHORT_ROW, "--allow-deficit", ["leave over diverges"]),
    "no row": ("m.ptsv", pbpa("X (1/2)-> Y."), "--allow-deficit", ["leave over diverges"]),
    "format, refused": ("m.rmc", WALK, "--format phors", ["`phors`, where `bounds` would refuse"]),
    "start, refused": (
        "m.phors",
        "S g = g e\nT = S I\nI x = x",
        "--start T",
        ["`T`, where `bounds` would refuse"],
    ),
    "parameter, refused": ("m.ptsv", pbpa("X (p)-> ."), "--set p=1/3", ["`p` = 1/3, where"]),
    "all at once": (
        "m.rmc",
        "param p = 1/4\n" + TWO_STARTS,
        "--format phors --start T --set p=1",
        ["the format is", "the start is", "the parameter `p` is"],
    ),
    "none": ("m.phors", DEPENDENT, "", []),
    "the file's own choices": ("m.phors", WALK, "--format phors --start S --set p=1/4", []),
    "idle flags": ("m.pcfg", "S -> 'a' [1]\n", "--normalize --allow-deficit", []),
}


@pytest.mark.parametrize("case", CASES)
def test_each_departure_is_said_and_strict_names_the_options(cli, case):
    name, text, options, expected = CASES[case]
    Path(name).write_text(text)
    assert cli("bounds --certificate proof.json", name, options, FAST).code == 0
    line = f"check proof.json {name}"
    lenient = cli(line, "--json")
    found = lenient.json["departures"]
    assert lenient.code == 0 and len(found) == len(expected)
    assert all(part in departure for part, departure in zip(expected, found, strict=True))
    shown = cli(line).out.splitlines()
    assert shown[1:-2] == [f"  departure: {departure}" for departure in found] and "P" in shown[-2]
    assert cli(line, "--strict --json", options).json["departures"] == []
    strict = cli(line, "--strict --json")
    assert (strict.code, strict.json["departures"]) == (int(bool(expected)), found)
    if expected:
        assert not strict.json["valid"] and "lower" not in strict.json
        needed = strict.json["reason"].splitlines()[0].partition(" needs ")[2]
        assert cli(line, "--strict", shlex.split(needed)).code == 0


def test_a_dependent_parameter_cannot_be_overridden_unseen(cli):
    Path("m.phors").write_text(DEPENDENT)
    cli("bounds m.phors --set p=1/4,q=1 --certificate proof.json", FAST)
    line = "check proof.json m.phors --set p=1/4"
    assert "departure: the parameter `q` is 1, where `bounds` would take 0.75" in cli(line).out
    strict = cli(line, "--strict")
    assert strict.code == 1 and "needs --set q=1\n" in strict.out


def test_a_format_cannot_turn_a_comment_into_the_model_unseen(cli):
    Path("m.phors").write_text("S = Omega\n# %BEGING S -> e. %ENDG\n")
    assert cli("bounds m.phors --format hrs --certificate proof.json", FAST).code == 0
    assert "departure: the format is `hrs`" in cli("check proof.json m.phors").out
    assert cli("check proof.json m.phors --strict").code == 1


def test_a_certificate_that_leaves_its_choices_open_does_not_depart(cli):
    cli("bounds walk.phors --certificate proof.json", FAST)
    Path("open.json").write_text(
        json.dumps(json.loads(Path("proof.json").read_text()) | {"model": {}})
    )
    assert cli("check open.json walk.phors --strict").code == 0


@pytest.mark.parametrize(
    ("case", "is_given"),
    [("none", False), ("normalize", False), ("parameter, refused", False), ("all at once", True)],
)
def test_the_model_is_built_once(cli, monkeypatch, case, is_given):
    name, text, options, _ = CASES[case]
    Path(name).write_text(text)
    cli("bounds --certificate proof.json", name, options, FAST)
    built = []

    def parse_model(*arguments, real=departures.parse_model):
        built.append(real(*arguments))
        return built[-1]

    monkeypatch.setattr(departures, "parse_model", parse_model)
    assert cli("check proof.json", name, options * is_given).code == 0 and len(built) == 1


@pytest.mark.usefixtures("folder")
def test_the_api_has_departures_and_strict():
    model = phors_smt.load("walk.phors", parameters={"p": "1/5"})
    result = phors_smt.bounds(model, engine="numeric")
    (departure,) = phors_smt.check(result, "walk.phors").departures
    with pytest.raises(phors_smt.InvalidCertificate, match=r"needs --set p=0\.2") as caught:
        phors_smt.check(result, "walk.phors", strict=True)
    assert departure in str(pickle.loads(pickle.dumps(caught.value)))
    assert (
        phors_smt.check(result, "walk.phors", strict=True, parameters={"p": 0.2}).departures == ()
    )
    assert phors_smt.check(result, model, strict=True).departures == ()
    assert "departures" not in result.as_json()
