"""Fixtures for the tests that use the tool as its users do."""

import json
import logging
import shutil
import signal
from dataclasses import dataclass
from pathlib import Path

import pytest

from phors_smt.cli.main import run
from phors_smt.search.tactics.ending import SurelyEnds
from phors_smt.search.tactics.summarised import Summarised

BENCHMARKS = Path(__file__).parents[1] / "benchmarks"

WALK = "param p = 1/4\nS = F e\nF x = x +[p] F (F x)\n"
"""Terminates with probability min(1, p / (1 - p))."""


def pytest_configure():
    """A shell starts a background job with Ctrl-C ignored, and its children would inherit that."""
    if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.default_int_handler)


@dataclass
class Ran:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    @property
    def lines(self):
        return [json.loads(line) for line in self.out.splitlines()]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working directory, with three small models in it."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "walk.phors").write_text(WALK)
    (tmp_path / "infinite.eqs").write_text("s = 1 + s\n")
    shutil.copy(BENCHMARKS / "paper" / "treegen.phors", tmp_path)
    return tmp_path


@pytest.fixture
def no_proof_of_ending(monkeypatch):
    """For tests of tables and of z3, on models that such a proof would settle before them."""
    monkeypatch.setattr(SurelyEnds, "applies", lambda context: False)


@pytest.fixture
def no_summaries(monkeypatch):
    """For tests of tables, on models whose parameters have bounded use."""
    monkeypatch.setattr(Summarised, "applies", lambda context: False)


@pytest.fixture
def cli(folder, capfd):
    """Runs a command line in this process. Each string is split at spaces; a list is not."""

    def command(*pieces):
        words = [w for piece in pieces for w in (piece.split() if type(piece) is str else piece)]
        try:
            return Ran(run([*map(str, words)]), *capfd.readouterr())
        finally:
            logging.getLogger("phors_smt").setLevel(logging.NOTSET)

    return command
