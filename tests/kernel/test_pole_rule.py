"""Upper facts that grow towards a pole at 1, on systems written out in full."""

from dataclasses import replace
from fractions import Fraction as Q

import pytest

from phors_smt.base.budget import Budget
from phors_smt.base.errors import InvalidCertificate
from phors_smt.kernel.check import check_facts
from phors_smt.kernel.facts import ByBody, ByPole, Facts
from phors_smt.kernel.system import Call, Function, Sum, System


def total(denominator, *terms):
    return Sum(terms, denominator, max(1, *(len(factors) for _, factors in terms)))


def function(name, *body):
    return Function(name, ("x",), body, groups=((0,),))


RETRY = function("d", Call(1, (0,)), total(1, (1, ()), (1, (0, 1))))
"""d(x) = 1 + x d(x), which is 1 / (1 - x)."""


def system(argument, *body):
    """s = f(argument), where f has this body, or is d."""
    start = Function("s", (), (Sum.constant(argument), Call(2 if body else 1, (0,))))
    return System((start, RETRY, function("f", *body)))


def pole(f, value, *links, point=0, degree=1):
    return ByPole(f, (point,), value, links, True, (0,), degree)


def upper(equations, *facts):
    return check_facts(equations, Facts(0, upper=facts), Budget())[0][1]


D = pole(1, 1, 0)


def test_a_pole_is_exact_for_a_retry_loop():
    retry = system(Q(99, 100))
    assert upper(retry, D, ByBody(0, (), 100, (0,))) == 100
    with pytest.raises(InvalidCertificate, match="the body gives 100"):
        upper(retry, D, ByBody(0, (), Q(999, 10), (0,)))
    with pytest.raises(InvalidCertificate, match="the body gives 1"):
        upper(retry, pole(1, Q(99, 100), 0))
    with pytest.raises(InvalidCertificate, match="the body gives inf"):
        upper(system(Q(1)), D, ByBody(0, (), 10**30, (0,)))


def halving(weight):
    """f(x) = d(x) + weight f((1 + x) / 2), which is finite only if the weight is below 1/2."""
    rest = total(weight.denominator, (weight.denominator, (1,)), (weight.numerator, (3,)))
    return system(Q(0), Call(1, (0,)), total(2, (1, ()), (1, (0,))), Call(2, (2,)), rest)


def test_a_call_nearer_to_the_pole_costs_more():
    assert upper(halving(Q(1, 4)), D, pole(2, 2, 0, 1), ByBody(0, (), 2, (1,))) == 2
    for weight, value in [(Q(1, 4), Q(199, 100)), (Q(1, 2), 10**9)]:
        with pytest.raises(InvalidCertificate, match="the body gives"):
            upper(halving(weight), D, pole(2, value, 0, 1))


def test_a_product_adds_the_degrees():
    square = system(Q(1, 2), Call(1, (0,)), total(1, (1, (1, 1))))
    assert upper(square, D, pole(2, 1, 0, degree=2), ByBody(0, (), 4, (1,))) == 4
    with pytest.raises(InvalidCertificate, match=r"grows with 1 / t\^2"):
        upper(square, D, pole(2, 1000, 0))


def test_the_body_counts_at_both_ends():
    """2 x d(x) is 0 at the fact's point, and twice d near 1."""
    late = system(Q(0), Call(1, (0,)), total(1, (2, (0, 1))))
    upper(late, D, pole(2, 2, 0))
    with pytest.raises(InvalidCertificate, match="the body gives 2"):
        upper(late, D, pole(2, 1, 0))


def test_an_argument_that_reaches_one_early_has_no_bound():
    doubled = system(Q(0), total(1, (2, (0,))), Call(1, (1,)))
    with pytest.raises(InvalidCertificate, match="the body gives inf"):
        upper(doubled, D, pole(2, 10**9, 0))


def test_a_plain_fact_does_not_cover_a_pole():
    with pytest.raises(InvalidCertificate, match="not above the call's arguments"):
        upper(system(Q(0), Call(1, (0,))), ByBody(1, (Q(1, 2),), 2, (0,)), pole(2, 10**9, 0))


def test_a_body_without_clamps_gets_a_pole_only_at_its_point():
    halved = system(Q(0), total(4, (1, (0,))), Call(1, (1,)))
    upper(halved, D, ByBody(2, (2,), 2, (0,), valid_only=True))
    with pytest.raises(InvalidCertificate, match="not above the call's arguments"):
        upper(halved, D, ByBody(2, (2,), 2, (0,)))


@pytest.mark.parametrize(
    "change",
    [{"point": (1,)}, {"pole": ()}, {"pole": (1,)}, {"degree": 0}, {"valid_only": False}],
)
def test_a_pole_must_be_well_formed(change):
    with pytest.raises(InvalidCertificate, match=r"does not fit|valid arguments only"):
        upper(system(Q(0)), replace(D, **change))


def test_an_order_of_thousands_of_digits_is_refused_in_words():
    powers = [total(1, (1, (slot,) * 32)) for slot in range(1, 3000)]
    with pytest.raises(InvalidCertificate, match=r"grows with 1 / t\^about 2\^14996 on"):
        upper(system(Q(0), Call(1, (0,)), *powers), D, pole(2, 1, 0))
