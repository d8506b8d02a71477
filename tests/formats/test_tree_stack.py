import math
from dataclasses import replace
from fractions import Fraction

import pytest

import phors_smt
from benchmarks.tree_stack import VALUE, walks
from phors_smt.base.budget import Budget, OutOfTime
from phors_smt.base.errors import InputError, InvalidCertificate
from phors_smt.equations.choices import Choices
from phors_smt.equations.passes import derive
from phors_smt.formats import tree_stack_summaries
from phors_smt.formats.write_eqs import as_equations
from phors_smt.proof.ending import Recursions, check_recursions
from phors_smt.proof.knowledge import Knowledge
from phors_smt.questions.machine import MOVES
from phors_smt.questions.quantities import Quantity
from tests.formats.tree_stacks import automaton
from tests.formats.values import assert_refused, read, refusal

# The child tosses a coin once, and gives the same answer when it is asked again.
TWICE = r"""
(q, m, R, (q, once, up C))  (yes, once, R, (q, twice, up C))  (yes, twice, R, \top)
(q, m, C, 1/3, (yes, heads, down))  (q, m, C, 2/3, (no, tails, down))
(q, heads, C, (yes, heads, down))  (no, once, R, Omega)
"""

# It enters its child again and again, with probability 9/10 each time.
AGAIN = r"(q, m, R, 9/10, (q, m, up C))  (q, m, R, 1/10, \top)  (q, m, C, (q, m, down))"

# A list of any length, walked up and down again. Only its end is marked.
LIST = r"""
(q, m, R, (q, n, up C))  (q, m, C, p, (q, n, up C))  (q, m, C, 1 - p, (q, n, down)) (*)
(q, n, C, (q, n, down))  (q, n, R, \top)
"""

# A tree whose parity is passed down, so that each summary has an irrational weight.
PARITY = r"""
(q, m, R, (q, n, up A))  (even, n, R, \top)  (odd, n, R, \top)
""" + "".join(
    f"""(q, m, {s}, 2/3, (odd, n, down))  (q, m, {s}, 1/3, (q, n, up A))
    (even, n, {s}, (q, e, up B))  (odd, n, {s}, (q, o, up B))
    (even, e, {s}, (even, e, down))  (odd, e, {s}, (odd, e, down))
    (even, o, {s}, (odd, o, down))  (odd, o, {s}, (even, o, down))
    """
    for s in "AB"
)


def ends(text, precision=0, parameters=None, **question):
    model = phors_smt.parse(text, parameters=parameters)
    found = phors_smt.bounds(model, precision, engine="numeric", **question)
    checked = phors_smt.check(found.certificate, model)
    assert (checked.lower, checked.upper) == (found.lower, found.upper)
    return found.lower, found.upper


@pytest.mark.parametrize(
    ("text", "value"),
    [
        (automaton(TWICE, 2), "1/3"),
        (automaton(TWICE, 1000), "1/3"),
        (
            automaton(r"(q, m, R, 1/4, (r, m, DOWN)). (q, m, R, 1/4, Top); (q, m, R, 1/4, \omega)"),
            "1/2",
        ),
        (automaton(r"(q, m, R, [1/2 : q, (1 - 3/4) : r, 1/4 : s]) (r, m, R, \top)"), "1/2"),
        (automaton(r"(q, m, R, [(1/5, r), (2 (1/5) : s)]) (r, m, R, \top) (s, m, R, r)"), "3/5"),
        (automaton(r"(q, m, R, 1/2, r) (q, m, R, 1/2, \top) (r, m, R, r)"), "1/2"),
        (automaton(r"(q, m, R, 1/2, (q, m, Up R)) (q, m, R, 0, Omega) (q, m, R, 1/2, \top)"), "1"),
        (automaton(r"(q, m, R, (q, m, up R))"), "0"),
        (automaton(r"(a, b, c, 1/3, \top)", 0, "gamma0 = c; M0 = b; q0 = a.").lower(), "1/3"),
        (automaton(PARITY), "1"),
        (walks(30, ("left",)), VALUE),
        (walks(3, ("left", "right")), VALUE),
    ],
)
def test_values(text, value):
    assert ends(text.replace("%begin", "%BEGIN").replace("%end", "%END")) == (Fraction(value),) * 2


@pytest.mark.parametrize(
    ("marks", "steps"),
    [
        (("", ""), 2),
        (("(*)", ""), 1),
        (("(* 3 *)", "(*)"), 4),
        ((". (* 2 c *)", "\n(* 1/2 *)"), Fraction(21, 2)),
        (("(* 0 *)", ""), 0),
        (("// (*)\n", "/* (* 7 *) */"), 2),
        (("(* first of all *)", "(*) (* 9 *)"), 1),
    ],
)
def test_marks(marks, steps):
    text = "let c = 5\n" + automaton(r"(q, m, R, r){} (r, m, R, \top){}".format(*marks))
    assert ends(text, expect="steps") == (steps, steps)


def test_what_may_be_a_slip_gets_a_note():
    notes = phors_smt.parse(automaton("(q, m, R, (r, m, up C)) (* cost *)")).notes
    assert [name in " ".join(notes) for name in ("`r`", "`C`", "`(* cost *)`")] == [True] * 3
    assert not phors_smt.parse(automaton(TWICE, 2)).notes


def test_a_restriction_that_is_a_little_too_small_changes_no_value():
    assert ends(automaton(TWICE, 1)) == (Fraction(1, 3),) * 2
    (note,) = phors_smt.parse(automaton(TWICE, 1)).notes
    assert "`restriction` is 1, but a node `C` can be entered 2 times" in note


def test_the_time_limit_is_not_taken_for_the_end_of_the_spare_work(monkeypatch):
    exploration = tree_stack_summaries.Exploration

    def late(automaton, restriction, budget):
        return exploration(automaton, restriction, budget if restriction == 1 else Budget(None, 0))

    monkeypatch.setattr(tree_stack_summaries, "Exploration", late)
    with pytest.raises(OutOfTime):
        phors_smt.parse(automaton(TWICE, 1))


def test_runs_past_every_restriction_are_left_open():
    text = automaton(AGAIN)
    assert "more than 65 times" in phors_smt.parse(text).notes[0]
    lower, upper = ends(text, "1e-9")
    assert (float(1 - lower), upper) == (pytest.approx(0.9**66, rel=0.01), 1)
    lower, upper = ends(text, "1e-9", expect="calls(C)")
    assert 8.9 < lower < 9 < upper == math.inf
    with pytest.raises(InputError, match="intervals"):
        phors_smt.translate(phors_smt.parse(text))
    assert ends(automaton(AGAIN, 300), "1e-9")[0] > 1 - Fraction(1, 10**9)


def test_an_endless_run_takes_infinitely_many_steps_though_none_is_marked():
    text = automaton(LIST)
    assert ends(text, parameters={"p": 1}, expect="steps") == (math.inf,) * 2
    lower, upper = ends(text, "1e-9", {"p": "1/2"}, expect="steps")
    assert lower <= 1 <= upper < lower + Fraction(1, 10**9)
    loop = automaton(r"(q, m, R, 1/2, r) (q, m, R, 1/2, \top) (*) (r, m, R, r)")
    assert ends(loop, expect="steps") == ends(loop, variance="steps") == (math.inf,) * 2
    assert ends(loop, expect="steps", given="terminates") == (1, 1)
    assert ends(loop, expect="calls(R)") == (1, 1)


@pytest.mark.parametrize("power", [1, 2])
@pytest.mark.parametrize(
    "rules", [LIST.replace(" p,", " 1,").replace("1 - 1", "0"), "(q, m, R, r) (*) (r, m, R, r)"]
)
def test_no_certificate_can_bound_the_steps_of_an_endless_unmarked_run(rules, power):
    """The search would not look for one, so the equations are solved by themselves."""
    model = phors_smt.parse(automaton(rules))
    moment = Quantity("all", (("steps", Fraction(1)),), power)
    system = derive(model.subject, Choices(quantities=(moment,))).above
    alone = phors_smt.Model(as_equations(system.functions, Budget()), model.reading)
    assert phors_smt.bounds(alone, engine="numeric").lower == math.inf


def test_only_a_count_of_all_moves_shows_that_runs_end():
    model = phors_smt.parse(automaton("(q, m, R, q)"))
    honest = Recursions(((MOVES, Fraction(1)),), {})
    known = Knowledge(model.program)
    check_recursions(model.subject, honest, known, Budget())
    for count in (), (("calls(R)", Fraction(1)),):
        with pytest.raises(InvalidCertificate, match="all its moves"):
            check_recursions(model.subject, replace(honest, count=count), known, Budget())


def test_distribution_simulate_and_explain():
    model = phors_smt.parse(automaton(LIST), parameters={"p": "3/4"})
    rows = phors_smt.distribution(model, of="calls(C)", up_to=2, precision=0).as_json()["rows"]
    assert [Fraction(row["lower"]) for row in rows][-2:] == [Fraction(1, 4), Fraction(3, 16)]
    low, high = phors_smt.simulate(model, runs=2000, expect="calls(C) + steps + calls(R)").interval
    assert 5.6 < low < high < 6.4
    low, high = phors_smt.simulate(phors_smt.parse(automaton(TWICE)), runs=2000).interval
    assert 0.28 < low < high < 0.39
    found = phors_smt.explain(model)
    assert found.verdict == "finite mean"
    assert {rule.name: round(rule.calls_lower) for rule in found.rules} == {"R": 1, "C": 4}


def test_explain_names_where_runs_diverge():
    rules = r"""(q, m, R, 1/2, (q, n, up A))  (q, m, R, 1/2, (q, n, up B))  (q, n, R, \top)
    (q, m, A, (q, m, down))  (q, m, B, 1/2, (q, m, down))  (q, never, A, Omega)"""
    found = phors_smt.explain(phors_smt.parse(automaton(rules)))
    assert [(cause.kind, cause.names) for cause in found.causes] == [("diverges", ("B",))]
    reports = {rule.name: rule for rule in found.rules}
    assert reports["R"].lower == reports["R"].upper == Fraction(3, 4)
    assert reports["B"].status == "may not end" != reports["A"].status


def test_a_range_is_enclosed_and_must_keep_each_row_a_choice():
    text = automaton(r"(q, m, R, p, \top) (q, m, R, 1/2, q)")
    model = read("ptsv", text, ranges={"p": (Fraction(1, 8), Fraction(1, 4))})
    found = phors_smt.bounds(model, 0, engine="numeric")
    assert (found.lower, found.upper) == (Fraction(1, 4), Fraction(1, 2))
    assert "more than 1" in refusal("ptsv", text, ranges={"p": (Fraction(1, 4), Fraction(1))})


def test_start_and_unknown_names():
    text = automaton(TWICE, 2)
    assert phors_smt.bounds(phors_smt.parse(text, start="C"), 0, engine="numeric").lower == 1
    with pytest.raises(InputError, match="rule for"):
        phors_smt.parse(text, start="yes R")
    with pytest.raises(InputError, match="stack symbol"):
        ends(text, expect="calls(D)")


def test_too_many_summaries_are_refused_at_the_restriction(monkeypatch):
    monkeypatch.setattr(tree_stack_summaries, "MAX_WORK", 1000)
    assert_refused("ptsv", walks(9, ("left", "right")).replace(":= 9", ":= ‸9"), "a smaller one")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (automaton("(q, m, R, r)", "‸k"), ["a whole number"]),
        (automaton("(q, m, R, r)", 1, "q0 := q m0 := m gamma0 := ‸S"), ["has no rule"]),
        (automaton("(q, m, R, r)", 1, "q0 := q ‸q0 := q"), ["`m0` or `gamma0`"]),
        (automaton("(q, m, R, (r, m, ‸push C))"), ["`up` or `down`"]),
        (automaton("(q, m, R, (r, m, up‸))"), ["a stack symbol"]),
        (automaton("(q, m, R, ‸1)"), ["an operation"]),
        (automaton("(q, m, R, r ‸(*))"), ["`)`"]),
        (automaton("(q, m, R, r) (*‸ -1 *)"), ["at least 0"]),
        (automaton("(q, m, R, ‸-1, r)"), ["negative"]),
        (automaton("‸(q, m, R, 2/3, r) (q, m, R, 2/3, s)"), ["sum to"]),
        (automaton("(q, m, R, [1/2‸, r])"), ["a choice is"]),
        (automaton("(q, m, R, (‸Top, m, down))"), ["ends a run"]),
    ],
)
def test_refusals(text, words):
    assert_refused("ptsv", text, *words)
