import dataclasses
import json
import math
import pickle
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import numpy
import pytest

import phors_smt
from phors_smt import InputError, InvalidCertificate
from phors_smt.search import inquiry, solve
from tests.cli.processes import is_running, wait_until
from tests.conftest import WALK

pytestmark = pytest.mark.usefixtures("folder")


def test_every_public_name_exists_and_is_documented():
    manual = (Path(__file__).parents[2] / "docs" / "api.md").read_text()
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
    result = phors_smt.bounds("infinite.eqs", engine="numeric")
    assert result.lower == result.upper == math.inf and result.reached
    assert result.as_json()["lower"] == result.as_json()["upper"] == "inf"
    unbounded = dataclasses.replace(result, lower=Fraction(10**400))
    assert unbounded.width == math.inf and not unbounded.reached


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

    monkeypatch.setattr(inquiry, "solve", interrupted)
    with pytest.raises(KeyboardInterrupt) as caught:
        phors_smt.bounds("walk.phors", engine="numeric")
    assert caught.value.result.lower <= Fraction(1, 3) <= caught.value.result.upper < 1


@pytest.fixture
def endless_reading(monkeypatch):
    """Reading takes a minute. The event is set if it is stopped before."""
    stopped = threading.Event()

    def decode(data):
        try:
            for _ in range(6000):
                time.sleep(0.01)
        except BaseException:
            stopped.set()
            raise
        return data.decode(), ()

    monkeypatch.setattr("phors_smt.formats.load.decode", decode)
    return stopped


def test_the_timeout_covers_reading_and_is_no_error(endless_reading):
    result = phors_smt.verify("walk.phors", 1, timeout=0)
    assert (result.verdict, result.lower, result.upper) == ("unknown", 0, math.inf)
    assert result.as_json()["order"] is None and "being read" in str(result)
    assert endless_reading.wait(30), "the reader runs on"


def test_the_timeout_covers_reading_in_any_thread(endless_reading):
    with ThreadPoolExecutor(2) as threads:
        bounds = threads.submit(phors_smt.bounds, "walk.phors", timeout=0)
        export = threads.submit(phors_smt.export, "walk.phors", 1, timeout=0)
    assert not bounds.result().reached and "being read" in bounds.result().reason
    with pytest.raises(InputError, match="being read"):
        export.result()


_CALLS = """
import os, sys, psutil, phors_smt
from concurrent.futures import ThreadPoolExecutor

def call(p="1/4"):
    result = phors_smt.bounds(phors_smt.load("walk.phors", parameters={"p": p}), 0, engine="smt")
    assert result.exact and result.blocks["smt"]
    return str(result.upper)

def workers():
    return {child.pid for child in psutil.Process().children()}
"""


def run_calls(code):
    """No worker may outlive the program, which prints the ids of those that it has seen."""
    command = [sys.executable, "-W", "error", "-c", _CALLS + code]
    ran = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert (ran.returncode, ran.stderr) == (0, "") and ran.stdout.split()
    wait_until(lambda: not any(is_running(int(pid)) for pid in ran.stdout.split()), 60)


def test_calls_share_one_z3_which_is_replaced_if_it_dies():
    run_calls("""
call()
(first,) = workers()
assert call("1/5") == "1/4" and workers() == {first}
os.kill(first, 9)
os.waitid(os.P_PID, first, os.WEXITED | os.WNOWAIT)
assert call() == "1/3"
print(*workers())
""")


def test_threads_get_their_own_answers_from_kept_workers():
    run_calls("""
with ThreadPoolExecutor(3) as threads:
    found = list(threads.map(call, [f"1/{n + 1}" for n in range(2, 14)]))
assert found == [f"1/{n}" for n in range(2, 14)]
kept = workers()
assert call() == "1/3" and workers() == kept and len(kept) <= 3
print(*kept)
""")


def test_a_fork_neither_uses_nor_ends_its_parents_z3():
    run_calls("""
import warnings
warnings.filterwarnings("ignore", ".*fork", DeprecationWarning)
call()
before = workers()
for leave in (sys.exit, os._exit):
    if not os.fork():
        assert call("1/5") == "1/4" and len(workers()) == 1
        print(*workers(), flush=True)
        leave(0)
    assert os.wait()[1] == 0
assert call() == "1/3" and workers() == before
print(*before)
""")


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
