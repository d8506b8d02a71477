"""Certificates of format 2 outlive the tuning of the passes, and no change makes one lie.

Never regenerate the stored ones: they stand for those that users keep.
"""

import json
import random
from dataclasses import asdict, replace
from fractions import Fraction
from functools import cache, partial
from pathlib import Path

import pytest

import phors_smt
from phors_smt.base.errors import InputError, InvalidCertificate
from phors_smt.equations.passes import derive
from phors_smt.equations.tuning import Tuning
from phors_smt.proof.checker import check_certificate
from phors_smt.proof.codec import dumps, loads
from tests.proof.test_format1 import digest, model_of
from tests.proof.test_stored_certificates import mutate, places

STORED = Path(__file__).parents[1] / "fixtures" / "format2"
CERTIFICATES = sorted(path.name for path in STORED.iterdir())

VALUES = {
    "random_walk.phors.json": "1/3",
    "church.phors.json": "4/7",
    "incomp2.eqs.json": "1/4",
    "list_even2.phors.json": "3/4",
    "walk3.phors.json": "1/3",
    "slow_orbit.phors.json": "100/199",
}


def text(name):
    return (STORED / name).read_text()


@cache
def model(name):
    reading = loads(text(name), name).reading
    return phors_smt.load(model_of(name), **_options(reading))


def _options(reading):
    keys = ("format", "start", "parameters", "normalize", "allow_deficit")
    return {key: getattr(reading, key) for key in keys}


def assert_proves_its_claim(name):
    data = json.loads(text(name))
    proved = phors_smt.check(STORED / name, model_of(name)).as_json()
    assert (data["format"], data["lower"], data["upper"]) == (2, proved["lower"], proved["upper"])


@pytest.mark.parametrize("name", CERTIFICATES)
def test_a_stored_certificate_proves_its_claim_and_is_written_back_whole(name):
    assert_proves_its_claim(name)
    assert json.loads(dumps(loads(text(name), name))) == json.loads(text(name))


def test_they_use_every_kind_of_part_and_every_rule():
    parts = [json.loads(text(name))["parts"] for name in CERTIFICATES]
    tags = {data[key] for data, key in places(parts) if key in ("kind", "rule")}
    assert tags == {
        *("facts", "zero", "abstraction", "recursions"),
        *("kleene", "newton", "critical", "infinite", "body", "cone", "siblings", "interpolation"),
    }


@pytest.mark.parametrize("threshold", asdict(Tuning()))
def test_doubling_a_threshold_breaks_none(threshold, monkeypatch):
    defaults = asdict(Tuning())
    defaults[threshold] *= 2
    monkeypatch.setattr(Tuning.__init__, "__defaults__", tuple(defaults.values()))
    assert asdict(Tuning()) == defaults
    for name in CERTIFICATES:
        assert_proves_its_claim(name)


def test_a_doubled_threshold_does_change_the_equations():
    name = "diophantine3.phors.json"
    part = loads(text(name), name).parts[0]
    doubled = replace(part.choices, tuning=replace(part.choices.tuning, inlined_size=80))
    before, after = (derive(model(name).subject, each) for each in (part.choices, doubled))
    assert digest(before, True) != digest(after, True)


def test_names_and_order_of_the_equations_do_not_matter():
    name = "list_even2.phors.json"
    data = json.loads(text(name).replace('"Even_1', '"Renamed'))
    assert "Renamed" in json.dumps(data)
    for system in data["systems"]:
        system["equations"].reverse()
    assert phors_smt.check(json.dumps(data), model_of(name)).lower == Fraction(3, 4)


def test_an_equation_that_is_not_the_models_is_named():
    name = "random_walk.phors.json"
    with pytest.raises(InvalidCertificate, match="equation for `F_1` does not fit"):
        phors_smt.check(text(name).replace('"over":"4"', '"over":"5"'), model_of(name))


@pytest.mark.parametrize("section", ["equations", "choices", "parts"])
@pytest.mark.parametrize("name", VALUES)
def test_a_changed_certificate_proves_nothing_false(name, section):
    """Each mutant also claims that the value is on the wrong side of the true one."""
    rng, value, rejected = random.Random(name + section), Fraction(VALUES[name]), 0
    check = partial(check_certificate, subject=model(name).subject)
    for _ in range(20 if "orbit" in name else 80):
        data = json.loads(text(name))
        for _ in range(rng.randint(1, 2)):
            target = (
                data[section] if section == "parts" else rng.choice(data["systems"]).get(section)
            )
            if target:
                mutate(target, rng)
        try:
            lower, upper = check(loads(json.dumps(data), name))
            assert lower <= value <= upper
        except (InputError, InvalidCertificate):
            rejected += 1
        nudge = Fraction(1, 10**40)
        false = rng.choice([(value + nudge, "inf"), (0, value - nudge)])
        with pytest.raises((InputError, InvalidCertificate)):
            check(
                loads(
                    json.dumps(data | dict(zip(("lower", "upper"), map(str, false), strict=True))),
                    name,
                )
            )
    assert rejected


@pytest.mark.parametrize(
    "query",
    [{"expect": "steps"}, {"event": "steps <= 2"}, {"event": "terminates", "given": "terminates"}],
)
@pytest.mark.parametrize("further", [False, True])
def test_the_facts_for_one_question_do_not_answer_another(query, further):
    name = "random_walk.phors.json"
    claim = {"query": query, "lower": "1/3", "upper": "1/3"}
    data = json.loads(text(name)) | ({"claims": [claim]} if further else claim)
    with pytest.raises(InvalidCertificate, match="bound of only"):
        phors_smt.check(json.dumps(data), model_of(name))


def equation(data):
    return data["systems"][0]["equations"][1]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda d: d["query"].update(mean="steps"), "unknown key"),
        (lambda d: d["query"].update(expect="2 -"), "cannot read"),
        (lambda d: d["parts"][0].update(system=7), "no system 7"),
        (lambda d: d["parts"][0]["lower"][0].update(rule="oracle"), "`rule` must be one of"),
        (lambda d: d["parts"][1]["upper"][0].update(function="G"), "no equation is named `G`"),
        (lambda d: d["systems"][0].update(targets=[]), "`targets` must name"),
        (lambda d: d["systems"][0]["choices"]["tuning"].update(degree=99), "from 2 to 32"),
        (lambda d: d["systems"][0]["choices"]["quantities"][0].update(runs="some"), "`runs`"),
        (lambda d: equation(d).update(name="S"), "the same name"),
        (lambda d: equation(d).update(body=[["F_1", 0]]), "before it is filled"),
        (lambda d: equation(d).update(body=[["F_1"], ["F_1", 0]]), "takes 0 arguments"),
        (lambda d: equation(d).update(body=[{"sum": [["-1"]], "over": "1"}]), "above 0"),
        (lambda d: equation(d).update(body=[{"sum": [], "over": "0"}]), "above 0"),
    ],
)
def test_an_unreadable_certificate_is_bad_input(change, cause):
    data = json.loads(text("random_walk.phors.json"))
    change(data)
    with pytest.raises(InputError, match=f"^c.json: .*{cause}"):
        loads(json.dumps(data), "c.json")
