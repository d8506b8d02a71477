import random
from fractions import Fraction

import pytest

from benchmarks.random_schemes import random_scheme
from phors_smt.base.errors import InputError
from phors_smt.formats.load import load_model
from phors_smt.formats.write_phors import write_phors
from phors_smt.formats.write_rmc import write_rmc
from phors_smt.scheme.terms import GROUND, OMEGA, E, Mix, Ref, Rule, Scheme, Type, Var
from phors_smt.scheme.types import show_type
from tests.formats.values import SAMPLES, assert_value, enclose, read
from tests.kleene import iterate


def through_phors(model):
    return read("phors", write_phors(model.program))


def through_rmc(model):
    return read("rmc", write_rmc(model.program))


def assert_same_value(*models):
    lowers, uppers = zip(*(enclose(model, "1e-7") for model in models), strict=True)
    assert max(lowers) <= min(uppers)


@pytest.mark.parametrize("order", range(5))
def test_a_scheme_keeps_its_types_and_its_iterates(order):
    for seed in range(20):
        model = read("phors", random_scheme(random.Random(seed), order))
        again = through_phors(model).program
        types = [show_type(rule.type) for rule in model.program.rules]
        assert [show_type(rule.type) for rule in again.rules] == types
        for cut in 0, 1:
            assert iterate(again, 3, cut) == iterate(model.program, 3, cut)


@pytest.mark.parametrize("order", [0, 1])
@pytest.mark.parametrize("seed", range(15))
def test_a_round_trip_through_a_chain_keeps_the_value(order, seed):
    model = read("phors", random_scheme(random.Random(seed), order))
    chain = through_rmc(model)
    assert chain.notes == ()
    assert_same_value(model, chain, through_phors(chain))


@pytest.mark.parametrize("path", sorted(SAMPLES.iterdir()), ids=lambda path: path.name)
def test_every_format_converts(path):
    model = load_model(path)
    chains = [through_rmc(model)] if model.order <= 1 else []
    assert_same_value(model, through_phors(model), *chains)


def test_names_that_clash_or_are_not_names():
    names = [
        "S",
        "s",
        "Omega",
        "omega",
        "Ω",
        "λ",
        "e",
        "a-b",
        "a/b",
        "A_b",
        "1",
        "中",
        "ß",
        "²",
        ".",
    ]
    text = f"top -> {' '.join(names)} [1]\n" + "".join(f"{name} -> [0.5]\n" for name in names)
    model = read("pcfg", text, allow_deficit=True)
    assert_value(through_phors(model), Fraction(1, 2 ** len(names)))
    assert_value(through_rmc(model), Fraction(1, 2 ** len(names)))


def test_parameters_that_are_reserved_words():
    exits = ["e", "E", "fix", "in", "omega", "_", "n0", "n1", "b1", "7"]
    row = " | ".join(f"{name} [{i + 1}/55]" for i, name in enumerate(exits))
    text = f"component A\nentries a\nexits {' '.join(exits)}\ntargets E omega 7\na -> {row}"
    model = read("rmc", text)
    assert_value(through_phors(model), "17/55")
    assert_value(through_rmc(model), "17/55")


def test_shared_terms_are_not_copied_exponentially():
    """The start applies a coin to `e` and `Omega`, after doubling the coin's term 60 times."""
    chooser = Type((GROUND, GROUND))
    half = Fraction(1, 2)
    doubled = [Ref(2, (i, i)) for i in range(2, 62)]
    either = (Var(2), Var(3), Var(0, (0, 1)), Var(1, (0, 1)), Mix((half, half), (2, 3)))
    rules = (
        Rule("S", (), GROUND, (E, OMEGA, Ref(1), *doubled, Ref(2, (62, 62, 0, 1)))),
        Rule("Coin", ("x", "y"), chooser, (Var(0), Var(1), Mix((half / 2, half), (0, 1)))),
        Rule("Either", tuple("fgxy"), Type((chooser, chooser, GROUND, GROUND)), either),
    )
    text = write_phors(Scheme(rules))
    assert len(text) < 5000
    assert_value(read("phors", text), "1/4")


def test_a_term_deeper_than_the_reader_allows_is_split():
    model = read("pcfg", "S -> " + "A " * 1000 + "[1]\nA -> [0.999]", allow_deficit=True)
    text = write_phors(model.program)
    assert max(line.count("(") for line in text.splitlines()) <= 200
    assert_value(read("phors", text), Fraction(999, 1000) ** 1000)


def test_what_cannot_be_written():
    with pytest.raises(InputError, match="`F` has order 2"):
        write_rmc(read("phors", "S = F H\nF g = g e\nH x = x").program)
    for write in write_phors, write_rmc:
        with pytest.raises(InputError, match="equations are not a scheme"):
            write(read("eqs", "s = 1/2").program)
