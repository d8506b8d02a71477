"""What `calls` and `steps` count in each format, against values that were worked out by hand."""

import pickle
from fractions import Fraction as Q

import pytest

from phors_smt.base.errors import InputError
from phors_smt.exact.numbers import INF
from phors_smt.proof.certificate import Certificate
from phors_smt.proof.checker import check_certificate
from phors_smt.questions.query import Query
from phors_smt.search.goal import Options, Width
from phors_smt.search.inquiry import inquire
from tests.formats.values import bpa, read, sections
from tests.paths import DIVERGED, TERMINATED, outcomes

RETRY = """
component Main
  entries in
  exits out
  box a, b : Try
  in -> a.first
  a.done -> b.second
  b.done -> out [1/2] | in [1/2]
component Try
  entries first second
  exits done
  first -> second
  second -> done [1/3] | second [2/3]
"""
"""Main goes round twice on average, with 3 transitions of its own, and 4 and 3 in its calls."""

WALK = """
component Walk
  entries step
  exits down
  box first, second : Walk
  step -> down [3/4] | first.step [1/4]
  first.down -> second.step
  second.down -> down
"""
SPIN = "component Spin\nentries in\nbox b : Spin\nin -> in [1/2] | b.in [1/2]"
EMPTY = "component A\nentries in\nbox b : B\nin -> b.in\ncomponent B\nentries in"

BPA = bpa("X (1/4)-> X Start X.\nX (3/4)-> .\nStart -> .")
"""X has 2 calls on average, of which a quarter push the other symbol."""
PDA = sections(
    "pPDA",
    config="q0 = p\ngamma0 = X",
    rules="p X -> q Y X.\nq Y -> q.\nq X (1/2)-> q X.\nq X (1/2)-> p.",
)
EXPLICIT = sections(
    "pPDA",
    config="q0 = p\ngamma0 = X",
    rules="(p, X, 1, (q, push Y)) (q, Y, 1, (r, pop)) (r, X, 1/2, r) (r, X, 1/2, (r, pop))",
)
TUPLES = sections(
    "PAHORS",
    type="S : o\nPair : o -> o & o\nPair_1 : o -> o",
    grammar=r"""S := \pi(1) Pair (Pair_1 \top).
    Pair x := <\pi(2) Pair x, x>.
    Pair_1 x (1/2):= x.
    Pair_1 x (1/2):= Pair_1 x.""",
)
TREE = "%BEGING\nS -> Repeat (_fun x -> wrap x).\nRepeat f -> br (f leaf) (Repeat f).\n%ENDG"
OPEN_TREE = "%BEGING\nS -> F c.\nF x -> br x (F x).\n%ENDG"
ENDLESS_TREE = "%BEGING\nS -> (_fun x -> a x) S.\n%ENDG"
OPEN = "F x = x +[3/4] F (F x)"
LAMBDAS = "S = Apply (\\x -> x) (fix (\\loop -> e +[1/2] loop))\nApply f x = f x"


def mean(model, count):
    found, claims = inquire(
        model.subject, [Query(expect=count)], Width(Q(1, 10**9)), Options("numeric", timeout=300)
    )
    certificate = Certificate(model.reading, (), tuple(claims), found.parts)
    assert found.reason is None
    return check_certificate(certificate, model.subject)


@pytest.mark.parametrize(
    ("kind", "text", "options", "means"),
    [
        ("rmc", RETRY, {}, {"steps": 20, "calls(Main)": 1, "calls(Try)": 4}),
        ("rmc", RETRY, {}, {"steps + 2*calls(Try) + 100*calls(Main)": 128}),
        ("rmc", RETRY, {"start": "Try.second"}, {"steps": 3, "calls(Main)": 0, "calls(Try)": 1}),
        ("rmc", WALK, {}, {"steps": 3, "calls(Walk)": 2}),
        ("rmc", SPIN, {}, {"steps": INF, "calls(Spin)": INF}),
        ("rmc", EMPTY, {"allow_deficit": True}, {"steps": INF, "calls(A)": 1, "calls(B)": 1}),
        ("ptsv", BPA, {}, {"steps": Q(5, 2), "calls(X)": 2, "calls(Start)": Q(1, 2)}),
        ("ptsv", PDA, {}, {"steps": 4, "calls(X)": 3, "calls(Y)": 1}),
        ("ptsv", EXPLICIT, {}, {"steps": 4, "calls(X)": 3, "calls(Y)": 1}),
        ("ptsv", TUPLES, {}, {"steps": 5, "calls(S)": 1, "calls(Pair)": 2, "calls(Pair_1)": 2}),
        ("hrs", TREE, {}, {"steps": 3, "calls(S)": 1, "calls(Repeat)": 2}),
        ("hrs", OPEN_TREE, {"start": "F"}, {"steps": 2, "calls(S)": 0}),
        ("hrs", ENDLESS_TREE, {}, {"steps": INF}),
        ("phors", OPEN, {}, {"steps": 2, "calls(F)": 2}),
        ("phors", LAMBDAS, {}, {"steps": 5, "calls(Apply)": 1}),
        ("phors", "S = fix (\\loop -> loop)", {}, {"steps": INF, "calls(S)": 1}),
    ],
)
def test_means(kind, text, options, means):
    model = read(kind, text, **options)
    for count, value in means.items():
        lower, upper = mean(model, count)
        assert lower <= value <= upper, count


@pytest.mark.parametrize(
    ("kind", "text", "names", "unit", "added"),
    [
        ("rmc", RETRY, ["Main", "Try"], "component", "Try_first"),
        ("ptsv", BPA, ["X", "Start"], "stack symbol", "Start_2"),
        ("ptsv", PDA, ["X", "Y"], "stack symbol", "q_X"),
        ("ptsv", TUPLES, ["S", "Pair", "Pair_1"], "nonterminal", "Pair_2"),
        ("hrs", TREE, ["S", "Repeat"], "nonterminal", "br"),
        ("phors", OPEN, ["F"], "rule", "Start1"),
        ("phors", LAMBDAS, ["S", "Apply"], "rule", "S'1"),
    ],
)
def test_only_the_names_of_the_text_can_be_called(kind, text, names, unit, added):
    model = pickle.loads(pickle.dumps(read(kind, text)))
    assert list(model.subject.callables) == names
    assert added in [rule.name for rule in model.program.rules]
    with pytest.raises(InputError, match=f"has no {unit} `{added}`"):
        model.subject.counted([f"calls({added})"])


def test_a_chain_is_marked_only_where_an_entry_would_miscount():
    walk, retry = read("rmc", WALK), read("rmc", RETRY)
    assert walk.subject.counted(["calls(Walk)"]).scheme is walk.program
    assert retry.subject.counted(["steps"]).scheme is retry.program
    marked = retry.subject.counted(iter(["calls(Try)"])).scheme
    assert [rule.name for rule in marked.rules[:-2]] == [rule.name for rule in retry.program.rules]


def test_marks_keep_the_runs_of_a_chain():
    text = "component A\nentries in\nexits x y\ntargets y\nin -> x [1/4] | y [1/2] | in [1/4]"
    scheme, ticks = read("rmc", text).subject.counted(["steps", "calls(A)"])
    found = outcomes(scheme, [lambda r, t=t: t.get(r, 0) for t in ticks.values()], 4)
    assert found[TERMINATED, (1, 1)] == Q(1, 2) and found[TERMINATED, (2, 1)] == Q(1, 8)
    assert found[DIVERGED, (1, 1)] == Q(1, 4) and found[DIVERGED, (2, 1)] == Q(1, 16)
