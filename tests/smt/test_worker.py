import multiprocessing
import os
import random
import signal
import subprocess
import sys
import time
from fractions import Fraction
from pathlib import Path

import pytest
import z3 as z3_library

from phors_smt.smt.worker import Z3, z3_version
from tests.smt.problems import planted, walk

ROOT = Path(__file__).parents[2]
SECONDS = 60
THIRD = [Fraction(1, 3)]

linux = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc and sends signals")


def solve_walk(z3):
    return z3.minimise(walk("1/4"), Fraction(1, 1000), SECONDS).point


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except OSError:
        return False


def python(code, **options):
    command = [sys.executable, "-c", f"import sys; sys.path.insert(0, {str(ROOT)!r})\n{code}"]
    return subprocess.run(command, capture_output=True, text=True, timeout=SECONDS, **options)


def test_version():
    assert z3_version().startswith(z3_library.get_version_string())


@linux
def test_one_process_starts_when_needed_in_its_own_session_and_ends_with_the_context():
    with Z3() as z3:
        assert z3.pid is None
        assert solve_walk(z3) == THIRD
        pid = z3.pid
        assert os.getsid(pid) == pid
        assert solve_walk(z3) == THIRD
        assert z3.pid == pid
    assert not is_running(pid)


@linux
def test_a_process_that_ignores_its_deadline_is_killed_and_replaced():
    with Z3() as z3:
        assert z3.ready(SECONDS)
        pid = z3.pid
        os.kill(pid, signal.SIGSTOP)
        more_than_a_pipe_holds = planted(random.Random(0), 2000, 2, 1 << 100, None)[0]
        assert z3.minimise(more_than_a_pipe_holds, Fraction(1), 0.1) == (None, False)
        assert not is_running(pid)
        assert solve_walk(z3) == THIRD


@linux
def test_a_deadline_during_the_start_costs_no_restart():
    with Z3() as z3:
        z3.start()
        pid = z3.pid
        os.kill(pid, signal.SIGSTOP)
        assert z3.decide(walk("1/4"), 0, Fraction(1), False, 0.01) is None
        os.kill(pid, signal.SIGCONT)
        assert solve_walk(z3) == THIRD
        assert z3.pid == pid


@linux
def test_ctrl_c_kills_the_process():
    with Z3() as z3:
        assert z3.ready(SECONDS)
        pid = z3.pid
        os.kill(pid, signal.SIGSTOP)
        earlier = signal.signal(signal.SIGALRM, signal.default_int_handler)
        try:
            with pytest.raises(KeyboardInterrupt):
                signal.setitimer(signal.ITIMER_REAL, 0.2)
                solve_walk(z3)
        finally:
            signal.signal(signal.SIGALRM, earlier)
        assert not is_running(pid)


@linux
def test_a_crashed_process_is_replaced():
    with Z3() as z3:
        assert z3.ready(SECONDS)
        os.kill(z3.pid, signal.SIGKILL)
        os.waitid(os.P_PID, z3.pid, os.WEXITED | os.WNOWAIT)
        assert solve_walk(z3) == THIRD


@linux
def test_a_busy_process_dies_with_its_parent():
    code = """
import os, random, threading
from tests.smt.problems import planted
from phors_smt.smt.worker import Z3
z3 = Z3()
z3.ready(60)
print(z3.pid, flush=True)
problem, least = planted(random.Random(0), 60, 3, 1 << 100, None)
threading.Timer(0.3, os._exit, [7]).start()
z3.decide(problem, 0, least[0], False, 600)
"""
    result = python(code)
    assert result.returncode == 7
    give_up = time.monotonic() + SECONDS
    while is_running(int(result.stdout)):
        assert time.monotonic() < give_up
        time.sleep(0.02)


def test_the_parent_loads_no_solver_and_the_child_no_module_of_the_working_directory(tmp_path):
    (tmp_path / "z3.py").write_text("raise SystemExit")
    code = """
from tests.smt.problems import walk, Fraction
from phors_smt.smt.worker import Z3
with Z3() as z3:
    print(*z3.minimise(walk("1/4"), Fraction(0), 60).point, {"z3", "pysmt"} & set(sys.modules))
"""
    result = python(code, cwd=tmp_path)
    assert (result.stdout, result.stderr) == ("1/3 set()\n", "")


def solve_alone(_):
    with Z3() as z3:
        return solve_walk(z3)


def test_inside_a_daemonic_process():
    with multiprocessing.Pool(1) as pool:
        assert pool.map(solve_alone, [None]) == [THIRD]


def test_a_bug_in_the_process_is_raised_in_the_parent():
    with Z3() as z3:
        with pytest.raises(RuntimeError, match="AttributeError"):
            z3.minimise(["not an unknown"], Fraction(1), SECONDS)
        assert solve_walk(z3) == THIRD
