"""Meshes: that the kernel takes their facts, and that those are true and tight."""

import random
from fractions import Fraction

import pytest

import phors_smt
from benchmarks.random_schemes import random_scheme
from phors_smt.base.budget import Budget
from phors_smt.equations.choices import Choices
from phors_smt.equations.passes import derive
from phors_smt.kernel.check import check_facts
from phors_smt.search.mesh.lower import LowerMesh
from phors_smt.search.mesh.mesh import Failed, Plan
from phors_smt.search.mesh.series import Series
from phors_smt.search.mesh.upper import UpperMesh
from phors_smt.search.points.bodies import Bodies
from tests.conftest import BENCHMARKS
from tests.kleene import equations, scheme
from tests.random_equations import random_equations


def proved(mesh):
    low, high = check_facts(mesh.bodies.system, mesh.facts(), Budget())[0]
    bound = high if mesh.side > 0 else low
    assert bound == pytest.approx(mesh.value, rel=1e-12, abs=1e-18)
    return bound


def refined(kind, system, count, guide=None):
    series = Series(kind, Plan(Bodies(system), Budget(), most_rows=1000))
    for _ in range(count):
        if not series.failures:
            series.advance(0, guide)
    return series.last


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("s = f(1)\nf(x) = x/4 + 3/4*f(f(x))", Fraction(1, 3)),
        ("s = f(2/3)\nf(x) = x*x + f(x/2)/4 + f(2/3*x)/2", Fraction(64, 103)),
    ],
)
def test_both_sides_close_in_on_a_known_value(text, value):
    system = derive(equations(text))
    lower = refined(LowerMesh, system, 6)
    low, high = proved(lower), proved(refined(UpperMesh, system, 6, lower))
    assert value - Fraction(1, 10**8) < low <= value <= high < value + Fraction(1, 10**8)


def test_a_critical_row_is_approached_by_newton_steps():
    system = derive(equations("s = f(1/2)\nf(x) = x*c + f(x*x)/4\nc = 1/2 + c*c/2"))
    exact = sum(Fraction(1, 2 ** (2**k) * 4**k) for k in range(8))
    assert exact - Fraction(1, 10**4) < proved(refined(LowerMesh, system, 4)) < exact


def test_a_mesh_with_no_solution_fails():
    plan = Plan(Bodies(derive(equations("s = f(1/2)\nf(x) = 1 + 2*f(x*x)"))), Budget())
    for kind in (LowerMesh, UpperMesh):
        with pytest.raises(Failed):
            kind(plan, None).build()


def random_systems():
    for seed in range(25):
        yield derive(equations(random_equations(random.Random(seed))))
        yield derive(scheme(random_scheme(random.Random(seed), 2)), Choices(split=True))


def test_the_kernel_takes_random_meshes_and_their_sides_do_not_cross():
    enclosed = 0
    for system in random_systems():
        lower = refined(LowerMesh, system, 2)
        upper = lower and refined(UpperMesh, system, 1, lower)
        if upper:
            assert proved(lower) <= proved(upper)
            enclosed += 1
    assert enclosed > 25


@pytest.mark.parametrize(
    ("name", "width", "value"),
    [("passes_itself", "1e-9", "0.33413809482"), ("branching", "1e-7", "0.29630338611")],
)
def test_points_that_never_repeat_are_enclosed(name, width, value):
    model = phors_smt.load(BENCHMARKS / "hard" / f"{name}.phors")
    found = phors_smt.bounds(model, width)
    assert found.reached and '"tangent"' in found.certificate
    again, digit = phors_smt.check(found.certificate, model), Fraction(1, 10**11)
    assert again.lower - digit <= Fraction(value) <= again.upper + digit
