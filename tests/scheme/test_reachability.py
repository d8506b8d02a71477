import pytest
from hypothesis import given

from phors_smt.base.budget import Budget, Exhausted
from phors_smt.scheme.reachability import reachable
from tests.kleene import (
    enclosure,
    equations,
    exact_value,
    or_reject,
    scheme,
    scheme_texts,
    seeded,
    unrolled,
)

NUMERALS = "Zero s z = z\nSucc n s z = s (n s z)\n"
BOOLEANS = "True x y = x\nFalse x y = y\nNot b x y = b y x\n"


def is_positive(program, budget=None):
    return reachable(program, [program.start], budget or Budget())[0]


def work(program):
    budget = Budget(10**9)
    is_positive(program, budget)
    return 10**9 - budget.steps


def tower(height, last):
    """An order-3 scheme that applies `Step` doubly exponentially many times."""
    rules = [f"F{i} f g x = F{i + 1} (F{i + 1} f) g x" for i in range(height)]
    ends = [f"F{height} f g x = f (f g) x", "Twice g x = g (g x)", f"Step x = {last}"]
    return scheme("\n".join(["S = F0 Twice Step e", *rules, *ends]))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("S = e", True),
        ("S = Omega", False),
        ("S = S", False),
        ("S = e +[0] S", False),
        ("S = e +[1e-30] S", True),
        ("S = F e\nF x = F (F x)", False),
        ("S = K e Omega\nK x y = x", True),
        ("S = K Omega e\nK x y = x", False),
        ("S = F (C e)\nF g = g H\nC x f = f x\nH x = x +[1/2] Omega", True),
        ("S = F (C e)\nF g = g H\nC x f = f x\nH x = Omega", False),
        # Both functions reach `Apply`, and each is harmless with its own argument.
        ("S = Apply I Omega +[1/2] Apply K e\nApply f x = f x\nI x = x\nK x = Omega", False),
        ("S = L True\nL b = b Omega e +[1/2] L (Not (Not b))\n" + BOOLEANS, False),
        ("S = L True\nL b = b Omega e +[1/2] L (Not b)\n" + BOOLEANS, True),
        ("S = L Zero\nL n = n K e +[1/2] L (Succ n)\nK x = Omega\n" + NUMERALS, True),
        ("S = L (Succ Zero)\nL n = n K e +[1/2] L (Succ n)\nK x = Omega\n" + NUMERALS, False),
        # One run needs two different types of the same argument.
        ("S = F Not\nF t = t True Omega (t False e Omega)\n" + BOOLEANS, True),
        ("S = F Not\nF t = t True Omega (t False Omega e)\n" + BOOLEANS, False),
    ],
)
def test_schemes(text, expected):
    assert is_positive(scheme(text)) is expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("s = 2*s + s^2", False),
        ("s = a*b\na = 1\nb = b", False),
        ("s = a*b\na = 1\nb = a + b", True),
        ("s = big*none\nbig = 1 + 2*big\nnone = 0", False),
        ("s = f(1, 0) + f(0, 1)\nf(x, y) = x*y", False),
        ("s = f(1, 0)\nf(x, y) = x*y + f(x, x + y)", True),
        ("s = both(l) + both(r)\nboth(g) = g(1, 0)*g(0, 1)\nl(x, y) = x\nr(x, y) = y", False),
        ("s = both(plus)\nboth(g) = g(1, 0)*g(0, 1)\nplus(x, y) = x + y", True),
    ],
)
def test_equations(text, expected):
    assert is_positive(equations(text)) is expected


def test_each_root_gets_its_own_answer():
    program = scheme("S = A +[1/2] B\nA = F Omega\nB = F e\nF x = x")
    roots = [[rule.name for rule in program.rules].index(name) for name in "ABSA"]
    assert reachable(program, roots, Budget()) == [False, True, True, False]


@pytest.mark.parametrize(("last", "expected"), [("x +[1/2] Omega", True), ("Step x", False)])
def test_a_run_too_long_to_follow_is_decided(last, expected):
    assert is_positive(tower(100, last), Budget(200_000)) is expected


def test_work_is_linear_at_order_one():
    def chain(size):
        rules = [f"F{i} x = F{i + 1} (F{i + 1} x) +[1/2] F{i // 2} Omega" for i in range(size)]
        return scheme("\n".join(["S = F0 e", *rules, f"F{size} x = x"]))

    assert work(chain(2000)) <= 11 * work(chain(200))


def test_deep_nesting():
    assert is_positive(scheme("S = " + "F (" * 10_000 + "e" + ")" * 10_000 + "\nF x = x"))


def test_an_empty_budget_gives_no_answer():
    with pytest.raises(Exhausted):
        is_positive(tower(100, "Step x"), Budget(1000))


@pytest.mark.parametrize("order", range(5))
def test_agrees_with_the_operational_semantics(order):
    @seeded(40)
    @given(scheme_texts(order))
    def check(text):
        program = scheme(text)
        assert is_positive(program) or enclosure(program)[0] == 0
        for depth in (2, 3):
            finite = unrolled(program, depth)
            assert is_positive(finite) == (or_reject(exact_value, finite) > 0)

    check()
