import json
import random
from dataclasses import replace
from fractions import Fraction
from functools import cache
from math import prod
from operator import mul

import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.random_schemes import random_scheme
from phors_smt.base.budget import Budget, Exhausted
from phors_smt.base.errors import InputError, InvalidCertificate
from phors_smt.equations.tuning import Tuning
from phors_smt.exact.numbers import INF
from phors_smt.proof.abstraction import (
    Abstraction,
    Row,
    check_abstraction,
    decode_abstraction,
    encode_abstraction,
)
from phors_smt.proof.step_functions import abstract_equations
from phors_smt.scheme.terms import OMEGA, Const, E, Equations, Mix, Product, Ref, Var
from phors_smt.search.abstraction import abstract_upper
from phors_smt.search.goal import Options
from tests.kleene import benchmark, equations, iterate, scheme, seeded

# Tables 0, 1 and 2 are those of s, g and f. The value is 1/2.
PROGRAM = equations("s = f(g)\nf(h) = 1/2*h(1) + 1/2*f(h)\ng(x) = 1/2*x")
ROWS = {(0, ()): Row(2, (3,)), (2, (3,)): Row(2), (3, (4,)): Row(2), (1, (4,)): Row(2)}


def check(rows, program=PROGRAM, steps=4):
    return check_abstraction(program, Abstraction(steps, steps, rows), Budget())


def test_true_rows_are_accepted():
    assert check(ROWS) == Fraction(1, 2)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({(0, ()): Row(1, (3,))}, r"table 0 \(s\), level 1 at \[\], fails: the body gives level 2"),
        ({(2, (3,)): Row(1)}, r"table 2 \(f\), level 1 at \[3\], fails: the body gives level 2"),
        ({(1, (4,)): Row(1)}, r"table 1 \(g\).*the body gives level 2"),
        ({(3, (4,)): Row(1)}, "table 3.*a closure of table 1 gives level 2"),
        ({(3, (2,)): Row(1)}, "table 3.*a closure of table 1 gives level 5"),
        ({(0, ()): Row(2)}, "a closure in the body has no table"),
        ({(0, ()): Row(2, (7,))}, "the body gives level 5"),
        ({(1, ()): Row(0)}, "it has 1 parameters"),
        ({(1, (5,)): Row(4)}, "the body gives level 5"),
    ],
)
def test_false_rows_are_rejected(changes, message):
    with pytest.raises(InvalidCertificate, match=message):
        check(ROWS | changes)


@pytest.mark.parametrize("missing", list(ROWS)[1:])
def test_a_missing_row_says_nothing(missing):
    with pytest.raises(InvalidCertificate):
        check({entry: row for entry, row in ROWS.items() if entry != missing})


def test_no_rows_prove_the_trivial_bound():
    assert check({}) is INF
    assert check({}, benchmark("higher/walk3.phors")) == 1


def test_equations_are_not_clamped():
    with pytest.raises(InvalidCertificate):
        check({(0, ()): Row(4)}, equations("s = 1 + 1/2*s"))
    # The argument 2 lies above the grid, so the row at 1 does not bound the call.
    program = equations("s = f(2)\nf(x) = 1/4*x + 1/2*f(x)")
    with pytest.raises(InvalidCertificate):
        check({(0, ()): Row(2), (1, (4,)): Row(2)}, program)


def test_the_tables_of_a_scheme_bound_p_but_not_every_iterate():
    """F_1(x, y) = x + y F_1(x, y) is infinite at (1, 1), to which the target's call is rounded."""
    program = scheme("S = F H\nF g = g e (F g)\nH x y = x +[1/4] (y +[1/3] Omega)")
    start, function = abstract_equations(program, Tuning(), Budget()).rules
    at_ones = replace(start, body=(E, Ref(1, (0, 0))))
    assert iterate(Equations((at_ones, function)), 51) == 50
    assert check({(0, ()): Row(1), (1, (1, 1)): Row(1)}, program, steps=1) == 1
    rows = {(0, ()): Row(2), (1, (1, 1)): Row(2), (1, (4, 4)): Row(4)}
    assert check(rows, program) == Fraction(1, 2)  # P is 1/3.


@pytest.mark.parametrize("order", range(1, 5))
def test_the_target_of_a_scheme_passes_and_gets_back_nothing_above_one(order):
    """The invariant by which a real above 1 may count as 1."""
    inner = 0
    for seed in range(40):
        program = scheme(random_scheme(random.Random(seed), order))
        reals = passed_and_returned(abstract_equations(program, Tuning(), Budget()), 4)
        assert max(reals) <= 1, f"seed {seed}"
        inner += len(reals - {0, 1}) > 2
    assert inner >= 20
    assert max(passed_and_returned(equations("s = f(2)\nf(x) = 1/4*x"), 4)) == 2


def passed_and_returned(program, depth):
    """The reals that calls take and give in the target's Kleene iterate."""
    reals = set()

    @cache
    def apply(index, fuel, given):
        rule = program.rules[index]
        if len(given) < len(rule.parameters):
            return index, fuel, given
        values = []
        for node in rule.body if fuel else [OMEGA]:
            args = tuple(values[i] for i in node.args)
            if isinstance(node, Const):
                values.append(node.value)
            elif isinstance(node, Mix):
                values.append(sum(map(mul, node.weights, args)))
            elif isinstance(node, Product):
                values.append(prod(args) ** node.exponent)
            elif isinstance(node, Var) and not args:
                values.append(given[node.index])
            else:
                head = given[node.index] if isinstance(node, Var) else (node.index, fuel - 1, ())
                values.append(apply(head[0], head[1], head[2] + args))
        reals.update(x for x in (*given, values[-1]) if not isinstance(x, tuple))
        return values[-1]

    apply(program.start, depth, ())
    return reals


def test_arguments_and_results_round_up():
    program = equations("s = f(1/3)\nf(x) = 1/3*x + 1/3*f(x)")
    assert check({(0, ()): Row(1), (1, (2,)): Row(1)}, program) == Fraction(1, 4)
    with pytest.raises(InvalidCertificate):
        check({(0, ()): Row(1), (1, (1,)): Row(1)}, program)
    with pytest.raises(InvalidCertificate):
        check({(0, ()): Row(0), (1, (2,)): Row(0)}, program)


def test_a_tiny_power_stays_above_zero():
    program = equations("s = (((1/3 + 1/3*s)^10000)^10000)^10000")
    assert check({(0, ()): Row(1)}, program) == Fraction(1, 4)
    with pytest.raises(InvalidCertificate):
        check({(0, ()): Row(0)}, program)


def test_work_is_bounded():
    rows = ROWS | {(2, (table,)): Row(5) for table in range(10, 10_000)}
    with pytest.raises(Exhausted):
        check_abstraction(PROGRAM, Abstraction(4, 4, rows), Budget(20_000))


@pytest.mark.parametrize(
    ("name", "value"),
    [("church", Fraction(4, 7)), ("walk3", Fraction(1, 3)), ("diophantine3", Fraction(2, 3))],
)
def test_mutations_never_prove_a_false_bound(name, value):
    program = benchmark(f"higher/{name}.phors")
    part = abstract_upper(program, Options(grid=8, levels=32), Budget())

    @seeded(40)
    @given(st.randoms(use_true_random=True))
    def mutate(rng):
        rows = {}
        share = rng.choice([0.1, 0.5, 1])
        for entry, (level, tables) in part.rows.items():
            if rng.random() < share:
                level = max(0, level - rng.choice([1, 1, 4]))
            if rng.random() < 0.1:
                tables = tuple(rng.randrange(20) for _ in tables)
            rows[entry] = Row(level, tables)
        rows[0, ()] = rows[0, ()]._replace(level=int(value * part.levels))
        with pytest.raises(InvalidCertificate):
            check_abstraction(program, replace(part, rows=rows), Budget())

    mutate()


def test_json_round_trip():
    part = Abstraction(4, 8, ROWS)
    assert decode_abstraction(json.loads(json.dumps(encode_abstraction(part))), Tuning()) == part


@pytest.mark.parametrize(
    "changes",
    [
        {"grid": 0},
        {"grid": True},
        {"grid": None},
        {"levels": 4.0},
        {"levels": 10**50},
        {"rows": {}},
        {"rows": [None]},
        {"rows": ["abcd"]},
        {"rows": [[0, [], 1]]},
        {"rows": [[0, [], -1, []]]},
        {"rows": [[-1, [], 1, []]]},
        {"rows": [[0, [[]], 1, []]]},
        {"rows": [[0, "", 1, []]]},
        {"rows": [[0, [], 1, [0.5]]]},
        {"rows": [[0, [], 1, []], [0, [], 2, []]]},
    ],
)
def test_malformed_json_is_refused(changes):
    with pytest.raises(InputError, match="abstraction"):
        decode_abstraction({"grid": 4, "levels": 4, "rows": []} | changes, Tuning())
