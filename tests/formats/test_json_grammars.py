import json
from fractions import Fraction

import pytest

from phors_smt.formats.grammar import Alternative, Terminal
from tests.formats.values import assert_refused, assert_value, read

LOOP = {"loop": "#loop#", "coin": ["#loop#", "heads"]}


@pytest.mark.parametrize(
    ("origin", "value"),
    [
        ("#coin# #coin.s.replace(a,b)#", "1/4"),
        ("#[kept:#coin#]kept# #kept# #kept#", "1/2"),
        ("[kept:#coin#,#coin#][kept:POP]", "1/4"),
        ("#[#coin#]coin#", "1/4"),
        (r"\#loop\# \[", "1"),
        (["#loop#", "", 7], "2/3"),
    ],
)
def test_tracery(origin, value):
    assert_value(read("json", json.dumps({**LOOP, "origin": origin})), value)


def test_tracery_says_what_it_takes_for_text():
    model = read("json", '{"origin": "x", "origin": "a #pte# #pet#", "pet": "cat"}')
    symbols = (Terminal("a "), Terminal("#pte#"), Terminal(" "), "pet")
    assert model.grammar.rules["origin"] == (Alternative(Fraction(1), symbols),)
    assert "Tracery" in model.notes[0] and "`pte`" in model.notes[1] and "last" in model.notes[2]
    assert not model.grammar.stores_text


def test_text_may_be_stored_over_rules_that_always_end():
    model = read("json", '{"origin": "[pet:#pet#]#pet#", "pet": ["#cat#"], "cat": "Tom"}')
    assert model.grammar.stores_text


def test_another_start():
    assert_value(read("json", json.dumps(LOOP), start="coin"), "1/2")


def test_angle_brackets():
    text = '{"<a>": [["<a>+<a>", {"prob": 0.1}], ["<", "<a>", "<br>"], []], "<start>": ["<a>"]}'
    model = read("json", text)
    assert model.grammar.start == "<start>"
    assert model.grammar.rules["<a>"] == (
        Alternative(Fraction(1, 10), ("<a>", Terminal("+"), "<a>")),
        Alternative(Fraction(9, 20), (Terminal("<"), "<a>", Terminal("<br>"))),
        Alternative(Fraction(9, 20), ()),
    )
    assert "`<br>`" in model.notes[1] and "not operators" in model.notes[2]


@pytest.mark.parametrize(
    ("marked", "words"),
    [
        ('‸{"name": "package"}', ["no known format", "--start"]),
        ('‸{"format": 1, "model": {}, "parts": []}', ["a certificate"]),
        ("‸[1]", ["expected `{`"]),
        ('{"origin": ["a" ‸"b"]}', ["not valid JSON"]),
        ('{"origin": "a"} ‸x', ["end of the file"]),
        ('{"origin": "a"\n‸"b": "c"}', ["expected `,` or `}`"]),
        ('{‸"\\ud800": "a"}', ["printable"]),
        ('{"origin": ‸' + "[" * 100_000, ["nested too deeply"]),
        ('{‸"origin": [{}]}', ["no known form"]),
        ('{‸"origin": "number #1"}', ["`#` has no partner"]),
        ('{‸"origin": "#a]#"}', ["`]` has no partner"]),
        ('{‸"origin": "#b##a#", "b": ["[a:x]", ""], "a": ["#a##a#", ""]}', ["not context-free"]),
        ('{‸"<start>": ["<dgit>"], "<digit>": ["0"]}', ["mean `<digit>`"]),
        ('{‸"<start>": ["<d>+"], "<d>": ["0"]}', ["EBNF"]),
        ('{‸"<start>": ["(<d>,)?"], "<d>": ["0"]}', ["EBNF"]),
        ('{"<start>": ["a"], ‸"b": ["c"]}', ["not in angle brackets"]),
        ('{‸"<start>": "a"}', ["list of alternatives"]),
        ('{‸"<start>": [["a", {"weight": 2}]]}', ["unknown option `weight`"]),
        ('{‸"<start>": [["a", {"prob": -1}]]}', ["negative"]),
        ('{‸"<start>": [["a", {"prob": 0.5}]]}', ["sum to `0.5`"]),
    ],
    ids=lambda each: str(each)[:40],
)
def test_error(marked, words):
    assert_refused("json", marked, *words)
