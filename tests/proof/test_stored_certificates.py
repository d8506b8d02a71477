"""Stored certificates, and what becomes of them when they are damaged.

Never regenerate the stored files. They stand for the certificates that users keep, and their facts
name functions and calls by position. If one fails, a change to the codec or to the derived system
has broken those too: undo it, or put it behind a new key.
"""

import json
import random
from fractions import Fraction
from functools import cache
from pathlib import Path

import pytest

from phors_smt.base.budget import Budget
from phors_smt.base.errors import InputError, InvalidCertificate
from phors_smt.formats.load import load_model
from phors_smt.proof.checker import check_certificate, check_part
from phors_smt.proof.codec import MAX_CERTIFICATE_BYTES, loads
from phors_smt.proof.knowledge import Knowledge
from phors_smt.proof.systems import Systems
from phors_smt.questions.quantities import TERMINATION

STORED = Path(__file__).parents[1] / "fixtures" / "certificates"
MODELS = sorted(path.name for path in STORED.iterdir() if path.suffix != ".json")
VALUES = {
    "above_one.eqs": "3",
    "church.phors": "4/7",
    "complement.phors": "1/2",
    "critical_pair.phors": "1",
    "ex2_3_1.eqs": "1/3",
    "flat.phors": "3/4",
    "incomp2.eqs": "1/4",
    "order2.eqs": "3/7",
    "random_walk.phors": "1/3",
    "walk3.phors": "1/3",
    "zero.phors": "0",
}


def text(model):
    return (STORED / model).with_suffix(".json").read_text()


@cache
def program(model):
    return load_model(STORED / model, loads(text(model), model).reading).program


def places(data):
    """Each container and key in a JSON value."""
    for key in data if isinstance(data, dict) else range(len(data)):
        yield data, key
        if isinstance(data[key], dict | list):
            yield from places(data[key])


@pytest.mark.parametrize("model", MODELS)
def test_a_stored_certificate_proves_its_bounds(model):
    data = json.loads(text(model))
    proved = check_certificate(loads(text(model), model), program(model))
    assert proved == (Fraction(data["lower"]), Fraction(data["upper"]))


def test_the_stored_certificates_use_every_kind_and_key():
    parts = [part for model in MODELS for part in json.loads(text(model))["parts"]]
    assert {part["kind"] for part in parts} == {"facts", "zero", "abstraction"}
    assert {key for data, key in places(parts) if data[key]} >= {
        *("complement", "flat", "split", "unfolded", "dead", "point", "links", "witness"),
        *("slopes", "valid_only", "siblings", "corners", "cone", "degree"),
    }


@pytest.mark.parametrize(("key", "claim"), [("lower", "1/2"), ("upper", "1/4")])
def test_a_claim_beyond_the_facts_is_rejected(key, claim):
    data = json.loads(text("random_walk.phors")) | {key: claim}
    with pytest.raises(InvalidCertificate, match=f"{key} bound of only"):
        check_certificate(loads(json.dumps(data), "c"), program("random_walk.phors"))


def mutate(parts, rng):
    data, key = rng.choice([*places(parts)])
    old = data[key]
    if rng.random() < 0.1:
        data[key] = rng.choice([None, -1, 0.5, "", "inf", "-1", [], [[]], {}, 10**30])
    elif isinstance(old, bool):
        data[key] = not old
    elif isinstance(old, int):
        data[key] = old + rng.choice([-1, 1])
    elif isinstance(old, str) and old[:1].isdigit():
        data[key] = str(Fraction(old) * Fraction(rng.choice([0, 50, 99, 101, 300]), 100))
    else:
        del data[key]


@pytest.mark.parametrize("model", VALUES)
def test_mutants_prove_nothing_false(model):
    rng, systems, rejected = random.Random(model), Systems(program(model)), 0
    for _ in range(300):
        data = json.loads(text(model))
        for _ in range(rng.randint(1, 2)):
            if data["parts"]:
                mutate(data["parts"], rng)
        try:
            for part in loads(json.dumps(data), model).parts:
                known = Knowledge(program(model))
                check_part(systems, part, known, Budget())
                lower, upper = known(TERMINATION)
                assert lower <= Fraction(VALUES[model]) <= upper
        except (InputError, InvalidCertificate):
            rejected += 1
    assert rejected


@pytest.mark.parametrize("model", VALUES)
def test_certificates_of_other_models_prove_nothing_false(model):
    rejected = 0
    for other in MODELS:
        try:
            lower, upper = check_certificate(loads(text(other), other), program(model))
        except InvalidCertificate:
            rejected += 1
        else:
            assert lower <= Fraction(VALUES[model]) <= upper
    assert rejected


def with_keys(**keys):
    return json.dumps({"format": 1, "lower": "0", "upper": "1", "model": {}} | keys)


def with_part(**keys):
    return with_keys(parts=[{"kind": "facts", "bits": 0} | keys])


def with_fact(**keys):
    return with_part(upper_facts=[{"function": 0, "value": "1"} | keys])


UNREADABLE = {
    "not JSON": "{",
    "not text": b'{"\xff\xff\xff',
    "must be an object": "[]",
    "nested too deeply": "[" * 200_000,
    "lists and objects": "[" * 5_000_001,
    "more than 100 digits": "1" * 101,
    "`format` is missing": "{}",
    "it has format 3": with_keys(format=3),
    "`format` must be an integer": with_keys(format=True),
    "`lower` must be finite": with_keys(lower="inf"),
    "`upper` must be a string": with_keys(upper=0.5),
    "`kind` must be": with_part(kind="oracle"),
    "`bits` must be from": with_part(bits=65_537),
    "two integers": with_part(dead=[[1]]),
    "`value` must be finite": with_fact(value="inf"),
    "digits": with_fact(value="1" * 50_001),
    r"parts\[0\]: upper_facts\[0\]: `links`": with_fact(links=[0.0]),
}


@pytest.mark.parametrize("cause", UNREADABLE)
def test_an_unreadable_certificate_is_bad_input(cause):
    with pytest.raises(InputError, match=f"^c.json: .*{cause}"):
        loads(UNREADABLE[cause], "c.json")


def test_a_file_beyond_the_size_limit_is_bad_input():
    with pytest.raises(InputError, match="larger than the limit"):
        loads(bytes(MAX_CERTIFICATE_BYTES + 1), "c.json")
