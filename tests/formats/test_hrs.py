import pytest

from tests.formats.values import assert_refused, assert_value, read, refusal


def grammar(rules):
    return f"%BEGING\n{rules}\nSpin -> Spin.\n%ENDG\n%BEGINA\nq0 c -> .\n%ENDA"


@pytest.mark.parametrize(
    ("rules", "order", "value"),
    [
        ("S -> c.", 0, "1"),
        ("Main = br c Spin.", 1, "1/2"),
        ("S -> three Spin e Spin.", 1, "1/3"),
        ("S -> F c. F x -> four x (F (F x)) (F (F x)) (F (F x)).", 1, "1/3"),
        ("S -> F br. F f -> f c (f c Spin).", 2, "3/4"),
        ("S -> F (br Spin). F f -> f (f c).", 2, "1/4"),
        ("S -> F Spin. F _c -> br _c d.", 1, "1/2"),
        ("S -> br (F Spin) c. F c -> c.", 1, "1/2"),
        ("S -> F _fun x y -> br y x. F f -> f c (f Spin Spin).", 2, "1/2"),
        ("S -> (_fun x -> _fun y -> br x y) c Spin.", 1, "1/2"),
        ("S -> F c. F x -> G (_fun k -> k x). G h -> h (br Spin).", 3, "1/2"),
        ("S -> Omega. Omega -> c. /* S -> /* %ENDG */ Spin. */", 0, "1"),
    ],
)
def test_value(rules, order, value):
    model = read("hrs", grammar(rules))
    assert model.order == order
    assert_value(model, value)


@pytest.mark.parametrize(
    ("marked", "words"),
    [
        (grammar("S -> ‸Spn."), ["undefined name `Spn`", "mean `Spin`"]),
        (grammar("S -> c. ‸S -> d."), ["defined twice"]),
        (grammar("S -> ‸a (a c c)."), ["type clash", "must have type `o`"]),
        (grammar("S -> ‸a F. F x -> x."), ["terminal `a` has type `(o -> o) -> o`"]),
        (grammar("S -> c\nF x ‸-> x."), ["every rule ends in `.`"]),
        (grammar("S -> a ‸(c."), ["never closed"]),
        (grammar("S -> a c‸)."), ["expected `.`"]),
        (grammar("S -> ‸."), ["expected a term"]),
        (grammar("‸s -> c."), ["starts with a capital"]),
        (grammar("F ‸X -> c."), ["small letter"]),
        (grammar("S -> F (_fun ‸-> c)."), ["expected a parameter"]),
        (grammar("S -> ‸_case 2 c c."), ["`_case` is not supported"]),
        (grammar("S -> c. ‸/* /* */"), ["never closed"]),
        ("‸S -> c.", ["no `%BEGING`"]),
        ("‸%BEGING S -> c.", ["no `%ENDG`"]),
        ("%BEGING‸ %ENDG", ["expected a nonterminal"]),
        ("%BEGING S -> c. %ENDG ‸%BEGING", ["only one"]),
    ],
)
def test_error(marked, words):
    assert_refused("hrs", marked, *words)


def test_another_start():
    assert_value(read("hrs", grammar("S -> c."), start="Spin"), 0)
    assert "no rule `c`" in refusal("hrs", grammar("S -> c."), start="c")


def test_deep_nesting_is_read_up_to_the_limit():
    model = read("hrs", grammar("S -> " + "a (" * 10_000 + "c" + ")" * 10_000 + "."))
    assert len(model.program.rules[0].body) == 10_001
    assert "limit" in refusal("hrs", grammar("S -> " + "(" * 100_001))
