from fractions import Fraction

import pytest

from tests.formats.values import assert_refused, assert_value, read, refusal

LOOP = "\nL -> L [1]"


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("S -> S S [0.6] | 'a' [0.4]", "2/3"),
        ("S -> S S [0.6]\nS -> 'a' [0.1]\nS -> \"b\" [0.3]", "2/3"),
        ("S -> L [0.75] | [2.5e-01]" + LOOP, "1/4"),
        ("S -> L [2/3] | '' [1/3]" + LOOP, "1/3"),
        ("S -> L [0.5] | \\ \n  'a' [0.5] # | L [1]" + LOOP, "1/2"),
        ("S -> '#' \"it's\" '|' '[1]' '->' [0.5] | L [0.5]" + LOOP, "1/2"),
        ("S -> ‘a b’ “c” [0.5] | L [0.5]" + LOOP, "1/2"),
        ("S->L[0.5]|[0.5]" + LOOP, "1/2"),
        ("S -> [0.25] L | [0.75] 'a'" + LOOP, "3/4"),
        ("S -> A A [1]\nA -> L [0.5] | [0.5]" + LOOP, "1/4"),
        ("A -> L [1]\n% start B\nB -> A [0.1] | [0.9]" + LOOP, "9/10"),
        ("Grammar with 3 productions (start state = B)\n A -> L [1]\n B -> [1]" + LOOP, "1"),
        ("S -> L [0] | [1]" + LOOP, "1"),
        ("S -> [0] | L [1]" + LOOP, "0"),
        ("S -> S [1.0]", "0"),
    ],
)
def test_value(text, value):
    assert_value(read("pcfg", text), value)


@pytest.mark.parametrize(
    "name", ["NP/NP", "VP^<S>", "-LRB-", "@X", "PRP$", "NP|<DT-JJ>", "X|<-LRB->", ".", "e", "Start"]
)
def test_treebank_names(name):
    model = read("pcfg", f"S -> {name} [1]\n{name} -> L [0.5] | [0.5]" + LOOP, start=name)
    assert model.reading.start == name
    assert_value(model, "1/2")


@pytest.mark.parametrize(
    ("marked", "words"),
    [
        ("‸S -> 'a' | 'b' [2]", ["`S` has no weight", "already sum to `2`"]),
        ("S -> 'a' [0.5] 'b' [‸0.5]", ["a second weight"]),
        ("S -> ‸Nuon [1]\nNoun -> [1]", ["undefined nonterminal `Nuon`", "mean `Noun`"]),
        ("S -> 'a' ‸word [1]", ["a terminal stands in quotes"]),
        ("%start ‸Tpo\nTop -> [1]", ["`Tpo`", "mean `Top`"]),
        ("%start S\n%start ‸T\nS -> [1]\nT -> [1]", ["second start"]),
        ("‸%begin S", ["`%start`"]),
        ("S -> 'a' [0‸,5]", ["decimal comma"]),
        ("S -> [1.5] | [‸-0.5]", ["`-0.5` is negative"]),
        ("S -> ‸'a [1]", ["not closed"]),
        ("S -> 'a' ‸[1", ["not closed"]),
        ("‸| [0.5]", ["a nonterminal and `->`"]),
        ("S -> A ‸-> B [1]", ["unexpected `->`"]),
        ("‸S A -> [1]", ["a nonterminal and `->`"]),
        ("‸// grammar\nS -> [1]", ["a comment starts with `#`"]),
        ("‸# nothing", ["no rules"]),
        ("S -> [‸1e-999999999]", ["limit"]),
    ],
)
def test_error(marked, words):
    assert_refused("pcfg", marked, *words)


def test_options_that_do_not_fit():
    assert "mean `Top`" in refusal("pcfg", "Top -> [1]", start="TOP")
    assert "no parameter `p`" in refusal("pcfg", "S -> [1]", parameters={"p": Fraction(1)})
    assert "undefined nonterminal" in refusal("pcfg", "S -> A [1]", allow_deficit=True)


def test_a_right_side_may_be_longer_than_the_recursion_limit():
    model = read("pcfg", "S -> " + "A " * 5000 + "[1]\nA -> [1]")
    assert len(model.program.rules[1].body) == 5001
