"""Summaries agree with the operational semantics, and keep the promises that the kernel trusts."""

import random
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import pytest

from benchmarks.bounded_schemes import bounded_scheme
from benchmarks.random_schemes import random_scheme
from phors_smt.base.budget import Budget, Exhausted
from phors_smt.base.errors import InvalidCertificate
from phors_smt.equations.choices import Choices
from phors_smt.equations.passes import Draft, before, derive, run
from phors_smt.equations.uses import NotReal, may_be_real
from phors_smt.questions.quantities import Quantity
from phors_smt.scheme.flow import used_rules
from phors_smt.search.bounded_use import real_parameters
from tests.kleene import (
    SystemIterates,
    TooLong,
    benchmark,
    equations,
    exact_value,
    scheme,
    unrolled,
)
from tests.paths import outcomes

SEEDS = 20
DEPTH = 4
SUMMARISE = Choices(summarise=True)


def summaries(program, choices=SUMMARISE):
    """Not simplified, so that its Kleene iterates are those of the scheme."""
    return run(Draft.of(program), before("simplify"), choices, Budget(200_000)).system()


def assert_keeps_its_promises(iterates):
    for depth, index, point in list(iterates.calls):
        function = iterates.system.functions[index]
        assert function.is_valid(point, 1)
        family = [iterates.value(depth, s.function, s.point(point)) for s in function.siblings]
        assert not function.capped or iterates.value(depth, index, point) + sum(family) <= 1


def agreeing_value(program, choices=SUMMARISE):
    """The probability of the runs that nest no more than `DEPTH` rules."""
    iterates = SystemIterates(summaries(program, choices))
    assert iterates.value(DEPTH) == exact_value(unrolled(program, DEPTH))
    assert_keeps_its_promises(iterates)
    return iterates.value(DEPTH)


@pytest.mark.parametrize("grade", [1, 2])
@pytest.mark.parametrize("order", [2, 3, 4])
def test_bounded_schemes_give_finite_systems_with_the_same_iterates(order, grade):
    values = []
    for seed in range(SEEDS):
        program = scheme(bounded_scheme(random.Random(seed), order, grade))
        assert program.order == order
        with suppress(TooLong, Exhausted):
            assert not any(function.parameters for function in summaries(program).functions)
            values.append(agreeing_value(program))
    assert len(values) >= SEEDS - 4
    assert sum(0 < value < 1 for value in values) >= SEEDS // 3


def some_real(program, rng):
    """A random choice of real parameters, with those that it forces. None if one cannot be."""
    candidates = may_be_real(program, used_rules(program, [program.start]))
    real = {parameter for parameter in sorted(candidates) if rng.random() < 0.6}
    while real <= candidates:
        choices = replace(SUMMARISE, real=tuple(sorted(real)))
        try:
            summaries(program, choices)
        except NotReal as error:
            real.add(error.parameter)
        else:
            return choices
    return None


@pytest.mark.parametrize("order", [2, 3, 4])
def test_any_parameters_of_order_1_may_be_real(order):
    with_reals = 0
    for seed in range(2 * SEEDS):
        rng = random.Random(seed)
        program = scheme(bounded_scheme(rng, order, 1 + seed % 2))
        with suppress(TooLong, Exhausted):
            if (choices := some_real(program, rng)) and choices.real:
                with_reals += 0 < agreeing_value(program, choices) < 1
    assert with_reals >= 4


@pytest.mark.parametrize("order", [2, 3])
def test_schemes_with_no_promise_of_a_bound_agree_where_one_is_found(order):
    kinds = []
    for seed in range(2 * SEEDS):
        program = scheme(random_scheme(random.Random(seed), order))
        with suppress(TooLong, Exhausted):
            real = real_parameters(program, 3, Budget(50_000))
            if real is not None and 0 < agreeing_value(program, replace(SUMMARISE, real=real)) < 1:
                kinds.append(bool(real))
    assert kinds.count(False) >= 5 and (kinds.count(True) >= 3 or order > 2)


@pytest.mark.parametrize("order", [2, 3, 4])
def test_a_mean_is_that_of_the_runs_and_is_not_clamped(order):
    means = []
    for seed in range(SEEDS // 2):
        program = unrolled(scheme(bounded_scheme(random.Random(seed), order, 1 + seed % 2)), 3)
        rules = [replace(rule, name=f"R{i}") for i, rule in enumerate(program.rules)]
        program = replace(program, rules=tuple(rules))
        count = tuple(sorted((f"calls({rule.name})", Fraction(1)) for rule in rules))
        runs = outcomes(program, [lambda _: 1], 500)
        with suppress(TooLong, Exhausted):
            choices = replace(SUMMARISE, quantities=(Quantity("all", count, 1),))
            iterates = SystemIterates(summaries(program, choices))
            means.append(iterates.value(5))
            assert means[-1] == sum(calls * mass for (_, (calls,)), mass in runs.items())
            assert_keeps_its_promises(iterates)
    assert sum(mean > 2 for mean in means) >= SEEDS // 3


def test_a_summary_with_two_uses_of_one_parameter_is_no_probability():
    program = scheme("S = F (\\x y -> x +[1/3] y)\nF f = f (f Omega e) (f e Omega)")
    iterates = SystemIterates(summaries(program))
    assert iterates.value() == Fraction(4, 9)
    assert 2 in iterates.calls.values()
    assert_keeps_its_promises(iterates)


def test_several_starts_are_several_targets():
    rules = ["S = A +[1/2] B", "A = F H e", "B = F H (F H e)", "C = Omega", "F f x = f x"]
    program = scheme("\n".join([*rules, "H x = x +[9/10] Omega"]))
    starts = tuple(Quantity("terminating", start=name) for name in "CBA")
    system = derive(program, replace(SUMMARISE, quantities=starts))
    values = [SystemIterates(system).value(function=target) for target in system.targets]
    assert values == [0, Fraction(81, 100), Fraction(9, 10)]
    assert not system.functions[0].capped


def test_an_argument_that_no_run_comes_to_needs_no_bound():
    program = scheme(
        "S = First e (Loop (\\x -> x))\nFirst x y = x\nLoop f = f e +[1/2] Loop (\\x -> f (f x))"
    )
    assert real_parameters(program, 3, Budget(), in_part=False) == ()


def test_only_the_parameter_with_no_bound_is_real():
    program = benchmark("bounded/in_part.phors")
    real = real_parameters(program, 3, Budget())
    assert {program.rules[rule].name for rule, _ in real} == {"Loop"}
    assert real_parameters(program, 3, Budget(), in_part=False) is None


def test_uses_with_no_bound_exhaust_the_budget():
    with pytest.raises(Exhausted):
        derive(benchmark("higher/church.phors"), SUMMARISE, Budget(100_000))


HELD = "S = F H\nF f = G (\\x -> f x)\nG g = g (g e)\nH x = x"


@pytest.mark.parametrize(
    ("program", "choices", "cause"),
    [
        (equations("s = 1/2"), SUMMARISE, "only a scheme"),
        (scheme(HELD), Choices(real=((1, 0),)), "summarises nothing"),
        (scheme(HELD), replace(SUMMARISE, flat=True), "both summarises and specialises"),
        (scheme(HELD), replace(SUMMARISE, real=((2, 0),)), "a real one can call it"),
        (scheme(HELD), replace(SUMMARISE, real=((3, 0),)), "of order 1"),
        (scheme(HELD), replace(SUMMARISE, real=((1, -1),)), "of order 1"),
        (scheme(HELD), replace(SUMMARISE, real=((99, 0),)), "of order 1"),
        (
            scheme("S = K F\nF f = f e\nK k = k (\\x -> x)"),
            replace(SUMMARISE, real=((1, 0),)),
            "always be supplied",
        ),
    ],
)
def test_a_wrong_choice_is_rejected(program, choices, cause):
    with pytest.raises(InvalidCertificate, match=cause):
        derive(program, choices)
