"""Bounds over a box hold the certified values at its points, and come near to the extreme ones."""

import random
import re
from fractions import Fraction
from pathlib import Path

import pytest

import phors_smt
from benchmarks.random_schemes import random_scheme
from phors_smt.exact.expressions import Expression
from phors_smt.exact.weights import Interval
from phors_smt.python.runtime import formulas, scalars
from phors_smt.python.runtime.values import Range
from tests.conftest import BENCHMARKS, WALK
from tests.formats.test_ranges import MODELS

WEIGHTS = ["p", "q", "1 - p", "p*q", "(p + q)/2", "p*(1 - p)", "p/(1 + q)", "q^2", "1/3"]


def random_box(rng, names="pq", low=1, high=19):
    return {
        n: tuple(Fraction(x, 20) for x in sorted(rng.sample(range(low, high + 1), 2)))
        for n in names
    }


def random_point(rng, box):
    shares = [Fraction(rng.choice([0, 97, rng.randint(1, 96)]), 97) for _ in box]
    return {n: a + (b - a) * s for (n, (a, b)), s in zip(box.items(), shares, strict=True)}


def assert_encloses(read, box, rng, precision="1/100", timeout=200, **question):
    """`read` makes the model from its parameters."""
    model = read(box)
    result = phors_smt.bounds(model, precision, timeout=timeout, engine="numeric", **question)
    checked = phors_smt.check(result, model)
    assert (checked.lower, checked.upper) == (result.lower, result.upper)
    points = [random_point(rng, box) for _ in range(4)]
    for point in points + [each.parameters for each in (result.least, result.greatest)]:
        own = phors_smt.bounds(
            read(point), "1e-9", timeout=timeout / 4, engine="numeric", **question
        )
        assert result.lower <= own.upper and own.lower <= result.upper, point
        for cell in checked.cells:
            if all(low <= point[name] <= high for name, (low, high) in cell.parameters.items()):
                assert cell.lower <= own.upper and own.lower <= cell.upper, (point, cell)
    return result


def parametric_scheme(rng, order):
    text = re.sub(r"\+\[[^]]*\]", lambda _: f"+[{rng.choice(WEIGHTS)}]", random_scheme(rng, order))
    return lambda values: phors_smt.parse(f"param p = 0\nparam q = 0\n{text}", parameters=values)


@pytest.mark.parametrize(("order", "seeds"), [(1, range(12)), (2, range(6)), (3, range(3))])
def test_random_schemes(order, seeds):
    widths = [
        assert_encloses(parametric_scheme(rng, order), random_box(rng), rng, "1/10", 4).width
        for rng in map(random.Random, seeds)
    ]
    assert any(0 < width < Fraction(9, 10) for width in widths)


def random_grammar(rng):
    lines = []
    for head in "SAB":
        weights = rng.choice([["p", "1 - p"], ["q/2", "p/2", "1 - (p + q)/2"], ["p*q", "1 - p*q"]])
        bodies = [
            " ".join(rng.choices(["S", "A", "B", "'x'"], k=rng.randint(1, 2))) for _ in weights
        ]
        bodies[-1] = "'y'"
        lines.append(f"{head} -> " + " | ".join(map("{} [{}]".format, bodies, weights)))
    text = "\n".join([*lines, "Both -> S [p*q] | A B [1 - p*q]"])
    return lambda values: phors_smt.parse(text, format="pcfg", parameters=values, start="Both")


@pytest.mark.parametrize(
    "question",
    [
        {"expect": "length"},
        {"expect": "steps", "given": "length <= 3"},
        {"variance": "length"},
        {"event": "length == 2"},
    ],
    ids=str,
)
@pytest.mark.parametrize("seed", [0, 2])
def test_every_question_on_random_grammars(question, seed):
    rng = random.Random(seed)
    box = {name: (low, low + Fraction(1, 10)) for name, (low, _) in random_box(rng, high=6).items()}
    assert assert_encloses(random_grammar(rng), box, rng, "1/10", **question).reached


@pytest.mark.parametrize(("kind", "text", "options"), MODELS)
def test_every_format(kind, text, options):
    def read(values):
        return phors_smt.parse(text, format=kind, parameters=values, **options)

    box = {"p": (Fraction(1, 5), Fraction(1, 4))}
    assert assert_encloses(read, box, random.Random(kind), "1e-3").reached


@pytest.mark.parametrize(
    ("file", "ends", "question", "least", "greatest"),
    [
        ("paper/random_walk.phors", "0.1..0.4", {}, "1/9", "2/3"),
        ("paper/random_walk.phors", "1/2..1", {}, 1, 1),
        ("paper/random_walk.phors", "0..1", {}, 0, 1),
        ("paper/random_walk.phors", "0.6..0.9", {"expect": "calls(F)"}, "5/4", 5),
        ("paper/random_walk.phors", "1/2..1", {"expect": "calls(F)"}, 1, "inf"),
        ("paper/random_walk.phors", "0..0.4", {"expect": "steps"}, "inf", "inf"),
        ("paper/random_walk.phors", "1/4..1/4", {}, "1/3", "1/3"),
        ("paper/discont.phors", "0..1", {}, 0, 1),
        ("paper/discont.phors", "1e-9..1", {}, 1, 1),
        ("regions/von_neumann.phors", "0.2..0.9", {"expect": "calls(Flip)"}, 4, "100/9"),
    ],
)
def test_extremes_are_exact_also_at_critical_points_and_jumps(
    file, ends, question, least, greatest
):
    model = phors_smt.load(BENCHMARKS / file, parameters={"p": ends})
    result = phors_smt.bounds(model, 0, **question)
    found = phors_smt.check(result, model).as_json()
    assert result.reached and [found["lower"], found["upper"]] == [str(least), str(greatest)]


def test_an_irrational_extreme_inside_the_range_is_enclosed():
    text = "param p = 0\nS = e +[p - p^3] Omega"
    result = phors_smt.bounds(phors_smt.parse(text, parameters={"p": (0, 1)}), "1e-9")
    assert result.reached and (result.upper - Fraction(1, 10**9)) ** 2 < Fraction(4, 27)
    assert result.upper**2 > Fraction(4, 27) > result.greatest.lower**2


def test_a_relative_precision_holds_at_both_ends():
    model = phors_smt.parse(
        "param p = 0\nS = (S +[p] e) +[p^6] Omega", parameters={"p": "0.01..0.5"}
    )
    result = phors_smt.bounds(model, "1e-4", relative=True)
    least = Fraction(99, 10**14) / (1 - Fraction(1, 10**14))
    assert result.reached and least * Fraction(9999, 10**4) <= result.lower <= least


def test_bounds_that_are_cut_short_hold_and_say_where_they_are_weak():
    model = phors_smt.load(BENCHMARKS / "regions" / "double.phors", parameters={"p": "0.2..0.5"})
    result = phors_smt.bounds(model, "1e-30", timeout=2, engine="numeric")
    assert not result.reached and " p = " in result.reason
    assert phors_smt.check(result, model).lower <= Fraction("0.23323076293929709888")
    assert result.upper >= Fraction("0.64981613456043039112")


@pytest.mark.parametrize("engine", ["smt", "discrete"])
def test_other_engines_use_no_planes(engine):
    result = phors_smt.verify(
        phors_smt.parse(WALK, parameters={"p": "0.1..0.3"}), "1/2", engine=engine
    )
    assert result and result.blocks[engine] and '"planes"' not in result.certificate


PROGRAMS = {
    "one draw, compared twice": """
def f(p, q):
    r = random.random()
    if r < p:
        return 0
    elif r < p + q:
        return f(p, q) + f(p, q)
    return 0 if r < p else f(p, q)
""",
    "weights": """
def f(p, q):
    for _ in range(random.choices([0, 1, 2], weights=[1 + p, q, p * q])[0]):
        f(p, q)
""",
    "a scaled draw, spent in a loop": """
def f(p, q):
    r = random.uniform(0, p + q + 1)
    for children, weight in enumerate([1, q, p]):
        r -= weight
        if r <= 0:
            break
    for _ in range(children):
        f(p, q)
""",
    "swapped and complemented": """
def f(p, q):
    if random.random() > 1 - p ** 2 / (1 + q):
        f(q, p)
""",
    "decaying": """
def f(p, q):
    if random.random() < p:
        f(p * q, q)
        f(p / 2, q)
""",
    "with no formula": """
def f(p, q):
    while random.random() < (math.sqrt(p) if p > q / 2 else 1):
        f(0, -1)
""",
}


@pytest.mark.parametrize("name", PROGRAMS)
def test_python_programs(name):
    def read(values):
        text = "import math, random\n" + PROGRAMS[name]
        return phors_smt.parse(text, format="py", start="f(p, q)", parameters=values)

    box = {"p": (Fraction(3, 10), Fraction(2, 5)), "q": (Fraction(1, 5), Fraction(1, 3))}
    result = assert_encloses(read, box, random.Random(name), "1/50", expect="calls(f)")
    assert result.reached and result.width > Fraction(1, 20)
    is_compiled_once = '"compilation":{' not in result.certificate
    assert is_compiled_once == (name not in ("decaying", "with no formula"))


def test_a_ranged_constant_compares_as_its_float_does():
    text = "from fractions import Fraction\nP = 0.5\ndef main():\n    return P >= Fraction(3, 10)"
    assert float(Fraction(3, 10)) < Fraction(3, 10)
    model = phors_smt.parse(text, format="py", parameters={"P": "0.3..0.5"})
    result = phors_smt.verify(model, 1, at_least=True, event="result")
    assert result.counterexample == {"P": Fraction(3, 10)}


@pytest.mark.parametrize("power", ["P ** Fraction(1, 2)", "Fraction(1, 2) ** P"])
def test_a_fractional_power_of_a_ranged_fraction_may_be_a_float(power):
    text = "from fractions import Fraction\nP = Fraction(1, 2)\n"
    text += f"def main():\n    return isinstance({power}, float)"
    model = phors_smt.parse(text, format="py", parameters={"P": "0.2..0.3"})
    assert phors_smt.verify(model, "1/2", event="result").verdict == "refuted"


def test_the_ends_of_a_ranged_fraction_stay_short():
    number = Range("Fraction", Fraction(1, 5), Fraction(1, 3))
    for _ in range(14):
        number = scalars.arithmetic(None, "mul", number, number)
    assert number.low <= Fraction(1, 5) ** 2**14 and number.high >= Fraction(1, 3) ** 2**14
    assert max(end.denominator for end in (number.low, number.high)).bit_length() < 5000


@pytest.mark.parametrize(("squarings", "is_kept"), [(3, True), (30, False)])
def test_a_formula_with_a_huge_power_is_dropped(squarings, is_kept):
    span = formulas.Formula(Expression.parameter("p", Interval(Fraction(1, 5), Fraction(1, 3))))
    for _ in range(squarings):
        span = formulas.combined("*", span, span)
    assert (span is not None) == is_kept


def test_a_model_is_translated_once_for_all_its_cells(monkeypatch):
    from phors_smt.equations import first_order

    calls, translate = [], first_order.translate
    monkeypatch.setattr(first_order, "translate", lambda *a: calls.append(a) or translate(*a))
    model = phors_smt.load(
        Path(BENCHMARKS, "regions", "channel.py"), parameters={"ANSWER": "0.5..1"}
    )
    result = phors_smt.partition(model, "1/2", event="result")
    assert result and len(calls) == 1
    assert len(phors_smt.check(result, model).cells) > 3 and len(calls) == 2
