"""A model is never run, whichever module it is named like."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from tests.cli.processes import tool

COIN = "import random\n\ndef main():\n    return random.random() < 0.5\n"


@pytest.fixture(autouse=True)
def installed(folder, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[2]))


def write_tripwires(names):
    for name in names.split():
        Path(f"{name}.py").write_text("open('imported', 'w').close()\n")


@pytest.mark.parametrize(
    "line", ["bounds numbers.py", "bounds walk.phors --precision 0 --set p=0.2:0.1:0.3 --jobs 2"]
)
def test_the_working_directory_is_not_searched(line):
    Path("numbers.py").write_text(COIN)
    write_tripwires("typing random pickle signal click numpy z3 pysmt gmpy2")
    ran = tool(line)
    assert ran.returncode == 0, ran.stderr
    assert not Path("imported").exists()


def test_z3_is_not_taken_from_beside_a_script():
    write_tripwires("z3 pysmt")
    call = "phors_smt.bounds('treegen.phors', 0).as_json()['algebraic']"
    Path("script.py").write_text(f"import phors_smt\nprint({call})\n")
    ran = subprocess.run([sys.executable, "script.py"], capture_output=True, timeout=120)
    assert not Path("imported").exists()
    assert json.loads(ran.stdout) == [-1, 1, 1]
