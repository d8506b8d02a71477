import csv
import random
from fractions import Fraction
from math import ceil
from pathlib import Path

import pytest

from benchmarks.random_schemes import random_scheme
from phors_smt.base.budget import Budget, Exhausted
from phors_smt.base.errors import InputError
from phors_smt.base.reading import Reading
from phors_smt.equations.passes import derive
from phors_smt.exact.numbers import INF
from phors_smt.formats.load import load_model, parse_model
from phors_smt.kernel.check import check_facts
from phors_smt.kernel.system import Call, Function, Sum, System
from phors_smt.search.discrete import discrete_upper
from phors_smt.search.goal import Options
from tests.mixed_systems import MIXED, passed_count

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"
PUBLISHED = list(csv.DictReader((BENCHMARKS / "published.csv").read_text().splitlines()))


def system_of(source, assignments=""):
    pairs = (item.split("=") for item in assignments.split(",") if item)
    reading = Reading(parameters={name: Fraction(value) for name, value in pairs})
    if "=" in source:
        return derive(parse_model(source, Reading(format="eqs")).program)
    return derive(load_model(BENCHMARKS / source, reading).program)


def bound(system, grid=None, levels=None, shape="linear"):
    """What the checker makes of the engine's facts."""
    options = Options("discrete", grid, levels, shape)
    facts, _ = discrete_upper(system, options, Budget())
    return check_facts(system, facts, Budget())[0][1]


@pytest.mark.parametrize(
    ("source", "grid", "levels", "expected"),
    [
        ("paper/ex2_3_1.eqs", 2, 4, "1/2"),
        ("paper/ex2_3_1.eqs", 16, 256, "87/256"),
        ("paper/ex5_4.eqs", 2, 2, "1/2"),
        ("paper/ex5_4.eqs", 16, 256, "86/256"),
    ],
)
def test_the_papers_worked_examples(source, grid, levels, expected):
    assert bound(system_of(source), grid, levels) == Fraction(expected)


DIFFERENT = {
    ("Ex2.3-v1", "step"): "0.366",
    ("Double", "linear"): "1",
    ("Treegen", "step"): "0.619",
    ("TreeEven(0.5)", "linear"): "0.293",
    ("TreeEven(0.5)", "step"): "0.293",
    ("TreeEven(0.51)", "linear"): "0.289",
    ("TreeEven(0.51)", "step"): "0.289",
    ("Ex5.4(0.3,0.3)", "step"): "0.352",
}
"""Figures that docs/discrete.md accounts for."""


@pytest.mark.parametrize("shape", ["linear", "step"])
@pytest.mark.parametrize("row", PUBLISHED[:-1], ids=lambda row: f"{row['name']}-{row['grid']}")
def test_the_papers_table(row, shape):
    system = system_of(f"paper/{row['model']}", row["set"])
    upper = bound(system, int(row["grid"]), int(row["levels"]), shape)
    if row["name"].startswith("Incomp") and row[shape] == "1.0":
        assert upper is INF
    else:
        expected = DIFFERENT.get((row["name"], shape), row[shape])
        assert Fraction(ceil(upper * 1000), 1000) == Fraction(expected)


def test_the_defaults_are_the_papers():
    system = system_of("paper/ex2_3_v2.eqs")
    assert bound(system) == bound(system, 16, 512) != bound(system, 8, 512)


@pytest.mark.parametrize("shape", ["linear", "step"])
@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("traps/infinite.eqs", INF),
        ("traps/self_loop.phors", 0),
        ("s = 3 + 1/2*s", 6),
        ("s = 1/2 + f(0)*g + f(1/2)\nf(x) = x + 1/2*f(x)\ng = 1 + g", Fraction(3, 2)),
        ("s = f(g)\ng = 1 + g\nf(x) = x + 1/2*f(x)", INF),
        ("s = 1e400 + 1/2*s", INF),
    ],
)
def test_nothing_is_assumed_to_be_at_most_one(source, expected, shape):
    assert bound(system_of(source), shape=shape) == expected


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("s = 1e-400 + 1/2*s", "1/8"),
        ("s = 1/4 + 1e-30 + 1/2*s", "5/8"),
        ("s = f(1/2 + 1e-30)\nf(x) = x*x + 1/2*f(x)", "5/8"),
    ],
)
def test_what_floats_cannot_see_is_lifted_exactly(source, expected):
    assert bound(system_of(source), 2, 8) == Fraction(expected)


def test_a_loop_that_floats_take_for_closed_still_reaches_one():
    assert bound(system_of("paper/discont.phors", "p=1e-30"), 4, 64) == 1


@pytest.mark.parametrize(("bounded", "expected"), [(True, Fraction(1, 2)), (False, INF)])
def test_a_cut_is_at_most_one_in_a_scheme_and_unknown_elsewhere(bounded, expected):
    half = Function("S", (), (Call(1, ()), Sum(((1, (0,)),), 2, 1)))
    assert bound(System((half, Function("Cut", (), (), capped=bounded)))) == expected


def test_recursive_blocks_are_counted():
    system = system_of("s = f(1/2)*g\nf(x) = x + 1/2*f(x)\ng = 1/2 + 1/4*h\nh = 1/2*g + 1/4*h")
    assert discrete_upper(system, Options("discrete"), Budget())[1] == 2


def test_the_default_grid_shrinks_with_the_arity():
    names = "a, b, c, d, u, v, w"
    system = system_of(f"s = f({'1/2, ' * 6}1/2)\nf({names}) = a*b*c*d*u*v*w + 1/2*f({names})")
    assert bound(system) == Fraction(1, 64)
    with pytest.raises(InputError, match="f has 7 real argument"):
        bound(system, 16)


@pytest.mark.parametrize(("grid", "levels"), [(10**15, None), (None, 10**15)])
def test_too_large_a_size_is_refused(grid, levels):
    with pytest.raises(InputError, match=r"--grid|--levels"):
        bound(system_of("paper/ex2_3_1.eqs"), grid, levels)


def test_the_budget_stops_a_slow_iteration():
    system = system_of("paper/incomp2.eqs")
    with pytest.raises(Exhausted):
        discrete_upper(system, Options("discrete", 256, 65536), Budget(10_000))


def test_the_checker_accepts_the_facts_for_random_schemes_and_many_are_below_one():
    bounds = []
    for rng in map(random.Random, range(60)):
        system = derive(parse_model(random_scheme(rng, 2), Reading(format="phors")).program)
        arity = max(len(function.parameters) for function in system.functions)
        grid = rng.choice([3, 4]) if arity < 5 else 1
        bounds.append(bound(system, grid, rng.choice([30, 32]), rng.choice(["linear", "step"])))
    assert max(bounds) <= 1 and sum(each < 1 for each in bounds) >= 30


@pytest.mark.parametrize(("make", "value"), [*MIXED, (passed_count, 4000)])
def test_probabilities_beside_counts(make, value):
    assert value <= bound(make()) <= value * Fraction(101, 100)


def test_an_argument_above_one_is_interpolated():
    assert bound(system_of("traps/above_one.eqs")) == 3


def test_steps_read_a_large_argument_at_the_next_power_of_two():
    assert 0 <= bound(passed_count(), shape="step") - Fraction(4 * 4096, 3) < 1
