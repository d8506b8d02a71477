"""The quick readers give the full parsers' models, notes and errors."""

import random
import re
from collections import Counter
from fractions import Fraction

import pytest

from phors_smt.base.errors import InputError
from phors_smt.base.reading import Reading
from phors_smt.formats import eqs, phors
from phors_smt.formats.load import parse_model
from phors_smt.formats.parameters import Scalars
from phors_smt.scheme.ground import GroundRules
from tests.ground_models import ground_scheme, polynomial_equations

_PIECES = re.compile(r"[\w'.]+|\+\[[^]]*\]|\s+|.")
_STRAY = [*"(){}|[]+*-^/_", " x", " S", " fix", " \\x ->", " [1/2]", " +[2]", "0", "\nS = e", " p"]


def damaged(text, rng):
    pieces = _PIECES.findall(text)
    at = rng.randrange(len(pieces))
    pieces[at : at + rng.randrange(2)] = rng.choice(
        [[], [rng.choice(pieces)], [rng.choice(_STRAY)]]
    )
    return "".join(pieces)


def outcome(text, reading):
    try:
        model = parse_model(text, reading)
    except InputError as error:
        return str(error)
    rules = [(rule.name, rule.parameters, rule.body) for rule in model.program.rules]
    return rules, model.program.start, model.types(), model.notes, model.reading, model.written


@pytest.mark.parametrize(
    ("reader", "kind", "generate", "starts"),
    [(phors, "phors", ground_scheme, ["F0'", "G"]), (eqs, "eqs", polynomial_equations, ["x1"])],
)
def test_both_ways_agree_on_sound_and_on_damaged_texts(reader, kind, generate, starts, monkeypatch):
    rng, ways = random.Random(0), Counter()

    def count(name):
        method = getattr(GroundRules, name)
        monkeypatch.setattr(GroundRules, name, lambda *a: ways.update([name]) or method(*a))

    count("add")
    count("define")
    for _ in range(600):
        text = generate(rng)
        text = damaged(text, rng) if rng.random() < 0.6 else text
        reading = Reading(kind, rng.choice([None] * 6 + starts))
        quick = outcome(text, reading)
        with monkeypatch.context() as patch:
            patch.setattr(reader, "_read_ground", lambda *_: None)
            assert quick == outcome(text, reading), text
        ways["refused"] += isinstance(quick, str)
    assert min(ways["add"], ways["define"], ways["refused"]) > 100


def test_a_total_is_the_sum_whether_its_numbers_are_short_or_long():
    rng = random.Random(0)
    for bits in (3, 60, 500, 2000):
        for count in range(6):
            values = [
                Fraction(rng.randint(-5, 1 << bits), rng.randint(1, 1 << bits))
                for _ in range(count)
            ]
            assert Scalars().total(values, 0) == sum(values)
