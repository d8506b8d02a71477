"""The scheme in a Python program's certificate, which a stranger may have written."""

import json
import random
from fractions import Fraction

import phors_smt
from phors_smt.base.errors import InputError
from phors_smt.equations.passes import derive
from phors_smt.exact.expressions import Expression
from phors_smt.exact.weights import Interval
from phors_smt.proof.schemes import Stored, decode_scheme, encode_scheme
from phors_smt.scheme.terms import GROUND, OMEGA, E, Mix, Ref, Rule, Scheme


def stored():
    scheme = phors_smt.parse(
        "S = T G e\nT f x = f x +[1/3] T f (f x)\nG x = x +[1/2] Omega"
    ).program
    weight = Expression.anonymous(Interval(Fraction(1, 4), Fraction(1, 2)))
    choice = Mix((weight, (1 - weight) ** 2 / 2), (1, 2))
    extra = Rule("Extra", (), GROUND, (OMEGA, E, Ref(scheme.start), choice))
    rules = (*scheme.rules, extra)
    return Stored(Scheme(rules, len(rules) - 1), {"steps": {1: Fraction(3, 2)}}, {"returns": "S"})


def test_a_scheme_reads_back_as_it_was():
    data = json.loads(json.dumps(encode_scheme(stored())))
    assert data == encode_scheme(stored()) == encode_scheme(decode_scheme(data))
    assert decode_scheme(data).ticks == stored().ticks
    highs = lambda s: [(f.steps, f.high) for f in derive(s.scheme).functions]  # noqa: E731
    assert highs(decode_scheme(data)) == highs(stored())


def _places(data):
    for key in data if isinstance(data, dict) else range(len(data)):
        yield data, key
        if isinstance(data[key], dict | list):
            yield from _places(data[key])


def test_a_damaged_scheme_is_refused_or_well_formed():
    rng, refused = random.Random(0), 0
    for _ in range(1500):
        data = encode_scheme(stored())
        owner, key = rng.choice([*_places(data)])
        owner[key] = rng.choice([-1, 0, 1, 2, 99, "e", "0", "7", "-1", "S", [], [[]], {}, None])
        try:
            derive(decode_scheme(data).scheme)
        except InputError:
            refused += 1
    assert refused > 1000
