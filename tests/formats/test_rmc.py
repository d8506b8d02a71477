from fractions import Fraction

import pytest

from tests.formats.values import SAMPLES, assert_refused, assert_value, enclose, read, refusal

COIN = """
component Coin
  entries fair, biased
  exits heads tails
  fair -> heads [1/2] | tails [1/2]
  biased -> heads [0.1]
  biased -> tails [0.9]
"""
MAIN = "component M\nentries a\nexits z\n"
CALLER = MAIN + "box b : Coin\n"


@pytest.mark.parametrize(
    ("text", "options", "value"),
    [
        (COIN, {}, "1"),
        (COIN + "targets heads", {}, "1/2"),
        (COIN + "targets tails", {"start": "Coin.biased"}, "9/10"),
        ("start Coin.biased" + COIN + "targets heads", {}, "1/10"),
        ("start Coin.biased" + COIN + "targets heads", {"start": "Coin"}, "1/2"),
        (CALLER + "a -> b.biased\nb.heads -> z\nb.tails -> x\nx -> x" + COIN, {}, "1/10"),
        (CALLER + "a -> b.fair\nb.heads -> z\nb.tails -> b.fair" + COIN + "targets tails", {}, "1"),
        (CALLER + "a -> b.fair\nb.heads -> z" + COIN, {"allow_deficit": True}, "1/2"),
        (MAIN + "a -> z [1/4] | z [1/4] | x [1/2] | a [0]\nx -> x", {}, "1/2"),
        (MAIN + "a -> z [0] | x [1]\nx -> x", {}, "0"),
        (MAIN + "a -> box\nbox -> start\nstart -> 1\n1 -> z", {}, "1"),
        (MAIN + "param p = 1/4\na -> z [p] | x [1-p]\nx -> x", {}, "1/4"),
        (
            MAIN + "param p = 1/4\na -> z [p] | x [1-p]\nx -> x",
            {"parameters": {"p": Fraction(1)}},
            1,
        ),
        (MAIN, {"allow_deficit": True}, "0"),
        ("component M\nentry a\na -> a", {}, "0"),
    ],
)
def test_value(text, options, value):
    assert_value(read("rmc", text, **options), value)


def test_two_exits_give_the_root_of_their_equation():
    lower, upper = enclose(read("rmc", (SAMPLES / "parity.rmc").read_bytes()))
    # odd = 3/4 + 1/4 * 2 * odd * (1 - odd)
    assert lower**2 + lower <= Fraction(3, 2) <= upper**2 + upper


@pytest.mark.parametrize(
    ("marked", "words"),
    [
        (MAIN + "a -> ‸nxet\nnext -> z", ["node `nxet` has no transitions", "mean `next`"]),
        ("component M\nentries ‸a", ["entry `a` has no transitions", "--allow-deficit"]),
        (MAIN + "box b : ‸Coin\na -> b.fair\nb.heads -> z" + COIN, ["return port `b.tails`"]),
        (MAIN + "box b : ‸Con\na -> z" + COIN, ["undefined component", "mean `Coin`"]),
        (MAIN + "a -> ‸c.fair", ["undefined box `c`"]),
        (CALLER + "a -> ‸b.heads\nb.heads -> z\nb.tails -> z" + COIN, ["no entry `heads`"]),
        (CALLER + "a -> z\n‸b.head -> z" + COIN, ["no exit `head`", "mean `heads`"]),
        (MAIN + "a -> z\n‸z -> a", ["no transition leaves an exit"]),
        (MAIN + "a -> z‸ | a [1/2]", ["has no weight"]),
        (MAIN + "a -> z [1] |‸", ["expected a node"]),
        (MAIN + "a -> z ‸0.5", ["`[weight]`"]),
        (MAIN + "a -> z [‸q]", ["undefined parameter `q`"]),
        (MAIN + "‸| z [1]", ["follows no transition"]),
        (MAIN + "exits ‸a", ["declared twice"]),
        (CALLER + "box ‸b : M", ["declared twice"]),
        (MAIN + "box b M‸", ["expected `:`"]),
        (MAIN + "targets ‸a", ["not an exit"]),
        (MAIN + "component ‸M", ["defined twice"]),
        ("component ‸M\nexits z", ["has no entry"]),
        ("component M ‸N", ["the end of the line"]),
        ("‸a -> z", ["outside a component"]),
        ("‸componnet M", ["mean `component`"]),
        ("start ‸Coin.far" + COIN, ["mean `Coin.fair`"]),
        ("start A\nstart ‸B", ["second start"]),
        ("‸param p = 1", ["no component"]),
        ("component ‸" + "A" * 1001, ["limit"]),
    ],
)
def test_error(marked, words):
    assert_refused("rmc", marked, *words)


def test_an_unknown_start_gets_a_suggestion():
    assert "mean `Coin.biased`" in refusal("rmc", COIN, start="Coin.based")


def test_too_many_exits_are_refused():
    exits = " ".join(f"x{i}" for i in range(4000))
    rows = "".join(f"n{i} -> x{i}\n" for i in range(4000))
    assert "limit" in refusal("rmc", f"component A\nentries n0\nexits {exits}\n{rows}")
    assert "limit" in refusal(
        "rmc", f"{MAIN}box {exits} : B\ncomponent B\nentries a\nexits {exits}"
    )
