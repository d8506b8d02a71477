"""Tracery's actions. The expected numbers are those of Tracery 2 for JavaScript."""

import json
from fractions import Fraction

import pytest

import phors_smt
from tests.formats.values import assert_value, read, refusal

RULES = {"hero": "#name#", "name": ["Al", "Bo"], "twice": "#hero# #hero#", "set": "[hero:x]"}


def text(origin, **rules):
    return json.dumps({"origin": origin, **RULES, **rules})


def mean(model, count):
    result = phors_smt.bounds(model, 0, expect=count, engine="numeric")
    assert result.lower == result.upper
    return result.lower


@pytest.mark.parametrize(
    ("origin", "calls"),
    [
        ("#[hero:#name#]twice#", 1),
        ("#twice[hero:#name#]#", 1),
        ("#[hero:#hero#]twice# #hero#", 2),
        ("#hero#[hero:x]#twice#", 1),
        ("#[#set#]twice# #hero#", 0),
        ("#[hero:y]set# #hero#", 0),
        ("#[hero:x][other:#hero#]name#", 1),
        ("[a:#name#,#name#]#a##a#", 2),
        ("[a:#name#: #name# #name#]", 1),
        (["#name#", None, 7, "#empty#"], Fraction(1, 4)),
    ],
)
def test_calls(origin, calls):
    assert mean(read("json", text(origin, empty=[])), "calls(name)") == calls


def test_stored_text_hides_a_recursion():
    assert_value(read("json", text("[loop:x]#loop#", loop="#loop#")), 1)


def test_a_second_colon_is_noted():
    model = read("json", text("[t:Note: #origin#]#t#"))
    assert "second colon, in `origin`" in model.notes[1]
    assert_value(model, 1)


@pytest.mark.parametrize(
    "origin",
    [
        "#twice#[hero:x]#twice#",
        "#maybe##hero#",
        "[hero:POP]#hero#",
        "#[hero:x]set##twice#[hero:POP]",
    ],
)
def test_counts_that_depend_on_the_run_are_refused(origin):
    model = read("json", text(origin, maybe=["#set#", ""]))
    assert mean(model, "calls(origin)") == 1
    for count in "steps", "calls(hero)", "calls(name)":
        for ask in phors_smt.bounds, phors_smt.simulate:
            with pytest.raises(phors_smt.InputError, match="may not replace the rules of `hero`"):
                ask(model, expect=count)


@pytest.mark.parametrize(
    ("origin", "words"),
    [
        ("[a:#marks#]#a#", "lost its backslash"),
        ("[a:#mark#origin#mark##mark#][b:#a#]#b#", "lost its backslash"),
        ("[a:#name.replace(A,B)#]", "splits an action"),
        ("[a:#[b:c]name#]", "splits an action"),
        ("[#[b:c]name#]", "before the colon"),
        ("#na[a:b]me#", "both sides"),
        ("[nothing:POP]", "fails to pop `nothing`"),
        ("#version#", "which is a number"),
        ("[" * 2000 + "]" * 2000, "nested more deeply"),
    ],
    ids=lambda each: each[:30],
)
def test_refusals(origin, words):
    assert words in refusal("json", text(origin, marks=r"\#origin\#\#", mark=r"\#", version=2))


@pytest.mark.parametrize(
    "origin", ["[a:#mark#][b:#a#]#b#", "[a:#marks#]#marks#", "[a:#mark##mark#]#a#"]
)
def test_escapes_that_are_never_expanded(origin):
    assert_value(read("json", text(origin, marks=r"\#origin\#\#", mark=r"\#", version=2)), 1)
