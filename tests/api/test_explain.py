"""`explain`, on models whose values are worked out by hand."""

import json
import math
import subprocess
from fractions import Fraction

import pytest

import phors_smt
from phors_smt.diagnosis.prover import Prover
from phors_smt.exact.numbers import INF
from tests.cli.processes import TOOL

SUMS = """
Prog -> Expr ';' [1]
Expr -> Expr '+' Expr [p] | Num [1 - p]
Num -> 'd' Num [0.5] | 'd' [0.5]
Old -> 'x' [0.5] | Old Old Old [0.5]
"""
WALK = "param p = 1/2\nS = F e\nF x = x +[p] F (F x)"


def explain(text, format="phors", rows=None, **parameters):
    model = phors_smt.parse(text, format=format, parameters=parameters)
    found = phors_smt.explain(model, rows=rows)
    assert found.reason is None
    return found, {rule.name: rule for rule in found.rules}


def sums(p, **options):
    return explain(SUMS.replace("1 - p", str(1 - p)).replace("[p]", f"[{p}]"), "pcfg", **options)


def holds(lower, upper, value):
    slack = 1e-15 if isinstance(value, float) else 0
    return lower - slack <= value <= upper + slack and upper - lower < 1e-4


def statuses(rules):
    return {name: rule.status for name, rule in rules.items()}


def blamed(found):
    return [(cause.kind, *cause.names) for cause in found.causes if cause.kind != "dies out"]


def test_the_recursion_is_blamed_and_not_its_caller_or_callee():
    found, rules = sums(Fraction(3, 5))
    assert found.verdict == "may not terminate"
    assert blamed(found) == [("explodes", "Expr")]
    assert statuses(rules) == {
        "Expr": "explodes",
        "Prog": "may not end",
        "Num": "ends",
        "Old": "unreached",
    }
    assert holds(rules["Expr"].lower, rules["Expr"].upper, Fraction(2, 3))
    assert holds(rules["Old"].lower, rules["Old"].upper, (math.sqrt(5) - 1) / 2)
    assert rules["Num"].calls_lower == rules["Num"].calls_estimate == math.inf
    cause = found.causes[0]
    assert (cause.growth, cause.offspring) == pytest.approx((1.2, 1.2))
    assert cause.branch.text == "Expr -> Expr '+' Expr"
    assert cause.branch.limit == pytest.approx(0.5)


def test_a_healthy_grammar_has_its_means():
    found, rules = sums(Fraction(1, 4))
    assert (found.verdict, blamed(found)) == ("finite mean", [])
    assert holds(found.steps_lower, found.steps_upper, 6)
    for name, calls in {"Prog": 1, "Expr": 2, "Num": 3, "Old": 0}.items():
        assert holds(rules[name].calls_lower, rules[name].calls_upper, calls)
        assert rules[name].calls_estimate == pytest.approx(calls)


@pytest.mark.parametrize(
    ("p", "status", "verdict"),
    [
        ("1/2", "critical", "infinite mean"),
        ("0.50000001", "ends", "finite mean"),
        ("0.49999999", "explodes", "may not terminate"),
    ],
)
def test_floats_do_not_decide_what_is_critical(p, status, verdict):
    found, rules = explain(WALK, p=p)
    assert (rules["F"].status, found.verdict) == (status, verdict)


def test_an_unproved_recursion_only_seems_critical(monkeypatch):
    monkeypatch.setattr(Prover, "mean", lambda *_, **__: (Fraction(0), INF))
    found, rules = explain(WALK)
    assert blamed(found) == [("seems critical", "F")]
    assert (rules["F"].status, found.verdict) == ("ends", "unknown")


def test_a_mutual_recursion_counts_the_calls_through_the_others():
    found, _ = explain("A -> B B [0.8] | 'a' [0.2]\nB -> A [0.9] | 'b' [0.1]", "pcfg")
    assert blamed(found) == [("explodes", "A", "B")]
    cause = found.causes[0]
    assert (cause.growth, cause.offspring) == pytest.approx((1.2, 1.44))
    assert cause.branch.limit == pytest.approx(1 / 1.8)


def test_no_weight_is_suggested_that_would_not_help():
    found, _ = explain("A -> A A A [0.4] | A A [0.4] | 'a' [0.2]", "pcfg")
    assert (found.causes[0].branch.share, found.causes[0].branch.limit) == pytest.approx((0.6, 0))
    assert "would not be enough" in str(found)


def test_only_the_innermost_rule_that_cannot_finish_is_blamed():
    text = (
        "S -> Wrap [0.25] | 'a' [0.75]\nWrap -> Pad After [1]\nPad -> ' ' Pad [1]\nAfter -> 'z' [1]"
    )
    found, rules = explain(text, "pcfg")
    assert blamed(found) == [("never ends", "Pad")]
    assert statuses(rules) == {
        "S": "may not end",
        "Wrap": "never ends",
        "Pad": "never ends",
        "After": "unreached",
    }


def test_failing_calls_can_hold_a_recursion_back():
    found, rules = explain("S = F e\nF x = x +[1/4] G (F (F x))\nG x = x +[1/2] Omega")
    assert blamed(found) == [("diverges", "G"), ("held back", "F")]
    assert found.causes[0].loss == pytest.approx(0.5)
    assert holds(rules["F"].lower, rules["F"].upper, (4 - math.sqrt(10)) / 3)


def test_each_exit_leads_to_its_own_calls():
    found, rules = explain("S = F e\nF k = Coin k (F (F k))\nCoin a b = a +[3/4] b")
    assert found.causes[0].growth == pytest.approx(0.5)
    assert rules["Coin"].calls_estimate == pytest.approx(2)


def test_a_call_that_reaches_e_ends_but_does_not_return():
    _, rules = explain("S = F (G e)\nF k = e\nG k = k")
    assert statuses(rules) == {"S": "ends", "F": "ends", "G": "unreached"}


def test_bounds_hold_for_every_closure_that_a_run_passes():
    text = "S = Run Good e +[1/2] Run Poor e\nRun f k = f k\nGood k = k +[3/4] Omega\n"
    _, rules = explain(text + "Poor k = k +[1/4] Omega")
    run = rules["Run"]
    assert (run.lower, run.upper, run.takes_functions) == (Fraction(1, 4), Fraction(3, 4), True)


def test_one_closure_can_keep_a_rule_from_finishing():
    text = "S = Try One +[1/2] Try Zero\nTry g = g e (Try g)\nOne y z = y\nZero y z = z"
    found, rules = explain(text)
    assert blamed(found) == [("never ends", "Try")] and found.causes[0].some_closures
    assert (rules["Try"].lower, rules["Try"].upper, rules["Try"].status) == (0, 1, "may not end")


def test_endless_closures_leave_only_what_is_known():
    text = "S = Go Job\nGo job = job (e +[1/2] Go (Two job))\nTwo job k = job (job k)\nJob k = "
    found, rules = explain(text + "k")
    assert (found.verdict, rules["Two"].lower) == ("infinite mean", 1)
    assert (found.causes[0].kind, found.causes[0].builders) == ("infinite calls", ("Go",))
    assert set(found.causes[0].names) == {"Two", "Job"}
    found, rules = explain(text + "k +[1/2] Omega")
    assert (rules["Two"].lower, rules["Two"].upper, rules["Two"].status) == (0, 1, "unknown")
    assert blamed(found) == [("diverges", "Job")]


def test_a_large_recursion_has_a_growth_factor_and_a_short_table():
    size = 300
    rules = [f"N{i} -> N{(i + 1) % size} N{i * 7 % size} [0.3] | 'a' [0.7]" for i in range(size)]
    found, rules = explain("\n".join(rules), "pcfg", rows=2)
    assert found.causes[0].growth == pytest.approx(0.6)
    assert sum(rule.calls_estimate for rule in found.rules) == pytest.approx(2.5)
    assert {rule.status for rule in found.rules} == {"ends"}
    assert found.rules[-1].calls_upper == math.inf
    assert "298 more not shown" in str(found)


def test_a_chain_is_explained_in_its_components():
    text = """
    component Walk
      entries step
      exits down lost
      targets down
      box first second : Walk
      step -> down [0.5] | lost [0.25] | first.step [0.25]
      first.down -> second.step
      first.lost -> second.step
      second.down -> down
      second.lost -> lost
    """
    found, rules = explain(text, "rmc")
    assert (found.unit, statuses(rules)) == ("component", {"Walk": "ends"})
    assert [cause.kind for cause in found.causes] == ["other exit", "dies out"]
    assert (found.causes[0].loss, found.causes[1].growth) == pytest.approx((1 / 3, 0.5))
    assert str(found).startswith("may fail: ")


def run(text, *options):
    command = [*TOOL, "explain", "-", *options]
    return subprocess.run(command, input=text, capture_output=True, text=True)


def test_the_command_prints_json():
    ran = run(WALK, "--set", "p=1/4", "--json")
    rule = json.loads(ran.stdout)["rules"][0]
    assert (ran.returncode, rule["name"], rule["status"]) == (0, "F", "explodes")
    assert holds(Fraction(rule["lower"]), Fraction(rule["upper"]), Fraction(1, 3))
    assert rule["calls"] == {"lower": "inf", "upper": "inf"}


def test_without_time_the_command_claims_nothing():
    ran = run(WALK, "--timeout", "0", "--json")
    found = json.loads(ran.stdout)
    assert (ran.returncode, found["verdict"]) == (3, "unknown")
    assert {(r["lower"], r["upper"], r["status"]) for r in found["rules"]} == {
        ("0", "1", "unknown")
    }


def test_equations_are_refused():
    with pytest.raises(phors_smt.InputError, match="equations have no runs"):
        phors_smt.explain(phors_smt.parse("x = 1/2 + x * x / 4", format="eqs"))
