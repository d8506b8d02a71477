"""`sweep`, `compare`, `convert` and `generate` give what their commands print."""

import json
import pickle
from fractions import Fraction
from pathlib import Path

import pytest

import phors_smt
from phors_smt import InputError
from phors_smt.api.batch import jobs
from tests.cli.processes import tool

MACHINE = Path(__file__).parents[2] / "benchmarks" / "constructions" / "halting.machine"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("walk.phors").write_text("param p = 1/4\nS = F e\nF x = x +[p] F (F x)\n")
    Path("m.machine").write_text(MACHINE.read_text())
    Path("tree.py").write_text(
        "import random\ndef tree(p):\n    return 1 if random.random() < p else tree(p) + tree(p)\n"
    )


def timeless(rows):
    return [{key: value for key, value in row.items() if key != "seconds"} for row in rows]


@pytest.mark.parametrize("processes", [1, 2])
def test_a_sweep_has_the_rows_of_the_command(processes):
    printed = tool("bounds walk.phors gone.phors --set p=0.2:0.2:0.6 --precision 0 --json")
    table = phors_smt.sweep(
        ["walk.phors", Path("gone.phors")], {"p": "0.2:0.2:0.6"}, precision=0, jobs=processes
    )
    assert timeless(table.as_json()) == timeless(map(json.loads, printed.stdout.splitlines()))
    assert table.exit_code == printed.returncode == 2 and not table
    assert [row.result.upper for row in table.rows[:3]] == [Fraction(1, 4), Fraction(2, 3), 1]
    assert table.rows[3].result is None and "no such file" in table.rows[3].message
    assert phors_smt.check(table.rows[1].result, "walk.phors").lower == Fraction(2, 3)


def test_values_may_be_listed_and_a_sweep_is_true_only_if_all_are_proved():
    def ends(values):
        return phors_smt.sweep(
            "tree.py", {"p": values}, start="tree(p)", threshold=1, at_least=True
        )

    assert ends(iter([0.9, "1/2", Fraction(3, 5)]))
    table = pickle.loads(pickle.dumps(ends([0.9, 0.125])))
    assert not table and [bool(row) for row in table] == [True, False]
    assert [line.split()[:2] for line in str(table).splitlines()] == [
        ["p", "result"],
        ["0.9", "proved"],
        ["0.125", "refuted"],
    ]
    assert table.as_csv().splitlines()[2].startswith("2,tree.py,0.125,refuted,")
    assert list(table.figure().axes[0].lines[0].get_xdata()) == [0.125, 0.9]


def test_a_comparison_has_a_row_for_each_engine_and_excuses_wide_bounds():
    table = phors_smt.compare("walk.phors", grid=4, levels=16)
    assert [row.engine for row in table] == ["smt", "discrete linear", "discrete step", "numeric"]
    assert all(row.result.lower <= Fraction(1, 3) <= row.result.upper for row in table)
    assert table and not all(table)


def test_ctrl_c_keeps_the_rows_so_far(monkeypatch):
    def answer(model, *rest, real=jobs.answer, **options):
        if model.reading.parameters["p"] > 0.2:
            raise KeyboardInterrupt
        return real(model, *rest, **options)

    monkeypatch.setattr(jobs, "answer", answer)
    with pytest.raises(phors_smt.Interrupted) as stop:
        phors_smt.sweep("walk.phors", {"p": [0.1, 0.3, 0.1]})
    table = stop.value.result
    assert len(table.rows) == 1 and table.exit_code == 130 and not table


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"paths": []}, "no file"),
        ({"paths": 3}, "must be a path"),
        ({"paths": phors_smt.parse("S = e")}, "takes paths"),
        ({"parameters": [1]}, "must be a mapping"),
        ({"parameters": {"p": []}}, "has no values"),
        ({"parameters": {"p": [None]}}, "must be a number"),
        ({"parameters": {"p": range(10**12)}}, "limit of 100,000 jobs"),
        ({"at_least": True}, "needs a `threshold`"),
        ({"threshold": 1, "precision": 0}, "no `precision`"),
        ({"jobs": 0}, "at least 1"),
        ({"jobs": 10**6}, "at most"),
    ],
)
def test_bad_arguments_of_a_sweep_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        phors_smt.sweep(**{"paths": "walk.phors", **options})


def test_converted_models_keep_their_probability():
    for model in [phors_smt.load("walk.phors"), phors_smt.load("tree.py", start="tree(0.25)")]:
        for target in ["phors", "rmc"]:
            again = phors_smt.parse(phors_smt.convert(model, target))
            assert again.reading.format == target
            assert phors_smt.bounds(again, 0).upper == Fraction(1, 3)
    with pytest.raises(InputError, match="choose from phors, rmc"):
        phors_smt.convert("walk.phors", "pdf")


def test_translate_gives_the_types():
    assert phors_smt.translate("walk.phors", types=True) == "S : o\nF : o -> o\n# order 1\n"


def test_generate_passes_its_options_on():
    assert phors_smt.parse(phors_smt.generate("diophantine", "x^2", "x")).order == 3
    assert phors_smt.parse(phors_smt.generate("diophantine", "x^2", "x", order=2)).order == 2
    texts = [phors_smt.generate("gap", "m.machine")]
    for options in [{}, {"input": 3}, {"all_inputs": True}]:
        texts.append(phors_smt.generate("audited", "m.machine", **options))
    assert len(set(texts)) == 4


@pytest.mark.parametrize(
    ("given", "options", "message"),
    [
        (["gaps"], {}, "unknown construction"),
        (["gap"], {}, "one machine"),
        (["gap", "m.machine"], {"order": 2}, "only `diophantine`"),
        (["gap", "m.machine"], {"input": 0}, "only `audited`"),
        (["audited", "m.machine"], {"input": "3"}, "whole number"),
        (["diophantine", "x", 1], {}, "two polynomials"),
    ],
)
def test_bad_arguments_of_generate_are_refused(given, options, message):
    with pytest.raises(InputError, match=message):
        phors_smt.generate(*given, **options)
