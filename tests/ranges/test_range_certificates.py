"""Certificates about ranges. Each false one is rejected, for its own reason."""

import json
import random
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import pytest

import phors_smt
from tests.conftest import WALK

STORED = Path(__file__).parents[1] / "fixtures" / "ranges"
REGIONS = Path(__file__).parents[2] / "benchmarks" / "regions"


def walk(ends):
    return phors_smt.parse(WALK, parameters={"p": ends})


def rejection(certificate, model):
    with pytest.raises(phors_smt.InvalidCertificate) as caught:
        phors_smt.check(json.dumps(certificate), model)
    return str(caught.value)


def by_planes(model, side, bound, anchor, planes):
    """A certificate of one cell. `planes` has a value, a slope and a witness for each function."""
    goal = {"threshold": 1} if side == "upper" else {"threshold": 0, "at_least": True}
    data = json.loads(phors_smt.verify(model, **goal).certificate)
    whole = json.loads(phors_smt.bounds(model, "1/100").certificate)
    cell = next(c for c in whole["cells"] if c["ranges"] == whole["model"]["ranges"])
    entries = [
        {"function": name, "value": value, "slopes": [slope], "witness": witness}
        for name, (value, slope, witness) in planes.items()
    ]
    system = cell["parts"][0]["system"]
    part = {"kind": "planes", "system": system, "side": side, "anchor": {"p": anchor}}
    claim = {"lower": "0", "upper": "1", side: bound}
    cell = cell | claim | {"parts": [part | {"planes": entries}]}
    return data | claim | {"systems": whole["systems"], "cells": [cell]}


def both(value, slope="0", witness="1"):
    return {"F_1": (value, slope, witness), "S": (value, slope, "100")}


def test_true_planes_pass():
    model = walk("0.1..0.4")
    above = by_planes(model, "upper", "2/3", "2/5", both("2/3"))
    below = by_planes(model, "lower", "1/9", "1/10", both("1/9"))
    rising = by_planes(model, "lower", "1/9", "1/10", both("1/9", "1/2"))
    assert phors_smt.check(json.dumps(above), model).upper == Fraction(2, 3)
    assert phors_smt.check(json.dumps(below), model).lower == Fraction(1, 9)
    assert phors_smt.check(json.dumps(rising), model).lower == Fraction(1, 9)


@pytest.mark.parametrize(
    ("side", "bound", "anchor", "planes", "cause"),
    [
        (
            "upper",
            "1/9",
            "1/10",
            both("1/9"),
            "may lie below its body",
        ),  # True at the anchor alone.
        ("upper", "3/5", "2/5", both("3/5"), "may lie below its body"),
        ("upper", "1/2", "2/5", both("2/3"), "an upper bound of only"),
        ("upper", "1/9", "1/10", both("1/9", "3"), "an upper bound of only|may lie below"),
        ("upper", "0", "2/5", {"S": ("0", "0", "0")}, "rests on a function that has none"),
        ("upper", "0", "2/5", both("-5"), "goes below 0"),
        ("upper", "0", "2/5", both("0") | {"weight1": ("0", "0", "0")}, "is on a weight"),
        ("upper", "2/3", "1/2", both("2/3"), "anchor of its planes is outside"),
        ("lower", "2/3", "2/5", both("2/3"), "may lie above its body"),
        ("lower", "1", "2/5", both("1"), "does not contract"),  # The other fixpoint.
        ("lower", "1", "2/5", both("1", witness="0"), "does not contract"),
        ("lower", "1", "2/5", both("1", witness="-1"), "goes below 0"),
        ("lower", "1", "2/5", {"S": ("1", "0", "1")}, "may lie above its body"),
        ("lower", "1/9", "1/10", both("1/9", "3"), "may lie above its body"),
    ],
)
def test_false_planes_are_rejected(side, bound, anchor, planes, cause):
    model = walk("0.1..0.4")
    reason = rejection(by_planes(model, side, bound, anchor, planes), model)
    assert any(each in reason for each in cause.split("|")), reason


def test_the_witness_must_contract_at_the_far_end_too():
    model = walk("0.45..0.9")
    assert "does not contract" in rejection(
        by_planes(model, "lower", "1", "9/10", both("1")), model
    )


def test_level_planes_may_hold_by_multiplying_out():
    text = "param p = 0\nS = Flip (Flip S e) (Flip Omega S)\nFlip h t = h +[p] t"
    model = phors_smt.parse(text, parameters={"p": "0.01..0.99"})
    result = phors_smt.bounds(model, 0)
    assert result.reached and result.lower == result.upper == Fraction(1, 2)
    biased = phors_smt.parse(text.replace("Omega S", "Omega Omega"), parameters={"p": "0.01..0.99"})
    assert "does not fit" in rejection(json.loads(result.certificate), biased)
    for wrong in ("2/5", "3/5"):
        forged = json.loads(result.certificate.replace('"value":"1/2"', f'"value":"{wrong}"'))
        forged["cells"] = [c for c in forged["cells"] if c["parts"][0]["kind"] == "planes"]
        assert "its body" in rejection(forged, model)


@pytest.fixture(scope="module")
def split():
    model = phors_smt.load(REGIONS.parent / "paper" / "tree_even.phors", parameters={"p": "0..1"})
    result = phors_smt.verify(model, "0.32")
    assert result and len(json.loads(result.certificate)["cells"]) > 5
    return model, result.certificate


@pytest.mark.parametrize("seed", range(8))
def test_a_gap_between_the_cells_is_rejected(split, seed):
    (model, text), rng = split, random.Random(seed)
    assert phors_smt.check(text, model).upper <= Fraction(32, 100)
    data = json.loads(text)
    hole = Fraction(rng.randint(1, 999), 1000) + Fraction(1, 10**7)
    data["cells"] = [
        cell
        for cell in data["cells"]
        if not Fraction(cell["ranges"]["p"][0]) <= hole <= Fraction(cell["ranges"]["p"][1])
    ]
    assert "no cell proves the upper bound for p in" in rejection(data, model)


def test_a_cell_cannot_be_stretched_over_a_gap(split):
    model, text = split
    for number in range(len(json.loads(text)["cells"])):
        data = json.loads(text)
        data["cells"] = [data["cells"][number] | {"ranges": {"p": ["0", "1"]}}]
        assert "does not fit" in rejection(data, model)


def test_a_sliver_of_a_gap_is_found():
    model = walk("0.5..1")
    data = json.loads(phors_smt.verify(model, 1, at_least=True).certificate)
    (cell,) = data["cells"]
    assert {part["kind"] for part in cell["parts"]} >= {"recursions"}
    wider = walk(("0.4999999999", 1))
    assert "other ranges" in rejection(data, wider)
    data["model"]["ranges"]["p"][0] = "4999999999/10000000000"
    assert "no cell proves the lower bound" in rejection(data, wider)
    cell["ranges"] = data["model"]["ranges"]
    assert "in cell 0" in rejection(data, wider)


def test_cells_must_lie_in_the_ranges_and_carry_the_claim():
    model = walk("0.1..0.4")
    data = by_planes(model, "upper", "2/3", "2/5", both("2/3"))
    assert "no cell proves the upper" in rejection(data | {"upper": "1/2"}, model)
    assert "no cell proves the lower" in rejection(data | {"lower": "1/100"}, model)
    assert "all its parts are in cells" in rejection(data | {"claims": [data]}, model)
    loose = data | {"parts": data["cells"][0]["parts"]}
    assert "all its parts are in cells" in rejection(loose, model)
    for ranges in ({"p": ["0", "2/5"]}, {}, {"p": ["1/10", "2/5"], "q": ["0", "0"]}):
        outside = data | {"cells": [data["cells"][0] | {"ranges": ranges}]}
        assert "not within the ranges" in rejection(outside, model)
    assert "other ranges" in rejection(data, phors_smt.parse(WALK))


def test_a_partly_valid_certificate_proves_nothing_where_weights_are_not_probabilities(folder):
    result = phors_smt.partition("walk.phors", "1/2", {"p": "0..2"})
    data = json.loads(result.certificate)
    assert len(phors_smt.check(result, "walk.phors").cells) == len(data["cells"])
    data["cells"][0]["ranges"] = {"p": ["1", "2"]}
    assert "is negative" in rejection(data, "walk.phors")


def test_cells_are_compiled_with_the_settings_of_the_model_that_is_checked():
    text = "import math, random\nK = 1\ndef f(p):\n    return random.random() < math.sqrt(p) / K"
    halved, model = (
        phors_smt.parse(text, format="py", start="f(p)", parameters={"p": "0.25..0.36", "K": k})
        for k in (2, 1)
    )
    low, true = (
        json.loads(phors_smt.verify(each, most, event="result").certificate)
        for each, most in ((halved, "0.4"), (model, "0.7"))
    )
    assert all("compilation" in cell for cell in low["cells"])
    assert "in cell 0" in rejection(low | {"compilation": true["compilation"]}, model)


def test_only_a_python_program_has_compiled_cells():
    model = walk("0.1..0.4")
    data = by_planes(model, "upper", "2/3", "2/5", both("2/3"))
    data["cells"][0]["compilation"] = json.loads((STORED / "coin.json").read_text())["compilation"]
    assert "no Python program" in rejection(data, model)


def test_a_result_with_no_certificate_is_refused():
    model = walk("0.1..0.4")
    with pytest.raises(phors_smt.InputError, match="holds no certificate"):
        phors_smt.check(replace(phors_smt.verify(model, 1), certificate=""), model)


@pytest.mark.parametrize("path", sorted(STORED.glob("*.json")), ids=lambda path: path.stem)
def test_stored_certificates_keep_their_bounds(path):
    (model,) = [each for each in STORED.glob(f"{path.stem}.*") if each != path]
    data, proved = json.loads(path.read_text()), phors_smt.check(path, model).as_json()
    assert [proved[key] for key in ("lower", "upper")] == [data["lower"], data["upper"]]
    assert len(proved["cells"]) == len(data["cells"]) > 0


def test_every_kind_of_cell_is_stored():
    text = "".join(path.read_text() for path in STORED.glob("*.json"))
    kinds = ['"planes"', '"like"', '"recursions"', '"partly_valid"', '"compilation":{']
    assert all(kind in text for kind in kinds)
