import random
from collections import defaultdict
from fractions import Fraction

import pytest

from tests.formats.values import assert_refused, assert_value, bpa, enclose, read, refusal, sections


def pda(rules, config="q0 = p\ngamma0 = X"):
    return sections("pPDA", config=config, rules=rules)


def pahors(types, grammar):
    return sections("PAHORS", type=f"S : o\n{types}", grammar=grammar)


COIN = r"H x (1/2):= x."


@pytest.mark.parametrize(
    ("text", "value"),
    [
        (bpa("X (1/4)-> . X (3/4)-> X X;"), "1/3"),
        (bpa("X -> Y Y. Y (0.5)-> ."), "1/4"),
        ("let a = 1/2 let b := a a;\n" + bpa("X (2 b (1 - b))-> ."), "3/8"),
        ("let p1 = 1e-1\n" + bpa("X (p1 2 (.5) 2.5)-> ."), "1/4"),
        (bpa("X (a)-> .") + "let a = 0.5.", "1/2"),
        ("// %BEGIN x\n(* a (* b *) *)" + bpa("X /* . */ [1/3]-> . // X -> ."), "1/3"),
        (pda("p X -> p A B. p A -> q. q B (1/3)-> r. p B -> r. q A -> r."), "1/3"),
        (pda("p X (1/4)-> q. p X (1/2)-> r. p X (1/4)-> q X."), "3/4"),
        (pda("p X -> q X. q X (1/2)-> p.", "gamma0 := X; q0 := q."), "1/2"),
        (pahors("", r"S (1/3):= \top. S (1/3):= \Omega;"), "1/3"),
        (pahors("", r"S (1/3):= \Top. S (1/4):= Top. S (1/3):= \omega."), "7/12"),
        (pahors("Top : o", r"S := Top. Top (1/5):= \top."), "1/5"),
        ("let a = 1/2 let b = a let a = a/3\n" + bpa("X (a b)-> ."), "1/12"),
        ("/* a /* b */" + bpa("X (1/3)-> . /* X (1/3)-> . */"), "1/3"),
        ("/* a /* b */ c */" + bpa("X (1/3)-> ."), "1/3"),
        (sections("pbpa", config="gamma0 = X", rules="X (1/3)-> ."), "1/3"),
        # `push` keeps X under Y, so both must be popped.
        (pda("(p, X, 1, (q, push Y)) (q, Y, 1/2, (r, pop)) (r, X, (1 - 1/3), (r, POP))"), "1/3"),
        (pda("(p, X, 1/2, q). (q, X, r); r X (1/2)-> r."), "1/4"),
        (pahors("h : o -> o", r"S := h (h \top). h X (1/2):= X."), "1/4"),
        (
            pahors("F : o -o o\nH : o -> o", r"S := F \top. F (1/2):= H. F y (1/2):= y." + COIN),
            "3/4",
        ),
        (pahors("F : o & o & o -> o", r"S := F <\Omega, \Omega, \top>. F t := \pi(3) t."), "1"),
        (
            pahors(
                "F : (o & o) & o -> o", r"S := F <<\Omega, \top>, \Omega>. F t := \pi(2) \pi(1) t."
            ),
            "1",
        ),
        # The projection takes the whole of `P \top`, also as an argument.
        (
            pahors("P : o -> o & o\nH : o -> o", r"S := H \pi(2) P \top. P x := <x, H x>." + COIN),
            "1/4",
        ),
        (
            pahors(
                "P : (o -> o) & o\nH : o -> o",
                r"S := (\pi(1) P) (\pi(2) P). P (1/2):= <H, \top>. P (1/4):= <H, \Omega>." + COIN,
            ),
            "3/16",
        ),
        (pahors("H : o -> o\nF : o -> o", r"S := F \top. F H := H." + COIN), "1"),
    ],
)
def test_value(text, value):
    assert_value(read("ptsv", text), value)


@pytest.mark.parametrize("seed", range(25))
def test_an_automaton_agrees_with_its_equations(seed):
    """`ends[p, X, q]` is the probability of popping X from the state p into the state q."""
    rng = random.Random(seed)
    states, symbols = "pqr", "XY"
    rules = [
        (state, symbol, rng.choice(states), rng.choices(symbols, k=length))
        for state in states
        for symbol in symbols
        if state == "p" or rng.random() < 0.8
        for length in (0, 0, 1, rng.randint(2, 3))
    ]
    ends = defaultdict(float)
    for _ in range(120):
        step = defaultdict(float)
        for state, symbol, after, pushed in rules:
            mass = {after: 6 / 25}
            for top in pushed:
                mass = {q: sum(m * ends[p, top, q] for p, m in mass.items()) for q in states}
            for q, m in mass.items():
                step[state, symbol, q] += m
        ends = step
    text = pda("\n".join(f"{p} {x} (6/25)-> {q} {' '.join(ys)}." for p, x, q, ys in rules))
    lower, _ = enclose(read("ptsv", text))
    assert float(lower) == pytest.approx(sum(ends["p", "X", q] for q in states), abs=1e-6)


@pytest.mark.parametrize(
    ("marked", "words"),
    [
        ("%BEGIN ‸DRA config\n%END DRA config", ["kind `DRA` are not supported"]),
        (bpa("X -> .") + "%BEGIN ‸pPDA rules", ["pPDA section in a pBPA"]),
        ("%BEGIN pBPA ‸rule", ["unexpected section `rule`"]),
        ("‸%BEGIN pBPA rules\nX -> .", ["no `%END pBPA rules`"]),
        ("‸%END pBPA rules", ["no `%BEGIN`"]),
        ("%BEGIN pBPA rules\n%END pBPA rules‸", ["no section `%BEGIN pBPA config`"]),
        ("‸let p = 1", ["no section"]),
        ("‸# title\n" + bpa("X -> ."), ["a comment starts with `//`"]),
        ("‸/* open\n" + bpa("X -> ."), ["never closed"]),
        (pda("(p, X, 1, (p, ‸swap))"), ["`push` or `pop`"]),
        (pda("(p, X, 1, (p, push ‸Y))"), ["undefined stack symbol `Y`"]),
        (pda("(p, X, 0,5‸, (p, pop))"), ["expected `)`"]),
        (pda("(p ‸X, 1, p)"), ["expected `,`"]),
        (sections("PAHORS", type="‸F : o -> o\nS : o", grammar=""), ["first nonterminal declared"]),
        ("let rate = 1\n" + bpa("X (‸rte)-> ."), ["undefined constant", "mean `rate`"]),
        (bpa("X (0‸,5)-> ."), ["decimal comma"]),
        (bpa("X (1 ‸000)-> ."), ["expected an operator"]),
        (bpa("X (0.2‸.5)-> ."), ["expected an operator"]),
        (bpa("X ‸((1/2)-> ."), ["never closed"]),
        (bpa("X (‸1 - 2)-> ."), ["negative"]),
        (bpa("X -> ‸Yong. Young -> ."), ["undefined stack symbol", "mean `Young`"]),
        (bpa("X -> X\nX ‸-> ."), ["expected `.` or `;`"]),
        (bpa("X -> .", "gamma0 = ‸Y"), ["start `Y` has no rule"]),
        (bpa("X -> .", "‸gama0 = X"), ["mean `gamma0`"]),
        (pda("p X -> p.", "gamma0 = X‸"), ["expected `q0`"]),
        (pda("p X -> ‸."), ["expected a state"]),
        (pahors("", r"S := \top. ‸F := \top."), ["`F` has no type"]),
        (pahors("‸S : o", ""), ["declared twice"]),
        (pahors("‸F : o", "S := F."), ["has a type but no rule", "--allow-deficit"]),
        (pahors("F : o -> ‸int", ""), ["expected a type"]),
        (pahors("Half : o", "S := ‸Hlaf."), ["undefined name", "mean `Half`"]),
        (pahors("", r"S := ‸\Omgea."), [r"mean `\Omega`"]),
        (pahors("", r"S ‸x := x."), ["too many parameters"]),
        (pahors("F : o -> o -> o", r"F x ‸x := x."), ["repeated"]),
        (pahors("F : o & o -> o", r"S := F ‸\top."), ["type `o`, but type `o & o`"]),
        (pahors("F : o -> o", r"S := ‸F."), ["type `o -> o`, but `S` needs type `o`"]),
        (pahors("", r"S := S ‸S."), ["argument of a term of type `o`"]),
        (pahors("", r"S := ‸\pi(0) <S, S>."), ["no component 0"]),
        (pahors("", r"S := ‸\pi(3) <S, S>."), ["no component 3"]),
        (pahors("", r"S := ‸\pi(1) S."), ["no component 1"]),
        (pahors("", r"S := \pi(1) ‸<S, S."), ["never closed"]),
        (pahors("", r"S := (S‸, S)."), ["expected `)`"]),
    ],
)
def test_error(marked, words):
    assert_refused("ptsv", marked, *words)


def test_a_given_constant_overrides_a_let_or_stands_for_one():
    text = "let p = 1/2\nlet q = 1 - p\n" + bpa("X (q r)-> .")
    given = {"p": Fraction(1, 4), "r": Fraction(1, 3)}
    model = read("ptsv", text, parameters=given)
    assert model.reading.parameters == {**given, "q": Fraction(3, 4)}
    assert_value(model, "1/4")
    assert "no parameter `s`" in refusal("ptsv", text, parameters={**given, "s": Fraction(1)})


def test_a_pahors_starts_at_its_first_declared_nonterminal():
    text = sections("PAHORS", type="Main : o\nS : o", grammar=r"S (1/2):= \top. Main (1/2):= S.")
    model = read("ptsv", text)
    assert model.reading.start == "Main" and "not `S`" in model.notes[0]
    assert_value(model, "1/4")
    assert_value(read("ptsv", text, start="S"), "1/2")


def test_another_start():
    text = pda("p X -> p. p Y (1/2)-> p. q Y (1/3)-> p.")
    assert_value(read("ptsv", text, start="Y"), "1/2")
    assert_value(read("ptsv", text, start="q Y"), "1/3")
    assert "`q X`" in refusal("ptsv", text, start="q X")
    assert "not `o`" in refusal("ptsv", pahors("H : o -> o", COIN), start="H")


@pytest.mark.parametrize(
    "text", [bpa("X (1/2)-> . X (1/2)-> Y."), pahors("Y : o", r"S (1/2):= \top. S (1/2):= Y.")]
)
def test_a_symbol_with_no_rule_diverges_on_request(text):
    model = read("ptsv", text, allow_deficit=True)
    assert_value(model, "1/2")
    assert "`Y`" in model.notes[0]


def test_deep_nesting_is_read():
    deep = "H (" * 10_000 + r"\top" + ")" * 10_000
    model = read(
        "ptsv", pahors("H : o -> " + "(" * 10_000 + "o" + ")" * 10_000, f"S := {deep}.{COIN}")
    )
    assert len(model.program.rules[0].body) == 10_001


@pytest.mark.parametrize(
    "text",
    [
        pahors("F : " + "(" * 60 + "o" + " -> o & o)" * 60, ""),
        pahors("F : " + "o -> " * 2000 + "o", "F := F. " * 300),
        pda(
            "".join(f"q{i} X (1/2)-> q{i}. q{i} X (1/2)-> p X X." for i in range(300)) + "p X -> p."
        ),
    ],
    ids=["type", "parameters", "states"],
)
def test_a_model_that_would_grow_too_large_is_refused(text):
    assert "limit" in refusal("ptsv", text)
