import csv
import dataclasses
import io
import json
import re
import time
from fractions import Fraction
from pathlib import Path

import pytest

from phors_smt.api.batch import jobs
from phors_smt.search import inquiry, solve
from tests.conftest import BENCHMARKS, WALK

FAST = "--engine numeric"
COMMANDS = (
    "verify bounds distribution explain check compare export translate convert simulate generate"
)


@pytest.mark.parametrize(
    ("options", "code", "claim"),
    [
        ("--threshold 0.9", 0, "proved: the termination probability is at most 0.9"),
        ("--threshold 1/2 --at-least", 0, "proved: the termination probability is at least 0.5"),
        (
            "--threshold 1/3",
            1,
            "refuted: the termination probability is greater than 1/3, not at most 1/3",
        ),
        (
            "--threshold 0.7 --at-least",
            1,
            "refuted: the termination probability is less than 0.7, not at least 0.7",
        ),
        (
            "--threshold 0.62 --timeout 0",
            3,
            "unknown: could not decide whether the termination probability is at most 0.62",
        ),
    ],
)
def test_verify_states_the_claim_in_full(cli, options, code, claim):
    ran = cli("verify treegen.phors", options, FAST)
    first, second, *rest = ran.out.splitlines()
    assert (ran.code, first, ran.err) == (code, claim, "")
    lower, upper = map(Fraction, second.split("<= P <="))
    assert lower**2 + lower < 1 < upper**2 + upper
    assert any(line.startswith("  reason: ") for line in rest) == (code == 3)


def test_json_has_the_documented_keys(cli):
    result = cli("verify walk.phors --threshold 1/3 --json --engine smt").json
    assert (result["verdict"], result["evidence"]) == ("proved", "certificate")
    assert (result["upper"], result["order"], result["reason"]) == ("1/3", 1, None)
    assert result["blocks"] == {"smt": 1, "numeric": 0}
    manual = (BENCHMARKS.parent / "docs" / "commands.md").read_text()
    keys = {*result, *cli("bounds walk.phors --json", FAST).json}
    assert {key for key in keys if f"`{key}`" not in manual} == set()


def test_a_verdict_that_rests_on_z3_says_so(cli, monkeypatch):
    def by_solver(*arguments, real=solve.solve, **options):
        found = real(*arguments, **options)
        return dataclasses.replace(found, upper=Fraction(1), solver_verdict=True)

    monkeypatch.setattr(inquiry, "solve", by_solver)
    line = "verify treegen.phors --threshold 0.9"
    assert "\n  evidence: solver" in cli(line, FAST).out
    assert cli(line, FAST, "--json").json["evidence"] == "solver"
    assert cli(line, FAST, "treegen.phors").out.count("evidence: solver") == 2


def test_bounds_show_the_digits_that_were_asked_for(cli):
    ran = cli("bounds treegen.phors --precision 1e-20", FAST)
    lower, upper = map(Fraction, ran.out.splitlines()[1].split("<= P <="))
    assert ran.code == 0 and upper - lower <= Fraction(1, 10**20)
    assert lower**2 + lower < 1 < upper**2 + upper
    assert "recursive blocks solved: 1 by numeric" in ran.out
    assert "\n  P = 1/3, " in cli("bounds walk.phors --precision 0", FAST).out
    assert cli("bounds treegen.phors --precision 0", FAST).code == 3


def test_the_timeout_covers_reading(cli, monkeypatch):
    monkeypatch.setattr("phors_smt.api.models.READING_GRACE", 0.01)
    monkeypatch.setattr(jobs, "parse_model", lambda *_: time.sleep(60))
    ran = cli("verify walk.phors --threshold 0.5 --timeout 0.01 --json", FAST)
    assert (ran.code, ran.json["verdict"], ran.json["lower"]) == (3, "unknown", "0")
    assert "being read" in ran.json["reason"]


def test_check_says_what_is_proved_and_for_which_values(cli):
    cli("bounds walk.phors --set p=0.2 --precision 0 --certificate proof.json", FAST)
    ran = cli("check proof.json walk.phors")
    assert ran.code == 0 and "P = 0.25" in ran.out and "start S, p = 0.2" in ran.out
    assert cli("check proof.json walk.phors --json --set p=1/5").json["upper"] == "1/4"
    for other in (
        "walk.phors --set p=0.3",
        "walk.phors --start F",
        "treegen.phors",
        "infinite.eqs",
    ):
        ran = cli("check proof.json", other)
        assert ran.code == 1 and ran.out.startswith("invalid: the certificate is for")
    Path("walk.phors").write_text(WALK.replace("F (F x)", "F x"))
    ran = cli("check proof.json walk.phors --json")
    assert ran.code == 1 and not ran.json["valid"] and "lower" not in ran.json
    Path("walk.phors").write_text("S = (")
    assert cli("check proof.json walk.phors").code == 2


def test_check_tells_swapped_arguments_by_their_content(cli):
    Path("walk.json").write_text(WALK)
    cli("bounds walk.phors --certificate proof", FAST)
    assert cli("check proof walk.json").code == 0
    swapped, neither = cli("check walk.json proof"), cli("check walk.phors walk.json")
    assert swapped.code == 2 and "the certificate comes first" in swapped.err
    assert neither.code == 2 and "cannot be read as a certificate" in neither.err


def test_notes_go_to_stderr_json_and_certificate(cli):
    Path("g.pcfg").write_text("S -> 'a' [0.2] | S S [0.6]\n")
    assert "--normalize" in cli("bounds g.pcfg", FAST).err
    ran = cli("bounds g.pcfg --normalize --precision 0 --json --certificate proof.json", FAST)
    (note,) = ran.json["notes"]
    assert ran.json["upper"] == "1/3" and ran.err == f"note: {note}\n"
    assert json.loads(Path("proof.json").read_text())["notes"] == [note]
    assert cli("check proof.json g.pcfg").err == ran.err


@pytest.mark.parametrize(
    ("command", "written"),
    [
        ("translate", "out.eqs"),
        ("translate --raw", "out.eqs"),
        ("translate --translation n", "out.eqs"),
        ("translate --translation n --raw", "out.eqs"),
        ("convert", "out.phors"),
        ("convert", "out.rmc"),
    ],
)
def test_written_models_keep_the_value(cli, command, written):
    printed = cli(command, "walk.phors --set p=1/5", "--to rmc" * written.endswith("rmc")).out
    assert cli(command, "walk.phors --set p=1/5 -o", written).out == ""
    assert Path(written).read_text() == printed
    result = cli("bounds --json --precision 1e-3 --timeout 20", written, FAST).json
    assert 0.24 < Fraction(result["lower"]) <= Fraction(1, 4) <= Fraction(result["upper"]) < 0.26


def test_types(cli):
    assert cli("translate walk.phors --types").out == "S : o\nF : o -> o\n# order 1\n"


@pytest.mark.parametrize("options", ["", "--plain --grid 2"])
def test_export_is_sat_above_the_value_only(cli, options):
    import z3

    for threshold, answer in [("0.34", z3.sat), ("0.33", z3.unsat)]:
        solver = z3.Solver()
        solver.from_string(cli("export walk.phors --threshold", threshold, options).out)
        assert solver.check() == answer


def test_simulate_is_a_seeded_estimate(cli):
    line = "simulate walk.phors --runs 400 --max-steps 50"
    assert cli(line).out.startswith("estimate, not a bound: 0.3")
    result = cli(line, "--json").json
    assert result == cli(line, "--json").json
    assert result["terminated"] != cli(line, "--json --seed 5").json["terminated"]
    assert result["interval"][0] < 1 / 3 < result["interval"][1] < result["interval"][0] + 0.1
    assert result["terminated"] + result["cut_off"] == 400 and "upper" not in result
    assert cli("simulate walk.phors --timeout 0").code == 3


def test_generate(cli):
    machine = [BENCHMARKS / "constructions" / "halting.machine"]
    lines = [
        (3, "diophantine x 1"),
        (2, "diophantine x 1 --order 2"),
        (2, "gap", machine),
        (2, "audited", machine),
        (2, "audited --input 3", machine),
        (2, "audited --all-inputs", machine),
    ]
    texts = set()
    for order, *line in lines:
        assert cli("generate", *line, "-o made.phors").code == 0
        assert cli("translate made.phors --types").out.endswith(f"# order {order}\n")
        texts.add(Path("made.phors").read_text())
    assert len(texts) == len(lines)


def test_compare_runs_each_engine_on_the_same_grid(cli):
    line = "compare --grid 8 --levels 64", [BENCHMARKS / "paper" / "ex2_3_v1.eqs"]
    ran = cli(*line, "--json")
    rows = {(row["engine"], row["shape"]): row for row in ran.json}
    assert ran.code == 0 and len(rows) == 4
    for (engine, shape), row in rows.items():
        levels = "--levels 64" * (engine == "discrete")
        alone = cli("bounds --json --grid 8 --engine", engine, "--shape", shape, levels, line[1])
        assert row["upper"] == alone.json["upper"]
    assert len({row["upper"] for row in rows.values()}) >= 3
    engines = [row["engine"] for row in csv.DictReader(io.StringIO(cli(*line, "--csv").out))]
    assert engines == ["smt", "discrete linear", "discrete step", "numeric"]


def test_an_engine_that_refuses_does_not_fail_a_comparison(cli):
    ran = cli("compare walk.phors --levels", str(2**40))
    assert ran.code == 0 and ran.out.count("above the limit") == 2
    assert cli("compare absent.phors").code == 2


@pytest.mark.parametrize("command", COMMANDS.split())
def test_help_has_an_example_and_the_manual_has_every_option(cli, command):
    ran = cli(command, "--help")
    assert ran.code == 0 and f"  phors-smt {command} " in ran.out.partition("Example")[2]
    manual = (BENCHMARKS.parent / "docs" / "commands.md").read_text()
    assert [flag for flag in re.findall(r"--[a-z-]+", ran.out) if flag not in manual] == []


def test_version_names_z3(cli):
    assert re.fullmatch(r"phors-smt [\d.]+ \(z3 \d[\d.]+\)\n", cli("--version").out)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "Commands:"),
        ("verfy", "did you mean `verify`?"),
        ("verify walk.phors", "--threshold"),
        ("verify walk.phors --threshold half", "cannot read `half` as the threshold"),
        ("bounds wolk.phors", "did you mean `walk.phors`?"),
        ("bounds .", "is a directory"),
        ("bounds walk.phors --timeout -1", "must not be negative"),
        ("bounds walk.phors --set q=1", "no parameter `q`"),
        ("bounds walk.phors --set p=2", "walk.phors:3:"),
        ("bounds walk.phors --set p=0,5", "not a comma"),
        ("bounds walk.phors --set p", "NAME=VALUE"),
        ("bounds walk.phors --set p=0 --set p=1", "twice"),
        ("bounds walk.phors --set p=0:1", "START:STEP:END"),
        ("bounds walk.phors --set p=0:0:1", "never gets to its end"),
        ("bounds walk.phors --set p=0:1:0.1", "longer than the sweep"),
        ("bounds walk.phors --set p=0:1e-900:1", "limit of 100,000 jobs"),
        ("bounds walk.phors --set p=0:0.001:1,q=0:0.001:1", "limit of 100,000 jobs"),
        ("bounds walk.phors --json --csv", "choose one"),
        ("bounds walk.phors --jobs 0", "--jobs"),
        ("bounds walk.phors --jobs 2 --scheduler tcp://127.0.0.1:1", "choose one"),
        ("bounds walk.phors --plot out.png", "draws a sweep"),
        ("bounds walk.phors --set p=0:1:1 --plot out.txt", ".png"),
        ("bounds walk.phors --set p=0:1:1 --certificate out.json", "takes a directory"),
        ("bounds walk.phors --csv out.csv", "takes no file name"),
        ("bounds - -", "only once"),
        ("check - -", "cannot both"),
        ("check walk.phors walk.phors", "cannot be read as a certificate"),
        ("translate walk.phors --set p=0:1:1", "take a sweep"),
        ("simulate infinite.eqs", "no runs"),
        ("convert treegen.phors --to rmc", "order"),
        ("generate audited m --input 1 --all-inputs", "choose one"),
    ],
)
def test_bad_input_exits_2_and_names_the_cause(cli, line, message):
    ran = cli(line)
    assert (ran.code, ran.out) == (2, "") and message in ran.err


@pytest.mark.parametrize("line", ["bounds walk.phors", "translate walk.phors"])
def test_an_internal_error_exits_4_with_a_traceback_only_on_request(cli, monkeypatch, line):
    monkeypatch.setattr("phors_smt.formats.load.decode", lambda _: 1 // 0)
    ran = cli(line)
    assert ran.code == 4 and ran.err.startswith("internal error: ZeroDivisionError")
    assert "Traceback" not in ran.err
    assert "Traceback" in cli(line, "-v").err and "Traceback" in cli("-v", line).err


def test_compare_takes_a_lower_bound_beyond_the_floats(cli, folder):
    (folder / "huge.eqs").write_text("s = 1e400 + s\n")
    ran = cli("compare huge.eqs --json")
    assert ran.code == 0
    assert [row["upper"] for row in ran.json] == ["inf"] * 4
