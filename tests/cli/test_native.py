"""`simulate --native`: CPython makes the runs."""

import textwrap
import time
from pathlib import Path

import psutil
import pytest

import phors_smt
from phors_smt import InputError

COUNTED = '''\
"""Every run is the same, so one run gives each count exactly."""
from __future__ import annotations
import itertools
from fractions import Fraction

SIZE = 2
RATE = 1.0
PART = Fraction(1, 2)
TABLE = [n for n in range(50)]


class Box:
    def fill(self, n):
        """A docstring is a statement."""
        def inner():
            return n
        return [inner() for _ in range(n) for _ in range(2)]


def pairs(n):
    for i in range(n):
        yield i


def both():
    yield from pairs(3)


def main():
    unused = pairs(5)
    total = sum(both()) + sum(map(lambda x: x, Box().fill(SIZE)))
    for i in itertools.count():
        if i == 2: break
    while total % 4:
        total += 1
    return total
'''


@pytest.fixture
def native(folder):
    def run(text, runs=20, **options):
        Path("program.py").write_text(textwrap.dedent(text))
        return phors_smt.simulate("program.py", native=True, runs=runs, **options)

    return run


@pytest.mark.parametrize(
    "count",
    ["steps", "calls(pairs)", "calls(Box.fill) + 2*calls(inner)", "line(14)", "line(33)", "result"],
)
def test_counts_are_those_of_the_compiler(native, count):
    proved = phors_smt.bounds(phors_smt.parse(COUNTED, format="py"), expect=count, engine="numeric")
    assert native(COUNTED, 1, expect=count).estimate == proved.lower == proved.upper > 0


def test_a_script_counts_its_top_level(native):
    assert native(COUNTED, 1, expect="steps + line(2)", start="<script>").estimate == 51


def test_settings_keep_the_type_of_a_constant(native):
    event = "repr(result) == '(3, 2.0, Fraction(1, 3), 0.25)'"
    settings = {"SIZE": 3, "RATE": 2, "PART": "1/3", "free": "1/4"}
    found = native(COUNTED, 1, start="SIZE, RATE, PART, free", parameters=settings, event=event)
    assert found.estimate == 1


REFUSED = """\
import random, re

def main():
    if random.gauss(0, 1) > 0:
        raise KeyError
    return len(re.sub("a", "", "banana")) * random.choice([-1, 1])
"""


@pytest.mark.parametrize(
    ("question", "value"),
    [
        ({"event": "raises"}, 1 / 2),
        ({"event": "result == 3"}, 1 / 4),
        ({"event": "result > 0 and steps == 1", "given": "returns"}, 1 / 2),
        ({"variance": "result"}, 9),
    ],
)
def test_it_answers_for_a_file_that_the_compiler_refuses(native, question, value):
    found = native(REFUSED, 150, **question)
    assert found.estimate == pytest.approx(value, rel=0.3)
    assert found.remarks[0].endswith("runs raised KeyError at line 5")
    with pytest.raises(InputError):
        phors_smt.simulate("program.py", **question)


@pytest.mark.parametrize(
    "draw",
    [
        "random.random()",
        "random.seed(7) or random.random()",
        "random.Random(7).random()",
        "secrets.randbelow(10**9)",
        "__import__('numpy').random.default_rng(7).random()",
    ],
)
def test_runs_differ_from_each_other_and_follow_the_seed(native, draw):
    text = f"import random, secrets\ndef main():\n    return {draw}\n"
    first, again, other = (native(text, 3, variance="result", seed=n).estimate for n in (1, 1, 2))
    assert 0 < first == again != other


def test_a_second_seed_repeats_the_draws_of_its_run(native):
    text = "from random import *\ndef draw():\n    seed(1)\n    return random()\n"
    assert native(text, 3, start="draw() == draw()", event="result").estimate == 1


def test_the_environment_changes_neither_assertions_nor_the_order_of_a_set(native, monkeypatch):
    monkeypatch.setenv("PYTHONOPTIMIZE", "1")
    assert native("assert False\n", 1, event="raises").estimate == 1
    text = "def main():\n    return hash('word')\n"
    assert len({native(text, 1, expect="result").estimate for _ in range(2)}) == 1


def test_each_run_starts_afresh(native):
    Path("helper.py").write_text("seen = []\n")
    text = """\
    import helper, math
    own = []
    def main():
        own.append(1), helper.seen.append(1)
        math.tau += 1
        return len(own) + len(helper.seen) + int(math.tau)
    """
    assert native(text, 5, expect="result").estimate == 9
    assert not Path("__pycache__").exists()


def test_what_the_program_prints_is_dropped(cli):
    Path("loud.py").write_text(
        "import os, sys, time\nprint('x' * 10**5)\nos.write(1, b'1\\n')\nos.write(2, b'2')\n"
        "assert not sys.stdin.read()\ntime.sleep(100)\nos.closerange(0, 100)\n"
    )
    ran = cli("simulate loud.py --native --runs 3 --event returns --json")
    assert (ran.code, ran.err, ran.json["estimate"], ran.json["native"]) == (0, "", 1, True)


@pytest.mark.parametrize(
    ("statement", "terminated", "remark"),
    [
        ("sys.exit(3)", 1, "raised SystemExit at line 2"),
        ("os._exit(0)", 1, "neither returned nor raised"),
        ("os.abort()", 0, "crashed"),
        ("sum(range(10**15))", 0, "took over 1 s"),
        ("bytearray(10**11)", 0, "ran out of memory"),
    ],
)
def test_a_run_that_ends_badly_is_counted(native, statement, terminated, remark):
    found = native(f"import os, sys\n{statement}\n", 1, timeout=20)
    assert (found.terminated, found.lost, found.reason) == (terminated, 1 - terminated, None)
    assert remark in str(found)


def test_no_handler_outlasts_the_cap_on_steps(native):
    text = "while True:\n    try:\n        while True: pass\n    except BaseException: pass\n"
    found = native(text, 2, max_steps=70, expect="steps")
    assert (found.cut_off, found.lost, found.estimate) == (2, 0, 70)


DEEP = """\
def down(n):
    return n and down(n - 1)

def nest(n):
    yield from nest(n - 1) if n else [0]

def lazy(n):
    return n and sum(lazy(n - 1) for _ in [0])
"""


@pytest.mark.parametrize(
    ("start", "limit", "raises"),
    [
        ("down(5000)", None, 0),
        ("down(9)", 10, 0),
        ("down(10)", 10, 1),
        ("[*nest(9)]", 10, 0),
        ("[*nest(10)]", 10, 1),
        ("lazy(4)", 9, 0),
        ("lazy(4)", 8, 1),
    ],
)
def test_the_recursion_limit_is_on_the_frames_of_the_file(native, start, limit, raises):
    assert native(DEEP, 1, start=start, recursion_limit=limit, event="raises").estimate == raises


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("import no_such_module\ndef main(): pass", {}, "top level raised ModuleNotFoundError"),
        (DEEP, {"start": "down()"}, "the start itself raises TypeError"),
        (DEEP, {"start": "down(1)", "event": "result[0]"}, r"`result\[0\]` raises TypeError"),
        (DEEP, {"start": "nest(1)", "expect": "result"}, "a run returned a `generator`"),
        (DEEP, {"expect": "calls(dwn)"}, "down"),
        (DEEP, {"parameters": {"p": 1}}, "`p`"),
        ("def f(:", {}, "this is not Python"),
        ("S = e", {"format": "phors"}, "runs a Python program"),
    ],
)
def test_faults_are_named(native, text, options, cause):
    with pytest.raises(InputError, match=cause):
        native(text, 2, **options)


def test_nothing_outlives_the_timeout(native):
    text = """\
    import os, subprocess
    child = subprocess.Popen(["sleep", "100"])
    with open("pids", "a") as file:
        print(os.getppid(), os.getpid(), child.pid, file=file)
    sum(range(10**15))
    """
    found = native(text, 100, timeout=3)
    assert "time ran out" in found.reason

    def is_alive(pid):
        try:
            return psutil.Process(int(pid)).status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    until = time.monotonic() + 5
    while any(map(is_alive, Path("pids").read_text().split())):
        assert time.monotonic() < until
        time.sleep(0.05)


def test_a_model_keeps_its_start(folder):
    model = phors_smt.parse(DEEP, format="py", start="down(n)", parameters={"n": 4})
    assert phors_smt.simulate(model, native=True, runs=2, expect="steps").estimate == 5


def test_only_the_flag_runs_a_file(cli):
    Path("writes.py").write_text("open('ran', 'w').close()\n")
    cli("simulate writes.py")
    assert not Path("ran").exists()
    assert cli("simulate writes.py --native --runs 1").code == 0
    assert Path("ran").exists()
    assert "only way in which a file is ever run" in " ".join(cli("simulate --help").out.split())
