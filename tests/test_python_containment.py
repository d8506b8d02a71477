"""What the compiler makes of widened, forgotten and undrawn numbers contains what CPython does."""

import itertools
import math
import random
from collections import Counter
from fractions import Fraction
from math import inf

import pytest

from phors_smt.python.analysis.widening import Widening
from phors_smt.python.places import Place, Spot
from phors_smt.python.runtime.values import Range
from tests.python_abstract import Error, Expression, Forgotten, holds, known
from tests.python_dice import Cut, Dice
from tests.python_programs import split

NUMBERS = {
    "int": [-40, -7, -3, -2, -1, 0, 1, 2, 3, 4, 7, 40],
    "float": [-40.0, -2.5, -1.0, -0.3, 0.0, 0.1, 0.5, 0.75, 1.0, 1.5, 3.0, 40.0],
    "Fraction": [*map(Fraction, ["-7/2", "-1", "-1/3", "0", "1/3", "1/2", "1", "2", "7/2"])],
    "bool": [False, True],
}

BINARY = """a + b ; a - b ; a * b ; a / b ; a // b ; a % b ; a ** b ; a << b ; a >> b ; a & b
    a | b ; a ^ b ; a < b ; a <= b ; a == b ; a != b ; a >= b ; a > b ; divmod(a, b) ; min(a, b)
    max(a, b) ; round(a, b) ; Fraction(a, b) ; math.pow(a, b) ; math.log(a, b)
    math.fmod(a, b)
    math.gcd(a, b) ; math.comb(a, b) ; math.hypot(a, b) ; math.copysign(a, b) ; pow(a, 2, b)
    math.isclose(a, b) ; a in (0, b) ; (a, 1) < (b, 0) ; math.fsum((a, b)) ; len(range(a, 9, b))"""

UNARY = """-a ; +a ; ~a ; abs(a) ; not a ; int(a) ; float(a) ; round(a) ; Fraction(a) ; a * a
    math.floor(a) ; math.ceil(a) ; math.trunc(a) ; math.sqrt(a) ; math.exp(a) ; math.log(a)
    math.log2(a) ; math.log10(a) ; math.tanh(a) ; math.atan(a) ; math.sin(a) ; math.acos(a)
    math.log1p(a) ; math.isqrt(a) ; math.factorial(a) ; math.fabs(a) ; (5, 6.0)[a] ; (5,)[a]
    'ab'[a] ; chr(a) ; {0: 1, 2: 3}[a] ; {0: 1}.get(a) ; len('ab' * a)"""

DRAWS = """random.random() < a ; a <= random.random() ; a < random.random() < b
    random.random() * a > b ; random.random() + a < b ; a - (random.random() + b) > 0.25
    random.random() / a <= b ; random.uniform(a, b) > 0.5 ; -random.random() >= a
    (u := random.random()) < a or u < b ; (u := random.random()) > a and u > b
    int(random.random() * a) ; math.floor(random.random() * 2.5 + a) ; round(random.random() + a)
    math.ceil(a - 1.5 * random.random()) ; abs(random.random() - a) < 0.25
    random.randrange(30) < a ; random.randrange(30) - 3 == a ; a - random.randrange(30) < b
    a - 2 * random.randrange(30) >= b ; random.randrange(30) * a <= b ; -random.randrange(30) > a
    random.choices((0, 1), (a, b))[0] < 1 ; random.choices((0, 1, 2), (a, 1, b))[0] == 1"""

WHOLE_DRAWS = """random.randrange(a) > 0 ; random.randint(a, b) == 1 ; random.randrange(0, 4, a) < 2
    random.getrandbits(a) > 1"""
"""What these make of other numbers than whole ones depends on Python's version."""


def operand(rng, kind):
    """An abstract number, with some that it stands for. A range's ends are among them."""
    numbers, shape = NUMBERS[kind], rng.random()
    if shape < 0.25:
        return (number := rng.choice(numbers)), [number]
    if shape < 0.35 or kind == "bool":
        return Forgotten(kind), [type(numbers[0])(0), *rng.sample(numbers, 2)]
    first, last = sorted(rng.sample(range(len(numbers)), 2))
    inside = numbers[first : last + 1]
    # A range of floats holds both the float and the decimal.
    low = -inf if rng.random() < 0.15 else min(Fraction(inside[0]), Fraction(str(inside[0])))
    high = inf if rng.random() < 0.25 else max(Fraction(inside[-1]), Fraction(str(inside[-1])))
    nearest_to_zero = sorted(inside, key=abs)[:3]
    wide = Forgotten(kind, (low, high)) if shape < 0.55 else Range(kind, low, high)
    return wide, [*dict.fromkeys([inside[0], inside[-1], *nearest_to_zero])]


def cases(text, count):
    """Abstract operands, with pairs that they stand for."""
    rng, uses_b = random.Random(text), "b" in compile(text, "expression", "eval").co_names
    weights = [6, 0, 0, 1] if text in split(WHOLE_DRAWS) else [6, 3, 1, 1]
    for _ in range(count):
        (a, xs), (b, ys) = (operand(rng, kind) for kind in rng.choices([*NUMBERS], weights, k=2))
        yield a, b, [*itertools.product(xs, ys if uses_b else ys[:1])]


def concrete(code, a, b, dice=None):
    try:
        return eval(code, {"a": a, "b": b, "math": math, "Fraction": Fraction, "random": dice})
    except Exception as error:
        return Error(type(error).__name__)


def is_modelled(result):
    """The manual leaves out numbers that overflow, and powers that are not real."""
    return type(result) is not complex and result not in (Error("OverflowError"), inf, -inf)


@pytest.mark.parametrize("text", split(BINARY) + split(UNARY))
def test_some_way_gives_each_result_and_error(text):
    expression, code, checked = Expression(text), compile(text, "expression", "eval"), 0
    for a, b, pairs in cases(text, 250 if text in split(BINARY) else 80):
        ways = [*expression.ways(a, b)]
        for x, y in pairs:
            if is_modelled(result := concrete(code, x, y)):
                assert any(way.may_give(result) for way in ways), (a, b, x, y, result, ways)
                checked += not any(way.gives_up for way in ways)
    assert checked > 50


def distribution(code, a, b):
    """None if it has too many values, or no meaning."""
    found, dice = Counter(), Dice()
    while dice.turn():
        try:
            result = concrete(code, a, b, dice)
        except Cut:
            return None
        found[type(result), result] += dice.probability
    return found


@pytest.mark.parametrize("text", split(DRAWS) + split(WHOLE_DRAWS))
def test_the_weights_of_the_ways_enclose_each_probability(text):
    expression, code, checked = Expression(text), compile(text, "expression", "eval"), 0
    for i, (a, b, pairs) in enumerate(cases(text, 40)):
        ways = [*expression.ways(a, b, is_tracked=i % 4 > 0)]
        for x, y in pairs[:: 1 + len(pairs) // 5]:
            shares = distribution(code, x, y) or {}
            for (_, result), share in shares.items():
                most = sum(way.most for way in ways if way.may_give(result))
                least = sum(way.least for way in ways if way.surely_gives(result))
                assert least - 1e-9 <= share <= most + 1e-9, (a, b, x, y, result, ways)
                checked += not any(way.gives_up for way in ways)
    assert checked > 20


@pytest.mark.parametrize("breadth", [1, 2, 4])
@pytest.mark.parametrize("kind", ["int", "float", "Fraction"])
def test_widening_holds_each_number_and_gives_few_values(kind, breadth):
    rng = random.Random(breadth)
    for _ in range(40):
        widening, place, given = Widening(breadth, breadth), Place([], Spot(1, 0)), set()
        for _ in range(60):
            value, numbers = operand(rng, kind)
            if type(value) is not Forgotten:
                given.add(wide := widening.number(place, known(value)))
                assert all(holds(wide, number) for number in numbers), (value, wide)
        assert len(given) <= 14 + 4 * breadth
