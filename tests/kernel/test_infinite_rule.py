"""The rule that proves a value infinite, on systems written out in full."""

import random
from fractions import Fraction as Q

import pytest

from phors_smt.base.budget import Budget
from phors_smt.base.errors import InvalidCertificate
from phors_smt.exact.numbers import INF
from phors_smt.kernel.check import check_facts
from phors_smt.kernel.facts import NO_FACT, Critical, Facts, Infinite, Kleene, Lower, Newton
from phors_smt.kernel.system import Call, Function, Sum, System

S, T = Call(0, ()), Call(1, ())
BIG = 10**30


def total(denominator, *terms):
    return Sum(terms, denominator, max(1, *(len(factors) for _, factors in terms)))


def system(*bodies):
    return System(tuple(Function("st"[i], (), body) for i, body in enumerate(bodies)))


def fact(value, *links, f=0, witness=1, point=()):
    return Lower(f, point, value, links, witness)


def lower(equations, *steps):
    """In whole units, so that rounding matters."""
    return check_facts(equations, Facts(0, steps), Budget())[0][0]


def linear(slope, inflow=1):
    """s = (inflow + slope s) / BIG"""
    return system((S, total(BIG, (inflow, ()), (slope, (0,)))))


def quadratic(inflow):
    """s = (inflow + BIG s^2) / (2 BIG), which is critical at 1 if the inflow is BIG."""
    return system((S, total(2 * BIG, (inflow, ()), (BIG, (0, 0)))))


def test_a_linear_block_needs_slope_one_and_some_inflow():
    step = Infinite([fact(0, 0)])
    assert lower(linear(BIG), step) is INF
    with pytest.raises(InvalidCertificate, match="does not expand"):
        lower(linear(BIG - 1), step)
    with pytest.raises(InvalidCertificate, match="leads to no fact"):
        lower(system((S, total(1, (2, (0,))))), step)


def test_a_critical_block_is_finite():
    near = 1 - Q(1, 10**20)
    with pytest.raises(InvalidCertificate, match="does not expand"):
        lower(quadratic(BIG), Newton([fact(near, 0)]), Infinite([fact(near, 1)]))
    with pytest.raises(InvalidCertificate, match="leads to no fact"):
        lower(quadratic(BIG), Critical([fact(1, 0)]), Infinite([fact(1, 1)]))


def test_the_point_must_be_proved_first():
    """Above its greater root, a body rises and expands too."""
    with pytest.raises(InvalidCertificate, match="no earlier fact"):
        lower(quadratic(BIG // 2), Infinite([fact(3, 0)]))


@pytest.mark.parametrize(
    "body",
    [
        (S, T, total(1, (1, (0,)))),  # s = s
        (S, T, total(1, (1, (0,)), (1, (0, 1)))),  # s = s + s t
        (S, T, total(1, (1, (0,)), (1, (0, 0, 1)))),  # s = s + s s t
    ],
)
def test_a_row_does_not_rise_with_one_that_it_does_not_use(body):
    """t = 1 + t is infinite, in the same step or an earlier one, and s is 0."""
    equations = system(body, (T, total(1, (1, ()), (1, (0,)))))
    with pytest.raises(InvalidCertificate, match="leads to no fact"):
        lower(equations, Infinite([fact(0, 0, 1), fact(0, 1, f=1)]))
    with pytest.raises(InvalidCertificate, match="leads to no fact"):
        lower(equations, Infinite([fact(0, 0, f=1)]), Infinite([fact(0, 1, 0)]))


def test_a_product_with_zero_does_not_rise_with_its_other_factor():
    """s = s t is 0, though t = 1 + t is infinite and `J v >= v` at t = 1."""
    equations = system((S, T, total(1, (1, (0, 1)))), (T, total(1, (1, ()), (1, (0,)))))
    first = Kleene([fact(1, NO_FACT, f=1, witness=0)])
    with pytest.raises(InvalidCertificate, match="leads to no fact"):
        lower(equations, first, Infinite([fact(0, 1, 2), fact(1, 2, f=1)]))


def test_infinity_passes_on_to_those_that_use_it():
    equations = system((T, total(BIG, (1, (0,)))), (T, total(1, (1, ()), (1, (0,)))))
    assert lower(equations, Infinite([fact(0, 0, f=1)]), Infinite([fact(0, 0, witness=0)])) is INF


def test_a_finite_body_needs_a_witness():
    with pytest.raises(InvalidCertificate, match="needs a witness"):
        lower(system((total(1, (1, ())),)), Infinite([fact(0, witness=0)]))


def test_a_fact_at_one_point_says_nothing_below_it():
    """s = f(0) and f(x) = x + f(x)"""
    f = Function("f", ("x",), (Call(1, (0,)), total(1, (1, (0,)), (1, (1,)))))
    equations = System((Function("s", (), (Sum.constant(Q(0)), Call(1, (0,)))), f))
    with pytest.raises(InvalidCertificate, match="not below"):
        lower(equations, Infinite([fact(0, 0, f=1, point=(1,))]), Infinite([fact(0, 0)]))


def test_random_steps_on_linear_systems_are_accepted_only_if_the_value_is_infinite():
    accepted = 0
    for seed in range(1500):
        rng = random.Random(seed)
        rows = [[rng.choice([0, 0, 1, 2, 3]) for _ in range(3)] for _ in range(2)]
        shapes = [(), (0,), (1,)]
        terms = [[(c, f) for c, f in zip(row, shapes, strict=True) if c] for row in rows]
        equations = system(*((S, T, Sum(tuple(each), 2, 1)) for each in terms))
        step = Infinite([fact(0, 0, 1, f=f, witness=rng.randint(0, 3)) for f in range(2)])
        try:
            lower(equations, step)
        except InvalidCertificate:
            continue
        accepted += 1
        values = [0, 0]
        for _ in range(400):
            values = [(c + a * values[0] + b * values[1]) / 2 for c, a, b in rows]
        assert min(values) > 20, f"seed {seed}: no finite value here is that large"
    assert accepted > 50
