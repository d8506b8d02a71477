import csv
import io
import json
import logging
import os
import signal
import sys
from contextlib import contextmanager, suppress
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from xml.etree import ElementTree

import psutil
import pytest

from phors_smt.api import plots
from phors_smt.api.batch.codes import Code
from phors_smt.api.batch.jobs import Job
from phors_smt.api.batch.pool import run_on_processes
from phors_smt.api.batch.sweep import parse_sweep
from phors_smt.base.reading import Reading
from phors_smt.search.goal import Options, Width
from tests.cli.processes import HANG, TOOL, is_running, sabotaged, started, struck, tool, wait_until
from tests.conftest import WALK

FAST = "--engine numeric"


def assert_whole_sweep(rows, steps):
    """Each point of the walk's sweep from 0 to 1 is there once, with its value enclosed."""
    assert sorted(row["job"] for row in rows) == list(range(1, steps + 2))
    for row in rows:
        p = Fraction(row["job"] - 1, steps)
        assert Fraction(row["parameters"]["p"]) == p and row["reached"]
        assert Fraction(row["lower"]) <= p / max(p, 1 - p) <= Fraction(row["upper"])


def test_ranges_are_exact_and_multiply():
    points = list(parse_sweep(["p=0:0.1:0.3, r=1/3", "q=1:-2/3:0"]).points())
    third = Fraction(1, 3)
    assert points == [
        {"p": Fraction(p, 10), "r": third, "q": q} for p in range(4) for q in (1, third)
    ]


@pytest.mark.parametrize("processes", ["1", "2"])
def test_a_sweep_gives_each_row_once_with_its_certificate(cli, processes):
    os.mkdir("proofs")
    ran = cli("bounds walk.phors --set p=0:0.1:1 --json --certificate proofs --jobs", processes)
    assert ran.code == 0
    assert_whole_sweep(ran.lines, 10)
    for row in ran.lines:
        checked = cli("check --json", [row["certificate"]], "walk.phors").json
        assert (checked["parameters"], checked["upper"]) == (row["parameters"], row["upper"])


def test_derived_parameters_follow_the_sweep(cli):
    Path("coin.phors").write_text("param p = 0\nparam lower = 1 - p\nS = e +[lower] Omega")
    rows = cli("bounds coin.phors --set p=0:1/2:1 --json", FAST).lines
    assert [row["upper"] for row in rows] == ["1", "1/2", "0"]
    (row,) = csv.DictReader(io.StringIO(cli("bounds coin.phors --set lower=1/3 --csv", FAST).out))
    assert (row["param lower"], row["lower"], row["exact_lower"]) == ("1/3", "0.333333", "1/3")


def test_failing_jobs_are_recorded_and_the_worst_code_wins(cli):
    line = "verify --threshold 0.5 walk.phors", FAST
    assert cli(*line, "treegen.phors").code == 1
    ran = cli(*line, "absent.phors treegen.phors --json")
    assert ran.code == 2 and [row["exit_code"] for row in ran.lines] == [0, 2, 1]
    assert ran.err == f"error: {ran.lines[1]['error']}\n" and "no such file" in ran.err
    header, *rows = cli(*line, "--set p=0:0.75:1.5").out.splitlines()
    assert [row[header.index("result") :].split()[0] for row in rows] == [
        "proved",
        "refuted",
        "error",
    ]


def test_names_stay_text(cli):
    names = ["=1+1.phors", '@a,"b".phors', "\x1b[2J\n.phors", "_$\\x$.phors"]
    for name in names:
        Path(name).write_text(WALK)
    out = cli("bounds --csv --set p=0:1:1 --plot band.svg", names, FAST).out
    escaped = ["'=1+1.phors", '\'@a,"b".phors', "\\x1b[2J\\n.phors", names[3]]
    assert [row["file"] for row in csv.DictReader(io.StringIO(out))][::2] == escaped
    assert {names[0], *escaped[2:]} <= {*ElementTree.parse("band.svg").getroot().itertext()}
    assert "\x1b" not in cli("bounds", names, FAST).out


@pytest.fixture
def figures(monkeypatch):
    drawn = []

    def render(figure, kind, real=plots.render):
        drawn.append(figure)
        return real(figure, kind)

    monkeypatch.setattr(plots, "render", render)
    return drawn


def test_the_plot_of_a_sweep_draws_the_bounds(cli, figures):
    assert cli("verify walk.phors --threshold 1/2 --set p=1:-0.2:0 --plot p.png", FAST).code == 1
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")
    upper, lower, threshold = figures[0].axes[0].lines
    assert list(upper.get_xdata()) == [0, 0.2, 0.4, 0.6, 0.8, 1] and threshold.get_ydata()[0] == 0.5
    assert all(lower.get_ydata() <= [0, 0.25, 2 / 3, 1, 1, 1])
    assert all(upper.get_ydata() >= [0, 0.25, 2 / 3, 1, 1, 1]) and upper.get_ydata()[1] <= 0.5


def test_the_plot_of_a_comparison_ends_at_each_engines_width(cli, figures):
    rows = cli("compare treegen.phors infinite.eqs --json --plot p.svg --timeout 20").json
    widths = [float(Fraction(row["upper"]) - Fraction(row["lower"])) for row in rows[:4]]
    finite, infinite = figures[0].axes
    assert [line.get_ydata()[-1] for line in finite.lines] == widths
    *engines, exact = infinite.lines
    assert engines[0].get_ydata()[-1] == exact.get_ydata()[0], "infinity is known exactly"


@pytest.mark.parametrize(
    ("module", "option", "extra"),
    [("matplotlib", "--plot p.png", "plot"), ("distributed", "--scheduler 127.0.0.1:1", "dask")],
)
def test_a_missing_extra_gives_its_install_command(cli, monkeypatch, module, option, extra):
    monkeypatch.setitem(sys.modules, module, None)
    ran = cli("bounds walk.phors --set p=0:1:1", option)
    assert (ran.code, ran.out) == (2, "")
    assert f"pip install -e '{Path(__file__).resolve().parents[2]}[{extra}]'" in ran.err


class _Fatal:
    """Ends the process that unpickles it."""

    def __reduce__(self):
        return os._exit, (1,)


def test_a_dead_process_loses_no_row():
    job = Job(0, "walk", WALK.encode(), Reading(), Width(Fraction(1, 10)), Options("numeric"))
    jobs = [replace(job, number=n, data=_Fatal() if n == 6 else job.data) for n in range(8)]
    others = set(psutil.Process().children())
    codes = []
    for done, row in run_on_processes(jobs, 2):
        if not codes:
            next(iter(set(psutil.Process().children()) - others)).kill()
        codes.append((done.number, row.code))
    assert sorted(codes) == [(n, Code.INTERNAL_ERROR if n == 6 else Code.SUCCESS) for n in range(8)]
    assert set(psutil.Process().children()) <= others


@contextmanager
def cluster_client(folder, workers):
    from distributed import Client, LocalCluster

    with (
        LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            local_directory=folder,
            silence_logs=logging.CRITICAL,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_a_cluster_that_loses_a_worker_gives_each_row_once(folder):
    from distributed import WorkerPlugin

    class Crash(WorkerPlugin):
        """Kills the first worker that starts its fifth job."""

        started = 0

        def transition(self, key, start, finish, **_):
            self.started += finish == "executing"
            if self.started == 5:
                with suppress(FileExistsError):
                    (folder / "killed").mkdir()
                    os.kill(os.getpid(), signal.SIGKILL)

    with cluster_client(folder, 2) as client:
        client.register_plugin(Crash())
        ran = tool(f"bounds walk.phors --set p=0:1/40:1 --json --scheduler {client.scheduler.addr}")
    assert (ran.returncode, ran.stderr) == (0, "") and (folder / "killed").exists()
    assert_whole_sweep([*map(json.loads, ran.stdout.splitlines())], 40)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_a_cluster_drops_the_jobs_of_a_stopped_command(folder, monkeypatch, number):
    with sabotaged(monkeypatch, "time.sleep(600)"), cluster_client(folder, 1) as client:
        line = f"bounds walk.phors --set p=0:1/4:1 --timeout 500 {FAST} --scheduler"
        with started(TOOL, f"{line} {client.scheduler.addr}") as process:
            wait_until(struck)
            process.send_signal(number)
            assert process.wait(60) == (130 if number == signal.SIGINT else -number)
        assert client.submit(abs, -1).result(timeout=60) == 1, "the only thread is free"
        wait_until(lambda: not any(map(is_running, struck())), 60)


def test_a_cluster_answers_a_question(folder):
    with cluster_client(folder, 1) as client:
        line = "bounds walk.phors --set p=0.5:0.1:0.6 --expect steps --precision 0 --json"
        ran = tool(f"{line} --scheduler {client.scheduler.addr}")
    assert {json.loads(row)["lower"] for row in ran.stdout.splitlines()} == {"inf", "6"}


def test_a_cluster_keeps_the_timeout_while_it_reads(folder, monkeypatch):
    with (
        sabotaged(monkeypatch, "time.sleep(600)", "phors_smt.formats.pcfg"),
        cluster_client(folder, 1) as client,
    ):
        Path("g.pcfg").write_text("S -> 'a' [1]")
        ran = tool(f"bounds g.pcfg --timeout 0.1 --json {FAST} --scheduler {client.scheduler.addr}")
    assert ran.returncode == 3 and "being read" in json.loads(ran.stdout)["reason"]


def test_a_job_that_hangs_is_killed_and_the_others_go_on(folder, monkeypatch):
    Path("g.pcfg").write_text("S -> 'a' [1]")
    with sabotaged(monkeypatch, HANG, "phors_smt.formats.pcfg"):
        ran = tool(f"bounds g.pcfg g.pcfg absent.phors --jobs 2 --timeout 1 --json {FAST}")
        assert len(struck()) == 2 and not any(map(is_running, struck()))
    rows = sorted(map(json.loads, ran.stdout.splitlines()), key=lambda row: row["job"])
    assert ran.returncode == 4 and [row["exit_code"] for row in rows] == [4, 4, 2]
    assert "did not stop at its time limit" in rows[0]["error"]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux ends native code with its parent")
def test_busy_workers_die_with_a_killed_command(folder, monkeypatch):
    line = f"bounds walk.phors --set p=0:1/4:1 --jobs 2 --timeout 500 {FAST}"
    with sabotaged(monkeypatch, HANG), started(TOOL, line) as process:
        wait_until(lambda: len(struck()) == 2)
        process.kill()
        wait_until(lambda: not any(map(is_running, struck())), 60)


def test_an_address_that_is_none_is_bad_input(cli):
    ran = cli("bounds walk.phors --scheduler nonsense://127.0.0.1:1")
    assert ran.code == 2 and "cannot reach a Dask scheduler" in ran.err
