import random
from dataclasses import replace
from fractions import Fraction

import pytest

import phors_smt
from phors_smt.exact.numbers import simplest_between
from phors_smt.smt.problem import Choice, satisfies
from phors_smt.smt.worker import Z3
from tests.smt.problems import planted, tree_even, unknown, walk

TOLERANCE = Fraction(1, 10**12)
SECONDS = 60
CELLS = [("1/4", "3/4"), ("3/8", "1/2")]


@pytest.fixture(scope="module")
def z3():
    with Z3() as worker:
        yield worker


EXACT = {
    "boxed": (walk("1/4", low="0.3333", high="0.3334"), ["1/3"]),
    "not the greater root": (walk("1/4"), ["1/3"]),
    "critical": (walk("1/2"), [1]),
    "critical at the box's end": (walk("1/2", low="0.999", high=1), [1]),
    "nearly critical": (walk("0.499999999999"), ["499999999999/500000000001"]),
    "isolated": ([unknown({(0, 0): 1, (0,): "0.4", (): "0.09"})], ["3/10"]),
    "critical pair": (
        [unknown({(): "1/2", (1, 1): "1/2"}), unknown({(): "1/2", (0,): "1/4", (1,): "1/4"})],
        [1, 1],
    ),
    "critical ring": (
        [unknown({(): "1/2", ((i + 1) % 4, i): "1/2"}, high=1) for i in range(4)],
        [1] * 4,
    ),
    "self loop": ([unknown({(0,): 1}, high=1)], [0]),
    "square": ([unknown({(0, 0): 1})], [0]),
    "linear": ([unknown({(): "1/2", (1,): "1/2"}), unknown({(0,): "1/2"})], ["2/3", "1/3"]),
    "far above 1": ([unknown({(): 90, (0, 0): "1/1000"})], [100]),
    "clamp wins": ([unknown({(): "1/2", (0, 0): 1}, {(): "5/7"})], ["5/7"]),
    "clamp loses": ([unknown({(): "1/4", (0, 0): "3/4"}, {(): "5/7"})], ["1/3"]),
    "low end binds": (walk("1/4", low="2/5"), ["2/5"]),
    "single point": (walk("1/4", low="1/3", high="1/3"), ["1/3"]),
    "no constraint": ([unknown(low="1/7"), unknown({(0, 0): 1})], ["1/7", "1/49"]),
    "negative weight": ([unknown({(): "1/3", (0,): "1/2", (0, 0): "-1/3"}, high="3/4")], ["1/2"]),
    "empty": ([], []),
}


@pytest.mark.parametrize("tolerance", [TOLERANCE, Fraction(1, 100), Fraction(0)])
@pytest.mark.parametrize("case", EXACT)
def test_a_rational_optimum_is_exact(z3, case, tolerance):
    problem, least = EXACT[case]
    assert z3.minimise(problem, tolerance, SECONDS).point == [*map(Fraction, least)]


@pytest.mark.parametrize("digits", [3, 12, 60])
def test_an_irrational_optimum_is_met_within_the_tolerance_by_a_short_point(z3, digits):
    tolerance = Fraction(1, 10**digits)
    [x] = z3.minimise([unknown({(): "1/2", (0, 0, 0): "1/2"})], tolerance, SECONDS).point
    assert (2 * (x - tolerance) + 1) ** 2 < 5 < (2 * x + 1) ** 2
    assert x.denominator < 10 ** (digits + 12)


@pytest.mark.parametrize(
    "problem",
    [
        [unknown({(): "1/2", (0,): "1/4", (0, 0): 1})],
        [unknown({(): 1, (0,): 1})],
        walk("1/4", high="0.3333"),
        walk("1/4", low=1, high="1/2"),
        tree_even(),
    ],
)
def test_no_rational_solution(z3, problem):
    assert z3.minimise(problem, TOLERANCE, SECONDS).point is None
    assert z3.pid is not None  # It answered, and was not killed.


@pytest.mark.parametrize("width", [TOLERANCE, Fraction(1, 1000), None])
@pytest.mark.parametrize("degree", [1, 2, 3])
@pytest.mark.parametrize("size", [1, 3, 7])
def test_rounded_blocks(z3, size, degree, width):
    problem, least = planted(random.Random(size), size, degree, 1 << 100, width)
    tolerance = Fraction(1, 10**16)
    point = z3.minimise(problem, tolerance, SECONDS).point
    assert satisfies(problem, point)
    assert 0 <= sum(point) - sum(least) <= tolerance
    assert max(x.denominator for x in point) < 1 << 100


@pytest.mark.parametrize("seed", range(5))
def test_exact_blocks(z3, seed):
    problem, least = planted(random.Random(seed), 3, 2, 1009, Fraction(1, 10**6))
    assert z3.minimise(problem, TOLERANCE, SECONDS).point == least


@pytest.mark.parametrize("size", [1, 9])
@pytest.mark.parametrize(("edge", "least"), [("1/2", "1/3"), ("3/10", "1/2")])
def test_a_choice_takes_the_cell_of_its_argument(z3, edge, least, size):
    """Nine copies are too many for the nonlinear solver, and go to the linear enclosures."""
    problem = []
    for i in range(0, 2 * size, 2):
        below, above = (unknown({(): c, (i, i): d}).at_least[0] for c, d in CELLS)
        call = replace(unknown(high=1), choice=Choice(i, Fraction(edge), below, above))
        problem += [unknown({(i + 1,): 1}, low="0.29", high="0.6"), call]
    point, finished = z3.minimise(problem, TOLERANCE, SECONDS)
    assert finished and point == [Fraction(least)] * len(problem)


def test_unknowns_of_very_different_sizes(z3):
    tiny = Fraction(1, 1 << 90)
    problem = [
        unknown({(): "1/2", (1,): 1, (0, 0, 0): "1/2"}, low="0.618", high="0.619"),
        unknown({(0, 0): tiny}, high=tiny),
    ]
    point = z3.minimise(problem, TOLERANCE, SECONDS).point
    assert satisfies(problem, point)
    assert abs(point[0] - Fraction("0.618033988749895")) <= TOLERANCE


def test_numbers_past_pythons_limit_on_digits(z3):
    small = Fraction(1, 3**10_000)
    assert z3.minimise([unknown({(): small, (0,): "1/2"})], TOLERANCE, SECONDS).point == [2 * small]
    assert z3.decide([unknown({(): small})], 0, small, True, SECONDS) is False


@pytest.mark.parametrize(
    ("problem", "threshold", "strict", "answer"),
    [
        (tree_even(), "0.29289321881346", False, True),
        (tree_even(), "0.29289321881345", False, False),
        (walk("1/4"), "1/3", False, True),
        (walk("1/4"), "1/3", True, False),
    ],
)
def test_decide(z3, problem, threshold, strict, answer):
    assert z3.decide(problem, 0, Fraction(threshold), strict, SECONDS) is answer


def test_simplest_between_agrees_with_trying_each_denominator():
    rng = random.Random(0)
    for _ in range(300):
        low, high = sorted(Fraction(rng.randrange(200), rng.randrange(1, 90)) for _ in range(2))
        candidates = (Fraction(-(-low * d // 1), d) for d in range(1, 90))
        assert simplest_between(low, high) == next(x for x in candidates if x <= high)


def test_a_block_with_an_unknown_that_is_0_is_solved():
    text = """
S = F (F (\\x -> x)) e
F f x = f Omega +[1/3] F (\\y -> f x) (F (\\y -> y) x)
"""
    found = phors_smt.bounds(phors_smt.parse(text, format="phors"), 0, engine="smt")
    assert found.lower == found.upper == Fraction(4, 9)
