"""Signals, pipes and terminals."""

import json
import os
import pty
import signal
import sys
from contextlib import suppress
from fractions import Fraction
from pathlib import Path

import pytest

from tests.cli.processes import STALLING_TOOL, TOOL, started, tool, wait_until
from tests.conftest import WALK

pytestmark = pytest.mark.usefixtures("folder")


def test_models_and_certificates_pass_through_pipes():
    with open("proof.json", "w") as proof:
        made = tool("verify - --threshold 1/3 --certificate /dev/stdout", input=WALK, stdout=proof)
    assert made.returncode == 0 and made.stderr.startswith("proved")
    logged = os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
    checked = tool("check - walk.phors --json", input=Path("proof.json").read_text(), env=logged)
    assert json.loads(checked.stdout)["upper"] == "1/3"
    imported = {line.rpartition("|")[2].strip() for line in checked.stderr.splitlines()}
    assert "click" in imported
    assert not imported & {"numpy", "z3", "pysmt", "rich", "phors_smt.search", "phors_smt.smt"}


def test_ctrl_c_prints_and_certifies_the_best_bounds(cli):
    line = "bounds treegen.phors --precision 0 --json --certificate proof.json"
    with started(STALLING_TOOL, line) as process:
        wait_until(Path("stalled").exists)
        os.killpg(process.pid, signal.SIGINT)
        out, err = process.communicate()
    result = json.loads(out)
    assert (process.returncode, err) == (130, "interrupted\n")
    assert 0 < Fraction(result["lower"]) < Fraction(result["upper"]) < 1
    assert cli("check proof.json treegen.phors --json").json["upper"] == result["upper"]


@pytest.mark.parametrize(("number", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_a_stopped_sweep_keeps_its_rows_and_leaves_no_process(number, code):
    line = "bounds walk.phors --set p=0:1/20000:1 --jobs 2 --json --engine numeric"
    with started(TOOL, line) as process:
        first = process.stdout.readline()
        (os.killpg if number == signal.SIGINT else os.kill)(process.pid, number)
        out, err = process.stdout.read(), process.stderr.read()  # They end with the last worker.
        assert process.wait() == code and "Traceback" not in err
    assert all(json.loads(row)["exit_code"] == 0 for row in (first + out).splitlines())


@pytest.mark.parametrize("line", ["translate walk.phors", "verify --help"])
def test_a_closed_pipe_is_quiet_and_a_full_disk_is_named(line):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "w") as pipe, open("/dev/full", "w") as full:
        closed, filled = tool(line, stdout=pipe), tool(line, stdout=full)
    assert (closed.returncode, closed.stderr) == (141, "")
    assert filled.returncode == 2
    assert filled.stderr == "error: cannot write to standard output: No space left on device\n"


def test_names_survive_an_ascii_locale():
    Path("é.phors").write_text("Départ = e", encoding="utf-8")
    ran = tool("translate é.phors --types", env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert ran.stdout.startswith("Départ : o")


@pytest.mark.skipif(sys.platform != "linux", reason="reads a pseudo-terminal to its end")
@pytest.mark.parametrize("no_color", ["", "1"])
def test_a_terminal_shows_the_enclosure_during_long_work(no_color):
    screen, terminal = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "NO_COLOR": no_color, "COLUMNS": "100"}
    line, shown = "bounds treegen.phors --precision 0 --engine numeric", b""
    with started(STALLING_TOOL, line, stderr=terminal, env=environment) as process:
        os.close(terminal)
        wait_until(Path("stalled").exists)
        while b"<= P <= 0.6" not in shown:
            shown += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        with suppress(OSError):
            while True:
                shown += os.read(screen, 4096)
        assert "\x1b" not in process.stdout.read()
    os.close(screen)
    assert (b"\x1b[36m" in shown) == (not no_color)
    assert shown.rindex(b"\x1b[?25h") > shown.rindex(b"\x1b[?25l"), "the cursor stays hidden"
