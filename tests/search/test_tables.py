"""Single tables: where calls are placed, what is estimated, and that the kernel takes the facts."""

from fractions import Fraction

import pytest

from phors_smt.base.budget import Budget
from phors_smt.base.graph import close_components
from phors_smt.equations.passes import derive
from phors_smt.exact.numbers import INF
from phors_smt.formats.load import parse_model
from phors_smt.kernel.check import check_facts
from phors_smt.kernel.facts import Facts
from phors_smt.kernel.system import Call, Function, Sibling, Sum, System
from phors_smt.search.points.bodies import Bodies
from phors_smt.search.points.grid import GridTable
from phors_smt.search.points.guesses import Nested
from phors_smt.search.points.influence import analyse
from phors_smt.search.points.lower import LowerTable, number_facts
from phors_smt.search.points.numerical import Numerical
from phors_smt.search.points.plan import Plan
from phors_smt.search.points.table import TooLarge
from phors_smt.search.points.upper import UpperTable

BITS = 96
ORBIT = "s = f(1/3)\nf(x) = x/2 + f(x*x/2 + 1/5)/2"


def equations(text):
    return derive(parse_model(text, name="model.eqs").program)


def plan(system, mode, tolerance=0, **more):
    return Plan(Bodies(system), mode, BITS, 500, Budget(), tolerance, **more)


def checked(plan):
    """What the kernel makes of a lower and an upper table."""
    lower, upper = LowerTable(plan).build(), UpperTable(plan, Numerical).build()
    below = Facts(BITS, number_facts([lower.root.proof.fact])[0])
    system = plan.bodies.system
    return check_facts(system, below, Budget())[0][0], check_facts(system, upper.facts(), Budget())[
        0
    ][1]


def test_the_exact_mode_keeps_fractions_whatever_the_tolerance():
    system = equations("s = f(1/3)\nf(x) = x*x/7 + f(x)/2")
    assert checked(plan(system, "exact")) == (Fraction(2, 63),) * 2
    assert checked(plan(system, "exact", 0.1)) == (Fraction(2, 63),) * 2
    lower, upper = checked(plan(system, "cells", 0.1))
    assert lower < Fraction(2, 63) < upper


def test_the_exact_mode_gives_up_on_endless_points_and_on_guesses():
    with pytest.raises(TooLarge):
        LowerTable(plan(equations("s = f(1)\nf(x) = x + f(x + 1)/2"), "exact")).build()
    with pytest.raises(Nested):
        LowerTable(plan(equations("s = f(1)\nf(x) = x/4 + f(f(x))/2"), "exact")).build()


@pytest.mark.parametrize("tolerance", [1e-2, 1e-5, 1e-9])
def test_the_width_follows_the_tolerance(tolerance):
    lower, upper = checked(plan(equations(ORBIT), "cells", tolerance))
    assert 0 < upper - lower < 30 * tolerance


def test_the_estimated_loss_is_near_the_true_one():
    system = equations(ORBIT)
    table = LowerTable(plan(system, "cells", 1e-4)).build()
    lost = checked(plan(system, "cells", 1e-12))[0] - Fraction(table.root.value, table.one)
    assert analyse(table).rounding == pytest.approx(float(lost), rel=0.2)


def test_a_grid_has_bodies_only_at_its_lines():
    table = GridTable(plan(equations(ORBIT), "grid", 1e-6, grid=7), Numerical).build()
    lines = {Fraction(7 * x, table.one) for row in table.rows.values() for x in row.point}
    assert lines == {1, 2, 3}


def test_only_a_parameter_in_a_group_is_clamped():
    """`f(p, n) = p n` at the bounds 1 + 1 for p, from two cuts, and 1000 for n."""
    both = Sum(((1, (0,)), (1, (1,))), 1, 1)
    start = (Call(2, ()), Call(2, ()), both, Sum.constant(Fraction(1000)), Call(1, (2, 3)))
    functions = (
        Function("s", (), start),
        Function("f", ("p", "n"), (Sum(((1, (0, 1)),), 1, 2),), groups=((0,),)),
        Function("cut", (), (), capped=True),
    )
    assert checked(plan(System(functions), "exact")) == (0, 1000)


def test_a_cut_with_no_cap_is_infinite_beside_one_that_has():
    start = Function("s", (), (Call(1, ()), Call(2, ()), Sum(((1, (0,)), (1, (1,))), 1, 1)))
    system = System((start, Function("p", (), (), capped=True), Function("n", (), ())))
    assert UpperTable(plan(system, "exact"), Numerical).build().root.value is INF


def weight(low, high):
    return Function("weight", (), (Sum.constant(Fraction(low)),), high=Fraction(high))


def test_each_side_takes_its_own_end_of_a_weight():
    start = Function("s", (), (Call(1, ()), Call(0, ()), Sum(((2, (0,)), (1, (1,))), 2, 1)))
    system = System((start, weight("1/5", "1/3")))
    assert checked(plan(system, "exact")) == (Fraction(2, 5), Fraction(2, 3))


def test_a_sibling_clamp_takes_the_low_ends():
    """`s = 1/2 + s` has no solution, so the sibling, which is the weight, gives the bound."""
    steps = (Call(0, ()), Sum(((1, ()), (2, (0,))), 2, 1))
    start = Function("s", (), steps, siblings=(Sibling(1, ()),), capped=True)
    system = System((start, weight("1/5", "1/3")))
    facts = UpperTable(plan(system, "exact"), Numerical).build().facts()
    assert check_facts(system, facts, Budget())[0][1] == Fraction(4, 5)


def test_a_component_that_is_taken_back_is_searched_again():
    graph, closed = {0: [1], 1: [2], 2: [1], 3: []}, []

    def close(component):
        closed.append(component)
        if component == [1, 2]:
            graph[2] = [3]
        return component == [1, 2]

    close_components([0], graph.__getitem__, close)
    assert closed == [[1, 2], [3], [2], [1], [0]]
