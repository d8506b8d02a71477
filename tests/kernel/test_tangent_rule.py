"""The lower rule of second order, on systems written out in full."""

import json
import random
import tracemalloc
from dataclasses import replace
from fractions import Fraction as Q

import pytest

from phors_smt.base.budget import Budget, Exhausted
from phors_smt.base.errors import InvalidCertificate
from phors_smt.kernel.check import check_facts
from phors_smt.kernel.codec import decode_facts, encode_facts
from phors_smt.kernel.facts import NO_FACT, Facts, Jet, Kleene, Lower, Tangent
from phors_smt.kernel.system import Call, Function, Sum, System

BITS = 20
ONE = 1 << BITS


def total(denominator, *terms):
    return Sum(terms, denominator, max(1, *(len(factors) for _, factors in terms)))


def system(argument, *body):
    """s = f(argument), and f(x) has this body."""
    start = Function("s", (), (Sum.constant(argument), Call(1, (0,))))
    return System((start, Function("f", ("x",), body)))


def units(x):
    return int(x * ONE)


def start(value, link, witness=4 * ONE):
    return Jet(0, (), units(value), (link,), witness)


def jet(x, value, slope, *links, witnesses=(1000, 1000), anchor=NO_FACT):
    claim = (units(x),), units(value), links
    return Jet(1, *claim, witnesses[0], (), (units(slope),), (witnesses[1],), anchor)


def lower(equations, *steps):
    return check_facts(equations, Facts(BITS, steps), Budget())[0][0]


SQUARE = system(Q(3, 4), total(1, (1, (0, 0))))
NESTED = system(Q(1), Call(1, (0,)), Call(1, (1,)), total(4, (1, (0,)), (3, (2,))))
"""f(x) = x/4 + 3/4 f(f(x)), which is x/3. The identity is a greater solution."""


def test_a_call_follows_the_tangent_and_no_more():
    below = jet(0.5, 0.25, 1)
    assert lower(SQUARE, Tangent([below, start(0.5, 0)])) == Q(1, 2)
    for facts, message in [
        ([below, start(0.501, 0)], "less than its value"),
        ([jet(0.5, 0.251, 1)], "less than its value"),
        ([jet(0.5, 0.25, 1.001)], "less than its derivative by argument 1"),
        ([jet(1, 1, 2), start(1, 0)], "not below the arguments"),
    ]:
        with pytest.raises(InvalidCertificate, match=message):
            lower(SQUARE, Tangent(facts))


def test_a_cycle_proves_no_value_and_no_gradient_by_itself():
    loop = system(Q(1), Call(1, (0,)))
    with pytest.raises(InvalidCertificate, match="its value does not contract"):
        lower(loop, Tangent([jet(0, 1, 0, 0)]))
    with pytest.raises(InvalidCertificate, match="argument 1 does not contract"):
        lower(loop, Tangent([jet(0, 0, 1, 0), start(1, 0)]))


def test_a_nested_call_gets_the_least_solution_and_not_a_greater_one():
    def steps(slope):
        return Tangent([jet(0, 0, slope, 0, 0, witnesses=(0, 1000)), start(slope, 0)])

    assert lower(NESTED, steps(0.333)) > Q(332, 1000)
    with pytest.raises(InvalidCertificate, match="does not contract"):
        lower(NESTED, steps(1))


def test_only_an_earlier_step_places_a_nested_call():
    """Else a value could vouch for the point on which it rests."""
    origin = jet(0, 0, 0.33, 0, 0, witnesses=(0, 1000))

    def second(anchor, point=0.25):
        rows = [
            replace(origin, links=(1, 1)),
            jet(point, 0.08, 0, 1, 1, witnesses=(9000, 0)),
            jet(1, 0.3, 0, 3, 2, witnesses=(ONE // 20, 0), anchor=anchor),
        ]
        return Tangent([*rows, start(0.3, 3)])

    assert lower(NESTED, Tangent([origin]), second(0)) > Q(299, 1000)
    with pytest.raises(InvalidCertificate, match="not below the arguments"):
        lower(NESTED, Tangent([origin]), second(NO_FACT))
    with pytest.raises(InvalidCertificate, match="not below the arguments"):
        lower(NESTED, Tangent([origin]), second(0, point=0.34))
    for anchor in (1, 3, 99, -2):
        with pytest.raises(InvalidCertificate, match="its anchor"):
            lower(NESTED, Tangent([origin]), second(anchor))


def test_an_anchor_is_a_checked_jet_of_the_function_below_the_point():
    later = Tangent([jet(0.5, 0.25, 1, anchor=0)])
    assert lower(SQUARE, Tangent([jet(0.25, 0, 0)]), later) == 0
    for earlier in (Tangent([jet(1, 1, 2)]), Tangent([start(0, NO_FACT)]), Kleene([jet(0, 0, 9)])):
        with pytest.raises(InvalidCertificate, match="its anchor"):
            lower(SQUARE, earlier, later)


@pytest.mark.parametrize(
    "fact",
    [
        Lower(1, (0,), 0, ()),
        replace(jet(0, 0, 0), gradient=()),
        replace(jet(0, 0, 0), gradient_witness=(-1,)),
        replace(jet(1, 0, 0), slopes=(0,)),
        replace(jet(1, 0, 0), value=Q(1, 3)),
    ],
)
def test_a_fact_must_be_a_whole_jet(fact):
    with pytest.raises(InvalidCertificate, match="it needs whole units"):
        lower(SQUARE, Tangent([fact]))


def test_links_stay_in_the_step_and_cuts_have_no_jets():
    with pytest.raises(InvalidCertificate, match="leaves the step"):
        lower(SQUARE, Tangent([jet(0.5, 0.25, 1)]), Tangent([start(0.25, 0)]))
    with pytest.raises(InvalidCertificate, match="another function"):
        lower(SQUARE, Tangent([start(0.25, 0)]))
    with pytest.raises(InvalidCertificate, match="is a cut"):
        lower(system(Q(1)), Tangent([jet(0, 0, 0)]))


def test_repeated_squaring_is_refused():
    tower = system(Q(1), *(total(1, (1, (i, i))) for i in range(60)))
    with pytest.raises(InvalidCertificate, match="too large"):
        lower(tower, Tangent([jet(2, 1, 1)]))


def test_jets_survive_json():
    facts = Facts(BITS, [Tangent([jet(0, 0, 0)]), Tangent([jet(1, 1, 2, anchor=0), start(0, 1)])])
    read = decode_facts(json.loads(json.dumps(encode_facts(facts, "sf"))), SQUARE)
    assert [list(step.facts) for step in read.lower] == [step.facts for step in facts.lower]


def test_no_random_jets_prove_more_than_the_truth():
    rng, accepted = random.Random(0), 0
    for _ in range(3000):
        x, slope = rng.choice([0, rng.random() / 2]), rng.choice([0.3, 0.33, 0.34, 1, rng.random()])
        sizes = [rng.choice([0, 1, 1000, ONE]) for _ in range(2)]
        facts = [
            jet(0, 0, slope, 0, 0, witnesses=(0, sizes[1])),
            jet(x, slope * x, slope, rng.randint(-1, 1), rng.randint(-1, 1), witnesses=sizes),
        ]
        try:
            bound = lower(NESTED, Tangent([*facts, start(slope * 0.999, rng.randint(0, 1))]))
        except InvalidCertificate:
            continue
        accepted += 1
        assert bound <= Q(1, 3)
    assert accepted > 50


def test_many_facts_on_a_long_body_take_little_memory_and_are_all_checked():
    empty = System((Function("s", (), (Sum.constant(Q(0)),) * 2000),))
    facts = [Jet(0, (), 0, ())] * 600 + [Jet(0, (), 1, (), 1)]
    tracemalloc.start()
    try:
        with pytest.raises(InvalidCertificate, match=r"lower fact 600, .* less than its value"):
            lower(empty, Tangent(facts))
        assert tracemalloc.get_traced_memory()[1] < 6_000_000
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("rule", [Tangent, Kleene])
def test_a_sum_without_terms_is_paid_for(rule):
    empty = System((Function("s", (), (Sum.constant(Q(0)),) * 300),))
    with pytest.raises(Exhausted):
        check_facts(empty, Facts(BITS, [rule([Jet(0, (), 0, ())] * 300)]), Budget(30_000))
