"""The tool as a process of its own."""

import subprocess
import sys
import time
from contextlib import contextmanager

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


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)
