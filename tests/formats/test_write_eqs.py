"""Both translations, through the text that is printed for them."""

from fractions import Fraction

import pytest
from hypothesis import given

from phors_smt.base.errors import InputError
from phors_smt.formats.write_eqs import translation_text
from tests.kleene import (
    benchmark,
    enclosure,
    equations,
    exact_value,
    iterate,
    or_reject,
    scheme,
    scheme_texts,
    seeded,
    unrolled,
)

FORMS = [(which, simplified) for which in ("n", "n-1") for simplified in (False, True)]


def read_back(program):
    return [equations(translation_text(program, *form)) for form in FORMS]


def test_order_n_keeps_the_rules():
    text = translation_text(scheme("S = F e\nF x = x +[1/4] F (F x)"), "n", False)
    assert text == "S = F(1)\nF(x) = 1/4*x + 3/4*F(F(x))\n"


def test_the_order_three_example_of_the_paper():
    assert translation_text(benchmark("higher/closure.phors"), "n-1", False).splitlines() == [
        "S_1 = F_0(C_0(1, 0), C_0(0, 0))",
        "S_0 = F_0(C_0(0, 0), C_0(0, 0))",
        "F_0(g_0, g_1) = g_0(H_0, H_1, H_0)",
        "C_0(x_0, x_1, f_0, f_1, f_2) = f_0 + f_1*x_0",
        "H_0 = 1/2*0 + 1/2*0",
        "H_1 = 1/2 + 1/2*0",
    ]


def test_the_order_two_example_of_the_paper():
    program = benchmark("paper/ex2_4.phors")
    raw = translation_text(program, "n-1", False).splitlines()
    assert raw[0] == "S_1 = F_0(H_0, H_1, H_0) + F_1(H_1, H_0)*1"
    assert raw[-1] == "D_1(g_1, g_2) = g_2 + g_1*(g_2 + g_1*1)"
    simplified = translation_text(program, "n-1", True)
    assert simplified == "S = F_e(1/2)\nF_e(g_1) = 1/2*g_1 + 1/2*F_e(g_1^2)\n"


def test_simplifying_removes_the_components_that_are_zero_or_unused():
    assert translation_text(benchmark("higher/church.phors"), "n-1", True).splitlines() == [
        "S_1 = Loop_1(Zero_1)",
        "Zero_1(s_1) = 1",
        "Loop_1(n_1) = 1/2*n_1(1/2) + 1/4*Loop_1(Succ_1(n_1))",
        "Succ_1(n_1, s_1) = s_1*n_1(s_1)",
    ]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("S = Omega", 0),
        ("S = Omega\nUnused x = S", 0),
        # A parameter of order 0 before a function.
        ("S = F e H\nF x g = g (g x)\nH x = x +[1/2] Omega", Fraction(1, 4)),
        ("S = G F\nG f = f e H\nF x g = g x +[1/3] x\nH x = x +[1/2] Omega", Fraction(5, 6)),
        # A rule that mentions `e` is passed on without its arguments.
        ("S = G F\nG f = f H\nF g = g e\nH x = x +[1/2] Omega", Fraction(1, 2)),
        # Names that clash with each other once they get their suffixes, or with a keyword.
        ("S = F F_1 e\nF f x = F_1 (f x)\nF_1 x = x +[1/2] Omega", Fraction(1, 4)),
        ("S = F H e H\nF f f_1 param = param (f f_1)\nH x = x +[1/2] Omega", Fraction(1, 4)),
        ("S = Été (\\x -> x +[1/3] Omega)\nÉté é = é (é e)", Fraction(1, 9)),
    ],
)
def test_reads_back_to_the_same_value(text, value):
    assert [iterate(program) for program in read_back(scheme(text))] == [value] * 4


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("s = (1/2 + a)^3*(a*a)^2 + (2*a)^2\na = 3", Fraction(343 * 81, 8) + 36),
        ("s = f(g)(2, 3)\nf(h)(x, y) = h(x + y)*h(0)\ng(x) = x + 1/3", Fraction(16, 9)),
        ("s = f(none) + f(g)\nf(h) = 1 + h(2)*h(3)\nnone(x) = 0\ng(x) = x", 8),
    ],
)
def test_equations_are_their_own_translation(text, value):
    assert [iterate(program) for program in read_back(equations(text))] == [value] * 4


def test_shared_terms_do_not_make_the_text_exponential():
    def text(depth):
        body = "D (" * depth + "H" + ")" * depth
        program = scheme(f"S = {body} e\nD g x = g x +[1/2] x\nH x = x +[1/2] Omega")
        return translation_text(program, "n-1", False)

    assert len(text(80)) < 3 * len(text(40))
    assert iterate(equations(text(12))) == 1 - Fraction(1, 2**13)


def test_shared_functions_get_equations_of_their_own():
    body = "Succ (" * 9 + "Zero" + ")" * 9
    rules = "Zero s z = z\nSucc n s z = s (n s z)\nH x = x +[1/2] Omega"
    text = translation_text(scheme(f"S = {body} H e\n{rules}"), "n-1", False)
    assert "'1(x" in text
    assert iterate(equations(text)) == Fraction(1, 2**9)


def test_deep_nesting():
    program = scheme("S = " + "F (" * 3000 + "e" + ")" * 3000 + "\nF x = x +[1/2] F x")
    assert [each.order for each in read_back(program)] == [1, 1, 0, 0]


def test_huge_output_is_refused():
    names = " ".join(f"x{i}" for i in range(3000))
    program = scheme(f"S = F {'e ' * 3000}\nF {names} = x0 +[1/2] F {names}")
    with pytest.raises(InputError, match="raw order-n-1 equations are too large to print"):
        translation_text(program, "n-1", False)


@pytest.mark.parametrize("order", range(5))
def test_equals_the_operational_semantics_without_recursion(order):
    @seeded(15)
    @given(scheme_texts(order))
    def check(text):
        finite = unrolled(scheme(text), 3)
        value = or_reject(exact_value, finite)
        assert [or_reject(iterate, program) for program in read_back(finite)] == [value] * 4

    check()


@pytest.mark.parametrize("order", range(5))
def test_meets_the_operational_semantics_with_recursion(order):
    @seeded(25)
    @given(scheme_texts(order))
    def check(text):
        source = scheme(text)
        lower, upper = enclosure(source)
        third = or_reject(exact_value, unrolled(source, 3))
        for program, (which, simplified) in zip(read_back(source), FORMS, strict=True):
            assert program.order <= (order if which == "n" else max(0, order - 1))
            below = or_reject(iterate, program, 3)
            assert third <= below <= upper if simplified else below == third
            assert lower <= or_reject(iterate, program, 3, 1)

    check()
