"""Choices among several terms in `.phors`, and the note on chains that look like one."""

import itertools
from fractions import Fraction
from pathlib import Path

import pytest

from phors_smt.base.errors import InputError
from phors_smt.base.reading import Reading
from phors_smt.exact.weights import Interval
from phors_smt.formats.load import load_model, parse_model
from phors_smt.formats.write_phors import write_phors
from phors_smt.scheme.terms import Mix
from tests.formats.test_language import probability, refusal

PARAMETERS = "param p = 1/4\nparam q = 1/4\n"


def ranges(**ends):
    return {name: (Fraction(low), Fraction(high)) for name, (low, high) in ends.items()}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("S = {Omega [3/6] | e [2/6] | Omega [1/6]}", "1/3"),
        ("S = Omega +[3/6] e +[2/6] Omega", "1/6"),
        ("S = {e | Omega | Omega}", "1/3"),
        ("S = {e | Omega [1/2] | Omega}", "1/4"),
        ("S = {e}", "1"),
        ("S = {S [0] | e [1] | S}", "1"),
        ("S = {\n  e [0.1]  # one\n| F e [p^2]\n| Omega\n}.\nF x = x\nparam p = 1/2", "0.35"),
        ("S = {e +[1/2] Omega [1/5] | {e | Omega | e} [3/5] | Omega}", "1/2"),
        ("S = F {e [1/3] | Omega} e\nF x y = x", "1/3"),
        ("S = {G \\x -> x +[1/2] Omega [1/3] | Omega}\nG g = g e", "1/6"),
        ("S = G (\\x -> {x [1/7] | Omega}) +[1/2] {e | Omega}\nG g = g e", "9/28"),
    ],
)
def test_choices_have_their_probability(text, expected):
    assert probability(text) == Fraction(expected)


@pytest.mark.parametrize(
    ("term", "message"),
    [
        ("{e [1/2] | e [1/3]}", "1:5: the weights of this choice sum to `5/6`, not 1"),
        ("{e [0.5] | e [0.4999999999999]}", "sum to `0.9999999999999`, not 1"),
        ("{e [3] | e [2] | e}", "1:5: the weights of this choice sum to `5`, which is more"),
        ("{e [-1] | e [2]}", "1:9: the weight `-1` is negative"),
        ("{e [r] | e}", "1:9: undefined parameter `r`"),
        ("{e [] | e}", "1:9: expected a number"),
        ("{}", "1:6: expected a term"),
        ("{e | }", "1:10: expected a term"),
        ("{[1/2] e | e}", "1:6: a weight stands after its term"),
        ("{e [1/2] e [1/2]}", "1:14: expected `|` or `}`"),
        ("{e [1/2], e [1/2]}", "1:13: expected `|` or `}`"),
        ("{e [1]", "1:5: this `{` is never closed"),
        ("{e | e", "1:5: this `{` is never closed"),
        ("({e | e)}", "1:12: expected `}`"),
        ("{(e | e)}", "1:9: unexpected `|`"),
        ("e}", "1:6: unexpected `}`"),
        ("e [1/2] | e [1/2]", "`{a [1/2] | b [1/3] | c [1/6]}`"),
        ("{e | e} e", "type clash"),
        ("{e | \\x -> x}", "type clash"),
    ],
)
def test_bad_choices_are_refused(term, message):
    assert message in refusal(f"S = {term}")


def test_symbolic_weights_agree_with_numbers_at_each_corner():
    text = PARAMETERS + "S = {e [p*q] | Omega | S [p - p*q] | e}"
    box = ranges(p=("0.1", "0.9"), q=(0, 1))
    [mix] = [n for n in parse_model(text, Reading(ranges=box)).program.rules[0].body if n.args]
    assert isinstance(mix, Mix)
    for p, q in itertools.product(*box.values()):
        found = [
            weight.enclose({"p": Interval(p, p), "q": Interval(q, q)}) for weight in mix.weights
        ]
        for (low, high), exact in zip(
            found, [p * q, (1 - p) / 2, p - p * q, (1 - p) / 2], strict=True
        ):
            assert low <= exact <= high < low + Fraction(1, 10**6)


@pytest.mark.parametrize(
    ("term", "message"),
    [
        ("{e [p] | e [q] | e [1 - p - q]}", "3:25: a weight of `S` is negative at"),
        ("{e [p] | e [q] | e}", "3:5: a weight of `S` is negative at"),
        ("{e [p/2] | e [1/2]}", "3:5: the weights of this choice sum to less than 1 at"),
        ("{e [p] | e [1]}", "3:5: the weights of this choice sum to more than 1 at"),
        ("{e [p/p] | e [0]}", "a divisor in a weight of `S` is 0"),
        ("{e [1/p] | e [q]}", "3:"),
    ],
)
def test_weights_must_hold_over_the_whole_ranges(term, message):
    assert message in refusal(f"{PARAMETERS}S = {term}", ranges=ranges(p=(0, "0.6"), q=(0, "0.6")))


def test_weights_that_always_sum_to_one_are_taken():
    text = PARAMETERS + "S = {e [p/(p + q)] | Omega [q/(p + q)]}"
    assert parse_model(text, Reading(ranges=ranges(p=(1, 2), q=(1, 3)))).notes == ()


@pytest.mark.parametrize("text", ["S = {e [1/4] | Omega [3/4]}", "S =\n  {e [1/4]\n  | Omega}"])
def test_braces_tell_the_format(text):
    assert parse_model(text).reading.format == "phors"


def test_braces_count_as_nesting():
    with pytest.raises(InputError, match="limit"):
        parse_model("S = " + "{" * 100_001 + "e" + "}" * 100_001, name="m.phors")


def test_the_note_has_the_place_the_probabilities_and_the_remedy():
    [note] = parse_model("S = T\nT = e +[3/6] S +[2/6] Omega\nU = e +[.1] e +[.2] e").notes
    assert "line 2, column 7" in note and "1/2, 1/6, 1/3" in note
    assert "`{a [3/6] | b [2/6] | c}`" in note and "1 more" in note


@pytest.mark.parametrize(
    ("term", "noted"),
    [
        ("e +[1/3] e +[1/3] e", True),
        ("e +[0.5] (e +[1/2] e) +[0.25] e", True),
        ("e +[0.5] e +[0.3] e +[0.2] Omega", True),
        ("e +[1/3] e +[1/2] e", False),
        ("e +[1/2] e +[1/2] e", False),
        ("e +[0.6] e +[0.7] e", False),
        ("e +[1/3] (e +[1/3] e)", False),
        ("(e +[1/3] e) +[1/3] e", False),
        ("e +[p] e +[q] e", False),
    ],
)
def test_only_chains_that_look_weighted_are_noted(term, noted):
    assert bool(parse_model(f"{PARAMETERS}S = {term}").notes) == noted


def test_no_benchmark_is_noted():
    paths = list((Path(__file__).parents[2] / "benchmarks").rglob("*.phors"))
    assert paths and not [path for path in paths if load_model(path).notes]


@pytest.mark.parametrize("last", ["e [4/9]", "Omega [4/9]"])
def test_written_schemes_are_not_noted(last):
    text = f"S = F {{Omega [1/3] | e [2/9] | {last}}}\nF x = x"
    written = write_phors(parse_model(text).program)
    assert parse_model(written).notes == ()
    assert probability(written) == probability(text)
