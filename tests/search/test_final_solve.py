"""z3 finds the pre-fixpoints that are counted as its own."""

from fractions import Fraction
from pathlib import Path

import pytest

from phors_smt.formats.load import load_model
from phors_smt.search import minimise
from phors_smt.search.blocks.solver import BlockSolver
from phors_smt.search.goal import Options, Width
from phors_smt.search.solve import solve
from phors_smt.smt.problem import evaluate, satisfies
from phors_smt.smt.worker import Z3

PAPER = sorted((Path(__file__).parents[2] / "benchmarks" / "paper").iterdir())


class Recorder(Z3):
    problems = ()

    def minimise(self, problem, tolerance, seconds, exact):
        self.problems += (problem,)
        return super().minimise(problem, tolerance, 300, exact)


@pytest.fixture(scope="module")
def z3():
    with Recorder() as worker:
        yield worker


@pytest.fixture
def no_numerical_upper_solver(monkeypatch):
    run, connected = minimise._FinalSolve.run, BlockSolver.connected

    def only_from_below(solver, block):
        assert not solver._arithmetic.up
        return connected(solver, block)

    def final(self):
        with monkeypatch.context() as patch:
            patch.setattr(BlockSolver, "connected", only_from_below)
            patch.setattr(BlockSolver, "capped", None)
            return run(self)

    monkeypatch.setattr(minimise._FinalSolve, "run", final)


def width(path):
    return Fraction("1e-4" if path.stem == "determinize" else "1e-9")


@pytest.mark.parametrize("engine", ["smt", "auto"])
@pytest.mark.parametrize("path", PAPER, ids=lambda path: path.stem)
@pytest.mark.usefixtures("no_proof_of_ending")
def test_z3_alone_reaches_the_width(path, engine, z3, no_numerical_upper_solver):
    z3.problems = ()
    outcome = solve(load_model(path).program, Width(width(path)), Options(engine), z3=z3)
    assert outcome.upper - outcome.lower <= width(path)
    assert outcome.blocks["smt"] > 0 == outcome.blocks["numeric"]
    assert len(z3.problems) >= outcome.blocks["smt"]
    for problem in z3.problems:
        low = [unknown.low for unknown in problem]
        assert not any(low) or not satisfies(problem, low)
        for unknown in problem:
            clamps = [evaluate(way, low) for way in unknown.at_least[1:]]
            if unknown.high is not None and unknown.high not in clamps:
                assert unknown.high.denominator < 1 << 64, "a cell's edge is a short number"


def test_the_bound_that_is_shown_is_z3s(z3, monkeypatch):
    """Its answer is moved to another pre-fixpoint, and the target's bound follows."""
    program = load_model(PAPER[0].with_name("treegen.phors")).program

    def upper_fact():
        outcome = solve(program, Width(Fraction("1e-6")), Options("smt"), z3=z3)
        facts = outcome.parts[-1].facts
        return Fraction(facts.upper[0].value, 1 << facts.bits)

    least, nudge, ask = upper_fact(), Fraction(1, 1 << 70), z3.minimise
    monkeypatch.setattr(z3, "minimise", lambda *args: [x + nudge for x in ask(*args)])
    assert upper_fact() - least == pytest.approx(nudge, rel=1e-6, abs=0)


def test_a_poor_answer_is_not_counted_as_z3s(z3, monkeypatch):
    monkeypatch.setattr(z3, "minimise", lambda problem, *_: [u.high for u in problem])
    program = load_model(PAPER[0].with_name("treegen.phors")).program
    outcome = solve(program, Width(Fraction("1e-9")), Options(), z3=z3)
    assert outcome.blocks == {"smt": 0, "numeric": 1}
    assert outcome.upper - outcome.lower <= Fraction("1e-9")


def test_z3_gives_as_many_digits_as_are_asked_for(z3):
    program = load_model(PAPER[0].with_name("treegen.phors")).program
    outcome = solve(program, Width(Fraction("1e-300")), Options("smt"), z3=z3)
    assert outcome.upper - outcome.lower <= Fraction("1e-300")
