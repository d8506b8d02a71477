"""The tool as a process of its own."""

import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

TOOL = [sys.executable, "-m", "phors_smt"]

STALLING_TOOL = [
    sys.executable,
    "-c",
    """
import os, sys, time
from phors_smt.cli.main import main
from phors_smt.search import solve

def stalling(program, goal, options, progress, real=solve.solve, **others):
    def stall(lower, upper):
        if progress:
            progress(lower, upper)
        if 0 < lower and upper < 1 and not os.path.exists("stalled"):
            os.mkdir("stalled")
            time.sleep(120)

    return real(program, goal, options, stall, **others)

solve.solve = stalling
sys.exit(main())
""",
]
"""Its search waits at the first enclosure that is not trivial, and says so in a file."""


def tool(line, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, **options}
    return subprocess.run([*TOOL, *line.split()], timeout=120, **options)


@contextmanager
def started(command, line, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, **options}
    with subprocess.Popen([*command, *line.split()], start_new_session=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def is_running(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


HANG = "ctypes.PyDLL(None).sleep(600)"
"""Native code that keeps the interpreter's lock. With signals blocked, it is deaf like a spin."""

_SABOTAGE = """
import ctypes, os, signal, sys, time

class Finder:
    def find_spec(self, name, *_):
        if name == {module!r}:
            open(os.path.join({folder!r}, f"struck-{{os.getpid()}}"), "w").close()
            if {deaf}:
                signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
            {fault}

sys.meta_path.insert(0, Finder())
"""


@contextmanager
def sabotaged(monkeypatch, fault, module="phors_smt.search.solve"):
    """Each new Python runs `fault` when it imports `module`. None of those outlives the block."""
    folder = Path("site").resolve()
    folder.mkdir()
    code = _SABOTAGE.format(module=module, folder=str(folder), deaf=fault == HANG, fault=fault)
    (folder / "sitecustomize.py").write_text(code)
    monkeypatch.setenv("PYTHONPATH", f"{folder}:{Path(__file__).parents[2]}")
    monkeypatch.syspath_prepend(folder)  # A Dask worker takes the path from this process.
    try:
        yield
    finally:
        for pid in struck():
            with suppress(psutil.Error):
                if psutil.Process(pid).cwd() == str(folder.parent):
                    psutil.Process(pid).kill()


def struck():
    """The processes that have met the fault."""
    return [int(path.name.removeprefix("struck-")) for path in Path("site").glob("struck-*")]
