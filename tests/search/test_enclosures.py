"""On random models, the search's enclosure agrees with evaluators that share no code with it."""

import random
from fractions import Fraction

import pytest
import z3
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.random_schemes import random_scheme
from phors_smt.proof.certificate import Certificate
from phors_smt.proof.checker import check_certificate
from phors_smt.proof.codec import dumps, loads
from phors_smt.reading import Reading
from phors_smt.search.export import export_query
from phors_smt.search.goal import Options, Width
from phors_smt.search.solve import solve
from tests.kleene import enclosure, equations, iterate, or_reject, scheme, scheme_texts, seeded
from tests.random_equations import equation_texts


def certified(program, engine="numeric", grid=None):
    """The search's bounds, after their certificate has been written, read and checked."""
    found = solve(program, Width(Fraction(1, 1000)), Options(engine, grid, timeout=0.3))
    text = dumps(Certificate(Reading(), (), found.lower, found.upper, found.parts))
    assert check_certificate(loads(text, "found"), program) == (found.lower, found.upper)
    return found.lower, found.upper


@pytest.mark.parametrize(
    ("engine", "order"), [*(("numeric", order) for order in range(5)), ("smt", 2)]
)
@seeded(8)
@given(data=st.data())
def test_schemes_meet_their_semantics(engine, order, data):
    program = scheme(data.draw(scheme_texts(order)))
    lower, upper = certified(program, engine)
    terminated, at_most = enclosure(program)
    assert max(lower, terminated) <= min(upper, at_most)


@seeded(20)
@given(equation_texts())
def test_equations_meet_their_iterates_and_a_fixed_grid(text):
    program = equations(text)
    reached = or_reject(iterate, program, 4)
    lowers, uppers = zip(certified(program), certified(program, grid=4), strict=True)
    assert max(reached, *lowers) <= min(uppers)


@pytest.mark.parametrize(("order", "seed"), [(2, 12), (2, 109), (3, 64), (3, 79), (4, 46), (4, 70)])
def test_an_exported_query_is_not_satisfiable_below_the_value(order, seed):
    """No checker stands behind an export. These have guessed arguments, cuts, or both."""
    program = scheme(random_scheme(random.Random(seed), order))
    options = Options("numeric", timeout=300)
    below = solve(program, Width(Fraction(1, 100)), options).lower * Fraction(99, 100)
    solver = z3.Solver()
    solver.set(timeout=2000)
    solver.from_string(export_query(program, below, options))
    assert solver.check() != z3.sat
