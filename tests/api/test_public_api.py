import dataclasses
import json
import math
import pickle
import subprocess
import sys
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import numpy
import pytest

import phors_smt
from phors_smt import InputError, InvalidCertificate
from phors_smt.search import solve
from tests.conftest import WALK

pytestmark = pytest.mark.usefixtures("folder")


def test_every_public_name_exists_and_is_documented():
    manual = (Path(__file__).parents[2] / "docs" / "python.md").read_text()
    for name in phors_smt.__all__:
        assert getattr(phors_smt, name).__doc__
        assert f"`{name}" in manual
    assert not hasattr(phors_smt, "solve")


def test_results_are_frozen_values_that_hold_fractions():
    result = phors_smt.bounds(phors_smt.parse(WALK, parameters={"p": 0.4}), 0)
    assert type(result.lower) is type(result.upper) is Fraction
    assert result.lower == result.upper == Fraction(2, 3)
    assert result.exact and result.reached and result.width == 0
    assert result.parameters == {"p": Fraction(2, 5)}
    assert {result} == {pickle.loads(pickle.dumps(result))}
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.upper = Fraction(0)


@pytest.mark.parametrize(
    "threshold", ["0.1", "1/10", Fraction(1, 10), Decimal("1E-1"), 0.1, numpy.float64(0.1)]
)
def test_a_threshold_is_read_exactly(threshold):
    model = phors_smt.parse("S = e +[1/10] Omega")
    assert phors_smt.verify(model, threshold, at_least=True, engine="numeric")


def test_only_a_proved_verdict_is_true():
    assert phors_smt.verify(Path("walk.phors"), 1, engine="numeric")
    refuted = phors_smt.verify("walk.phors", "0.3", engine="numeric", timeout=None)
    assert not refuted and refuted.verdict == "refuted" and refuted.lower > Fraction(3, 10)


def test_an_infinite_bound_is_math_inf():
    result = phors_smt.bounds("infinite.eqs", engine="numeric", timeout=1)
    assert result.upper == result.width == math.inf and not result.reached
    assert result.as_json()["upper"] == "inf"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: phors_smt.verify("walk.phors", None), "threshold must be a number"),
        (lambda: phors_smt.verify("walk.phors", True), "not bool"),
        (lambda: phors_smt.verify("walk.phors", math.nan), "as the threshold"),
        (lambda: phors_smt.verify("walk.phors", Decimal("1e-999999999")), "as the threshold"),
        (lambda: phors_smt.verify("walk.phors", Fraction(1, 10**20_000)), "limit"),
        (lambda: phors_smt.bounds("walk.phors", -1), "must not be negative"),
        (lambda: phors_smt.bounds("walk.phors", engine="z3"), "choose from auto"),
        (lambda: phors_smt.bounds("walk.phors", shape="round"), "choose from linear"),
        (lambda: phors_smt.bounds("walk.phors", grid=0), "at least 1"),
        (lambda: phors_smt.bounds("walk.phors", grid=2.5), "whole number"),
        (lambda: phors_smt.bounds("walk.phors", levels=4), "only the `discrete` engine"),
        (lambda: phors_smt.bounds("walk.phors", timeout=math.nan), "as the timeout"),
        (lambda: phors_smt.bounds(WALK), "pass it to phors_smt.parse"),
        (lambda: phors_smt.load(3), "must be a path"),
        (lambda: phors_smt.load("absent.phors"), "no such file"),
        (lambda: phors_smt.load("walk.phors", parameters="p=1"), "must be a mapping"),
        (lambda: phors_smt.load("walk.phors", start=1), "must be a string"),
        (lambda: phors_smt.parse(Path("walk.phors")), "must be str or bytes"),
        (lambda: phors_smt.translate("walk.phors", translation="2"), "choose from n, n-1"),
        (lambda: phors_smt.check(None, "walk.phors"), "must be a path"),
    ],
)
def test_bad_arguments_are_input_errors(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_check_takes_a_result_a_text_or_a_file():
    model = phors_smt.load("walk.phors", parameters={"p": "1/5"})
    result = phors_smt.bounds(model, engine="numeric")
    Path("proof.json").write_text(result.certificate)
    for proof in (result, result.certificate, result.certificate.encode(), Path("proof.json")):
        for subject in (model, "walk.phors"):
            checked = phors_smt.check(proof, subject)
            assert (checked.lower, checked.upper) == (result.lower, result.upper)
    with pytest.raises(InvalidCertificate):
        phors_smt.check(result, phors_smt.load("walk.phors"))
    forged = json.dumps(json.loads(result.certificate) | {"lower": "0", "upper": "1/5"})
    with pytest.raises(InvalidCertificate, match="upper bound of only"):
        phors_smt.check(forged, model)


def test_ctrl_c_stops_the_caller_and_keeps_the_bounds(monkeypatch):
    def interrupted(*arguments, real=solve.solve, **options):
        return dataclasses.replace(real(*arguments, **options), interrupted=True)

    monkeypatch.setattr(solve, "solve", interrupted)
    with pytest.raises(KeyboardInterrupt) as caught:
        phors_smt.bounds("walk.phors", engine="numeric")
    assert caught.value.result.lower <= Fraction(1, 3) <= caught.value.result.upper < 1


def test_the_trusted_base_and_check_run_with_the_standard_library_alone():
    result = phors_smt.bounds("treegen.phors", engine="numeric")
    Path("proof.json").write_text(result.certificate)
    program = f"""
import importlib, importlib.util, pkgutil, sys
sys.path.insert(0, {str(Path(phors_smt.__file__).parents[1])!r})
assert not any(map(importlib.util.find_spec, ["numpy", "click", "z3"]))
import phors_smt
for name in ("scheme", "equations", "formats", "proof"):
    package = importlib.import_module("phors_smt." + name)
    for module in pkgutil.walk_packages(package.__path__, package.__name__ + "."):
        importlib.import_module(module.name)
print(phors_smt.check("proof.json", "treegen.phors").upper)
assert not {{"phors_smt.search", "phors_smt.smt"}} & set(sys.modules)
"""
    printed = subprocess.check_output([sys.executable, "-I", "-S", "-c", program], text=True)
    assert Fraction(printed) == result.upper
