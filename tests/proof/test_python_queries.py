"""Conditions in Python's syntax, and the bounds that follow for a result that may be negative."""

import itertools
import math
import pickle
import random
from fractions import Fraction

import pytest

import phors_smt
from phors_smt.api import decimals
from phors_smt.api.reducing import reduce_threshold
from phors_smt.api.results import public_bound
from phors_smt.base.errors import InputError
from phors_smt.exact.numbers import INF, MINUS_INF
from phors_smt.questions.counts import NEGATIVE, POSITIVE
from phors_smt.questions.query import Query
from phors_smt.scheme.subject import ENDING
from phors_smt.search.goal import Threshold, Width
from tests.conftest import WALK


@pytest.mark.parametrize(
    ("event", "ending", "counts"),
    [
        ("raises", "raises", []),
        ("returns and result>2", "result > 2", []),
        ("calls(A.f) <= 3 and (result or 0) and terminates", "(result or 0)", ["calls(A.f)"]),
        ("result == 'steps and calls(f)'", "result == 'steps and calls(f)'", []),
        ("all(steps > 0 for steps in result)", "all((steps > 0 for steps in result))", []),
        ("calls(result) > 2", None, ["calls(result)"]),
        ("calls(result) > 2 and raises", "raises", ["calls(result)"]),
    ],
)
def test_a_condition_is_split_into_an_ending_and_counts(event, ending, counts):
    query = Query(event=event)
    assert (query.both.ending, query.names) == (ending, counts)


def test_the_condition_guards_the_event():
    query = Query(event="result > 0 or result < -5", given="result is not None")
    assert query.endings == [
        "result is not None",
        "result is not None and (result > 0 or result < -5)",
    ]


@pytest.mark.parametrize(
    ("event", "cause"),
    [
        ("result = 2", "not a Python expression"),
        ("result > steps", "only `and` can join"),
        ("raises or calls(f) > 2", "only `and` can join"),
        ("raises or result", "has no `result`"),
        ("result and steps", "not `terminates` or a comparison"),
        ("result\0", "cannot read"),
        ("-" * 100_000 + "result", "cannot read"),
        ("retuns", "did you mean `returns`"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_condition_is_refused(event, cause):
    with pytest.raises(InputError, match=cause):
        Query(event=event)


@pytest.mark.parametrize("asked", [{"event": "raises"}, {"expect": "result"}])
@pytest.mark.parametrize("command", [phors_smt.bounds, phors_smt.simulate])
def test_only_python_has_a_result(command, asked):
    with pytest.raises(InputError, match="only a Python program has"):
        command(phors_smt.parse(WALK), **asked)


def _exact(runs, quantity):
    """Each run is a probability, a result or None if it raises, and its steps."""
    total = Fraction(0)
    for share, result, steps in runs:
        code = quantity.start.removeprefix(ENDING)
        counts = {"steps": steps, POSITIVE: max(result or 0, 0), NEGATIVE: max(-(result or 0), 0)}
        value = lambda count, counts=counts: sum(c * counts[name] for name, c in count)  # noqa: E731
        if (
            result is not None
            and eval(code, {"returns": True, "result": result})
            and all(w.least <= value(w.of) <= w.most for w in quantity.windows)
        ):
            total += share * value(quantity.count) ** quantity.power
    return total


@pytest.mark.parametrize("seed", range(20))
def test_bounds_on_a_result_enclose_its_moments(seed):
    rng = random.Random(seed)
    shift = rng.randint(-8, 8)
    runs = [(Fraction(1, 8), shift + rng.randint(-5, 5), steps) for steps in range(6)]
    runs.append((Fraction(1, 8), None, 1))
    givens = {None: lambda r, n: True, "steps != 2 and result < 99": lambda r, n: n != 2}
    counts = {"result": lambda r, n: r, "3*result + steps": lambda r, n: 3 * r + n}
    for (given, holds), (count, of) in itertools.product(givens.items(), counts.items()):
        values = [of(r, n) for _, r, n in runs if r is not None and holds(r, n)]
        mean = Fraction(sum(values), len(values))
        variance = sum((x - mean) ** 2 for x in values) / len(values)
        for query, truth in [
            (Query(expect=count, given=given), mean),
            (Query(variance=count, given=given), variance),
        ]:
            exact = {q: _exact(runs, q) for q in query.quantities}
            assert query.bounds(lambda q, exact=exact: (exact[q], exact[q])) == (truth, truth)
            loose = {
                q: (x * rng.randint(8, 10) / 10, rng.choice([x, x * 11 / 10, x + 1, INF]))
                for q, x in exact.items()
            }
            lower, upper = query.bounds(loose.__getitem__)
            assert lower <= truth <= upper
            for threshold in (truth - 1, truth - 100):
                reduced = reduce_threshold(query, threshold, loose.__getitem__)
                assert reduced is None or reduced.threshold < exact[reduced.quantity]


@pytest.mark.parametrize(
    ("gains", "losses", "expected"),
    [
        ((INF, INF), (INF, INF), (MINUS_INF, INF)),
        ((INF, INF), (1, 2), (INF, INF)),
        ((1, 2), (INF, INF), (MINUS_INF, MINUS_INF)),
        ((1, 2), (3, INF), (MINUS_INF, -1)),
    ],
)
def test_infinite_gains_and_losses(gains, losses, expected):
    sides = {POSITIVE: gains, NEGATIVE: losses}
    known = lambda q: sides[q.count[0][0]] if q.power else (Fraction(1), Fraction(1))  # noqa: E731
    assert Query(expect="result").bounds(known) == expected


def test_minus_infinity_is_below_everything():
    assert not Width(Fraction(1), relative=True).is_met(MINUS_INF, Fraction(-1))
    assert not Width(Fraction(1, 100), relative=True).is_met(Fraction(-10), Fraction(-9))
    assert Threshold(Fraction(-5), at_least=True).verdict(MINUS_INF, Fraction(-1)) is None
    assert Threshold(Fraction(-5)).verdict(MINUS_INF, MINUS_INF) is True
    assert Threshold(Fraction(-5)).verdict(MINUS_INF, INF) is None
    assert pickle.loads(pickle.dumps(MINUS_INF)) is MINUS_INF
    assert public_bound(MINUS_INF) == -math.inf
    assert decimals.inequality(-math.inf, Fraction(-1000, 3001)) == "-inf <= P <= -0.333222"
    assert decimals.inequality(-math.inf, -math.inf) == "P = -inf"
