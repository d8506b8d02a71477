"""On random models, the search's enclosure agrees with evaluators that share no code with it."""

import random
from fractions import Fraction

import pytest

from benchmarks.random_schemes import random_scheme
from phors_smt.api.exporting import export_query
from phors_smt.base.reading import Reading
from phors_smt.proof.certificate import Certificate, Claim
from phors_smt.proof.checker import check_certificate
from phors_smt.proof.codec import dumps, loads
from phors_smt.questions.query import Query
from phors_smt.search.goal import Options, Width
from phors_smt.search.solve import solve
from phors_smt.smt.worker import Z3
from tests.kleene import enclosure, equations, iterate, scheme
from tests.random_equations import random_equations
from tests.shares import assert_tight
from tests.smt.solvers import first_decision

WIDTH = Fraction(1, 1000)


@pytest.fixture(scope="module")
def worker():
    with Z3() as shared:
        yield shared


def certified(program, options, worker=None):
    """The search's bounds, after their certificate has been written, read and checked."""
    found = solve(program, Width(WIDTH), options, z3=worker)
    text = dumps(
        Certificate(Reading(), (), (Claim(Query(), found.lower, found.upper),), found.parts)
    )
    assert check_certificate(loads(text, "found"), program) == (found.lower, found.upper)
    return found.lower, found.upper


@pytest.mark.parametrize(
    ("engine", "order"), [*(("numeric", order) for order in range(5)), ("smt", 2)]
)
def test_schemes_meet_their_semantics_and_most_are_tight(engine, order, worker):
    def is_tight(seed, timeout):
        program = scheme(random_scheme(random.Random(seed), order))
        lower, upper = certified(program, Options(engine, timeout=timeout), worker)
        terminated, at_most = enclosure(program)
        assert max(lower, terminated) <= min(upper, at_most), f"seed {seed}"
        return upper <= lower + WIDTH

    assert_tight(range(10), is_tight, at_least=8 if engine == "numeric" else 6)


def test_equations_meet_their_iterates_and_a_fixed_grid_and_most_are_tight():
    def is_tight(seed, timeout):
        program = equations(random_equations(random.Random(seed)))
        tries = [Options("numeric", grid, timeout=timeout) for grid in (None, 4)]
        lowers, uppers = zip(*(certified(program, options) for options in tries), strict=True)
        assert max(iterate(program, 4), *lowers) <= min(uppers), f"seed {seed}"
        return max(uppers) <= min(lowers) + WIDTH

    assert_tight(range(20), is_tight, at_least=12)


@pytest.mark.parametrize(("order", "seed"), [(2, 12), (2, 109), (3, 64), (3, 79), (4, 46), (4, 70)])
def test_an_exported_query_is_unsatisfiable_below_the_value(order, seed):
    """No checker stands behind an export. These have guessed arguments, cuts, or both."""
    program = scheme(random_scheme(random.Random(seed), order))
    options = Options("numeric", timeout=300)
    found = solve(program, Width(Fraction(1, 100)), options)
    assert 0 < found.upper - Fraction(1, 100) <= found.lower
    query = export_query(program, found.lower * Fraction(99, 100), options)
    assert first_decision(query) == "unsat"
