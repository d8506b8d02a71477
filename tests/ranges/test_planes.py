"""The checker of planes, on systems so small that each false plane has just one fault."""

from fractions import Fraction

import pytest

from phors_smt.base.budget import Budget
from phors_smt.base.errors import InvalidCertificate
from phors_smt.equations.choices import Choices
from phors_smt.exact.expressions import Expression
from phors_smt.exact.weights import Interval
from phors_smt.kernel.system import Call, Function, Sum, System
from phors_smt.proof.planes import Plane, Planes, check_planes

UNIT = Interval(Fraction(0), Fraction(1))
P = Expression.parameter("p", UNIT)
SOME = Expression.anonymous(UNIT)

WEIGHT = Function("w", (), (Sum.constant(Fraction(0)),))


def calling(function, *args):
    steps = [Sum.constant(Fraction(1))] * len(args)
    return Function(f"calls {function}", (), (*steps, Call(function, args)))


def upper_bound(functions, planes, weights=None):
    """Of function 0, by planes that are anchored at p = 0. Each is a value and its slopes."""
    exact = {i: Plane(Fraction(x), tuple(map(Fraction, s))) for i, (x, *s) in planes.items()}
    part = Planes(Choices(), False, {"p": Fraction(0)}, exact, System(tuple(functions), (0,)))
    return check_planes(part, weights or {}, {"p": UNIT}, Budget())[0][1]


SUM = Function("sum", (), (Call(1, ()), Call(2, ()), Sum(((1, (0,)), (1, (1,))), 1, 1)))
HIDDEN_ONE = {1: P * P, 2: (1 - P) * (1 + P)}
"""They sum to 1, which slopes do not show."""


def test_true_planes_pass():
    assert upper_bound([calling(1), WEIGHT], {0: (0, 1)}, {1: P}) == 1
    assert upper_bound([SUM, WEIGHT, WEIGHT], {0: (1, 0)}, HIDDEN_ONE) == 1


@pytest.mark.parametrize(
    ("functions", "planes", "weights", "cause"),
    [
        ([calling(1), Function("cut", (), ())], {0: (0, 0), 1: (0, 0)}, {}, "a cut"),
        (
            [calling(1, 0), Function("f", ("x",), (Sum(((1, (0,)),), 1, 1),))],
            {0: (0, 0), 1: (0, 0)},
            {},
            "with parameters",
        ),
        ([calling(1), WEIGHT], {0: (0,)}, {1: P}, "one slope for each range"),
        ([calling(1), WEIGHT], {0: (0, 1, 0)}, {1: P}, "one slope for each range"),
        ([calling(1), WEIGHT], {0: (9, 0)}, {1: 1 / P}, "a divisor in a weight may be 0"),
        # Each of these is an identity at the anchor, or if one interval had one value throughout.
        ([calling(1), calling(2), WEIGHT], {0: (0, 0), 1: (0, 1)}, {2: P}, "below its body"),
        ([SUM, WEIGHT, WEIGHT], {0: (1, -1)}, HIDDEN_ONE, "below its body"),
        ([SUM, WEIGHT, WEIGHT], {0: (1, 0)}, {1: SOME, 2: 1 - SOME}, "below its body"),
    ],
)
def test_false_planes_are_rejected(functions, planes, weights, cause):
    with pytest.raises(InvalidCertificate, match=cause):
        upper_bound(functions, planes, weights)
