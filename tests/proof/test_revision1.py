"""Certificates about a Python program keep opening, whatever the compiler has become.

Everything in `fixtures/revision1` was made by the release f011b55. Never regenerate it.
"""

import json
import shutil
from pathlib import Path

import pytest

import phors_smt

STORED = Path(__file__).parents[1] / "fixtures" / "revision1"

WRONG = {"assumed_question", "decimal_mean"}
"""Revision 1 compiled these to a scheme that does not stand for the program."""


@pytest.mark.parametrize("path", sorted(STORED.glob("*.json")), ids=lambda path: path.stem)
def test_a_stored_certificate_keeps_its_bounds(path, tmp_path):
    program = shutil.copy(STORED / "program.txt", tmp_path / "program.py")
    data, proved = json.loads(path.read_text()), phors_smt.check(path, program).as_json()
    assert (proved["lower"], proved["upper"]) == (data["lower"], data["upper"])
    assert len(proved["claims"]) == len(data.get("claims", ()))
    is_untied = any("revision 1 of the compiler" in each for each in proved["departures"])
    assert is_untied == (path.stem in WRONG)
