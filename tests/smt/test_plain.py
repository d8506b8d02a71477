from fractions import Fraction
from pathlib import Path

import pytest

from phors_smt.base.budget import Budget
from phors_smt.base.errors import InputError
from phors_smt.base.reading import Reading
from phors_smt.equations.passes import derive
from phors_smt.formats.load import load_model, parse_model
from phors_smt.kernel.system import Call, Function, Sum, System
from phors_smt.search.discrete.siblings import sibling_values
from phors_smt.smt.plain import export_plain
from tests.mixed_systems import MIXED, passed_count
from tests.smt.solvers import answers, first_decision, z3_answer

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"


def system_of(source):
    if "=" in source:
        return derive(parse_model(source, Reading(format="eqs")).program)
    return derive(load_model(BENCHMARKS / source).program)


@pytest.mark.parametrize(
    ("source", "grid", "shape", "enough", "too_little"),
    [
        ("paper/ex2_3_1.eqs", 1, "linear", "1/3", "0.333"),
        ("paper/ex2_3_v1.eqs", 1, "linear", "1/3", "0.333"),
        ("paper/ex2_3_v3.eqs", 2, "step", "1", "0.26"),
        ("paper/ex2_4.phors", 4, "linear", "0.35", "0.32"),
        ("paper/ex2_4.phors", 16, "step", "0.329", "0.32"),
        ("paper/list_even2.phors", 2, "linear", "3/4", "0.749"),
        ("paper/treegen.phors", 2, "step", "0.62", "0.61"),
        ("paper/double.phors", 2, "linear", "1", "0.64"),
        ("paper/incomp.eqs", 2, "linear", "3/10", "0.299"),
        # The paper's worked example: finite here, though the table is infinite elsewhere.
        ("paper/ex5_4.eqs", 2, "linear", "0.48", "0.479"),
        # An argument that depends on unknowns: g(1/2) is 1/2, read at the line 1/2 or 2/3.
        ("s = g(h)\nh = 1/4 + 1/2*h\ng(x) = x^2 + 1/2*g(x)", 2, "step", "1/2", "0.499"),
        ("s = g(h)\nh = 1/4 + 1/2*h\ng(x) = x^2 + 1/2*g(x)", 3, "step", "8/9", "0.888"),
        ("s = g(h)\nh = 1/4 + 1/2*h\ng(x) = x^2 + 1/2*g(x)", 3, "linear", "5/9", "0.555"),
        # Values above 1.
        ("s = 3 + 1/2*s", 2, "linear", "6", "5.99"),
        # 0·∞ = 0: f(0) is 0, though g is infinite.
        ("s = 1/2 + f(0)*g + f(1/2)\nf(x) = x + 1/2*f(x)\ng = 1 + g", 2, "linear", "3/2", "1.49"),
    ],
)
def test_sat_above_the_value_and_unsat_below(source, grid, shape, enough, too_little):
    system = system_of(source)
    assert answers(export_plain(system, Fraction(enough), grid, shape)) == {"sat"}
    assert answers(export_plain(system, Fraction(too_little), grid, shape)) == {"unsat"}


@pytest.mark.parametrize("shape", ["linear", "step"])
@pytest.mark.parametrize(
    "source",
    [
        "traps/infinite.eqs",
        "traps/above_one.eqs",
        "s = f(g)\ng = 1 + 1/2*g\nf(x) = x + 1/2*f(x)",
        "s = f(g)\ng = 1 + g\nf(x) = x + 1/2*f(x)",
        "s = f(g)\ng = 1/8 + 1/2*g\nf(x) = x + f(x)",
    ],
)
def test_an_infinite_value_or_an_argument_beyond_the_grid_is_unsat(source, shape):
    assert answers(export_plain(system_of(source), Fraction(1000), 2, shape)) == {"unsat"}


@pytest.mark.parametrize(("bounded", "least"), [(True, "sat"), (False, "unsat")])
def test_a_cut_is_at_most_one_in_a_scheme_and_unknown_elsewhere(bounded, least):
    half = Function("S", (), (Call(1, ()), Sum(((1, (0,)),), 2, 1)))
    system = System((half, Function("Cut", (), (), capped=bounded)))
    assert answers(export_plain(system, Fraction(1, 2), 2, "linear")) == {least}
    assert answers(export_plain(system, Fraction(49, 100), 2, "linear")) == {"unsat"}


def test_the_sibling_clamp_gives_rational_solutions_where_there_were_none():
    system = system_of("paper/tree_even.phors")

    def query(threshold, prove):
        text = export_plain(system, Fraction(threshold), 2, "linear", prove)
        return text.replace("(check-sat)", "(assert (= u1 u0 (/ 293 1000)))(check-sat)")

    def prove(demands):
        return sibling_values(system, demands, Budget())

    assert answers(query("0.293", prove)) == {"sat"}
    assert z3_answer(query("0.293", None)) == "unsat"
    assert z3_answer(export_plain(system, Fraction("0.292"), 2, "linear", prove)) == "unsat"


def test_every_grid_point_is_a_named_unknown():
    text = export_plain(system_of("paper/ex2_3_1.eqs"), Fraction(1, 2), 4, "linear")
    names = [line.partition("; ")[2] for line in text.splitlines() if "() Real) ;" in line]
    assert names == ["s", "f(0)", "f(1/4)", "f(1/2)", "f(3/4)", "f(1)"]
    assert "(ite " in text


def test_repeated_squaring_is_not_multiplied_out():
    system = system_of("s = f(1/3)\nf(x) = x^1000 + 1/2*f(x^1000)")
    assert len(export_plain(system, Fraction(1), 3, "linear")) < 50_000


@pytest.mark.parametrize(
    ("source", "grid"), [("paper/ex2_3_1.eqs", 10**12), ("hard/six_dimensions.phors", 16)]
)
def test_too_large_a_query_is_refused(source, grid):
    with pytest.raises(InputError, match="smaller --grid"):
        export_plain(system_of(source), Fraction(1), grid, "linear")


@pytest.mark.parametrize(("make", "value"), MIXED)
def test_probabilities_beside_counts(make, value):
    system = make()

    def prove(demands):
        return sibling_values(system, demands, Budget())

    for share, answer in ((1, "sat"), (Fraction(999, 1000), "unsat")):
        script = export_plain(system, Fraction(value) * share, 2, "linear", prove)
        assert answers(script) == {answer}


def test_an_argument_in_the_thousands_is_on_the_grid():
    assert first_decision(export_plain(passed_count(), Fraction(4000), 2, "linear")) == "sat"
