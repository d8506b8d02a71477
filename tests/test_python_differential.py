"""The quick, seeded form of scripts/fuzz_python.py."""

from collections import Counter
from fractions import Fraction

import pytest

from phors_smt.python.request import Asked
from scripts.fuzz_python import grades
from tests.python_judge import Fault, judge
from tests.python_oracle import outcomes
from tests.python_programs import program

PROGRAMS = 14

COINS = """
import random
def main():
    u = random.random()
    assert u > 0.1
    return u < 0.4 or random.randrange(3)
"""


def test_four_in_five_questions_compile_exactly_and_none_wrongly():
    tally = Counter(grade for seed in range(PROGRAMS) for grade in grades(program(seed), seed))
    assert tally.total() >= 4 * PROGRAMS
    assert tally["exact"] >= 0.8 * tally.total()


def test_the_oracle_gives_exact_probabilities():
    found = {repr(run.result): run.probability for run in outcomes(COINS)}
    fifths = dict.fromkeys("012", Fraction(1, 5))
    assert found == {"None": Fraction(1, 10), "True": Fraction(3, 10), **fifths}


@pytest.mark.parametrize(
    "asked", [Asked(values=True), Asked(conditions=("raises",)), Asked(counts=("line(6)",))]
)
def test_the_scheme_of_another_program_is_a_fault(asked):
    assert judge(COINS, outcomes(COINS), asked) == "exact"
    with pytest.raises(Fault):
        judge(COINS.replace("0.1", "0.11"), outcomes(COINS), asked)
