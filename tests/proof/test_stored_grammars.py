"""Certificates of grammars, some of which their release misread.

Everything in `fixtures/grammars` was made by the release f011b55. Never regenerate it.
"""

from pathlib import Path

import pytest

STORED = Path(__file__).parents[1] / "fixtures" / "grammars"


def check(cli, name, *options):
    model = ".".join(name.split(".")[:2])
    return cli("check", [STORED / f"{name}.cert", STORED / model], *options)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("quoted.bnf", "2/3"),
        ("quoted.bnf.length", "5"),
        ("bare.bnf", "1/2"),
        ("tale.json", "1/3"),
        ("tale.json.calls", "1/3"),
        ("tracery_pet.json", "1"),
    ],
)
def test_a_right_result_stays_valid(cli, name, value):
    ran = check(cli, name, "--json")
    assert (ran.code, ran.json["lower"], ran.json["upper"]) == (0, value, value)


@pytest.mark.parametrize("name", ["lexicon_first.pcfg", "two_roots.pcfg"])
def test_the_recorded_start_is_kept_as_a_departure(cli, name):
    ran = check(cli, name)
    assert ran.code == 0 and "the start is `N`, where `bounds` would take `S`" in ran.out + ran.err
    assert check(cli, name, "--strict").code == 1
    assert check(cli, name, "--strict --start N").code == 0


@pytest.mark.parametrize(
    ("name", "code", "words"),
    [
        ("spaced_angles.bnf", 1, "does not fit the model"),
        ("tracery_colon.json", 1, "does not fit the model"),
        ("tracery_override.json.calls", 1, "does not fit the model"),
        ("slash.bnf", 2, "slash.bnf:1:21: it is not clear whether `/`"),
    ],
)
def test_a_wrong_result_is_rejected(cli, name, code, words):
    ran = check(cli, name)
    assert ran.code == code and words in ran.out + ran.err
