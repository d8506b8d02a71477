"""Tables of `.phors` and `.eqs` texts that are accepted, with their meaning, or rejected."""

import math
import unicodedata
from fractions import Fraction

import pytest

from phors_smt.base.errors import InputError
from phors_smt.base.limits import MAX_FILE_BYTES, MAX_NESTING
from phors_smt.base.reading import Reading
from phors_smt.formats.load import load_model, parse_model
from phors_smt.scheme.semantics import partial_bounds
from phors_smt.scheme.terms import Const, Mix, Product, Var


def probability(text, **reading):
    lower, upper = partial_bounds(parse_model(text, Reading(**reading), "m.phors").program, 50)
    assert lower == upper
    return lower


def evaluate(program, index, actuals=()):
    """The value of a first-order equation that does not recurse."""
    values = []
    for node in program.rules[index].body:
        args = [values[i] for i in node.args]
        if isinstance(node, Const):
            values.append(node.value)
        elif isinstance(node, Var):
            values.append(actuals[node.index])
        elif isinstance(node, Mix):
            values.append(sum(w * a for w, a in zip(node.weights, args, strict=True)))
        elif isinstance(node, Product):
            values.append(math.prod(args) ** node.exponent)
        else:
            values.append(evaluate(program, node.index, args))
    return values[-1]


def refusal(text, name="m.phors", **reading):
    with pytest.raises(InputError) as caught:
        parse_model(text, Reading(**reading), name)
    return str(caught.value)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("S = e +[1/2] Omega +[1/3] e", "5/6"),
        ("S -> F e. F x → x ⊕[0.1] Ω;", "1/10"),
        ("S =\n  F  # comment\n  e\n  F x\n  = x +[1 - 2^-2] Omega", "3/4"),
        ("S = e +[q] Omega\nparam p = 1/3\nparam q = p^2", "1/9"),
        ("S = e +[1e-20] Omega", "1e-20"),
        ("S = e +[2^2^3 / 512 - -1/4] Omega", "3/4"),
        ("A = Omega\nS = e", "1"),
        ("Start1 x = x +[1/5] Omega", "1/5"),
        ("S = F e Omega\nF = G\nG x y = x +[1/3] y", "1/3"),
        ("S = (F e) Omega\nF : o -> (o -> o)\nF x = λy. x +[1/3] y", "1/3"),
        ("S = F e Omega\nF x y = (\\x -> (\\z -> x +[1/4] z) y) x", "1/4"),
        ("S = F e\nF x = G (\\x -> x) +[1/4] x\nG g = g Omega", "3/4"),
        ("S = F e Omega\nF x y = fix (\\f g -> g (\\z -> x +[1/3] z)) (\\h -> h y)", "1/3"),
        ("S = fix K e\nK f x = x", "1"),
        ("S = K Omega Omega e\nK _ _ x = x", "1"),
        ("S = S +[0] e", "1"),
    ],
)
def test_schemes_have_their_probability(text, expected):
    assert probability(text) == Fraction(expected)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("s = f(1/2, 3)\nf(x, y) = 1/4*x + y*x^2*2", "13/8"),
        ("param p = 1/4\ns = (1 - p)*f(2)(3)/3\nf(x)(p) = (x + p)^2", "25/4"),
        ("s = 0*s + s^0 + 2*(t + t)*t\nt = 3", "37"),
        ("s = g(2)\ng = f(5)\nf(x, y) = x +\n  y*y", "9"),
    ],
)
def test_equations_have_their_value(text, expected):
    program = parse_model(text, name="m.eqs").program
    assert evaluate(program, program.start) == Fraction(expected)


@pytest.mark.parametrize(
    ("text", "place", "cause"),
    [
        ("S = (e", "1:5", "never closed"),
        ("S = e)", "1:6", "closes nothing"),
        ("S = e +[1/2]", "1:13", "expected a term"),
        ("S = e + e", "1:7", "a choice is written"),
        ("// c\nS = e", "1:1", "a comment starts with `#`"),
        ("S = omega", "1:5", "did you mean `Omega`?"),
        ("S = e\nS = e", "2:1", "defined twice"),
        ("S = e\nF x x = x", "2:5", "repeated"),
        ("S = e\nF e = e", "2:3", "reserved"),
        ("S = e\nf x = x", "2:1", "capital"),
        ("S = F fix\nF x = x", "1:7", "needs brackets"),
        ("S = F e e\nF x = x +[1/2] e", "1:5", "`o -> o`, but is applied as if"),
        ("S = F e\nF g = g e", "1:7", "type `o`, but `F` expects type `o -> a`"),
        ("S = e\nF x = x x", "2:7", "infinite type"),
        ("S = Id Id e\nId x = x", "1:11", "a rule has one type for all its uses"),
        ("S = Id F (Id e)\nId x = x\nF x = x +[1/2] e", "1:8", "copy `Id` under a new name"),
        ("S = F e\nF = G +[1/2] G\nG x = x", "2:5", "as in `F x = a x +[p] b x`"),
        ("S = e\nF x = G +[1/2] G\nG x y = x", "2:7", "2 parameters, as in `F x y z = a y z"),
        ("S = e\nF : o\nF x = x", "3:1", "annotation says `o`"),
        ("S x y = x", "1:1", "`o -> o -> o`"),
        ("S = e +[3/2] e", "1:9", "outside [0, 1]"),
        ("S = e +[1/0] e", "1:10", "division by zero"),
        ("S = e +[0,5] e", "1:10", "decimal comma"),
        ("S = e +[1e-999999999] e", "1:9", "10,000 digits"),
        ("S = e +[9^9^9] e", "1:10", "10,000 digits"),
        ("S = e \x1b[2J", "1:7", "`\\x1b`"),
    ],
)
def test_bad_schemes_name_place_and_cause(text, place, cause):
    message = refusal(text)
    assert message.startswith(f"m.phors:{place}: ")
    assert cause in message and "((((" not in message
    assert message.replace("\n", "").isprintable()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("s = 1 - s", "only constants can be subtracted"),
        ("s = (1 - 2)*s", "negative"),
        ("s = 1/s", "divisor must be a constant"),
        ("s = s^(1/2)", "natural number"),
        ("s = s^10001", "limit of 10,000"),
        ("s = 2 s", "`*`"),
        ("s = 0,5*s", "decimal comma"),
        ("s = f(0,5)\nf(x) = 2*x", "decimal comma"),
        ("f(x) = x", "`real -> real`"),
        ("param rate = 1\ns = rat", "did you mean `rate`?"),
        ("param rate = 1\ns = rate(2)", "`*`"),
    ],
)
def test_bad_equations_name_the_cause(text, cause):
    assert cause in refusal(text, "m.eqs")


def test_an_error_shows_its_line_and_a_caret():
    assert refusal("Walk x = x\nS = Wlak e").splitlines() == [
        "m.phors:2:5: undefined name `Wlak`",
        " 2 | S = Wlak e",
        "   |     ^",
        "   = help: did you mean `Walk`?",
    ]


def test_options_override_the_text_and_are_recorded():
    text = "param rate = 1/2\nparam q = 1 - rate\nS = e\nOther = e +[q] Omega"
    chosen = {"start": "Other", "parameters": {"rate": Fraction(1, 5)}}
    assert probability(text, **chosen) == Fraction(4, 5)
    assert parse_model(text, Reading(**chosen)).reading.parameters["q"] == Fraction(4, 5)
    assert "did you mean `rate`?" in refusal(text, parameters={"rat": Fraction(0)})
    assert "did you mean `Other`?" in refusal(text, start="Othr")


def test_types_are_listed_and_a_fixpoint_does_not_raise_the_order():
    model = parse_model("S = fix (\\f g -> G (\\y -> f g) +[1/2] g e) (\\x -> x)\nG h = h e")
    assert model.types() == {"S": "o", "G": "(o -> o) -> o"}
    assert model.order == 2


CLEAN = "# Café\nS = État e\nÉtat x = x +[1/3] Omega\n"
ENCODINGS = ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be", "cp1252"]


@pytest.mark.parametrize(
    "saved",
    [
        *(CLEAN.encode(encoding) for encoding in ENCODINGS),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\n\t ")),
        *(CLEAN.replace(" ", space) for space in ("\t", "\xa0")),
        CLEAN.replace("É", unicodedata.normalize("NFD", "É"), 1).rstrip(),
    ],
)
def test_files_as_people_save_them(saved):
    assert probability(saved) == Fraction(1, 3)


def test_what_is_no_model_is_refused(tmp_path):
    assert "empty" in refusal(b" \n")
    assert "binary" in refusal(bytes(range(256)))
    for path, cause in [(tmp_path, "directory"), (tmp_path / "none.phors", "no such file")]:
        with pytest.raises(InputError, match=cause):
            load_model(path)


def test_depth_and_length_need_no_recursion():
    n = 10_000
    assert probability("K x = e\nS = " + "K (" * n + "e" + ")" * n) == 1
    lambdas = parse_model("F g = g e\nS = " + "F (\\x -> " * n + "x" + ")" * n)
    assert len(lambdas.program.rules) == n + 2
    chain = "".join(f"F{i} = F{i + 1}\n" for i in range(n)) + f"F{n} x = x"
    assert parse_model(chain).types()["F0"] == "o -> o"


def test_limits_are_refusals():
    doubling = "S = e\nT0 x = x\n" + "".join(f"T{i + 1} f = f T{i} T{i}\n" for i in range(99))
    names = [f"x{i}" for i in range(1500)]
    capturing = "".join(f"F (\\{x} -> " for x in names) + " +[1/2] ".join(names) + ")" * len(names)
    assert "inferred type passes the limit" in refusal(doubling)
    assert "lambda lifting" in refusal(f"F g = g e\nS = {capturing}")
    assert "nesting" in refusal("S = " + "(" * (MAX_NESTING + 1))
    assert "32 MiB" in refusal(" " * (MAX_FILE_BYTES + 1))
    assert "long numbers" in refusal("s = " + "0e-19999*s + " * 1000 + "1", "m.eqs")
    assert "accents" in refusal("S = e # a" + "\u0301\u0316" * 100)


@pytest.mark.parametrize(
    ("text", "values", "advice"),
    [
        ("S = e +[p] S", {}, "`param p = 1/2` declares one"),
        ("S = e +[p] S", {"p": Fraction(1)}, "`param p = 1/2` declares one"),
        ("param rate = 1\nS = e +[rat] S", {}, "did you mean `rate`?"),
        ("S = e +[½] S", {}, "as in 1/2"),
        ("S = gen e\ngen k = k", {}, "write `Gen`"),
        ("S = F e, F x = x", {}, "rules by line ends"),
    ],
)
def test_the_notation_of_a_paper_gets_advice(text, values, advice):
    assert advice in refusal(text, parameters=values)
