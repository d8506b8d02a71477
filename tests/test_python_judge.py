"""The differential test can fail: its oracle, bounds and judge on cases with known values."""

from dataclasses import replace
from fractions import Fraction

import pytest

import phors_smt
from phors_smt.base.budget import Budget
from phors_smt.python.compiler import Compiler
from phors_smt.python.premises import Assumed, Premise
from phors_smt.python.request import NEGATIVE, POSITIVE, Asked, Source
from tests.python_judge import Fault, judge, verdict
from tests.python_oracle import FILE, SOON_OR_NEVER, outcomes
from tests.scheme_bounds import Unfolding

COINS = """
import random
def main():
    u = random.random()
    assert u > 0.1
    return u < 0.4 or random.randrange(3)
"""

COUNTER = """
import random
def main():
    n = 0
    for _ in range(9):
        n += 1
        if random.random() < 0.5:
            break
    return random.random() < 1 / n
"""


def ending(statement):
    """A program that does this in a quarter of its runs, on line 4."""
    return (
        "import random\ndef main():\n    if random.random() < 0.25:\n"
        f"        {statement}\n    return 1\n"
    )


RETURNS, RAISES = ending("pass"), ending("1 // 0")
HANGS = ending(f"while True:  {SOON_OR_NEVER}\n            pass")


def shares(text, recursion_limit=None):
    found = {}
    for run in outcomes(text, recursion_limit):
        found[run.ending] = found.get(run.ending, 0) + run.probability
    return found


def test_the_oracle_gives_exact_probabilities():
    found = {repr(run.result): run.probability for run in outcomes(COINS)}
    fifths = dict.fromkeys("012", Fraction(1, 5))
    assert found == {"None": Fraction(1, 10), "True": Fraction(3, 10), **fifths}


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        (HANGS, "hangs"),
        (ending("while True: pass"), "cut"),
        (ending("try: 1 // 0\n        finally:\n            while True: pass"), "cut"),
        (ending("try:\n            while True: pass\n        finally: return 2"), "cut"),
    ],
)
def test_the_oracle_says_that_a_run_hangs_only_if_the_program_does(text, kind):
    assert shares(text) == {"returns": Fraction(3, 4), kind: Fraction(1, 4)}


@pytest.mark.parametrize("call", ["(lambda: 0)()", "sum(z for z in [0])"])
def test_the_oracle_counts_frames_against_a_limit(call):
    assert shares(ending(call), 1) == {"returns": Fraction(3, 4), "raises": Fraction(1, 4)}
    assert shares(ending(call), 2) == {"returns": 1}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("S = F e\nF x = x +[1/4] (F x +[1/3] G x)\nG x = G x", Fraction(1, 3)),
        ("S = F e\nF x = x +[3/4] F (F x)", 1),
        (
            "S = T G e\nT f x = f x +[1/2] T (D f) x\nD f x = f (f x)\nG x = x +[1/2] Omega",
            0.320557,
        ),
    ],
)
def test_unfolding_is_tight_on_cycles_on_recursion_and_at_order_two(text, value):
    scheme = phors_smt.parse(text).program
    low, high = Unfolding(scheme, scheme.start).bounds()
    assert value - 0.01 < low < value + 1e-6
    assert value - 1e-6 < high < value + 0.01


@pytest.mark.parametrize(
    "asked",
    [
        Asked(values=True),
        Asked(conditions=("raises",)),
        Asked(conditions=("returns",), strict=True),
        Asked(counts=("line(6)",)),
        Asked(counts=(POSITIVE, NEGATIVE), conditions=("returns",)),
    ],
)
def test_the_scheme_of_another_program_is_a_fault(asked):
    assert judge(COINS, outcomes(COINS), asked) == "exact"
    with pytest.raises(Fault):
        judge(COINS.replace("0.1", "0.11"), outcomes(COINS), asked)


@pytest.mark.parametrize(("text", "other"), [(RETURNS, HANGS), (HANGS, RETURNS)])
def test_it_is_a_fault_to_be_wrong_about_ending_in_either_direction(text, other):
    assert judge(text, outcomes(text), Asked()) == "exact"
    with pytest.raises(Fault, match="termination"):
        judge(other, outcomes(text), Asked())


def test_a_small_breadth_widens_and_nothing_undoes_it():
    asked, runs = Asked(conditions=("result",)), outcomes(COUNTER)
    assert judge(COUNTER, runs, asked) == "exact"
    assert judge(COUNTER, runs, asked, breadth=2) == "enclosed"


def assuming(text, asked, premise):
    """The scheme of this program, as if it rested on an assumption about line 4."""
    compiled = Compiler(Source(text, FILE), Budget()).compile(asked, 0, Budget())
    return replace(compiled, assumptions=[Assumed(4, "no ZeroDivisionError", premise)])


@pytest.mark.parametrize(("text", "premise"), [(RAISES, Premise.RETURNS), (HANGS, Premise.ENDS)])
def test_an_assumption_excuses_the_runs_that_break_it_and_no_more(text, premise):
    asked = Asked(values=True)
    compiled = assuming(RETURNS, asked, premise)
    assert verdict(compiled, asked, outcomes(text)) == "excused"
    with pytest.raises(Fault):
        verdict(compiled, asked, outcomes(text.replace("return 1", "return 2")))


@pytest.mark.parametrize(
    ("text", "asked", "premise"),
    [
        (RAISES, Asked(conditions=("raises",)), Premise.RETURNS),
        (RAISES, Asked(conditions=("returns",)), Premise.RETURNS),
        (HANGS, Asked(), Premise.ENDS),
        (RETURNS, Asked(values=True, strict=True), Premise.RETURNS),
    ],
)
def test_no_assumption_excuses_the_question_itself_or_a_strict_one(text, asked, premise):
    with pytest.raises(Fault):
        verdict(assuming(RETURNS, asked, premise), asked, outcomes(text))


def test_no_assumption_excuses_a_bound_that_does_not_rest_on_it():
    """An error ends a run, so it cannot add to a count."""
    asked, rarer = Asked(counts=("line(4)",)), RETURNS.replace("0.25", "0.125")
    with pytest.raises(Fault, match="line"):
        verdict(assuming(rarer, asked, Premise.RETURNS), asked, outcomes(RAISES))
