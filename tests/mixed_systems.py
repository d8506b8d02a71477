"""Systems, written out, that mix probabilities with functions and parameters of no bound."""

from fractions import Fraction

from phors_smt.kernel.system import Call, Function, Sibling, Sum, System


def polynomial(denominator, *terms):
    return Sum(terms, denominator, max(1, *(len(slots) for _, slots in terms)))


def number(name, value, **options):
    return Function(name, (), (Sum.constant(Fraction(value)),), **options)


def long_loop():
    """n = 1 + stay * n, where the probability `stay` is 999/1000. So n is 1000."""
    steps = (Call(1, ()), Call(0, ()), polynomial(1, (1, ()), (1, (0, 1))))
    return System((Function("n", (), steps), number("stay", "999/1000", capped=True)))


def passed_count():
    """s = f(c, q) with c = 3000 and q = 1/2, where f(x, y) = x + y/2 * f(x, y). So s is 4000."""
    start = Function("s", (), (Call(2, ()), Call(3, ()), Call(1, (0, 1))))
    steps = (Call(1, (0, 1)), polynomial(2, (2, (0,)), (1, (1, 2))))
    f = Function("f", ("x", "y"), steps, groups=((1,),))
    return System((start, f, number("c", 3000), number("q", "1/2", capped=True)))


def count_in_a_probability():
    """s = g(c) with c = 3, where the probability g(x) is x/4. Clamping c would give 1/4."""
    start = Function("s", (), (Call(2, ()), Call(1, (0,))), capped=True)
    g = Function("g", ("x",), (polynomial(4, (1, (0,))),), capped=True)
    return System((start, g, number("c", 3)))


def count_of_a_cut():
    """s = 5 + 10 * cut, where the cut is a probability. So s is at most 15."""
    start = Function("s", (), (Call(1, ()), polynomial(1, (5, ()), (10, (0,)))))
    return System((start, Function("cut", (), (), capped=True)))


def interval_weight():
    """n = 1 + w * n, for w in [1/2, 3/4]. So n is at most 4."""
    return System((long_loop().functions[0], number("w", "1/2", high=Fraction(3, 4))))


def interval_sibling():
    """A cut whose sibling is a weight in [1/4, 1/2]. So it is at most 3/4."""
    cut = Function("cut", (), (), siblings=(Sibling(1, ()),), capped=True)
    other = Function("other", (), (Call(2, ()),), siblings=(Sibling(0, ()),), capped=True)
    return System((cut, other, number("w", "1/4", high=Fraction(1, 2))))


MIXED = [
    (long_loop, 1000),
    (count_in_a_probability, Fraction(3, 4)),
    (count_of_a_cut, 15),
    (interval_weight, 4),
    (interval_sibling, Fraction(3, 4)),
]
"""Each with the least upper bound that can be proved."""
