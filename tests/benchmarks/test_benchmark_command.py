import json
import sys
from fractions import Fraction

import pytest
from click.testing import CliRunner

from benchmarks import release, run, stages
from benchmarks.families import FAMILIES, family
from benchmarks.page import Section, interval, ratio_target
from benchmarks.processes import Run
from benchmarks.processes import run as run_process


@pytest.fixture
def results(tmp_path, monkeypatch):
    monkeypatch.setattr(run, "RESULTS", tmp_path / "results.md")
    return run.RESULTS


@pytest.mark.parametrize("name", FAMILIES)
def test_the_baseline_agrees_with_the_certified_value_of_a_family(name, tmp_path):
    path = tmp_path / "model.phors"
    path.write_text(family(name, 500))
    assert len(path.read_text().splitlines()) == 501
    ours = stages.certified(str(path))
    assert ours["reached"]
    assert 0.1 < ours["value"] < 0.999
    assert set(ours["seconds"]) == {"read", "translate", "search", "check"}
    assert stages.race(str(path))["reached"]  # It raises an error if the two disagree.


def test_a_named_section_is_printed_and_not_written(results):
    done = CliRunner().invoke(run.main, ["--quick", "sweep"], catch_exceptions=False)
    assert "| The sweep, to one run: at most 15× |" in done.stdout
    assert "fell short" not in done.stdout
    assert not results.exists()


def test_means_and_distributions_are_measured_on_runs_that_reach_their_goals():
    done = CliRunner().invoke(run.main, ["--quick", "counts"], catch_exceptions=False)
    assert "| The same at 50 rules, worst family: at most 3× |" in done.stdout
    assert "| 10 values to the termination probability, worst: at most 10× |" in done.stdout
    assert "| Means of random schemes: at least 90% |" in done.stdout
    assert "fell short" not in done.stdout


@pytest.mark.skipif(not release.is_in_history(), reason="the checkout lacks the release")
def test_the_release_comes_from_the_history_and_agrees_on_every_model():
    done = CliRunner().invoke(run.main, ["--quick", "release"], catch_exceptions=False)
    rows = [line for line in done.stdout.splitlines() if line.count("×") == 2]
    assert len(rows) == len(release.MODELS)
    assert not any("(" in row for row in rows)


def test_the_walked_trees_are_solved():
    done = CliRunner().invoke(run.main, ["--quick", "tree-stack"], catch_exceptions=False)
    assert done.stdout.count("| = 2/3 |") == 3


def test_a_full_run_writes_the_page_with_the_targets_that_it_misses(results, monkeypatch):
    targets = [
        ratio_target("A", 2, 3),
        ratio_target("B", 4, 3),
        ratio_target("C", 2, 3, valid=False),
    ]
    monkeypatch.setattr(run, "SECTIONS", {"only": lambda quick: Section("Only", [], targets)})
    CliRunner().invoke(run.main, [], catch_exceptions=False)
    page = results.read_text(encoding="utf-8")
    assert "| A: at most 3× | 2.00× | met |" in page
    assert page.count("**not met**") == 2


def test_an_update_replaces_a_section_and_keeps_the_others(results, monkeypatch):
    results.write_text("# Results\n\n## A\n\nold a\n\n## B\n\nold b\n", encoding="utf-8")
    monkeypatch.setitem(run.SECTIONS, "sweep", lambda quick: Section("A", ["new a"]))
    CliRunner().invoke(run.main, ["--update", "sweep"], catch_exceptions=False)
    assert results.read_text(encoding="utf-8").endswith("\n\n## A\n\nnew a\n\n## B\n\nold b\n")


def test_python_programs_are_measured_on_runs_that_reach_their_goals():
    done = CliRunner().invoke(run.main, ["--quick", "python"], catch_exceptions=False)
    assert "| Ten times the states, worst step: at most 15× |" in done.stdout
    assert "fell short" not in done.stdout


def test_bounds_are_rounded_outward():
    answer = {"lower": str(Fraction(2, 3)), "upper": "0.7001"}
    assert interval(Run(0, json.dumps(answer), "", 0, 0), 3) == "[0.666, 0.701]"


def test_peak_memory_counts_a_child_process():
    child = "import time; held = b'x' * 100_000_000; time.sleep(1)"
    parent = f"import subprocess, sys; subprocess.run([sys.executable, '-c', {child!r}])"
    assert run_process(sys.executable, "-c", parent, memory=True).peak > 100e6
