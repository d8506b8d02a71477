"""Every format, as people save it and with no extension to tell it by."""

import pytest

from phors_smt.base.errors import InputError
from phors_smt.base.reading import Reading
from phors_smt.formats.load import load_model, parse_model
from tests.formats.values import SAMPLES, assert_value

VALUES = {
    "walk.rmc": "1/3",
    "sums.pcfg": "2/3",
    "walk_bpa.ptsv": "1/3",
    "toggle_pda.ptsv": "2/3",
    "pairs.ptsv": "2/3",
    "tree.hrs": "1/2",
    "explicit_pda.ptsv": "1/3",
    "counted.pcfg": "1/3",
    "rest.pcfg": "1/3",
    "nests.gr": "1/3",
    "tale.json": "1/3",
    "lists.json": "1/3",
}

SAVED = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "no-break": lambda text: text.replace(" ", "\xa0").encode(),
    "indented": lambda text: ("  " + text.replace("\n", " \n  ")).encode(),
    "unfinished": lambda text: text.rstrip().encode(),
}


def shape(model):
    return [(rule.name, rule.parameters, rule.body) for rule in model.program.rules]


@pytest.mark.parametrize(("name", "value"), VALUES.items())
def test_value(name, value):
    model = load_model(SAMPLES / name)
    assert_value(model, value)
    assert shape(load_model(SAMPLES / name, model.reading)) == shape(model)


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("name", VALUES)
def test_untidy_file_is_told_by_content_and_read_alike(name, saved):
    model = parse_model(SAVED[saved]((SAMPLES / name).read_text("utf-8")), name="model.txt")
    assert model.reading.format == name.partition(".")[2]
    assert shape(model) == shape(load_model(SAMPLES / name))


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("S -> F e # see [1]\nF x' -> x' + [1/2] F x' ⊕[1/2] e", "phors"),
        ("# %BEGING\n# %BEGIN pBPA\n# component A\n# A -> 'a' [1]\nS = e", "phors"),
        ("component = 1/2 * component + 1/4", "eqs"),
        ("E -> E '+' E [0.1] | '\\' [0.9]", "pcfg"),
        ("E -> \\\n [1]\n%start E", "pcfg"),
        ("/* c */ %BEGING S -> c. %ENDG", "hrs"),
        ("S -> F1 e # 1\nF1 x -> x", "phors"),
        ("0.5 S -> S S\n0.5 S -> a", "pcfg"),
        ("[0.5] S -> S S\n[0.5] S -> a", "pcfg"),
        ("S -> a 1", "pcfg"),
        ("S -> a # 1.0", "pcfg"),
        ("S -> a S | b", "pcfg"),
        ("S --> a", "pcfg"),
        ("1 ROOT a b", "gr"),
    ],
)
def test_lookalikes(text, kind):
    assert parse_model(text).reading.format == kind


@pytest.mark.parametrize(
    "text", ["Dear reader,\nhello.", "1 Introduction\n2 Methods", "a,b\n1,2", "<a>\\</a>", "[1, 2]"]
)
def test_a_file_in_no_known_format_is_told_so(text):
    with pytest.raises(InputError, match=r"no known format.*--format"):
        parse_model(text, name="notes.txt")


def test_rules_that_could_be_a_scheme_or_a_grammar():
    text = "S -> A\nA -> word"
    assert parse_model(text, name="g.cfg").reading.format == "pcfg"
    with pytest.raises(InputError, match="--format pcfg reads a grammar"):
        parse_model(text, name="g.txt")


@pytest.mark.parametrize("name", ["m.cfg", "m.gr", "m.json"])
def test_a_common_extension_yields_to_the_content(name):
    assert parse_model("S = e", name=name).reading.format == "phors"


def test_the_option_goes_before_the_extension_and_that_before_the_content():
    text = "S -> A [1]\nA -> [1]"
    assert parse_model(text, Reading("pcfg"), "a.phors").reading.format == "pcfg"
    with pytest.raises(InputError, match="%BEGING"):
        parse_model(text, name="a.HRS")
