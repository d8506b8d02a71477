"""`translate --after` prints each pass's result, which is the same model."""

from fractions import Fraction
from pathlib import Path

import pytest

import phors_smt
from phors_smt.equations.passes import PASSES, before

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"


@pytest.mark.parametrize("name", [name for name in PASSES if name != "summarise"])
@pytest.mark.parametrize(
    ("model", "value"), [("paper/list_even2.phors", "3/4"), ("higher/walk3.phors", "1/3")]
)
def test_what_a_pass_leaves_has_the_same_value(model, value, name):
    text = phors_smt.translate(BENCHMARKS / model, after=name)
    printed = phors_smt.parse(text, format="phors" if name in before("translate") else "eqs")
    found = phors_smt.bounds(printed, "1e-9", engine="numeric")
    expected = Fraction(value)
    if name == "complement":
        expected = Fraction(1, 4) if "list" in model else 0
    assert found.reached and found.lower <= expected <= found.upper


def test_cuts_are_named():
    text = phors_smt.translate(BENCHMARKS / "higher/church.phors", after="specialise")
    assert text.startswith("# Not unfolded") and "Loop'" in text.partition("\n")[0]


@pytest.mark.parametrize(
    ("options", "cause"), [("--after simplfy", "choose from"), ("--after split --raw", "no other")]
)
def test_a_wrong_use_is_refused(cli, options, cause):
    ran = cli("translate walk.phors", options)
    assert ran.code == 2 and cause in ran.err
