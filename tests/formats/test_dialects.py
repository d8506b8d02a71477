"""Grammars in text that is not NLTK's own."""

from fractions import Fraction

import pytest

from phors_smt.formats.grammar import Alternative, Terminal
from tests.formats.values import assert_refused, assert_value, read, refusal

FORK = Alternative(Fraction(3, 4), ("T", Terminal("and"), "T"))
LEAF = Alternative(Fraction(1, 4), (Terminal("leaf"),))


@pytest.mark.parametrize(
    ("kind", "text", "dialect"),
    [
        ("pcfg", "T -> T and T [0.75] | leaf [0.25]", "weights in brackets and bare"),
        ("pcfg", "T -> T and T (0.75)\n  | leaf <0.25>", "weights in brackets"),
        ("pcfg", "0.75 T -> T and T\n2.5e-1 T --> leaf", "weights first"),
        ("pcfg", "[3/4] T -> T and T\nT -> leaf [1/4]", "weights first"),
        ("pcfg", "T->T and T 3/4 | leaf .25 # 7", "weights last"),
        ("pcfg", "T → T 'and' T 0.75\nT → \"leaf\" 0.25", "weights last and quoted"),
        ("pcfg", "T -> T and T / 0.75\nT -> leaf / 0.25", "after `/`"),
        ("pcfg", "T ; 1.0\nT -> T and T ; 0.75\nT -> leaf ; 0.25", "after `;`"),
        ("pcfg", "T\nT -> T and T # 0.75\nT -> leaf # 0.25", "after `#`"),
        ("pcfg", "T -> T 'and' T [0.75] | '' 'leaf'", "share equally"),
        ("gr", "6\tT\tT and T # 1 T T\n\n2 T leaf", "columns"),
    ],
)
def test_every_dialect_gives_one_grammar_and_is_named(kind, text, dialect):
    model = read(kind, text)
    assert model.grammar.rules == {"T": (FORK, LEAF)}
    assert dialect in " ".join(model.notes)
    assert model.program.rules[1].body == read("gr", "3 T T T\n1 T").program.rules[1].body


def test_nltk_keeps_its_terminals_and_needs_no_note():
    model = read("pcfg", "T -> T'and'T [0.75] | 'leaf' '' [0.25]")
    assert model.grammar.rules == {"T": (FORK, LEAF)} and model.notes == ()


def test_each_nonterminal_is_the_rule_of_its_name():
    model = read("pcfg", "Start -> a/b , | x\na/b -> y\n, -> ,")
    assert [rule.name for rule in model.program.rules[1:]] == ["Start", "a/b", ","]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("S -> S S | S , S | a", "1/2"),
        ("S -> a S b S | S S | ε", "1/2"),
        ("S -> S S 1 | S S 2 | x", "1/2"),
        ("S -> S S [0.6] | 'a' | 'b'", "2/3"),
        ("Main\nLoop -> Loop\nMain -> Loop | x", "1/2"),
        ("S -> ( S S ) | ( S ) S | x", "1/2"),
        ("S -> S' . 1\nS' -> 's 0.5\nS' -> L 0.5\n. -> . 1\nL -> L 1", "1/2"),
        ("S -> A|B [0.5] | 'x' [0.5]\nA|B -> A|B [1]\nA -> [1]\nB -> [1]", "1/2"),
        ("S -> '' [0.5] | 'x' [0.5]\n'' -> \"''\" [0.5] | L [0.5]\nL -> L [1]", "3/4"),
        ("S -> Q|<#-''> [1]\nQ|<#-''> -> # # [1]\n# -> '#' [0.5] | L [0.5]\nL -> L [1]", "1/4"),
        # A rule that is commented out stays so.
        ("S -> 'a' [1] # S\n# -> '#' [0.5]", "1"),
    ],
)
def test_value(text, value):
    assert_value(read("pcfg", text), value)


@pytest.mark.parametrize(
    ("marked", "words"),
    [
        ("S -> S S ‸0.6 | a", ["whether `0.6` is a weight"]),
        ("S -> S S 0.6\nS -> a 0.2\nS -> b‸", ["does not end in a weight"]),
        ("S -> S S # 0.6\nS -> a # 0.2\nS -> b ‸# 0.1 0.1", ["does not end in a weight"]),
        ("S -> S S ‸0.6;\nS -> a 0.4;", ["whether `0.6;`"]),
        ("S -> S S ‸60% | a 40%", ["whether `60%`"]),
        ("S -> S S ‸(3) | a (1)", ["whether `(3)`"]),
        ("S -> S S ‸0,6 | a 0,4", ["decimal comma"]),
        ("‸0,6 S -> a", ["decimal comma"]),
        ("S -> S S ‸-0.5 | a -1.2", ["negative"]),
        ("B -> B ‸0 | 1", ["weight or a terminal"]),
        ("S -> 'a' [0.5] | ‸# S S [0.5]", ["is a weight"]),
        ("0.5 S -> a ‸| b", ["one alternative"]),
        ("0.5 S -> a [‸0.5]", ["second weight"]),
        ("S -> ‸aSb | c", ["holds the nonterminal `S`"]),
        ("Sum -> ‸Sum+Sum | x", ["holds the nonterminal `Sum`"]),
        ("S -> the ‸Nuon\nNoun -> cat", ["mean `Noun`"]),
        ("S -> NP ‸VP\nNP -> she", ["undefined nonterminal `VP`"]),
        ("<s> -> a ‸<t>", ["undefined nonterminal `<t>`"]),
        ("S -> ‸( a | b ) S", ["grouped"]),
        ("S -> S S ‸/ a", ["a bar between alternatives"]),
        ("S -> a S ‸* | b", ["an operator of EBNF"]),
        ("S -> S S | ‸0..9", ["a range of alternatives"]),
        ("S -> a ‸// or S", ["a comment starts with `#`"]),
        ('S -> ‸" S " | a | b', ["one terminal or several"]),
        ("‸Title\nS -> a", ["undefined nonterminal `Title`"]),
        ("S -> a\n‸b", ["a nonterminal and `->`"]),
        ("S -> S S [‸p] | 'a' [1 - p]", ["undefined parameter `p`", "--set p="]),
    ],
)
def test_what_is_ambiguous_is_refused(marked, words):
    assert_refused("pcfg", marked, *words)


def test_doubtful_words_are_noted():
    assert "`Oslo`" in read("pcfg", "S -> to City\nCity -> Oslo").notes[1]
    letters = " | ".join("abcdefghijklmnopqrstuvwxyzS")
    assert "`Letter -> S`" in read("pcfg", f"S -> Letter\nLetter -> {letters}").notes[1]


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("pcfg", "S -> S S [p] | 'a' [1 - p]"),
        ("pcfg", "S -> S S [p] | a [q]\nparam p = 1/2\nparam q = 1 - p"),
        ("gr", "p S S S\n1-p S a"),
        ("json", '{"<s>": [["<s><s>", {"prob": "p"}], "a"]}'),
    ],
)
def test_weights_may_be_parameters(kind, text):
    model = read(kind, text, parameters={"p": Fraction(4, 5)})
    assert_value(model, "1/4")
    assert model.reading.parameters["p"] == Fraction(4, 5)
    assert "no parameter `z`" in refusal(kind, text, parameters={"p": Fraction(1), "z": 1})


@pytest.mark.parametrize(
    ("marked", "words"),
    [
        ("1 S ‸-> a", ["--format pcfg"]),
        ("1 0.1 S ‸--> a", ["has no `-->`"]),
        ("1 S a\n2‸", ["expected a nonterminal"]),
        ("0‸,5 S a", ["decimal comma"]),
        ("0 ‸S a", ["sum to `0`"]),
        ("‸// title\n1 S a", ["a comment starts with `#`"]),
        ("‸# nothing", ["no rules"]),
    ],
)
def test_error_in_columns(marked, words):
    assert_refused("gr", marked, *words)
