import json
import pickle
import random
from fractions import Fraction

import pytest

from phors_smt.base.budget import Budget
from phors_smt.base.errors import InputError
from phors_smt.equations.passes import derive
from phors_smt.exact.expressions import Expression
from phors_smt.exact.weights import Interval
from phors_smt.scheme.complement import complement
from phors_smt.scheme.terms import Mix
from phors_smt.scheme.validity import weight_fault
from tests.formats.values import bpa, read, refusal, sections
from tests.kleene import SystemIterates


def between(low, high):
    return Interval(Fraction(low), Fraction(high))


def symbol(low, high, name="p"):
    return Expression.parameter(name, between(low, high))


def value(system):
    """The limit of the iterates, of a system without parameters."""
    values = [0.0] * len(system.functions)

    class Round(SystemIterates):
        def value(self, depth, function, point):
            return Fraction(values[function])

    for _ in range(80):
        values = [float(Round(system)._body(1, f, ())) for f in range(len(values))]
    return values[0]


PARAMETERS = "param p = 1/2\nparam q = 1 - p\n"
COMPONENT = "component A\nentries a\nexits z\nbox b, c : A\n"
ANGLES = {"<start>": [["<start><start>", {"prob": "p"}], "a"]}
PAHORS = sections("PAHORS", type="S : o\nF : o -> o", grammar="S := F \\Top.\nF x (p):= F (F x).")
MODELS = [
    ("phors", PARAMETERS + "S = F e\nF x = x +[q] F (F x)", {}),
    ("eqs", PARAMETERS + "s = q + p*s^2/(1 + p) + (p - p^2)*s*q", {}),
    ("rmc", PARAMETERS + COMPONENT + "a -> z [q] | b.a [p]\nb.z -> c.a\nc.z -> z", {}),
    ("ptsv", "let q = 1 - p\n" + bpa("X (p q)-> X X.\nX (q)-> ."), {}),
    ("ptsv", PAHORS.replace("x).", "x).\nF x (1 - p):= x."), {}),
    ("pcfg", PARAMETERS + "S -> S S [p] | 'a' [q/2] | 'b' [q/2]", {}),
    ("pcfg", "S -> S S [p] | 'a' | 'b'", {}),
    ("pcfg", "S -> S S [4*p] | 'a' [1]", {"normalize": True}),
    ("pcfg", "S -> S S [4*p] | 'a' [1]", {"normalize": True, "allow_deficit": True}),
    ("pcfg", "S -> S S [p/2] | 'a' [1/2]", {"allow_deficit": True}),
    ("pcfg", "S -> S S [p/2] | 'a' [1/2]", {"normalize": True, "allow_deficit": True}),
    ("gr", "p S S S\n0.25 S a", {}),
    ("json", json.dumps(ANGLES), {}),
]


def test_a_sign_that_a_division_hides_is_confirmed():
    text = "param p = 0\nparam d = 10^6*(p - 0.371)^2\nS = e +[{}] Omega"
    ranges = {"p": between(0, 1)}
    assert read("phors", text.format("d/(1 + d)"), ranges=ranges).reading.dependent == ("d",)
    assert read("phors", text.format("(0 - d)/(-1 - d)"), ranges=ranges)
    assert "negative" in refusal("phors", text.format("(d + 1e-9)/(1e-10 + d)"), ranges=ranges)


@pytest.mark.parametrize(("kind", "text", "options"), MODELS)
def test_a_box_encloses_its_points(kind, text, options):
    def system(**chosen):
        return derive(read(kind, text, **options, **chosen).program)

    box = between("0.74", "0.75")
    whole = system(ranges={"p": box})
    low, high = value(whole), value(whole.above)
    assert low < high < low + 0.1
    generator = random.Random(0)
    for share in (0, 1, Fraction(generator.randrange(1000), 1000)):
        p = box.low + share * (box.high - box.low)
        folded = value(system(parameters={"p": p}))
        assert low - 1e-9 <= folded <= high + 1e-9
        single = system(ranges={"p": Interval(p, p)})
        assert single.above is single and value(single) == pytest.approx(folded, abs=1e-9)


def test_a_scheme_of_order_two_keeps_its_symbols():
    text = "param p = 0\nS = T G e\nT g x = g (g x) +[p] Omega\nG x = x +[p^2] Omega"
    system = derive(read("phors", text, ranges={"p": between("1/3", "1/2")}).program)
    assert SystemIterates(system).value() == Fraction(1, 3) ** 5
    assert SystemIterates(system.above).value() == Fraction(1, 2) ** 5


def test_a_parameter_has_a_value_or_a_range():
    options = {"parameters": {"p": Fraction(0)}, "ranges": {"p": between(0, 1)}}
    assert "both a value and a range" in refusal("phors", "param p = 0\nS = e", **options)


def test_the_reading_gives_the_same_program_again():
    text = MODELS[0][1] + "\nparam r = 1/3"
    model = read("phors", text, ranges={"p": between(0, 1)})
    assert model.reading.parameters == {"r": Fraction(1, 3)}
    again = read("phors", text, parameters=model.reading.parameters, ranges=model.reading.ranges)
    assert [r.body for r in again.program.rules] == [r.body for r in model.program.rules]


@pytest.mark.parametrize(
    ("kind", "text", "ends", "words"),
    [
        ("phors", "param p = 0\nS = e +[p] S", (0, 2), ["f:2:9", "negative at `p = 2`"]),
        ("phors", "param p = 1\nS = e +[p/p] S", (0, 1), ["f:2:9", "is 0 at `p = 0`"]),
        ("phors", "param p = 0\nS = e +[5*p*(1-p)] S", (0, 1), ["negative at `p = "]),
        ("phors", "param p = 0\nS = e +[(p*p - 2*p/3 + 1/9)*p^200] S", (0, 1), ["not be conf"]),
        ("phors", "param p = 0\nS = e +[2^p] S", (0, 1), ["f:2:10", "an exponent cannot"]),
        ("eqs", "param p = 0\ns = (1/(3*p - 1))^2", (0, 1), ["0 between `p = 0` and `p = 1`"]),
        ("eqs", "param p = 0\ns = p*s*p", (-2, -1), ["f:2:", "negative at `p = -2`"]),
        ("eqs", "param p = 0\ns = s^p", (1, 2), ["an exponent cannot"]),
        ("pcfg", "S -> 'a' [p] | 'b' [1 - p]", (0, 2), ["f:1:21", "negative at `p = 2`"]),
        ("pcfg", "S -> 'a' [p] | 'b'", (0, 2), ["negative at `p = 2`"]),
        ("pcfg", "S -> 'a' [p] | S [1/2]", (0, "1/2"), ["less than 1 at `p = 0`", "--normalize"]),
        ("gr", "p S a\np S S S", (-2, -1), ["negative"]),
        ("ptsv", bpa("X (p)-> X X.\nX (1/2)-> ."), (0, 1), ["more than 1 at `p = 1`"]),
        ("phors", "S = e", (0, 1), ["no parameter `p`"]),
        ("pcfg", "S -> 'a'", (0, 1), ["no parameter `p`"]),
        ("phors", "param p = 0\nS = e", (1, 0), ["is empty"]),
    ],
)
def test_refusals(kind, text, ends, words):
    message = refusal(kind, text, ranges={"p": between(*ends)})
    assert all(word in message for word in words), message


def test_weights_may_touch_the_ends():
    text = "param p = 0\nS = e +[4*p*(1 - p)] (S +[(3*p - 1)^2/4] S)"
    program = read("phors", text, ranges={"p": between(0, 1)}).program
    assert weight_fault(program, {"p": between("1/4", "1/2")}) is None
    assert weight_fault(program, {"p": between(1, 2)}).doubt.points == ({"p": 2},)


def test_the_deficit_of_a_choice_is_an_expression_or_absent():
    def choices(text):
        model = read("pcfg", text, ranges={"p": between(0, "1/4")}, allow_deficit=True)
        rules = complement(model.program, Budget()).rules
        return [node.weights for rule in rules for node in rule.body if isinstance(node, Mix)]

    assert [len(each) for each in choices("S -> S S [p] | 'a' [1 - p]")] == [2]
    [(_, _, rest)] = choices("S -> S S [p] | 'a' [1/2]")
    assert rest.enclose({}) == between("1/4", "1/2")


def test_the_usual_enclosures_are_exact():
    p, w = symbol(0, 1), symbol(0, 9, "w")
    assert (1 - p).enclose({"p": between("1/4", "1/3")}) == between("2/3", "3/4")
    assert (p * (1 - p)).enclose({}) == between(0, "1/4")
    assert (w / (w + 1)).enclose({}) == between(0, "9/10")
    assert ((1 - p) ** 10).enclose({"p": between("1/2", 2)}) == between(0, 1)
    low, high = (1 / (p * p - p + 1)).enclose({})
    assert 0.9999 < low <= 1 and Fraction(4, 3) <= high < 1.3334
    with pytest.raises(InputError, match="a divisor may be 0"):
        (1 / (3 * p - 1)).enclose({})


def test_random_expressions_lie_in_their_enclosures():
    generator = random.Random(1)
    for _ in range(40):
        x, y = (Fraction(generator.randrange(-8, 9), 8) for _ in range(2))
        pool = [(symbol(-1, 1), x), (symbol(-1, 1, "q"), y)]
        for _ in range(4):
            (a, u), (b, v) = generator.choices(pool, k=2)
            ways = [(a + b, u + v), (a - b, u - v), (a * b, u * v), (a**3, u**3)]
            pool.append(generator.choice([*ways, (a / (1 + b**2), u / (1 + v**2))]))
        expression, expected = pool[-1]
        low, high = expression.enclose({"p": between(x - Fraction(1, 3), x + Fraction(1, 5))})
        assert low <= expected <= high


def test_identity_and_equality():
    p, q = symbol(0, 1), symbol(1, 2, "q")
    assert (p / (p + q) + q / (q + p)).constant() == 1
    assert ((p + q) ** 2 - p * p - q * q - p * q).constant() is None
    assert 1 - p == 1 - symbol(0, 1) != 1 - q
    first, second = (Expression.anonymous(between(0, 1)) for _ in range(2))
    assert first != second and (first - second).enclose({}) == between(-1, 1)
    assert (first - first).constant() == 0


def test_deep_and_huge_expressions():
    deep = symbol(0, 1)
    for _ in range(1100):
        deep = 1 - deep
    assert pickle.loads(pickle.dumps(deep)) == deep
    assert deep.enclose({}) == between(0, 1)
    assert 0 < ((symbol(0, "1/3") ** 9999) ** 9999).enclose({}).high < Fraction(1, 10**999)
    with pytest.raises(InputError, match="no bound"):
        ((symbol(2, 3) ** 9999) ** 9999).enclose({})
