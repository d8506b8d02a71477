"""Split, flat and complement systems agree with the plain ones."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from phors_smt.equations.choices import Choices
from phors_smt.equations.passes import derive
from tests.kleene import (
    SystemIterates,
    equations,
    exact_value,
    iterate,
    or_reject,
    scheme,
    scheme_texts,
    seeded,
    unrolled,
)
from tests.random_equations import equation_texts


def value(program, **flags):
    """The value of the system of a program without recursion, and the same with cuts at 1."""
    system = derive(program, Choices(**flags))
    return [or_reject(SystemIterates(system, cut).value) for cut in (0, 1)]


@pytest.mark.parametrize("order", [1, 2])
@seeded(25)
@given(data=st.data())
def test_the_systems_of_a_finite_scheme_have_its_value(order, data):
    finite = unrolled(scheme(data.draw(scheme_texts(order))), 3)
    exact = or_reject(exact_value, finite)
    assert value(finite, split=True) == [exact, exact]
    assert value(finite, complement=True) == [1 - exact, 1 - exact]
    lower, upper = value(finite, flat=True)
    assert lower <= exact <= upper


@seeded(60)
@given(equation_texts())
def test_split_equations_keep_their_value(text):
    finite = unrolled(equations(text), 3)
    assert value(finite, split=True) == [or_reject(iterate, finite)] * 2


@pytest.mark.parametrize(("body", "arity"), [("f(f(x))", 0), ("f(x*x)", 1), ("f(x)*f(x)", 1)])
def test_only_affine_parameters_are_split_away(body, arity):
    system = derive(equations(f"s = f(1/2)\nf(x) = 1/4*x + 3/4*{body}"), Choices(split=True))
    assert max(len(function.parameters) for function in system.functions) == arity
