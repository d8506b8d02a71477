"""Ceilings bound a mean whose closures never end, and false ones are refused."""

from fractions import Fraction
from math import inf

import pytest

import phors_smt
from phors_smt.base.errors import InvalidCertificate
from phors_smt.equations.choices import Choices
from phors_smt.equations.passes import derive
from phors_smt.questions.quantities import TERMINATION
from phors_smt.questions.query import Query

NUMERALS = """
S = Loop Zero
Loop n = n H e +[1/2] Loop (Succ n)
Zero s z = z
Succ n s z = s (n s z)
H x = x +[1/2] Omega
"""
"""Order 3, with ever larger closures. It calls `Loop` twice on average."""

LOOPS = Query(expect="calls(Loop)").quantity
LESS = 2 - Fraction(1, 10**12)


def derived(quantity, **ceilings):
    named = tuple((name, Fraction(x)) for name, x in ceilings.items())
    choices = Choices(quantities=(quantity,), ceilings=named)
    return derive(phors_smt.parse(NUMERALS).subject, choices)


def test_true_ceilings_make_every_cut_a_probability():
    def cuts(system):
        return {function.capped for function in system.functions if not function.steps}

    assert False in cuts(derived(LOOPS))
    assert cuts(derived(LOOPS, S=2, Loop=2)) == {True}


@pytest.mark.parametrize(
    ("quantity", "ceilings"),
    [
        pytest.param(LOOPS, {"S": 2, "Loop": LESS}, id="too low for its own recursion"),
        pytest.param(LOOPS, {"S": LESS, "Loop": 2}, id="too low for a callee"),
        pytest.param(LOOPS, {"S": 2}, id="none for a rule that counts"),
        pytest.param(
            Query(expect="calls(H)").quantity,
            {"S": 10**6, "Loop": 10**6, "H": 1},
            id="a closure counts",
        ),
        pytest.param(TERMINATION, {"S": 2, "Loop": 2}, id="not a mean"),
    ],
)
def test_false_ceilings_are_refused(quantity, ceilings):
    with pytest.raises(InvalidCertificate, match="than its ceiling"):
        derived(quantity, **ceilings)


def test_a_mean_over_endless_closures_gets_an_upper_bound():
    model = phors_smt.parse(NUMERALS)
    found = phors_smt.bounds(model, expect="calls(Loop)")
    assert model.order == 3 and '"ceilings"' in found.certificate
    assert found.reached and found.lower <= 2 <= found.upper < inf
    assert phors_smt.check(found.certificate, model).upper == found.upper
