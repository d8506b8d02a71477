"""The start of a grammar that names none."""

import pytest

from tests.formats.values import assert_refused, assert_value, read


@pytest.mark.parametrize(
    ("kind", "text", "start"),
    [
        ("pcfg", "N -> 'cat' [1]\nS -> S S [0.9] | N [0.1]", "S"),
        ("pcfg", "<n> ::= cat\n<t> ::= <t> <t> [0.9] | <n>", "<t>"),
        ("gr", "1 N cat\n9 T T T\n1 T N", "T"),
        ("json", '{"<n>": ["cat"], "<t>": [["<t><t>", {"prob": 0.9}], "<n>"]}', "<t>"),
    ],
)
def test_a_word_class_gives_way_to_the_root(kind, text, start):
    model = read(kind, text)
    assert model.reading.start == start
    assert any(note.startswith(f"the start is `{start}`, since") for note in model.notes)
    assert_value(model, "1/9")


@pytest.mark.parametrize(
    ("rules", "start", "note"),
    [
        ("NP -> N, N -> x, V -> y, S -> NP V, Q -> V NP", "S", "since the first head, `NP`"),
        ("NP -> N | S, N -> x, S -> NP, TOP -> S", "TOP", "reaches only 3 of the 4"),
        ("S -> x | S S, ROOT -> S", "ROOT", "since"),
        ("Unused -> x, Other -> y, List -> Item List, Item -> z", "List", "since"),
        ("S -> x, T -> y, Word -> S T", "Word", "since"),
        ("NP -> x | S, S -> NP NP", "NP", "the first head, `NP`, and not `S`"),
        ("Sum -> Term, Term -> x, Spare -> Sum", "Sum", "and not `Spare`"),
        ("E -> E E | x, A -> B, B -> C, C -> y", "E", "never reaches 3 of the 4"),
        ("S -> x, A -> B, B -> y", "S", "never reaches 2 of the 3 nonterminals: `A`, `B`"),
        ("S -> A, A -> x, Q -> S", "S", None),
        ("Sum -> Term, Term -> x, Spare -> y", "Sum", None),
    ],
)
def test_the_choice_and_its_note(rules, start, note):
    model = read("pcfg", rules.replace(", ", "\n"))
    assert model.reading.start == start
    said = [each for each in model.notes if each.startswith("the start")]
    assert note in said[0] if note else not said


@pytest.mark.parametrize("rules", ["A -> N A\nB -> N N", "A -> N B\nB -> A | N"])
def test_several_roots_need_a_choice(rules):
    assert_refused("pcfg", f"‸N -> x\n{rules}", "not clear where", "--start, such as `A`, `B`")
    assert read("pcfg", f"N -> x\n{rules}", start="B").reading.start == "B"


@pytest.mark.parametrize(
    ("kind", "text", "start"),
    [
        ("pcfg", "S -> A N\nA -> N\nN -> x", "N"),
        ("pcfg", "%start N\nS -> A N\nA -> N\nN -> x", None),
        ("json", '{"origin": "a", "a": "#b#", "b": "x"}', None),
    ],
)
def test_a_named_start_is_kept_but_noted(kind, text, start):
    assert "never reaches 2 of the 3" in " ".join(read(kind, text, start=start).notes)
