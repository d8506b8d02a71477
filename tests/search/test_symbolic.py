"""z3 finds the pre-fixpoints that are counted as its own, and nothing has found them before."""

import csv
from fractions import Fraction
from pathlib import Path

import pytest

import phors_smt
from phors_smt.search import settings
from phors_smt.search.blocks.prefixpoints import UpperSolver
from phors_smt.search.goal import Options, Width
from phors_smt.search.points.guesses import Guesses
from phors_smt.search.points.numerical import Numerical
from phors_smt.search.solve import solve
from phors_smt.search.symbolic.floors import Floors
from phors_smt.smt.problem import Minimum, is_linear, pieces, satisfies
from phors_smt.smt.worker import Z3

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"
ROWS = list(csv.DictReader((BENCHMARKS / "published.csv").read_text().splitlines()))
PROBLEMS = {row["name"]: row for row in ROWS}
NARROW = Width(Fraction("1e-9"))


class Recorder(Z3):
    problems = ()

    def minimise(self, problem, tolerance, seconds, exact):
        self.problems += (problem,)
        return super().minimise(problem, tolerance, 300, exact)


@pytest.fixture(scope="module")
def worker():
    with Recorder() as shared:
        yield shared


@pytest.fixture
def z3(worker, monkeypatch):
    """With no limit on its time, so that a busy machine changes no answer."""
    monkeypatch.setattr(settings, "AUTO_TOTAL_SECONDS", 300)
    worker.problems = ()
    return worker


@pytest.fixture
def no_numerical_upper_solver(monkeypatch):
    guess = Guesses.guess

    def only_from_below(self, row):
        assert not self._arithmetic.up
        return guess(self, row)

    monkeypatch.setattr(UpperSolver, "connected", None)
    monkeypatch.setattr(UpperSolver, "capped", None)
    monkeypatch.setattr(Guesses, "guess", only_from_below)


def paper(name):
    row = PROBLEMS[name]
    parameters = dict(each.split("=") for each in row["set"].split(",") if each)
    return phors_smt.load(BENCHMARKS / "paper" / row["model"], parameters=parameters).program


def cells(z3):
    return [len(pieces(u.choice)) for problem in z3.problems for u in problem if u.choice]


@pytest.mark.parametrize("engine", ["smt", "auto"])
@pytest.mark.parametrize("name", PROBLEMS)
def test_z3_alone_reaches_the_width(name, engine, z3, request):
    if engine == "smt":
        request.getfixturevalue("no_numerical_upper_solver")
    outcome = solve(paper(name), NARROW, Options(engine), z3=z3)
    assert outcome.upper - outcome.lower <= NARROW.precision
    assert outcome.blocks["smt"] <= len(z3.problems) and not outcome.blocks["numeric"]
    assert outcome.blocks["smt"] or outcome.upper in (0, 1)
    for problem in z3.problems:
        low = [unknown.low for unknown in problem]
        assert not any(low) or not satisfies(problem, low)


@pytest.mark.usefixtures("no_numerical_upper_solver")
def test_the_numerical_engine_needs_what_those_tests_disable():
    with pytest.raises(TypeError):
        solve(paper("Treegen"), NARROW, Options("numeric"))


@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row['name']}-{row['grid']}")
@pytest.mark.usefixtures("no_numerical_upper_solver")
def test_z3_alone_is_within_the_published_bound_on_its_grid(row, z3):
    goal = Width(Fraction("1e-2" if row["name"] == "Determinize" else "1e-6"))
    outcome = solve(paper(row["name"]), goal, Options("smt", grid=int(row["grid"])), z3=z3)
    assert Fraction(row["lower"]) <= outcome.upper <= Fraction(row["linear"])


@pytest.mark.parametrize("grid", [16, 10, None])
def test_z3_chooses_among_two_cells_in_nonlinear_constraints(grid, z3, tmp_path):
    options = Options("smt", grid=grid, log_smt=str(tmp_path))
    outcome = solve(paper("Ex2.3-v2"), NARROW, options, z3=z3)
    assert outcome.upper < Fraction("0.26253")
    assert set(cells(z3)) == {2} and not all(map(is_linear, z3.problems))
    assert any("(ite " in path.read_text() for path in tmp_path.iterdir())
    assert outcome.effort.blocks == len(z3.problems)
    assert outcome.effort.unknowns == sum(map(len, z3.problems))


@pytest.mark.parametrize("grid", [4, None])
@pytest.mark.usefixtures("no_numerical_upper_solver")
def test_a_window_may_have_two_unknown_arguments(grid, z3):
    text = "s = f(1/2, 1/4)\nf(x, y) = x/4 + x*y/8 + f(f(x^2, y^2), y*f(x^2, y^2))/4"
    program, goal = phors_smt.parse(text, format="eqs").program, Width(Fraction("1e-5"))
    outcome = solve(program, goal, Options("smt", grid=grid), z3=z3)
    assert outcome.blocks["smt"] and outcome.effort.open_cells
    assert outcome.upper - outcome.lower <= (Fraction(1, 100) if grid else goal.precision)


def test_windows_widen_until_they_hold_a_solution(z3):
    """With steps, the only pre-fixpoint at 1 is 1, eleven cells above the true value."""
    outcome = solve(paper("Ex2.3-1"), NARROW, Options("smt", grid=16, shape="step"), z3=z3)
    assert outcome.upper == 1 and max(cells(z3)) > 10


def test_without_the_cut_every_cell_is_open_and_the_bound_is_the_same(z3, monkeypatch):
    def on_steps(cut):
        z3.problems = ()
        options = Options("smt", grid=8, shape="step", cut=cut)
        return solve(paper("Ex2.3-v1"), NARROW, options, z3=z3)

    cut = on_steps(True)
    monkeypatch.setattr(Floors, "below", None)
    uncut = on_steps(False)
    assert set(cells(z3)) == {8}
    assert not any(unknown.low for problem in z3.problems for unknown in problem)
    assert uncut.upper == cut.upper < Fraction(1, 2)
    assert uncut.effort.open_cells > 5 * cut.effort.open_cells


@pytest.mark.parametrize("engine", ["smt", "numeric"])
def test_siblings_clamp_on_a_grid_whose_points_are_no_whole_units(engine, z3):
    text = "S = F H e Omega\nH x y = x +[1/3] y\nD g x y = g (g x y) y\n"
    text += "F g a b = g a b +[1/2] F (D g) (F g a b) (F g b a)"
    options = Options(engine, grid=3, shape="step")
    outcome = solve(phors_smt.parse(text).program, Width(Fraction(1, 100)), options, z3=z3)
    assert 0 < outcome.lower < outcome.upper < 1


@pytest.mark.parametrize("share", [0, Fraction(1, 2), Fraction(3, 2)])
def test_wrong_lower_bounds_give_no_wrong_bound(share, z3, monkeypatch):
    below = Floors.below
    monkeypatch.setattr(Floors, "below", lambda self, row: int(share * below(self, row)))
    outcome = solve(paper("Ex2.3-v1"), NARROW, Options("smt", grid=4), z3=z3)
    assert Fraction("0.3120013252") < outcome.upper < 1


def test_the_bound_that_is_shown_is_z3s(z3, monkeypatch):
    """Its answer is moved to another pre-fixpoint, and the target's bound follows."""

    def upper_fact():
        outcome = solve(paper("Treegen"), Width(Fraction("1e-6")), Options("smt"), z3=z3)
        facts = outcome.parts[-1].facts
        return Fraction(facts.upper[0].value, 1 << facts.bits)

    least, nudge, ask = upper_fact(), Fraction(1, 1 << 70), z3.minimise
    monkeypatch.setattr(
        z3, "minimise", lambda *args: Minimum([x + nudge for x in ask(*args).point], True)
    )
    assert upper_fact() - least == pytest.approx(nudge, rel=1e-6, abs=0)


@pytest.mark.parametrize("name", ["Treegen", "Ex2.3-v2"])
def test_newton_takes_what_z3_has_not_finished(name, z3, monkeypatch):
    monkeypatch.setattr(z3, "minimise", lambda problem, *_: Minimum([1] * len(problem), False))
    outcome = solve(paper(name), NARROW, Options(), z3=z3)
    assert outcome.blocks["numeric"] > 0 == outcome.blocks["smt"]
    assert outcome.effort.blocks == 1
    assert outcome.upper - outcome.lower <= NARROW.precision


@pytest.mark.parametrize("allowed", [1, 2, 3])
def test_each_block_has_one_solver(allowed, z3, monkeypatch):
    by_newton, numerical = [], Numerical.solve

    def recorded(self, rows):
        by_newton.extend(row.proof.solver for row in rows)
        return numerical(self, rows)

    monkeypatch.setattr(settings, "AUTO_BLOCKS", allowed)
    monkeypatch.setattr(Numerical, "solve", recorded)
    outcome = solve(paper("Ex2.3-v3"), NARROW, Options(), z3=z3)
    assert outcome.upper - outcome.lower <= NARROW.precision
    assert len(z3.problems) == allowed and by_newton and "smt" not in by_newton


def test_the_reason_names_a_block_that_z3_leaves(z3, monkeypatch):
    monkeypatch.setattr(settings, "Z3_TO_BLAME", 0)
    monkeypatch.setattr(z3, "minimise", lambda *_: Minimum(None, False))
    outcome = solve(paper("Treegen"), NARROW, Options("smt"), z3=z3)
    assert outcome.reason.startswith("z3 left a block of 1 unknowns unsolved, which holds Treegen")
    assert outcome.blocks == {"smt": 0, "numeric": 0} and outcome.upper == 1


def test_z3_gives_as_many_digits_as_are_asked_for(z3):
    outcome = solve(paper("Treegen"), Width(Fraction("1e-300")), Options("smt"), z3=z3)
    assert outcome.upper - outcome.lower <= Fraction("1e-300")
