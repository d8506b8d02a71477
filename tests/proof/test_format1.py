"""Certificates of format 1 name functions and calls by position, so its derivation is frozen.

Everything in `fixtures/format1` was made by the release 19bd373. Never regenerate it: if a test
here fails, the certificates that users keep have broken too.
"""

import hashlib
import json
from fractions import Fraction
from pathlib import Path

import pytest

import phors_smt
from phors_smt.equations.choices import Choices
from phors_smt.equations.passes import derive
from phors_smt.kernel.system import Sum
from phors_smt.proof.format1 import TUNING

STORED = Path(__file__).parents[1] / "fixtures" / "format1"
CERTIFICATES = sorted(path.name for path in (STORED / "certificates").iterdir())


def digest(system, is_scheme):
    """Of all that a fact can depend on. Names are left out."""
    functions = [
        [
            len(f.parameters),
            [
                [s.terms, s.denominator] if isinstance(s, Sum) else [s.function, s.args]
                for s in f.steps
            ],
            f.groups,
            [[s.function, s.args] for s in f.siblings],
            f.capped,
        ]
        for f in system.functions
    ]
    return hashlib.sha256(json.dumps([is_scheme, functions]).encode()).hexdigest()[:16]


def model_of(certificate):
    """`walk.phors.grid.json` is about `walk.phors`."""
    return STORED / "models" / ".".join(certificate.split(".")[:2])


@pytest.mark.parametrize("name", CERTIFICATES)
def test_a_released_certificate_proves_the_same_bounds(name):
    path = STORED / "certificates" / name
    claim = json.loads(path.read_text())
    proved = phors_smt.check(path, model_of(name))
    assert proved.lower == Fraction(claim["lower"])
    assert str(proved.upper) == claim["upper"]


def test_they_cover_every_reader_and_kind_of_part():
    stored = [json.loads((STORED / "certificates" / name).read_text()) for name in CERTIFICATES]
    assert {each["format"] for each in stored} == {1}
    readers = {each["model"]["format"] for each in stored}
    assert readers == {"phors", "eqs", "rmc", "pcfg", "ptsv", "hrs"}
    kinds = {part["kind"] for each in stored for part in each["parts"]}
    assert kinds == {"facts", "zero", "abstraction"}


@pytest.mark.parametrize("share", range(8))
def test_the_derived_systems_are_those_of_the_release(share):
    lines = (STORED / "derivations.jsonl").read_text().splitlines()[share::8]
    assert len(lines) >= 50
    for case in map(json.loads, lines):
        program = phors_smt.parse(case["text"], format=case["format"]).program
        for choices, expected in case["systems"]:
            choices["unfolded"] = tuple(choices.get("unfolded", ()))
            choices["dead"] = tuple(map(tuple, choices.get("dead", ())))
            system = derive(program, Choices(**choices, tuning=TUNING))
            assert digest(system, case["format"] == "phors") == expected, case["text"]
