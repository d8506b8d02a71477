"""Answers that a newcomer could misread."""

import json
import math
import subprocess
import sys
from pathlib import Path

import pytest

import phors_smt
from phors_smt.api import levels, models
from phors_smt.base.budget import OutOfTime

PROGRAM = """import random
def unused(): return 1
def count():
    n = 0
    while random.random() < 0.9: n += 1
    return n
def wrap(x): return [x]
def deep(d):
    return [deep(d + 1), deep(d + 1), wrap(d)] if random.random() < 1 / (d + 2) else []
def many(): return [wrap(random.choice("ab")) for _ in range(count())]
"""

WITHOUT_POSIX = """
import os, signal, sys
import click, phors_smt.cli.main, subprocess, threading
for name in ("fork", "register_at_fork", "chown"): delattr(os, name)
for name in ("setitimer", "SIGALRM", "SIGUSR1", "pthread_sigmask"): delattr(signal, name)
sys.modules["fcntl"] = sys.modules["resource"] = None
sys.exit(phors_smt.cli.main.main())
"""


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("p.py").write_text(PROGRAM)


def late(*_, **__):
    raise OutOfTime


@pytest.mark.parametrize("stage", ["reading", "compiling"])
def test_a_probability_is_at_most_one_even_if_time_runs_out(monkeypatch, stage):
    module, name = (models, "within") if stage == "reading" else (levels, "climb")
    monkeypatch.setattr(module, name, late)
    for question, most in [({}, 1), ({"event": "raises"}, 1), ({"expect": "steps"}, math.inf)]:
        result = phors_smt.bounds("p.py", **question)
        assert (result.lower, result.upper, result.reached) == (0, most, False)
        assert phors_smt.sweep("p.py", **question).as_json()[0]["upper"] == str(most)
    assert phors_smt.verify("p.py", 1).verdict == "unknown"


def test_a_function_that_is_never_called_shows_no_probability():
    text = str(phors_smt.explain(phors_smt.load("p.py", start="count()")))
    [row] = [line for line in text.splitlines() if line.startswith("unused")]
    assert row.split()[3:] == ["-", "0", "unreached"]


def test_every_call_ends_if_almost_every_run_does():
    found = phors_smt.explain(phors_smt.load("p.py", start="deep(0)"), rows=1)
    assert found.lower == 1 and found.gaps
    assert {rule.name for rule in found.rules if rule.lower == 1} == {"deep", "wrap"}
    idle = {rule.name for rule in found.rules if rule.status == "unreached"}
    assert idle == {"unused", "count", "many"}


def test_an_inexact_scheme_gives_no_estimate_of_calls():
    found = phors_smt.explain(phors_smt.load("p.py", start="many()"), timeout=4)
    assert found.gaps and all(rule.calls_estimate is None for rule in found.rules)


def test_a_grammar_in_a_python_file_is_not_silently_said_to_end():
    model = phors_smt.parse('G = {"<s>": ["<s><s>"]}', format="py")
    assert any("draws nothing" in note for note in phors_smt.bounds(model).notes)


def test_the_command_works_without_fork_and_alarms():
    line = ["bounds", "p.py", "--start", "count()", "--expect", "steps", "--json"]
    ran = subprocess.run(
        [sys.executable, "-c", WITHOUT_POSIX, *line, "--certificate", "c.json"],
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert ran.returncode == 0, ran.stderr
    assert json.loads(ran.stdout)["reached"] and phors_smt.check("c.json", "p.py").lower >= 1
