"""The quick, seeded form of scripts/fuzz_python.py."""

from collections import Counter

import pytest

from scripts.fuzz_python import grades
from tests.python_operations import OPERATIONS, operation
from tests.python_programs import program

PROGRAMS = {
    "numbers": 24,
    "generators": 16,
    "changes": 24,
    "errors": 20,
    "links": 12,
    "closures": 5,
    "depths": 8,
    "library": 6,
    "general": 6,
}

STEPS = 30_000

PARTS = 8


def are_mostly_judged(tally):
    """A test would pass in vain if the compiler gave up on most of its programs."""
    return tally["exact"] >= 0.5 * tally.total() > 0 and tally["excused"] <= 0.1 * tally.total()


def graded(given, seed, **options):
    try:
        return [*grades(given, seed, STEPS, **options)]
    except AssertionError as fault:
        fault.add_note(given.text)
        raise


@pytest.mark.parametrize("theme", PROGRAMS)
def test_no_bound_on_a_random_program_is_wrong(theme):
    tally = Counter()
    for seed in range(PROGRAMS[theme]):
        tally.update(graded(program(theme, seed), seed))
    assert are_mostly_judged(tally), tally


@pytest.mark.parametrize("part", range(PARTS))
def test_no_bound_on_an_operation_on_forgotten_values_is_wrong(part):
    tally = Counter()
    for form in OPERATIONS[part::PARTS]:
        tally.update(graded(operation(form, 0), 0, is_brief=True))
    assert are_mostly_judged(tally), tally
