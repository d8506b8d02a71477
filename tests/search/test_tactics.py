"""Which tactics take part, how they share the work, and when they stop."""

from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path

import pytest

from phors_smt.base.budget import Budget
from phors_smt.exact.weights import Interval, Symbolic
from phors_smt.formats.load import load_model, parse_model
from phors_smt.scheme.terms import Mix
from phors_smt.search.campaign import Campaign
from phors_smt.search.goal import Options, Threshold, Width
from phors_smt.search.ledger import Ledger
from phors_smt.search.solve import solve
from phors_smt.search.tactics.base import Context, Tactic
from phors_smt.search.tactics.below import Below
from phors_smt.search.tactics.exact import Exact
from phors_smt.search.tactics.roster import TACTICS
from phors_smt.search.tactics.sparse import Sparse
from phors_smt.smt.worker import Z3

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"
NUMERIC = Options(engine="numeric", timeout=100)
NARROW = Width(Fraction(1, 10**9))
HELD = "the intervals of the weights hold the bounds apart"
WALK = "S = F e\nF x = x +[1/4] F (F x)"
NAMES = "Sparse Decide Exact Below Above Grid Discrete Cones Complement Unreachable Isolate"
KINDS = [kind for kind in TACTICS if kind.__name__ in NAMES.split()]


def scheme(text):
    return parse_model(text, name="model.phors").program


def context(program, goal=NARROW, options=NUMERIC, **more):
    return Context(Ledger(program, goal, Budget()), options, Budget(), Z3(), **more)


@pytest.mark.parametrize(
    ("goal", "options", "names"),
    [
        (NARROW, NUMERIC, "Sparse Exact Below Above Cones Complement Unreachable"),
        (NARROW, Options(grid=8), "Exact Below Grid"),
        (NARROW, Options(engine="discrete"), "Exact Below Discrete"),
        (Threshold(Fraction(1)), Options("smt"), "Decide Exact Below Above Cones Unreachable"),
        (Width(Fraction(0)), Options("smt"), "Exact Below Above Cones Unreachable Isolate"),
    ],
)
def test_the_goal_and_the_options_choose_the_tactics(goal, options, names):
    tactics = Campaign(context(scheme(WALK), goal, options), KINDS).context.tactics
    assert [type(tactic).__name__ for tactic in tactics] == names.split()


def turns(*kinds):
    """The order in which made-up tactics advance. Each has three steps of one row."""
    taken = []

    def advance(self):
        taken.append(type(self).__name__)
        self.spent += 1
        self.finished, self.conclusive = self.spent == 3, type(self).__name__ == "z"

    made = [type(name, (Tactic,), {"advance": advance, **methods}) for name, methods in kinds]
    Campaign(context(scheme(WALK)), made).run()
    return "".join(taken)


def test_work_is_shared_by_penalties():
    assert turns(("a", {}), ("b", {})) == "ababab"
    assert turns(("a", {"penalty": lambda _: 5}), ("b", {})) == "abbbaa"


def test_a_last_resort_waits_for_all_that_are_ready():
    never = {"is_ready": lambda _: False}
    assert (
        turns(("a", never), ("b", {**never, "is_last_resort": lambda _: True}), ("c", {}))
        == "cccbbb"
    )


def test_a_conclusive_tactic_ends_the_campaign():
    assert turns(("a", {}), ("z", {})) == "az"


@dataclass(frozen=True)
class Near(Symbolic):
    value: Fraction
    radius: Fraction

    def enclose(self, box):
        return Interval(self.value - self.radius, self.value + self.radius)


def widened(program, radius):
    def node(old):
        if not isinstance(old, Mix):
            return old
        return Mix(tuple(Near(w, Fraction(radius)) for w in old.weights), old.args)

    rules = [replace(rule, body=tuple(map(node, rule.body))) for rule in program.rules]
    return replace(program, rules=tuple(rules))


def test_the_exact_tactic_solves_both_ends():
    shared = context(widened(scheme("S = e +[1/2] (S +[1/2] Omega)"), "1/10"), Width(Fraction(0)))
    Campaign(shared, [Exact, Below]).run()
    shared.ledger.certify()
    assert (shared.ledger.lower, shared.ledger.upper) == (Fraction(10, 21), Fraction(15, 16))


def ring(size):
    rules = [f"F{i} = e +[1/4] (Omega +[1/2] G F{(i + 1) % size} F{i})" for i in range(size)]
    return scheme("\n".join(["S = F0", "G x y = x +[1/2] y", *rules]))


def test_a_large_system_is_solved_at_both_ends_without_a_table():
    shared = context(widened(ring(500), "1/100"))
    Campaign(shared, TACTICS).run()
    assert shared.find(Sparse).conclusive
    assert shared.rows() == 0
    ends = [(0.25 + d) / (1 - (0.75 + d) * (0.5 + d) * (1 + 2 * d)) for d in (-0.01, 0.01)]
    assert [shared.ledger.lower, shared.ledger.upper] == pytest.approx(ends, abs=1e-8)


@pytest.mark.parametrize("radius", ["1/1000", "1/5"])
@pytest.mark.parametrize(
    "model",
    [
        *("paper/ex2_4", "paper/double", "paper/tree_even", "paper/treegenp", "higher/church"),
        "bounded/mirror",
    ],
)
def test_a_search_stops_where_intervals_hold_it(model, radius):
    program = load_model(BENCHMARKS / f"{model}.phors").program
    middle = solve(program, Width(Fraction(1, 10**5)), NUMERIC)
    outcome = solve(widened(program, radius), NARROW, NUMERIC)
    assert outcome.reason == HELD
    assert outcome.lower < middle.lower <= middle.upper <= outcome.upper
    assert (outcome.upper - outcome.lower) ** 2 < 10 * Fraction(
        radius
    )  # A critical model has a root.


def test_endless_closures_are_not_specialised_once_intervals_hold_the_bounds():
    text = "S = F G e\nG x = x +[1/2] Omega\nF f x = f x +[3/5] F (F f) (F f x)"
    shared = context(widened(scheme(text), "1/100"))
    Campaign(shared, TACTICS).run()
    assert shared.find(Below).has_converged()
    assert not shared.find(Exact).finished


def test_a_threshold_between_the_ends_stays_open_and_others_are_decided():
    program = widened(scheme(WALK), "1/100")
    assert solve(program, Threshold(Fraction(1, 3)), NUMERIC).reason == HELD
    assert solve(program, Threshold(Fraction(2, 5)), NUMERIC).upper <= Fraction(2, 5)
    assert solve(program, Threshold(Fraction(3, 10)), NUMERIC).lower > Fraction(3, 10)


@pytest.mark.parametrize("scale", [1000, 10**9])
@pytest.mark.parametrize(
    "body", ["x*x/{0}/2 + f(x/2 + {0}/7)/4 + f(x/3)/4", "x/4 + {0}/10 + f(f(x*x/{0}))/2"]
)
def test_large_values_take_about_as_many_facts_as_probabilities(body, scale):
    def solved(k):
        text = f"s = f({k}/2)\nf(x) = {body.format(k)}"
        return solve(parse_model(text, name="model.eqs").program, Width(Fraction(k, 1000)), NUMERIC)

    small, large = solved(1), solved(scale)
    assert large.reason is None
    assert large.lower <= scale * small.upper and scale * small.lower <= large.upper
    assert large.size < 5 * small.size
