import random
from fractions import Fraction

import pytest

from benchmarks.random_schemes import random_scheme
from phors_smt.base.budget import Budget, OutOfTime
from phors_smt.base.errors import InputError
from phors_smt.exact.numbers import INF
from phors_smt.proof.abstraction import check_abstraction
from phors_smt.search import abstraction
from phors_smt.search.goal import Options
from tests.kleene import benchmark, enclosure, equations, scheme


def upper(program, **options):
    part = abstraction.abstract_upper(program, Options(**options), Budget())
    return check_abstraction(program, part, Budget())


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("closure", Fraction(1, 2)),
        ("church", Fraction(4, 7)),
        ("walk3", Fraction(1, 3)),
        ("walk4", Fraction("0.2530765865")),
        ("diophantine3", Fraction(2, 3)),
    ],
)
def test_the_defaults_give_three_digits(name, value):
    assert value <= upper(benchmark(f"higher/{name}.phors")) <= value + Fraction(1, 1000)


def test_a_fine_grid_costs_only_its_demanded_entries():
    program = benchmark("higher/walk4.phors")
    part = abstraction.abstract_upper(program, Options(grid=10**6, levels=10**6), Budget())
    assert len(part.rows) < 20
    assert Fraction("0.253076") < check_abstraction(program, part, Budget()) < Fraction("0.25308")


def test_deep_closures_share_a_table():
    # Most of the mass lies in closures that are nested deeper than any that gets its own table.
    program = scheme(
        "S = Loop Half\nLoop t = t I e +[1/1000] Loop (Wrap t)\n"
        "Half f x = f x +[1/2] Omega\nWrap t f x = t f (f x)\nI x = x"
    )
    assert upper(program, grid=16) == Fraction(1, 2)


def test_the_incompleteness_that_the_paper_shows():
    assert upper(equations("s = f(1/2)\nf(x) = 1/2*x + f(1/2*x)"), grid=64) is INF


def test_a_domain_that_is_too_large_is_refused(monkeypatch):
    monkeypatch.setattr(abstraction, "MAX_WORK", 20_000)
    program = equations("s = f(0)\nf(x) = 1/2*x + 1/2*f(x + 1e-6)")
    with pytest.raises(InputError, match=r"too large to tabulate.*smaller --grid"):
        upper(program, grid=10**6)


def test_a_grid_beyond_the_limit_is_refused():
    with pytest.raises(InputError, match="--grid can be at most"):
        upper(benchmark("higher/walk3.phors"), grid=10**30)


def test_the_deadline_is_kept():
    with pytest.raises(OutOfTime):
        abstraction.abstract_upper(benchmark("higher/walk3.phors"), Options(), Budget(deadline=0))


@pytest.mark.parametrize("order", range(5))
def test_lies_above_the_operational_semantics_and_often_near_it(order, monkeypatch):
    monkeypatch.setattr(abstraction, "MAX_WORK", 15_000)
    near = 0
    for seed in range(20):
        program = scheme(random_scheme(random.Random(seed), order))
        try:
            bound = upper(program)
        except InputError:
            continue
        terminated = enclosure(program)[0]
        assert terminated <= bound <= 1, f"seed {seed}"
        near += bound < min(1, terminated + Fraction(1, 10))
    assert near >= 8
