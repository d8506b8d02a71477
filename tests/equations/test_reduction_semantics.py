"""The first-order systems that certificates speak of, against the operational semantics."""

from fractions import Fraction

import pytest
from hypothesis import given, reject
from hypothesis import strategies as st

from phors_smt.base.budget import Budget
from phors_smt.base.errors import InvalidCertificate
from phors_smt.equations.choices import Choices
from phors_smt.equations.dead_cuts import are_dead
from phors_smt.equations.first_order import EXIT, TARGET, outcomes, translate
from phors_smt.equations.passes import derive
from phors_smt.equations.specialise import Specialiser, needs_specialising
from phors_smt.equations.translations import order_n
from phors_smt.equations.tuning import Tuning
from phors_smt.kernel.system import System
from tests.kleene import (
    SystemIterates,
    benchmark,
    enclosure,
    equations,
    exact_value,
    or_reject,
    scheme,
    scheme_texts,
    seeded,
    unrolled,
)

MOST_UNFOLDINGS = 300


def cuts(specialiser):
    return [i for i in range(len(specialiser.rules)) if specialiser.is_cut(i)]


def unfold(specialiser, count):
    """Unfold up to `count` cuts, oldest first, and return them."""
    unfolded = []
    while len(unfolded) < count and (remaining := cuts(specialiser)):
        specialiser.unfold(remaining[0])
        unfolded.append(remaining[0])
    return tuple(unfolded)


def components(specialiser):
    return [(i, outcome) for i in cuts(specialiser) for outcome in outcomes(specialiser.rules[i])]


def dead_components(specialiser):
    asked = components(specialiser)
    answers = are_dead(specialiser, asked, Budget())
    return tuple(component for component, dead in zip(asked, answers, strict=True) if dead)


def reduced(program, count):
    """The system after `count` unfoldings, with every dead cut at 0."""
    if not needs_specialising(program):
        return derive(program)
    specialiser = Specialiser(program, Budget())
    unfolded = unfold(specialiser, count)
    return derive(program, Choices(unfolded, dead_components(specialiser)))


def fully_reduced(program):
    if not needs_specialising(program):
        return derive(program)
    specialiser = Specialiser(program, Budget())
    unfolded = unfold(specialiser, MOST_UNFOLDINGS)
    if cuts(specialiser):
        reject()
    return derive(program, Choices(unfolded))


def bounds(system, depth=100):
    return tuple(or_reject(SystemIterates(system, cut).value, depth) for cut in (0, 1))


@pytest.mark.parametrize("name", ["closure.phors", "walk3.phors", "walk4.phors", "order2.eqs"])
def test_finitely_many_shapes_leave_no_cut(name):
    specialiser = Specialiser(benchmark(f"higher/{name}"), Budget())
    assert 0 < len(unfold(specialiser, MOST_UNFOLDINGS)) < 10
    assert not cuts(specialiser)


def test_only_the_cuts_that_spin_are_dead():
    specialiser = Specialiser(benchmark("higher/church.phors"), Budget())
    unfold(specialiser, 1)
    dead = dead_components(specialiser)
    names = {i: specialiser.rules[i].name.partition("'")[0] for i in cuts(specialiser)}
    assert {names[i]: (i, EXIT) in dead for i in names} == {"Loop": False, "Spin": True}


@pytest.mark.parametrize(
    ("body", "alive"),
    [
        ("t h x", {TARGET, 1}),
        ("t h y", {TARGET, 2}),
        ("t h e", {TARGET, EXIT}),
        ("t (\\z -> x) (h y)", {1}),
        ("t (\\z -> z) y +[1/2] F t h y x", {1, 2}),
        ("F (Square t) h (h x) e", set()),
    ],
)
def test_each_outcome_of_a_cut_is_decided_apart(body, alive):
    program = scheme(
        "S = F Twice H (H e) Omega\n"
        "F : ((o -> o) -> o -> o) -> (o -> o) -> o -> o -> o\n"
        f"F t h x y = {body}\nTwice f x = f (f x)\nSquare t f x = t (t f) x\nH x = x"
    )
    specialiser = Specialiser(program, Budget())
    (cut,) = cuts(specialiser)
    dead = {outcome for _, outcome in dead_components(specialiser)}
    assert set(outcomes(specialiser.rules[cut])) - dead == alive


@pytest.mark.parametrize(("inner", "dead"), [("x*y", False), ("x*h(y)", True)])
def test_a_cut_of_equations_is_dead_if_it_is_zero_at_every_point(inner, dead):
    program = equations(f"s = f(g(0), 0)\nf(k, x) = k(x) + f(k, x)\ng(x, y) = {inner}\nh(x) = h(x)")
    specialiser = Specialiser(program, Budget())
    (cut,) = cuts(specialiser)
    assert are_dead(specialiser, [(cut, EXIT)], Budget()) == [dead]


def test_a_live_cut_cannot_be_claimed_dead():
    program = benchmark("higher/church.phors")
    (cut,) = cuts(Specialiser(program, Budget()))
    with pytest.raises(InvalidCertificate, match="is not dead"):
        derive(program, Choices((), ((cut, EXIT),)))


@pytest.mark.parametrize("order", range(5))
def test_equals_the_operational_semantics_without_recursion(order):
    @seeded(25)
    @given(scheme_texts(order))
    def check(text):
        finite = unrolled(scheme(text), 3)
        value = or_reject(exact_value, finite)
        assert bounds(fully_reduced(finite)) == (value, value)
        assert bounds(fully_reduced(order_n(finite))) == (value, value)
        for count in (0, 2):
            lower, upper = bounds(reduced(finite, count))
            assert lower <= value <= upper

    check()


@pytest.mark.parametrize("order", range(5))
def test_meets_the_operational_semantics_with_recursion(order):
    @seeded(25)
    @given(scheme_texts(order), st.sampled_from([0, 3, 20]))
    def check(text, count):
        program = scheme(text)
        terminated, not_diverged = enclosure(program)
        lower, upper = bounds(reduced(program, count), 3)
        assert lower <= not_diverged
        assert terminated <= upper

    check()


@pytest.mark.parametrize("order", [3, 4])
def test_a_cut_is_dead_exactly_if_unfolding_it_gives_zero(order):
    @seeded(30)
    @given(scheme_texts(order), st.integers(0, 3))
    def check(text, count):
        specialiser = Specialiser(unrolled(scheme(text), 4), Budget())
        unfold(specialiser, count)
        asked, dead = components(specialiser), dead_components(specialiser)
        unfold(specialiser, MOST_UNFOLDINGS)
        if cuts(specialiser):
            reject()
        translation = translate(specialiser.program(), (), Tuning(), Budget())
        iterates = SystemIterates(System(tuple(translation.functions)))
        for index, component in enumerate(translation.components):
            if component in asked:
                point = (Fraction(1, 4),) * len(translation.functions[index].parameters)
                assert (or_reject(iterates.value, 100, index, point) == 0) == (component in dead)

    check()


def valid_point(function, rng):
    """A valid point, mostly on the face where each group sums to 1."""
    point = [Fraction(0)] * len(function.parameters)
    for group in function.groups:
        shares = [rng.choice([0, 1, 1, 3]) for _ in group]
        total = sum(shares) + rng.choice([0, 0, 0, 1]) or 1
        for i, share in zip(group, shares, strict=True):
            point[i] = Fraction(share, total)
    return tuple(point)


@pytest.mark.parametrize("order", range(1, 5))
def test_what_the_clamps_rest_on(order):
    @seeded(30)
    @given(scheme_texts(order), st.randoms(use_true_random=True))
    def check(text, rng):
        system = reduced(scheme(text), 8)
        iterates = SystemIterates(system)
        for index, function in enumerate(system.functions):
            grouped = sorted(i for group in function.groups for i in group)
            assert grouped == list(range(len(function.parameters)))
            point = valid_point(function, rng)
            family = [(index, point), *((s.function, s.point(point)) for s in function.siblings)]
            assert sum(or_reject(iterates.value, 3, *member) for member in family) <= 1
        for (_, index, point), value in iterates.calls.items():
            assert system.functions[index].is_valid(point, 1)
            assert value <= 1

    check()
