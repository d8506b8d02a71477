from fractions import Fraction

import pytest

from tests.formats.values import assert_refused, assert_value, bpa, read, refusal


def grammar(ends, loops):
    return f"S -> 'a' [{ends}] | L [{loops}]\nL -> L [1]"


def automaton(ends, loops):
    rules = f"S ({ends})-> . S ({loops})-> L. L -> L."
    return bpa(rules, "gamma0 = S")


def chain(ends, loops):
    return f"component S\nentries a\nexits z\na -> z [{ends}] | l [{loops}]\nl -> l"


def weight_of_ending(model):
    return model.program.rules[1].body[-1].weights[0]


STRICT = [("pcfg", grammar), ("rmc", chain)]


@pytest.mark.parametrize(("kind", "text"), STRICT)
@pytest.mark.parametrize("miss", ["1e-16", "-1e-16", "1e-9", "-1e-9"])
def test_a_row_near_1_is_scaled_exactly_with_a_note(kind, text, miss):
    model = read(kind, text("0.5", f"0.5 + {miss}"))
    assert weight_of_ending(model) == Fraction(1, 2) / (1 + Fraction(miss))
    assert len(model.notes) == 1 and "within 1e-9 of 1" in model.notes[0]


@pytest.mark.parametrize(("kind", "text"), STRICT)
def test_any_other_sum_is_refused_with_the_options_that_apply(kind, text):
    below, above = (refusal(kind, text("0.5", w)) for w in ("0.4999999989", "0.5000000011"))
    assert "`S" in below and "sum to `0.9999999989`" in below
    assert "--normalize" in below and "--allow-deficit" in below
    assert "sum to `1.0000000011`" in above
    assert "--normalize" in above and "--allow-deficit" not in above
    assert "sum to `5/6`" in refusal(kind, text("1/2", "1/3"))
    assert "sum to `1.5`" in refusal(kind, text("1", "0.5"), allow_deficit=True)
    assert "--normalize" not in refusal(kind, text("0", "0"), normalize=True)


@pytest.mark.parametrize(("kind", "text"), [*STRICT, ("ptsv", automaton)])
@pytest.mark.parametrize(
    ("weights", "options", "value"),
    [
        (("3", "1"), {"normalize": True}, "3/4"),
        (("0.1", "0.3"), {"normalize": True}, "1/4"),
        (("0.1", "0.3"), {"allow_deficit": True}, "1/10"),
        (("0.1", "0.3"), {"allow_deficit": True, "normalize": True}, "1/10"),
        (("1", "3"), {"allow_deficit": True, "normalize": True}, "1/4"),
    ],
)
def test_options(kind, text, weights, options, value):
    model = read(kind, text(*weights), **options)
    assert_value(model, value)
    assert model.notes or (kind == "ptsv" and "normalize" not in options)


def row(weights):
    return "S -> " + " | ".join(f"'a' [{weight}]" for weight in weights.split())


@pytest.mark.parametrize(
    "weights",
    ["0.333333 " * 3, "0.66667 0.16667 0.16667", "0.999924 7.59532e-05", "0.00033 " * 3000],
    ids=["below", "above", "exponent", "places"],
)
def test_a_row_that_rounding_explains_is_scaled(weights):
    model = read("pcfg", row(weights))
    assert sum(each.weight for each in model.grammar.rules["S"]) == 1
    assert "rounding" in model.notes[0]


@pytest.mark.parametrize(
    "weights", ["0.3333 " * 3, "0.333332 " * 3, "0.99999", "0.5 0.49999", "1/3 0.666666"]
)
def test_a_row_that_rounding_does_not_explain_is_refused(weights):
    assert "not 1" in refusal("pcfg", row(weights))


def test_a_deficit_that_is_allowed_is_not_taken_for_rounding():
    assert_value(read("pcfg", row("0.333333 " * 3), allow_deficit=True), "0.999999")


def test_an_exact_row_gets_no_note():
    assert read("pcfg", grammar("0.1", "0.9"), normalize=True, allow_deficit=True).notes == ()


def test_all_changes_make_one_note():
    text = "A -> [0.9999999999]\nB -> [1.0000000001]\nC -> [0.5]\nD -> [2]"
    unreached, note = read("pcfg", text, normalize=True, allow_deficit=True).notes
    assert "never reaches" in unreached
    assert "`A` and 1 other row summed" in note
    assert "`C` sum to less than 1" in note and "`D` were scaled" in note


def test_ptsv_keeps_even_a_tiny_deficit():
    model = read("ptsv", automaton("0.5", "0.5 - 1e-16"))
    assert weight_of_ending(model) == Fraction(1, 2) and model.notes == ()
    assert "sum to `1.1`" in refusal("ptsv", automaton("0.5", "0.6"))


def test_the_error_is_at_the_first_rule_of_the_head():
    assert_refused("pcfg", "S -> A [1]\n‸A -> [0.2]\nA -> S [0.7]", "`A` sum to `0.9`")


def test_a_sum_with_too_many_digits_is_refused():
    text = "".join(f"S -> [1/{10**30 + i}]\n" for i in range(1000))
    assert "limit" in refusal("pcfg", text)
