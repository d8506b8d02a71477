"""The quick, seeded form of scripts/fuzz.py."""

import pytest

from phors_smt.scheme.terms import GROUND, E, Ref, Rule, Scheme
from scripts import fuzz, fuzz_targets

RUNS = 250


@pytest.mark.parametrize("name", fuzz.TARGETS)
def test_mutants_are_accepted_or_refused(name):
    target = fuzz.TARGETS[name]
    assert all(map(target.run, target.seeds()))
    assert RUNS // 20 < fuzz.quick(name, RUNS) < RUNS


def test_an_ill_typed_program_is_a_finding():
    with pytest.raises(AssertionError):
        fuzz_targets.assert_well_formed(Scheme((Rule("S", (), GROUND, (E, Ref(0, (0,)))),)))
