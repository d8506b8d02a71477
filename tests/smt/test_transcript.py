"""`--log-smt`, and the algebraic answer."""

import re
from fractions import Fraction

import pytest

import phors_smt
from phors_smt.smt.problem import Unknown
from phors_smt.smt.transcript import Transcript
from phors_smt.smt.worker import Z3
from tests.smt import solvers
from tests.smt.problems import walk


def test_another_solver_agrees_with_each_logged_answer(cli, folder):
    assert cli("bounds treegen.phors --precision 1e-9 --engine smt --log-smt log").code == 0
    paths = sorted((folder / "log").iterdir())
    assert [path.name for path in paths] == [f"{i + 1:06}.smt2" for i in range(len(paths))]
    assert len(paths) >= 2
    for text in (path.read_text() for path in paths):
        (answer,) = re.findall(r"^; z3: (\w+)$", text, re.MULTILINE)
        assert solvers.cvc5_answer(text) == answer
        assert (";   u0 = " in text) == (answer == "sat")


def test_jobs_that_share_a_folder_replace_nothing(cli, folder):
    cli("bounds walk.phors --log-smt one")
    single = {path.name: path.read_text() for path in (folder / "one").iterdir()}
    assert cli("bounds walk.phors walk.phors walk.phors --jobs 2 --log-smt one").code == 0
    after = {path.name: path.read_text() for path in (folder / "one").iterdir()}
    assert len(after) == 4 * len(single) > 0
    assert single.items() <= after.items()


def test_a_later_call_is_not_logged(folder):
    phors_smt.bounds("walk.phors", log_smt=folder / "log")
    logged = sorted((folder / "log").iterdir())
    phors_smt.bounds("walk.phors")
    assert logged and sorted((folder / "log").iterdir()) == logged


def test_a_query_that_gets_no_answer_is_written_too(tmp_path):
    transcript = Transcript(str(tmp_path))
    transcript.hear("query", "(check-sat)\n")
    transcript.close()
    assert "no answer" in (tmp_path / "000001.smt2").read_text()


def test_a_folder_that_cannot_be_made_is_bad_input(cli):
    ran = cli("bounds walk.phors --log-smt walk.phors")
    assert ran.code == 2 and "cannot write z3's queries" in ran.err


@pytest.mark.parametrize(
    ("text", "coefficients", "shown"),
    [
        ("S = T e\nT k = k +[1/2] T (T (T k))", (-1, 1, 1), "x^2 + x - 1"),
        ("S = F e Omega\nF a b = b +[1/2] F (F a b) (F b a)", (1, -4, 2), "2*x^2 - 4*x + 1"),
        ("x = 1/2 + 1/2*x^4", (-1, 1, 1, 1), "x^3 + x^2 + x - 1"),
    ],
)
def test_an_irrational_value_gets_its_root_polynomial(text, coefficients, shown):
    result = phors_smt.bounds(phors_smt.parse(text), 0)
    assert result.algebraic == coefficients
    assert result.as_json()["algebraic"] == list(coefficients)
    assert f"root of {shown} (z3's word" in str(result)


def test_a_rational_value_gets_none():
    result = phors_smt.bounds(phors_smt.parse("s = a + b\na = a^2/2 + b^2/2\nb = 1/2 + a*b"), 0)
    assert result.as_json()["algebraic"] is None
    assert "z3 finds that the value is 1," in result.reason


def test_a_degree_that_z3_leaves_as_a_term_gets_none():
    one, tiny = Fraction(1), Fraction(1, 10**9)
    steep = ((one / 2, ()), (one / 4, (1,) * 65))
    problem = [
        Unknown("s", Fraction(0), one, (((one, (1,)), (one, (1, 1))),)),
        Unknown("x", one / 2, one / 2 + tiny, (steep,)),
    ]
    with Z3() as z3:
        assert z3.root_polynomial(problem, 60) is None
        assert z3.root_polynomial(walk("1/4", high="1/2"), 60) == [-1, 3]


def test_bounds_that_hold_two_solutions_give_no_polynomial():
    with Z3() as z3:
        assert z3.root_polynomial(walk("1/4", high="1/2"), 60) == [-1, 3]
        assert z3.root_polynomial(walk("1/4", high=1), 60) is None


def test_the_answer_names_the_equation_that_was_bounded(cli, folder):
    (folder / "m.eqs").write_text("p = 1/4\nx = p + 3/4*x^2\n")
    ran = cli("bounds m.eqs")
    assert "equation p" in ran.out and "write `param` before `p`" in ran.err
    ran = cli("bounds m.eqs --start x")
    assert "equation x" in ran.out and not ran.err
