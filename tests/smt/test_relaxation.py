import random
from fractions import Fraction

from phors_smt.smt.problem import Unknown, evaluate
from phors_smt.smt.relaxation import Relaxation


def test_the_planes_enclose_a_polynomial_with_terms_of_both_signs():
    rng = random.Random(0)
    bits, size = 20, 3
    for _ in range(200):
        polynomial = tuple(
            (Fraction(rng.randrange(-50, 50), 7), tuple(rng.choices(range(size), k=degree)))
            for degree in (0, 1, 2, 3, 4)
        )
        origin = [rng.randrange(1 << bits) for _ in range(size)]
        width = 1 << rng.randrange(1, bits)
        low = [Fraction(x, 1 << bits) for x in origin]
        high = [Fraction(x + width, 1 << bits) for x in origin]
        problem = [Unknown("x", a, b, (polynomial,)) for a, b in zip(low, high, strict=True)]
        box = Relaxation(problem, low, high, bits)
        steps = [Fraction(rng.randrange(3 * width + 1), 3) for _ in range(size)]
        point = [x + step / (1 << bits) for x, step in zip(low, steps, strict=True)]

        below, above = (evaluate(p[0].at_least[0], steps) for p in (box.outer(), box.inner()))
        assert below + origin[0] <= evaluate(polynomial, point) * (1 << bits)
        assert above + origin[0] >= evaluate(polynomial, box.round_up(steps)) * (1 << bits)
