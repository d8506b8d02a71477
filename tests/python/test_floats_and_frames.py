"""Floats are what CPython computes, and generators take frames as they do there."""

import sys
from fractions import Fraction

import pytest

import phors_smt
from tests.python.asking import ends, model


@pytest.mark.parametrize(
    "expression", ["0.1", "0.1 + 0.2", "(1e9 + 0.1) ** 2 - 1e18", "1e16 + 1.0 - 1e16", "1 / 3"]
)
def test_the_mean_of_a_result_is_that_of_the_float(expression):
    value = Fraction(eval(expression))
    result = phors_smt.bounds(model(f"def main():\n    return {expression}"), 0, expect="result")
    assert ends(result) == (value, value)


DOUBLED = """
def main():
    x = 0.3
    for _ in range({}):
        x = 2 * x - (x >= 0.5)
    return random() < x
"""


@pytest.mark.parametrize("rounds", [30, 45, 60])
def test_a_decimal_that_has_drifted_sets_no_probability(rounds):
    x = 0.3
    for _ in range(rounds):
        x = 2 * x - (x >= 0.5)
    assert ends(phors_smt.bounds(model(DOUBLED.format(rounds)), 0, event="result")) == (x, x)


@pytest.mark.parametrize(
    ("expression", "value"),
    [("0.1 + 0.2", "0.3"), ("1 - 0.999999", "1e-6"), ("1e16 + 0.5 - 1e16", 0), ("0.7**3", "0.343")],
)
def test_a_decimal_that_stays_near_its_float_does(expression, value):
    text = f"def main():\n    return random() < {expression}"
    assert ends(phors_smt.bounds(model(text), 0, event="result")) == (Fraction(value),) * 2


@pytest.mark.parametrize("shift", [10.0, 1e10, 1e16])
def test_the_formula_of_a_range_is_dropped_once_the_float_may_be_far_from_it(shift):
    text = f"P = 0.5\ndef main():\n    return random() < P + {shift} - {shift}"
    read = model(text, parameters={"P": "0.3..0.4"})
    result = phors_smt.bounds(read, "1e-9" if shift == 10 else 2, event="result")
    if shift == 10:
        assert ends(result) == (Fraction(3, 10), Fraction(2, 5))
    else:
        assert result.lower <= 0.3 + shift - shift and 0.4 + shift - shift <= result.upper
        assert result.lower < Fraction(3, 10)


NESTED = """
def countdown(n):
    if n:
        yield from countdown(n - 1)
    yield n
def total(n):
    return n and sum(total(k) for k in [n - 1])
def wrapped(n):
    items = iter([1])
    for _ in range(n):
        items = (item for item in items)
    return list(items)
"""


def _frames(call):
    """The most frames that CPython has open for it."""
    scope, depth, most = {}, 0, 0

    def trace(frame, event, _):
        nonlocal depth, most
        depth += {"call": 1, "return": -1}.get(event, 0)
        most = max(most, depth)
        return trace

    exec(NESTED, scope)
    before = sys.gettrace()
    code = compile(call, "call", "eval")
    sys.settrace(trace)
    try:
        eval(code, scope)
    finally:
        sys.settrace(before)
    return most - 1


@pytest.mark.parametrize("call", ["list(countdown(7))", "total(4)", "wrapped(6)"])
def test_generators_take_frames(call):
    needed = _frames(call)
    for limit, chance in ((needed, 0), (needed - 1, 1)):
        read = model(NESTED, start=call, recursion_limit=limit)
        assert ends(phors_smt.bounds(read, 0, event="raises")) == (chance, chance)


def test_a_note_names_a_comprehension_on_the_recursion():
    text = """
        def leaf():
            return [random() < 0.5 for _ in range(2)]
        def tree():
            return leaf() if random() < 0.6 else [tree() for _ in range(2)]
    """
    notes = phors_smt.bounds(model(text, start="tree()", recursion_limit=5), event="raises").notes
    assert [note.partition(":")[0] for note in notes if "CPython 3.11" in note] == ["line 8"]
    assert not phors_smt.bounds(model(text, start="tree()")).notes
