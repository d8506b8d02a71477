"""`--no-cut`, and tables as LaTeX."""

import csv
import io
from fractions import Fraction

import pytest

import phors_smt

NESTED = "s = f(1)\nf(x) = 1/4*x + 3/4*f(f(x^2))\n"
ON_STEPS = "bounds nested.eqs --engine smt --grid 8 --shape step"


@pytest.fixture(autouse=True)
def nested(folder):
    (folder / "nested.eqs").write_text(NESTED)


def test_no_cut_shows_what_the_lower_bounds_save(cli):
    cut, uncut = cli(ON_STEPS, "--json").json, cli(ON_STEPS, "--json --no-cut").json
    assert cut["upper"] == uncut["upper"]
    assert (cut["z3"]["open_cells"], uncut["z3"]["open_cells"]) == (6, 64)
    assert cut["z3"]["unknowns"] < uncut["z3"]["unknowns"] and uncut["z3"]["seconds"] > 0
    assert "given to z3: 1 block, 16 unknowns, 64 open cells" in cli(ON_STEPS, "--no-cut").out
    [row] = csv.DictReader(io.StringIO(cli(ON_STEPS, "--no-cut --csv").out))
    assert (row["open_cells"], row["unknowns"]) == ("64", "16")
    found = phors_smt.bounds("nested.eqs", engine="smt", grid=8, shape="step", no_cut=True)
    assert found.z3["open_cells"] == 64 and found.upper == Fraction(cut["upper"])


def test_the_default_engine_falls_back_without_the_cut(cli):
    found = cli("bounds nested.eqs --no-cut --json").json
    assert found["reached"] and found["blocks"]["numeric"]
    assert cli("bounds walk.phors --json").json["z3"] is None


@pytest.mark.parametrize(
    "command",
    [
        "bounds walk.phors --engine numeric",
        "verify walk.phors --threshold 1 --engine discrete",
        "distribution walk.phors --of steps --engine numeric",
        "partition walk.phors --set p=0..1 --threshold 1/2 --engine numeric",
        "tune walk.phors --set p=0..1 --target steps=3 --engine numeric",
    ],
)
def test_no_cut_needs_z3(cli, command):
    ran = cli(command, "--no-cut")
    assert ran.code == 2 and "does not use z3" in ran.err


def test_a_comparison_has_options_c_and_d_on_one_grid():
    rows = {row.engine: row.result for row in phors_smt.compare("nested.eqs", grid=2, no_cut=True)}
    assert list(rows) == ["smt", "smt no-cut", "discrete linear", "discrete step", "numeric"]
    assert rows["smt"].blocks["smt"] > 0 == rows["smt"].blocks["numeric"]
    # The levels of option (d) round the same pre-fixpoint up.
    assert 0 < rows["discrete linear"].upper - rows["smt"].upper < Fraction(1, 100)
    assert rows["smt"].upper == pytest.approx(rows["smt no-cut"].upper, abs=1e-9)
    assert rows["smt"].upper > Fraction("0.313")


def cells(text):
    rows = [line.partition(r" \\")[0] for line in text.splitlines() if " & " in line]
    return [row.split(" & ") for row in rows]


def test_a_sweep_prints_as_latex(cli):
    ran = cli("bounds walk.phors --set p=0.25:0.5:0.75 --expect calls(F) --latex")
    lines = ran.out.splitlines()
    assert (lines[0], lines[-1]) == (r"\begin{tabular}{rlrrrr}", r"\end{tabular}")
    assert lines[1].startswith(r"\multicolumn{6}{l}{the mean of")
    table = phors_smt.sweep("walk.phors", {"p": [0.25, 0.75]}, expect="calls(F)")
    for text in (ran.out, table.as_latex()):
        assert [row[:4] for row in cells(text)] == [
            ["p", "result", "lower", "upper"],
            ["$0.25$", "reached", r"$\infty$", r"$\infty$"],
            ["$0.75$", "reached", "$2$", "$2$"],
        ]


def test_latex_escapes_names_and_writes_powers_of_ten(cli, folder):
    (folder / "[a_b]%&\\.eqs").write_text(NESTED)
    ran = cli("compare --grid 2 --latex", ["[a_b]%&\\.eqs"])
    heads, *rows = cells(ran.out)
    assert ran.code == 0 and [len(row) for row in rows] == [len(heads)] * 4
    assert rows[0][0] == r"{[}a\_b{]}\%\&\textbackslash{}.eqs"
    assert rows[0][heads.index("width")].endswith(r" \cdot 10^{-3}$")


def test_latex_says_what_a_row_rests_on(cli, folder):
    (folder / "golden.eqs").write_text("s = x^2 + x\nx = 1/2 + 1/2*x^3\n")
    assert cells(cli("verify golden.eqs --threshold 1 --latex").out)[1][1] == (
        "proved, evidence: solver"
    )


@pytest.mark.parametrize("more", ["--json", "--csv", "out.tex"])
def test_latex_is_a_layout_of_its_own(cli, more):
    ran = cli("bounds walk.phors --latex", more)
    assert ran.code == 2 and "--latex" in ran.err and not ran.out
