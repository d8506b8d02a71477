import json
import sys
from fractions import Fraction

import pytest
from click.testing import CliRunner

from benchmarks import peers, release, run, stages
from benchmarks.families import FAMILIES, family
from benchmarks.page import Section, enclosure, interval, ratio
from benchmarks.processes import Run, bounds, in_turns
from benchmarks.processes import run as run_process


@pytest.fixture
def results(tmp_path, monkeypatch):
    monkeypatch.setattr(run, "RESULTS", tmp_path / "results.md")
    return run.RESULTS


def quick_rows(name):
    """The lines of a section's tables. Every run in them must have reached its goal."""
    done = CliRunner().invoke(run.main, ["--quick", name], catch_exceptions=False)
    assert done.exit_code == 0, done.stderr
    rows = [line for line in done.stdout.splitlines() if line.startswith("|")]
    assert not any("| (" in row for row in rows)
    return rows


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
    assert sum("×" in row for row in quick_rows("sweep")) == 5
    assert not results.exists()


def test_means_and_distributions_are_measured_on_runs_that_reach_their_goals():
    assert sum("×" in row for row in quick_rows("counts")) == 2 + len(FAMILIES)


def test_option_c_is_measured_with_the_cut_and_without():
    on_grid, adaptive = (row for row in quick_rows("option-c") if "Ex2.3-0" in row)
    assert "| 0.334 | 0.33334 | 0.33334 | 0 / 0 | 1 / 1 |" in on_grid
    assert "| 0 | 0 | 0 / 0 | 1 / 1 |" in adaptive


def test_ranges_are_measured_on_runs_that_reach_their_goals():
    assert sum("×" in row for row in quick_rows("ranges")) == 2


def test_without_the_peers_their_section_says_how_to_get_them(tmp_path, monkeypatch):
    monkeypatch.setattr(peers, "HOME", tmp_path)
    assert "--install-peers" in str(peers.section(quick=True))


def test_the_walk_that_storm_also_gets_has_the_value_of_a_fair_gamble():
    chain, _ = peers.walk(side=9, axes=1)
    lower, upper = enclosure(bounds("-", "--format", "rmc", text=chain).succeeded())
    assert lower <= Fraction(7, 10) <= upper


@pytest.mark.skipif(not release.is_in_history(), reason="the checkout lacks the release")
def test_the_release_comes_from_the_history_and_agrees_on_every_model():
    done = CliRunner().invoke(run.main, ["--quick", "release"], catch_exceptions=False)
    rows = [line for line in done.stdout.splitlines() if line.count("×") == 2]
    assert len(rows) == len(release.MODELS)
    assert not any("(" in row for row in rows)


def test_the_walked_trees_are_solved():
    done = CliRunner().invoke(run.main, ["--quick", "tree-stack"], catch_exceptions=False)
    assert done.stdout.count("| = 2/3 |") == 3


def test_a_section_that_fails_does_not_lose_the_others(results, monkeypatch):
    def failing(quick):
        raise RuntimeError(f"the page so far has {results.read_text(encoding='utf-8').split()[-1]}")

    sections = {
        "a": lambda quick: Section("A", ["first"]),
        "b": failing,
        "c": lambda quick: Section("C", ["last"]),
    }
    monkeypatch.setattr(run, "SECTIONS", sections)
    done = CliRunner().invoke(run.main, [], catch_exceptions=False)
    assert done.exit_code == 1
    assert "the page so far has first" in done.stderr
    assert results.read_text(encoding="utf-8").endswith("## A\n\nfirst\n\n## C\n\nlast\n")


def test_a_median_does_not_hide_a_run_that_fell_short():
    good = [Run(0, "", "", seconds, 0) for seconds in (3, 1, 2)]
    mixed = [*good[:2], Run(3, "", "", 8, 0)]
    base, short = in_turns(3, good.pop, mixed.pop)
    assert (ratio(base, base), ratio(short, base)) == ("1.00×", "(4.00×)")


def test_an_update_replaces_a_section_and_keeps_the_others(results, monkeypatch):
    results.write_text("# Results\n\n## A\n\nold a\n\n## B\n\nold b\n", encoding="utf-8")
    monkeypatch.setitem(run.SECTIONS, "sweep", lambda quick: Section("A", ["new a"]))
    CliRunner().invoke(run.main, ["--update", "sweep"], catch_exceptions=False)
    assert results.read_text(encoding="utf-8").endswith("\n\n## A\n\nnew a\n\n## B\n\nold b\n")


def test_python_programs_are_measured_on_runs_that_reach_their_goals():
    assert sum("×" in row for row in quick_rows("python")) == 1


def test_bounds_are_rounded_outward():
    answer = {"lower": str(Fraction(2, 3)), "upper": "0.7001"}
    assert interval(Run(0, json.dumps(answer), "", 0, 0), 3) == "[0.666, 0.701]"


def test_peak_memory_counts_a_child_process():
    child = "import time; held = b'x' * 100_000_000; time.sleep(1)"
    parent = f"import subprocess, sys; subprocess.run([sys.executable, '-c', {child!r}])"
    assert run_process(sys.executable, "-c", parent, memory=True).peak > 100e6
