"""Problems with known least solutions."""

from fractions import Fraction

from phors_smt.smt.problem import Unknown, evaluate


def unknown(*polynomials, low=0, high=None, name="x"):
    """Each polynomial maps tuples of factors to coefficients."""
    at_least = tuple(tuple((Fraction(c), f) for f, c in p.items()) for p in polynomials)
    return Unknown(name, Fraction(low), None if high is None else Fraction(high), at_least)


def walk(p, **box):
    """The least solution is min(1, p / (1 - p))."""
    return [unknown({(): p, (0, 0): 1 - Fraction(p)}, **box)]


def tree_even():
    """The only solution is (1 - 1/sqrt 2, 1/sqrt 2)."""
    return [unknown({(0, 0): "1/2", (1, 1): "1/2"}), unknown({(): "1/2", (0, 1): 1})]


def planted(rng, size, degree, denominator, width):
    """A random strongly connected block, and its least solution.

    Each unknown's box has that width and starts just below the solution; None is no box.
    """
    point = [Fraction(rng.randrange(1, denominator), denominator) for _ in range(size)]
    problem = []
    for i, x in enumerate(point):
        monomials = [((i + 1) % size,), tuple(rng.randrange(size) for _ in range(degree))]
        share = x * Fraction(9, 10) / degree / len(monomials)  # So that J x <= 9/10 x.
        terms = [
            (Fraction(int(share / evaluate(((1, m),), point) * denominator), denominator), m)
            for m in monomials
        ]
        terms.append((x - evaluate(terms, point), ()))
        low = Fraction(0) if width is None else max(Fraction(0), x - width / 1000)
        problem.append(Unknown("x", low, width and low + width, (tuple(terms),)))
    return problem, point
