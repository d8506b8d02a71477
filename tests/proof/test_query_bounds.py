"""However loose the bounds on its quantities are, those on an answer hold its true value."""

import random
from fractions import Fraction as Q

import pytest

from phors_smt.exact.numbers import INF
from phors_smt.questions.counts import parse_count, show_count
from phors_smt.questions.quantities import Quantity
from phors_smt.questions.query import Query

SIGNS = ["<", "<=", "==", "!=", ">=", ">"]
COUNTS = {
    "calls(F)": lambda f, _: f,
    "calls(G)": lambda _, g: g,
    "2*calls(F)": lambda f, _: 2 * f,
    "calls(F)/2 + calls(G)": lambda f, g: Q(f, 2) + g,
}
TESTS = dict(zip(SIGNS, [{-1}, {-1, 0}, {0}, {-1, 1}, {0, 1}, {1}], strict=True))


def condition(rng):
    """Its text, and the same as a function."""
    clauses = [
        (rng.choice([*COUNTS]), rng.choice(SIGNS), Q(rng.randint(-1, 8), 2))
        for _ in range(rng.randint(0, 3))
    ]

    def holds(counts):
        gaps = [(COUNTS[count](*counts) - number, sign) for count, sign, number in clauses]
        return all((gap > 0) - (gap < 0) in TESTS[sign] for gap, sign in gaps)

    return " and ".join(" ".join(map(str, c)) for c in clauses) or "terminates", holds


def exactly(quantity, runs):
    def value(count, counts):
        return sum(c * COUNTS[name](*counts) for name, c in count)

    return sum(
        (
            p * value(quantity.count, counts) ** quantity.power
            for ended, counts, p in runs
            if ended or quantity.runs == "all"
            if all(w.least <= value(w.of, counts) <= w.most for w in quantity.windows)
        ),
        Q(0),
    )


@pytest.mark.parametrize("kind", ["event", "expect", "variance"])
def test_answers_follow_from_quantities(kind):
    asked = 0
    for seed in range(250):
        rng = random.Random(seed)
        runs = [
            (rng.random() < 0.8, (rng.randrange(4), rng.randrange(4)), Q(1, 8)) for _ in range(8)
        ]
        (event, holds), (given, meets) = condition(rng), condition(rng)
        count, given = rng.choice([*COUNTS]), rng.choice([given, given, None])
        query = Query(**{kind: event if kind == "event" else count}, given=given)
        among = [run for run in runs if given is None or (run[0] and meets(run[1]))]
        exact = {quantity: (exactly(quantity, runs),) * 2 for quantity in query.quantities}
        if not among:
            assert query.condition(exact.__getitem__) == (0, 0)
            continue
        values = [e and holds(c) if kind == "event" else COUNTS[count](*c) for e, c, _ in among]
        mean, square = (Q(sum(x**power for x in values), len(values)) for power in (1, 2))
        truth = square - mean**2 if kind == "variance" else mean
        assert query.bounds(exact.__getitem__) == (truth, truth), f"seed {seed}"
        loose = {
            quantity: (x * rng.choice([0, Q(9, 10), 1]), rng.choice([x, x + Q(1, 10), INF]))
            for quantity, (x, _) in exact.items()
        }
        lower, upper = query.bounds(loose.__getitem__)
        assert lower <= truth <= upper, f"seed {seed}"
        asked += 1
    assert asked > 150


def test_nothing_follows_from_the_difference_of_two_infinities():
    def known(quantity: Quantity):
        return (INF, INF) if quantity.power else (Q(1, 4 if quantity.windows else 2),) * 2

    assert Query(expect="calls(F)", given="calls(G) > 1").bounds(known) == (0, INF)
    assert Query(expect="calls(F)", given="calls(G) <= 1").bounds(known) == (INF, INF)
    assert Query(variance="calls(F)").bounds(known) == (INF, INF)


def test_a_mean_with_no_upper_bound_does_not_make_the_variance_infinite():
    assert Query(variance="steps").bounds(lambda _: (Q(2), INF)) == (0, INF)


@pytest.mark.parametrize(
    "text",
    [
        "calls(F) + 2*calls(o'clock) + steps",
        'calls("\tF")',
        'calls("F ")',
        'calls("F\u00a0")',
        'calls("(F)")',
        """calls("''") + calls('"')""",
        """calls('("')""",
    ],
)
def test_a_count_is_shown_so_that_it_is_read_back(text):
    count = parse_count(text, "a count")
    assert parse_count(show_count(count), "a count") == count
