"""No failure exits 0 or 1, or outlives its deadline."""

import json
import os
import resource
import signal
import sys
from pathlib import Path

import pytest

from tests.cli.processes import HANG, TOOL, is_running, sabotaged, started, struck, tool, wait_until

pytestmark = pytest.mark.usefixtures("folder")

linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limits and signals")

VERIFY = "verify walk.phors --threshold 0.5 --engine numeric"


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("ctypes.CDLL(None).exit(1)", "exited with code 1"),
        ("ctypes.CDLL(None).exit(0)", "exited with code 0"),
        ("os.kill(os.getpid(), signal.SIGKILL)", "got SIGKILL"),
        ("os.abort()", "got SIGABRT"),
        ("sys.exit(1)", "SystemExit"),
    ],
)
def test_a_library_that_ends_the_process_is_an_internal_error(monkeypatch, fault, message):
    with sabotaged(monkeypatch, fault):
        ran = tool(VERIFY, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_CORE, (0, 0)))
    assert (ran.returncode, ran.stdout) == (4, "")
    assert ran.stderr.startswith("internal error: ") and message in ran.stderr


@pytest.mark.parametrize("module", ["phors_smt.api.batch.codes", "phors_smt.api.batch.log"])
def test_a_failure_during_the_first_imports_is_an_internal_error(monkeypatch, module):
    with sabotaged(monkeypatch, "raise MemoryError", module):
        ran = tool(VERIFY)
    assert ran.returncode == 4 and ran.stderr.startswith("internal error: ")


@pytest.mark.parametrize("line", [VERIFY, "export walk.phors --threshold 0.5"])
def test_native_code_that_hangs_is_killed(monkeypatch, line):
    with sabotaged(monkeypatch, HANG):
        ran = tool(f"{line} --timeout 4")
        assert struck() and not any(map(is_running, struck()))
    assert ran.returncode == 4 and "did not stop at its time limit" in ran.stderr


def test_python_code_that_polls_no_budget_is_interrupted(monkeypatch):
    with sabotaged(monkeypatch, "time.sleep(600)"):
        ran = tool(f"{VERIFY} --timeout 1 --json")
    assert ran.returncode == 3 and json.loads(ran.stdout)["verdict"] == "unknown"


@linux
@pytest.mark.parametrize(
    ("number", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, 143), (signal.SIGKILL, -9)]
)
def test_signals_end_native_code_that_hangs(monkeypatch, number, code):
    with sabotaged(monkeypatch, HANG), started(TOOL, f"{VERIFY} --timeout inf") as process:
        wait_until(struck)
        os.kill(process.pid, number)
        assert process.wait(60) == code
        wait_until(lambda: not any(map(is_running, struck())), 60)


@pytest.mark.parametrize("fault", ["os._exit(1)", HANG])
def test_a_z3_that_dies_or_hangs_costs_no_answer(monkeypatch, fault):
    with sabotaged(monkeypatch, fault, "z3"):
        ran = tool("verify walk.phors --threshold 0.5 --timeout 10")
        assert not any(map(is_running, struck()))
    assert ran.returncode == 0 and ran.stdout.startswith("proved")


@linux
@pytest.mark.parametrize("megabytes", [100, 150, 200, 250, 300])
def test_too_little_memory_never_refutes_a_true_claim(megabytes):
    size = 2000
    rules = [f"F{i} x = x +[1/3] F{(i + 1) % size} (F{(7 * i + 3) % size} x)" for i in range(size)]
    Path("ring.phors").write_text("\n".join(["S = F0 e", *rules]))
    ran = tool(
        "verify ring.phors --threshold 0.6 --timeout 5",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (megabytes << 20,) * 2),
    )
    said = {0: "proved: ", 3: "unknown: ", 4: f"limited to {megabytes} MiB"}
    assert said[ran.returncode] in ran.stdout + ran.stderr and "Traceback" not in ran.stderr


@pytest.mark.parametrize(("line", "code"), [("export --threshold 1", 2), ("simulate", 3)])
def test_the_timeout_covers_reading(monkeypatch, line, code):
    Path("g.pcfg").write_text("S -> 'a' [1]")
    with sabotaged(monkeypatch, "time.sleep(600)", "phors_smt.formats.pcfg"):
        ran = tool(f"{line} g.pcfg --timeout 0.1")
    assert ran.returncode == code and "being read" in ran.stdout + ran.stderr
