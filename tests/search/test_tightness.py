"""How tight the search is on models whose values are known. Soundness is in test_enclosures.py."""

from fractions import Fraction
from pathlib import Path

import pytest

from phors_smt.base.reading import Reading
from phors_smt.formats.load import load_model, parse_model
from phors_smt.proof.certificate import Certificate, Claim
from phors_smt.proof.codec import dumps
from phors_smt.questions.query import Query
from phors_smt.search.goal import Options, Threshold, Width
from phors_smt.search.solve import solve
from phors_smt.smt.worker import Z3

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"
NUMERIC = Options(engine="numeric", timeout=300)


@pytest.fixture(scope="module")
def z3():
    with Z3() as worker:
        yield worker


def program(source, **parameters):
    reading = Reading(parameters={name: Fraction(x) for name, x in parameters.items()})
    if "=" not in source:
        return load_model(BENCHMARKS / source, reading).program
    kind = "phors" if "S =" in source else "eqs"
    return parse_model(source, reading, f"model.{kind}").program


def assert_encloses(outcome, digits, width):
    """`digits` is right to one unit of its last place."""
    unit = Fraction(1, 10 ** len(digits.partition(".")[2])) if "." in digits else 0
    assert outcome.lower <= Fraction(digits) + unit
    assert outcome.upper >= Fraction(digits) - unit
    assert outcome.upper - outcome.lower <= Fraction(width)
    assert outcome.reason is None


@pytest.mark.parametrize(
    ("model", "value", "width"),
    [
        ("paper/ex2_3_v1.eqs", "0.312001325213943650", "1e-9"),
        ("paper/ex2_3_v2.eqs", "0.262495312392804095", "1e-9"),
        ("paper/ex2_3_v3.eqs", "0.263012781862112912", "1e-15"),
        ("paper/ex2_4.phors", "0.320557117465796182", "1e-9"),
        ("paper/double.phors", "0.649816134560430391", "1e-9"),
        ("paper/treegenp.phors", "1", "1e-9"),
        ("paper/determinize.phors", "1", "1e-4"),
        ("paper/tree_even.phors", "0.292893218813452476", "1e-9"),
        ("paper/tree_even.phors", "0.29289321881345247559915563789515096071516", "1e-40"),
        ("paper/incomp2.eqs", "1/4", "1e-9"),
        ("hard/six_dimensions.phors", "0.369145538557303263", "1e-9"),
        ("hard/slow_orbit.phors", "100/199", "1e-9"),
        ("hard/nested_calls.phors", "0.323907873518716107", "1e-9"),
        ("hard/branching.phors", "0.296303386", "1e-4"),
        ("higher/church.phors", "4/7", "1e-9"),
        ("higher/walk4.phors", "0.253076586541599462", "1e-9"),
        ("higher/diophantine3.phors", "2/3", "1e-6"),
        ("constructions/solvable2.phors", "2/3", "1e-6"),
        ("constructions/solvable3.phors", "2/3", "1e-6"),
        ("constructions/unsolvable2.phors", "1", "1e-4"),
        ("constructions/unsolvable3.phors", "1", "1e-4"),
    ],
)
def test_the_width_is_reached(model, value, width):
    assert_encloses(solve(program(model), Width(Fraction(width)), NUMERIC), value, width)


ROSE_TREE = """
param p = 1/2
S = Tree e
Tree k = k +[p] List Tree k
List f k = k +[1/3] f (List f k)
"""
"""T = p + (1 - p) L and L = 1/3 + 2/3 T L, whose solutions are T = 1 and T = 1/2 + p."""


@pytest.mark.parametrize(
    ("model", "parameters", "value"),
    [
        ("paper/random_walk.phors", {}, "1/3"),
        ("paper/random_walk.phors", {"p": "1/2"}, "1"),
        ("paper/random_walk.phors", {"p": "0.499999999999"}, "499999999999/500000000001"),
        ("paper/random_walk.phors", {"p": Fraction(1, 3**200)}, Fraction(1, 3**200 - 1)),
        ("paper/ex2_3_1.eqs", {}, "1/3"),
        ("paper/incomp.eqs", {}, "3/10"),
        ("paper/discont.phors", {"p": "1e-30"}, "1"),
        ("paper/discont.phors", {"p": "1e-400"}, "1"),
        ("paper/list_even2.phors", {}, "3/4"),
        ("exact/critical_pair.phors", {}, "1"),
        ("exact/retry.phors", {}, "3/4"),
        ("higher/order2.eqs", {}, "3/7"),
        ("higher/walk3.phors", {}, "1/3"),
        ("traps/above_one.eqs", {}, "3"),
        ("traps/self_loop.phors", {}, "0"),
        ("traps/dead_exit.phors", {}, "1/2"),
        # The tree's own result is the argument of `List`. It is critical at p = 1/2.
        (ROSE_TREE, {"p": "1/4"}, "3/4"),
        (ROSE_TREE, {"p": "1/2"}, "1"),
        ("s = 0 * f(1) + 1/2\nf(x) = x + f(x)", {}, "1/2"),
    ],
)
def test_a_rational_value_is_found_exactly(model, parameters, value):
    outcome = solve(program(model, **parameters), Width(Fraction(0)), NUMERIC)
    assert outcome.lower == outcome.upper == Fraction(value)


def ring(size, rule):
    return "S = F0 e\n" + "\n".join(
        rule(i, (i + 1) % size, (7 * i + 3) % size) for i in range(size)
    )


@pytest.mark.parametrize("size", [5, 40, 500])
@pytest.mark.parametrize(("p", "value"), [("1/4", "1/3"), ("1/2", "1"), ("2/3", "1")])
def test_a_large_block_is_solved_exactly_and_approximately(size, p, value):
    walks = program(ring(size, lambda i, j, k: f"F{i} x = x +[{p}] F{j} (F{k} x)"))
    assert_encloses(solve(walks, Width(Fraction(0)), NUMERIC), value, 0)
    assert_encloses(solve(walks, Width(Fraction("1e-9")), NUMERIC), value, "1e-9")


def test_a_large_block_gets_more_digits_than_a_float_has():
    trees = program(ring(500, lambda i, j, k: f"F{i} x = x +[1/2] F{j} (F{k} (F{i} x))"))
    outcome = solve(trees, Width(Fraction("1e-30")), NUMERIC)
    assert_encloses(outcome, "0.618033988749894848204586834365638117720", "1e-30")


def test_a_long_chain_needs_no_recursion():
    rules = [f"F{i} g = g e +[1/2] F{i + 1} (\\x -> g x +[1/2] Omega)" for i in range(1500)]
    chain = program("\n".join(["S = F0 (\\x -> x)", *rules, "F1500 g = Omega"]))
    outcome = solve(chain, Width(Fraction("1e-9")), NUMERIC)
    assert_encloses(outcome, "0.666666666666666666", "1e-9")


def test_a_result_that_feeds_its_own_argument_converges_although_kleene_crawls():
    # The square keeps f from being affine. Its slope at 0 is that of an almost fair walk.
    nested = program("s = f(1)\nf(x) = 0.49*x + 0.001*x^2 + 0.5*f(f(x))")
    outcome = solve(nested, Width(Fraction("1e-7")), NUMERIC)
    assert outcome.upper - outcome.lower <= Fraction("1e-7")
    assert Fraction("0.85") < outcome.lower < Fraction("0.9")


def test_the_gap_scheme_tells_a_halting_machine_from_a_looping_one():
    claim = Threshold(Fraction(14, 15), at_least=True)
    assert solve(program("constructions/gap_halting.phors"), claim, NUMERIC).lower > claim.threshold
    looping = solve(
        program("constructions/gap_looping.phors"), claim, Options("numeric", timeout=1)
    )
    assert looping.lower < Fraction(1, 15)


@pytest.mark.parametrize(
    ("model", "shape", "upper"),
    [
        ("paper/ex2_3_1.eqs", "linear", "0.336"),
        ("paper/ex2_3_v1.eqs", "linear", "0.315"),
        ("paper/ex2_3_v1.eqs", "step", "0.365"),
        ("paper/ex2_3_v2.eqs", "step", "0.321"),
        ("paper/ex2_4.phors", "linear", "0.323"),
        ("paper/ex2_4.phors", "step", "0.329"),
    ],
)
def test_a_fixed_grid_does_as_well_as_the_paper(model, shape, upper, z3):
    options = Options("smt", grid=16, shape=shape, timeout=300)
    outcome = solve(program(model), Width(Fraction("1e-9")), options, z3=z3)
    assert outcome.upper <= Fraction(upper)
    assert outcome.blocks["smt"] > 0 == outcome.blocks["numeric"]


def test_auto_gives_small_blocks_to_z3_and_large_ones_to_newton(z3):
    rules = ring(30, lambda i, j, k: f"F{i} x = Walk x +[1/2] F{j} (F{k} x)")
    model = program(rules + "\nWalk x = x +[1/4] Walk (Walk x)")
    outcome = solve(model, Width(Fraction("1e-9")), Options(timeout=300), z3=z3)
    assert outcome.blocks == {"smt": 1, "numeric": 1}


TWO_EXITS = "S = F e e\nF even odd = odd +[1/2] F (F even odd) (F odd even)"
PARITY = "s = a + b\na = 1/2*a^2 + 1/2*b^2\nb = 1/2 + a*b"


@pytest.mark.parametrize(
    ("model", "claim", "verdict"),
    [
        (TWO_EXITS, Threshold(Fraction(1), at_least=True), True),
        (PARITY, Threshold(Fraction(1)), True),
        (PARITY, Threshold(Fraction(1), at_least=True), True),
        # What is multiplied by 0 may be infinite, and must not make the system unsatisfiable.
        (
            PARITY.replace("+ b", "+ b + g(0)", 1) + "\ng(x) = x*w + g(x)\nw = 1 + w",
            Threshold(Fraction(1)),
            True,
        ),
    ],
)
@pytest.mark.usefixtures("no_proof_of_ending")
def test_z3_decides_what_no_rational_facts_can(model, claim, verdict, z3):
    outcome = solve(program(model), claim, Options(timeout=300), z3=z3)
    assert not claim.is_met(outcome.lower, outcome.upper)
    assert outcome.solver_verdict is verdict


def test_an_irrational_value_gets_an_enclosure_and_a_reason():
    outcome = solve(program("paper/treegen.phors"), Width(Fraction(0)), NUMERIC)
    assert 0 < outcome.upper - outcome.lower < Fraction("1e-30")
    assert "no exact value was found" in outcome.reason


@pytest.mark.usefixtures("no_proof_of_ending")
def test_a_value_that_may_be_rational_is_not_called_irrational():
    outcome = solve(program(TWO_EXITS), Width(Fraction(0)), NUMERIC)
    assert outcome.upper == 1
    assert "irrational" not in (outcome.reason or "")


def test_a_grid_is_blamed_only_if_one_was_given():
    outcome = solve(program("paper/ex2_4.phors"), Width(Fraction("1e-9")), Options("discrete"))
    assert "default grid" in outcome.reason and "fixed grid" not in outcome.reason


def test_false_dead_cuts_in_the_search_give_no_false_bound(monkeypatch):
    monkeypatch.setattr("phors_smt.search.deepen.are_dead", lambda _, cuts, __: [True] * len(cuts))
    church = program("higher/church.phors")
    outcome = solve(church, Width(Fraction("1e-12")), Options("numeric", timeout=1))
    assert outcome.lower <= Fraction(4, 7) <= outcome.upper


def test_an_infinite_value_refutes_any_threshold():
    outcome = solve(program("traps/infinite.eqs"), Threshold(Fraction(10**20)), NUMERIC)
    assert outcome.lower > 10**20


def test_the_reason_names_the_function_and_the_arguments_that_hold_the_width_open():
    options = Options("numeric", grid=4, shape="step", timeout=300)
    outcome = solve(program("paper/ex2_4.phors"), Width(Fraction("1e-9")), options)
    assert "fixed grid" in outcome.reason
    assert "most of the width is in F_e at g_1" in outcome.reason


def test_bounds_only_tighten_and_survive_an_interrupt():
    seen = []

    def watch(lower, upper):
        seen.append((lower, upper))
        if len(seen) == 5:
            raise KeyboardInterrupt

    outcome = solve(program("hard/branching.phors"), Width(Fraction("1e-30")), NUMERIC, watch)
    assert outcome.interrupted
    assert [lower for lower, _ in seen] == sorted(lower for lower, _ in seen)
    assert [upper for _, upper in seen] == sorted((upper for _, upper in seen), reverse=True)
    assert 0 < outcome.lower < Fraction("0.2963034") and Fraction("0.2963033") < outcome.upper < 1


def test_an_earlier_bound_stands_if_the_checker_refuses_a_guess_beyond_a_pole():
    outcome = solve(program("s = f(1)\nf(x) = x^2 + f(f(x))"), Width(Fraction("1e-6")), NUMERIC)
    assert outcome.lower >= 1


def test_deeply_nested_calls_at_finitely_many_points_are_not_rounded():
    start = "S = " + "D (" * 1000 + "H" + ")" * 1000 + " e"
    nested = program(start + "\nD f x = f x +[0.999] D f (f x)\nH x = x +[1/2] Omega")
    # D maps the odds g / (1 - g) of a function to 0.999 times them.
    odds = Fraction(999, 1000) ** 1000
    outcome = solve(nested, Width(Fraction("1e-9")), NUMERIC)
    assert outcome.lower <= odds / (1 + odds) <= outcome.upper
    assert outcome.size < 3000


def test_a_large_critical_block_gets_a_witness_that_is_not_all_ones():
    def pair(i, j, k):
        return f"F{i} x = x +[3/4] G{j} (G{k} x)\nG{i} x = x +[1/3] F{i} (F{k} (F{3 * k % 600} x))"

    outcome = solve(program(ring(600, pair)), Threshold(Fraction(1), at_least=True), NUMERIC)
    assert outcome.lower == 1


def test_a_long_walk_that_magnifies_the_error_of_floats_gets_its_digits():
    steps = [f"W{i} = W{i + 1} +[0.4999] W{i - 1}" for i in range(1, 1000)]
    walk = program("\n".join(["S = W500", *steps, "W0 = e", "W1000 = Omega"]))
    ratio = Fraction(4999, 5001) ** 500
    outcome = solve(walk, Width(Fraction("1e-12")), NUMERIC)
    assert outcome.lower <= 1 / (1 + ratio) <= outcome.upper <= outcome.lower + Fraction("1e-12")


@pytest.mark.usefixtures("no_proof_of_ending", "no_summaries")
def test_no_bound_is_shown_whose_certificate_would_be_too_large_to_check(monkeypatch):
    monkeypatch.setattr("phors_smt.search.ledger.MAX_CERTIFICATE_BYTES", 20_000)
    outcome = solve(program("hard/slow_orbit.phors"), Width(Fraction("1e-3")), NUMERIC)
    certificate = Certificate(
        Reading(), (), (Claim(Query(), outcome.lower, outcome.upper),), outcome.parts
    )
    assert len(dumps(certificate)) <= 20_000
    assert outcome.lower > 0 and "limits" in outcome.reason


def test_exact_facts_are_stated_in_plain_fractions():
    outcome = solve(program("paper/random_walk.phors"), Width(Fraction(0)), NUMERIC)
    assert [part.facts.bits for part in outcome.parts] == [0, 0]
    assert {fact.value for fact in outcome.parts[1].facts.upper} == {Fraction(1, 3)}


def test_a_corner_that_was_built_on_a_failed_guess_is_built_again(caplog):
    caplog.set_level("INFO", "phors_smt")
    nested = program("""
        S = F (H G) e
        F f x = x +[3/5] F (F f) x +[1/4] f (H f x)
        G x = x +[1/4] G x
        H f x = f (e +[0.9] x)
    """)
    outcome = solve(nested, Width(Fraction("1e-3")), Options("numeric", grid=3, timeout=300))
    assert "refused" not in caplog.text
    assert outcome.upper - outcome.lower < Fraction(1, 100)


def test_a_discrete_bound_that_is_too_large_to_check_is_left_out(monkeypatch):
    monkeypatch.setattr("phors_smt.search.ledger.MAX_CERTIFICATE_BYTES", 10)
    outcome = solve(program("paper/ex2_4.phors"), Width(Fraction("1e-3")), Options("discrete"))
    assert (outcome.lower, outcome.upper, outcome.parts) == (0, 1, ())


def test_the_log_shows_a_value_only_once_it_is_checked(caplog):
    caplog.set_level("INFO", "phors_smt")
    solve(program("paper/ex2_3_v1.eqs"), Width(Fraction("1e-6")), NUMERIC)
    with_value = [line for line in caplog.messages if "0.31" in line]
    assert with_value and all(line.startswith("checked: ") for line in with_value)
