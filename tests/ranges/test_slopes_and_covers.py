"""Slope arithmetic and covers, against values and points that are worked out directly."""

import operator
import random
from fractions import Fraction
from itertools import product

import pytest

from phors_smt.base.budget import Budget
from phors_smt.exact.boxes import gap, halves, holds, only, volume
from phors_smt.exact.expressions import Expression
from phors_smt.exact.intervals import Unbounded
from phors_smt.exact.slopes import Slopes
from phors_smt.exact.weights import Interval
from phors_smt.search.ranges import cells
from phors_smt.search.ranges.partition import merged


def between(rng, low, high):
    return low + (high - low) * Fraction(rng.randint(0, 12), 12)


def random_box(rng):
    ends = (sorted(Fraction(rng.randint(-8, 16), 8) for _ in "ab") for _ in "pq")
    return {name: Interval(*each) for name, each in zip("pq", ends, strict=True)}


def random_formula(rng, depth):
    """A function of two numbers, or of two expressions."""
    if not depth:
        return rng.choice([lambda p, q: p, lambda p, q: q, lambda p, q: p + Fraction(3, 2)])
    left, right = random_formula(rng, depth - 1), random_formula(rng, rng.randrange(depth))
    if rng.random() < 0.2:
        exponent = rng.randint(0, 5)
        return lambda p, q: left(p, q) ** exponent
    combine = rng.choice([operator.add, operator.sub, operator.mul, operator.truediv])
    return lambda p, q: combine(left(p, q), right(p, q))


def test_slopes_and_enclosures_hold_every_value():
    tried = 0
    for rng in map(random.Random, range(300)):
        box, formula = random_box(rng), random_formula(rng, 3)
        anchor = {name: between(rng, *ends) for name, ends in box.items()}
        expression = formula(*(Expression.parameter(*each) for each in box.items()))
        try:
            at, slopes, span = Slopes(box, anchor).weight(expression)
        except Unbounded:
            continue
        tried += 1
        assert at.low == formula(*anchor.values()) == at.high
        wide = [name for name, (low, high) in box.items() if low < high]
        for _ in range(8):
            point = {name: between(rng, *ends) for name, ends in box.items()}
            value = formula(*point.values())
            moves = [
                sorted(end * (point[name] - anchor[name]) for end in slope)
                for name, slope in zip(wide, slopes, strict=True)
            ]
            assert sum(m[0] for m in moves) <= value - at.low <= sum(m[1] for m in moves)
            assert span.low <= value <= span.high
            assert expression.enclose(only(point)) == (value, value)
            low, high = expression.ends_if_affine(box) or span
            assert low <= value <= high
    assert tried > 150


def test_the_error_is_of_second_order():
    def error(width):
        ends = Interval(Fraction(1, 2), Fraction(1, 2) + width)
        p = Expression.parameter("p", ends)
        return Slopes({"p": ends}, {"p": ends.low}).weight(p * (1 - p)).span.high - Fraction(1, 4)

    assert 0 <= error(Fraction(1, 1000)) <= Fraction(1, 10**6)


def pieces(rng, whole, count):
    found = [whole]
    for _ in range(count):
        box, name = found.pop(rng.randrange(len(found))), rng.choice("pq")
        low, high = box[name]
        found += halves(box, name, low + (high - low) * Fraction(rng.randint(1, 4), 5))
    return found


UNIT = dict.fromkeys("pq", Interval(Fraction(0), Fraction(1)))


@pytest.mark.parametrize("seed", range(30))
def test_a_cover_has_a_gap_just_where_a_piece_is_missing(seed):
    rng = random.Random(seed)
    parts = pieces(rng, UNIT, rng.randint(1, 40))
    assert gap(UNIT, parts, Budget()) is None
    assert gap(UNIT, merged(parts), Budget()) is None
    assert sum(volume(box, UNIT) for box in merged(parts)) == 1
    missing = parts.pop(rng.randrange(len(parts)))
    faces = [{**missing, "p": Interval(x, x)} for x in missing["p"]]
    assert holds(missing, gap(UNIT, parts + faces, Budget()))


def test_parts_may_overlap_and_a_range_may_be_one_value():
    def box(a, b, c, d):
        return {"p": Interval(Fraction(a), Fraction(b)), "q": Interval(Fraction(c), Fraction(d))}

    pinwheel = [box(0, 2, 0, 1), box(2, 3, 0, 2), box(1, 3, 2, 3), box(0, 1, 1, 3)]
    assert gap(box(0, 3, 0, 3), pinwheel, Budget()) == box(1, 2, 1, 2)
    assert gap(box(0, 3, 0, 3), [*pinwheel, box(1, 3, 0, 3)], Budget()) is None
    assert gap(box(0, 3, 1, 1), [box(0, 2, 1, 1), box(1, 3, 1, 1)], Budget()) is None
    assert gap(box(1, 1, 1, 1), [], Budget()) == box(1, 1, 1, 1)


@pytest.mark.parametrize(("low", "high"), [*product([-2, 0, "1/7"], [1, "2/5"]), (-3, -1)])
def test_a_box_is_split_in_its_middle_third(low, high):
    low, high = Fraction(low), Fraction(high)
    assert (
        Fraction(1, 3) <= (cells.middle(Interval(low, high)) - low) / (high - low) <= 2 / 3 + 1e-9
    )
