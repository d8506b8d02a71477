"""The solvers for finite polynomial systems."""

import random
from fractions import Fraction

import pytest

from phors_smt.base.budget import Budget
from phors_smt.exact.numbers import INF
from phors_smt.kernel.arithmetic import Arithmetic
from phors_smt.search.blocks.block import evaluate, parts
from phors_smt.search.blocks.elimination import solve_floats
from phors_smt.search.blocks.prefixpoints import UpperSolver
from phors_smt.search.blocks.solver import BlockSolver

BITS = 100
ONE = 1 << BITS


def solver(up, exact=0):
    return (UpperSolver if up else BlockSolver)(Arithmetic(BITS, up=up, exact=exact), 0, Budget())


def random_block(size, seed, band=None):
    rng = random.Random(seed)

    def other(i):
        return (
            rng.randrange(size)
            if band is None
            else min(size - 1, max(0, i + rng.randint(-band, band)))
        )

    return [
        [
            (rng.randrange(ONE // 8, ONE // 4), ()),
            (ONE // 4, ((i + 1) % size,)),
            (ONE // 2, (other(i), other(i))),
        ]
        for i in range(size)
    ]


@pytest.mark.parametrize(
    ("size", "band"), [(1, None), (7, None), (50, None), (2000, None), (2000, 3)]
)
def test_newton_encloses_the_solution_to_the_last_digits(size, band):
    block = random_block(size, size, band)
    lower, upper = solver(False).connected(block), solver(True).connected(block)
    down, up = Arithmetic(BITS, up=False), Arithmetic(BITS, up=True)
    for polynomial, low, high in zip(block, lower.values, upper.values, strict=True):
        assert low <= evaluate(polynomial, lower.values, down)
        assert high >= evaluate(polynomial, upper.values, up)
        assert 0 < high - low < 1 << 20


@pytest.mark.parametrize("size", [1, 7, 500])
def test_a_block_without_a_finite_solution_has_none(size):
    block = [[(ONE // 2, ()), (ONE, (i, (i + 1) % size))] for i in range(size)]
    assert solver(False).connected(block) is None
    assert solver(True).capped(block, [INF] * size) == ([INF] * size, False)


def test_an_unknown_is_released_from_its_cap_when_another_is_pinned():
    # x = 1/2 + x^2 + y/8 rises to its cap, and then y = x/4 + y/2 is 1/2.
    block = [
        [(ONE // 2, ()), (ONE, (0, 0)), (ONE // 8, (1,))],
        [(ONE // 4, (0,)), (ONE // 2, (1,))],
    ]
    assert solver(True).capped(block, [ONE, ONE]) == ([ONE, ONE // 2], False)


def test_what_is_zero_is_in_no_part():
    block = [[(ONE, (1,)), (ONE, (2, 0))], [(ONE, ())], [(ONE, (2,))]]
    assert parts(block) == [[1], [0]]


def test_a_critical_block_gets_the_witness_that_is_not_all_ones():
    # x = 1/2 + y^2 / 2 and y = 2/3 + x^3 / 3 scaled by 2 in y, so that the solution is (1, 2).
    third = Fraction(ONE, 3)
    block = [[(ONE // 2, ()), (ONE // 8, (1, 1))], [(4 * third, ()), (2 * third, (0, 0, 0))]]
    solution = solver(False, exact=200).connected(block)
    assert solution.values == [ONE, 2 * ONE]
    assert solution.witness[1] == 2 * solution.witness[0]


@pytest.mark.parametrize("size", [3, 400])
def test_floats_solve_a_contraction_and_nothing_else(size):
    rng = random.Random(size)
    others = [rng.sample(range(size), 3) for _ in range(size)]
    (ones,) = solve_floats([dict.fromkeys(row, 0.25) for row in others], [], Budget())
    assert ones == pytest.approx([4.0] * size)
    assert solve_floats([dict.fromkeys(row, 0.4) for row in others], [], Budget()) is None
