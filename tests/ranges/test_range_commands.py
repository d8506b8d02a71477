"""Ranges as users give them: verify, partition, tune, export, explain, and work that is spread."""

import json
import os
import shlex
import shutil
import time
from fractions import Fraction
from pathlib import Path
from xml.etree import ElementTree

import pytest
import z3

import phors_smt
from phors_smt.api.batch import jobs, sharing
from phors_smt.exact.boxes import box_of
from phors_smt.smt.worker import Z3
from tests.cli.test_sweeps import cluster_client
from tests.conftest import BENCHMARKS, WALK
from tests.smt.solvers import answers, first_decision

DIP = "param p = 0\nparam d = 10^6*(p - 0.371)^2\nS = (S +[1/2] e) +[d/(1 + d)] Omega"
"""P is near 1 but for a narrow dip to 0."""


@pytest.fixture(autouse=True)
def models(folder):
    for path in (BENCHMARKS / "regions").iterdir():
        if path.is_file():
            shutil.copy(path, folder)


def walk_value(p):
    return p / max(p, 1 - p)


def test_verify_proves_a_claim_that_is_tight_at_a_corner(cli):
    ran = cli("verify walk.phors --set p=0.1..0.4 --threshold 2/3 --json --certificate c.json")
    assert (ran.code, ran.json["counterexample"]) == (0, None)
    assert ran.json["ranges"] == {"p": ["1/10", "2/5"]} and ran.json["parameters"] == {}
    assert cli("check c.json walk.phors --strict --set p=0.1..2/5").code == 0
    assert "--set p=0.1..0.4" in cli("check c.json walk.phors --strict").out
    assert "0.1..0.4, not 0.25" in cli("check c.json walk.phors --set p=1/4").out


@pytest.mark.parametrize("claim", ["--threshold 0.66", "--threshold 0.12 --at-least"])
def test_a_counterexample_is_certified_and_can_be_run_again(cli, claim):
    ran = cli("verify walk.phors --set p=0.1..0.4 --json --certificate c.json", claim)
    p = ran.json["counterexample"]["p"]
    assert ran.code == 1 and Fraction(1, 10) <= Fraction(p) <= Fraction(2, 5)
    assert cli(f"verify walk.phors --set p={p}", claim).code == 1
    cells = cli("check c.json walk.phors --json").json["cells"]
    (cell,) = [cell for cell in cells if cell["parameters"] == {"p": [p, p]}]
    assert Fraction(cell["lower"]) <= walk_value(Fraction(p)) <= Fraction(cell["upper"])
    assert cell["upper"] == ran.json["refutation"]["upper"]


@pytest.mark.parametrize(
    ("text", "claim"),
    [(DIP, "--at-least --threshold 1/10"), (DIP.replace("d/(", "1/("), "--threshold 9/10")],
)
def test_z3_finds_a_narrow_counterexample(cli, text, claim):
    Path("dip.phors").write_text(text)
    found = cli("verify dip.phors --set p=0..1 --json --log-smt log", claim).json
    assert found["refutation"]["found_by"] == "z3"
    assert abs(Fraction(found["counterexample"]["p"]) - Fraction(371, 1000)) < Fraction(1, 1000)
    assert any("param_p" in path.read_text() for path in Path("log").iterdir())
    alone = cli("verify dip.phors --set p=0..1 --json --engine numeric --timeout 300", claim).json
    assert alone["refutation"]["found_by"] == "sampling"


def test_a_wrong_suggestion_of_z3_counts_for_nothing(cli, monkeypatch):
    asked = []
    monkeypatch.setattr(Z3, "parameters", lambda *a: asked.append(a) or [Fraction(3, 7)])
    shutil.copy(BENCHMARKS / "paper" / "tree_even.phors", ".")
    assert cli("verify tree_even.phors --set p=0..1 --threshold 0.35").code == 0
    found = cli("tune walk.phors --set p=0..1 --target calls(F)=10 --json").json
    assert (found["parameters"], found["found_by"]) == ({"p": "11/20"}, "derivatives")
    assert len(asked) == 2


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("bounds walk.phors --set p=0..2", "negative at `p = 2`"),
        ("bounds motzkin.pcfg --set unary=0..1,binary=0..1", "at `unary = 1`, `binary = 1`"),
        ("export walk.phors --set p=-1..1 --threshold 1", "negative at `p = -1`"),
        ("bounds walk.phors --set p=0.4..0.1", "empty range"),
        ("bounds walk.phors --set p=0.1...0.4", "a range is LOW..HIGH"),
        ("bounds walk.phors --set p=..0.4", "a range is LOW..HIGH"),
        ("bounds walk.phors --set q=0..1", "no parameter `q`"),
        ("bounds walk.phors --set p=0..1,p=1", "twice"),
        ("bounds walk.phors --set p=0.1,0.2", "takes no list of values"),
        ("bounds walk.phors --set p=0,5", "decimals with a point"),
        ("bounds walk.phors --set p=0..1 --plot a.png", "`partition` draws"),
        ("bounds walk.phors --set p=0..1 --expect steps --given terminates", "at p = 0: no run"),
        *[
            (f"{name} walk.phors --set p=0..1", "take a range")
            for name in ("simulate", "explain", "distribution", "translate", "convert", "compare")
        ],
        ("partition walk.phors --threshold 1/2", "needs a parameter with a range"),
        ("partition walk.phors --threshold 1/2 --set p=2..3", "anywhere inside"),
        ("partition walk.phors --threshold 1/2 --set p=0..1 --coverage 99", "a share"),
        ("partition walk.phors --threshold 1/2 --set p=1..1 --plot a.png", "one or two"),
        ("partition walk.phors --threshold 1/2 --set p=0:0.5:1", "a sweep"),
        ("tune walk.phors --set p=0..1 --target steps", "X=VALUE"),
        ("tune walk.phors --set p=0..1 --target calls(G)=3", "no rule `G`"),
        ("tune walk.phors --set p=0..1 --target steps=-3", "must not be negative"),
        ("tune walk.phors --set p=0..1 --target steps=3 --precision 0", "a share"),
        ("tune walk.phors --target steps=3", "needs a parameter with a range"),
    ],
)
def test_bad_input_is_refused(cli, command, message):
    ran = cli(command)
    assert ran.code == 2 and message in ran.err, ran


@pytest.mark.parametrize("name", ["simulate", "explain", "distribution", "translate", "convert"])
def test_functions_that_need_values_refuse_a_model_with_ranges(name):
    with pytest.raises(phors_smt.InputError, match="take a range"):
        getattr(phors_smt, name)(phors_smt.parse(WALK, parameters={"p": (0, 1)}))


def test_partition_of_the_walk_has_its_border_at_a_third(cli):
    ran = cli("partition walk.phors --set p=0..1 --threshold 1/2 --json --certificate c.json")
    regions = [(r["verdict"], *map(Fraction, r["parameters"]["p"])) for r in ran.json["regions"]]
    (proved, zero, a), (unknown, b, c), (refuted, d, one) = regions
    assert (proved, unknown, refuted) == ("proved", "unknown", "refuted") and ran.code == 0
    assert (zero, a, c, one) == (0, b, d, 1) and b <= Fraction(1, 3) < c
    assert Fraction(ran.json["coverage"]) == 1 - (c - b) >= Fraction(99, 100)
    cells = cli("check c.json walk.phors --json").json["cells"]
    sizes = [Fraction(c["parameters"]["p"][1]) - Fraction(c["parameters"]["p"][0]) for c in cells]
    assert sum(sizes) == Fraction(ran.json["coverage"])
    assert all(Fraction(c["upper"]) <= 0.5 or Fraction(c["lower"]) > 0.5 for c in cells)


def test_a_map_of_two_parameters_skips_what_is_no_probability(cli):
    options = "--set unary=0..1,binary=0..1 --expect calls(Tree) --threshold 10 --coverage 0.7"
    found = cli("partition motzkin.pcfg --json --plot map.svg", options).json
    area = {"skipped": 0, "proved": 0, "refuted": 0, "unknown": 0}
    for region in found["regions"] + found["skipped"]:
        (a, b), (c, d) = ([*map(Fraction, ends)] for ends in region["parameters"].values())
        verdict = region.get("verdict", "skipped")
        area[verdict] += (b - a) * (d - c)
        assert {
            "skipped": a + c >= 1,
            "proved": b + 2 * d <= Fraction(9, 10),
            "refuted": a + 2 * c > Fraction(9, 10) and b + d <= 1,
            "unknown": True,
        }[verdict]
    assert sum(area.values()) == 1 and area["unknown"] <= (1 - area["skipped"]) * 0.3
    assert len(ElementTree.parse("map.svg").getroot().findall(".//{*}path")) > len(found["regions"])


def test_a_partition_that_runs_out_of_time_keeps_its_regions(cli):
    ran = cli("partition double.phors --set p=0..1 --threshold 1/2 --coverage 1 --timeout 3 --json")
    assert ran.code == 3 and 0 < Fraction(ran.json["coverage"]) < 1 and ran.json["reason"]
    assert sum(Fraction(region["share"]) for region in ran.json["regions"]) == 1


@pytest.mark.parametrize(("engine", "finder"), [("auto", "z3"), ("numeric", "derivatives")])
def test_tune_meets_both_targets_of_the_motzkin_trees(cli, engine, finder):
    targets = "--target calls(Tree)=1000 --target calls(Unary)=200"
    ranges = "--set unary=0..1,binary=0..1 --json --certificate c.json --engine"
    ran = cli("tune motzkin.pcfg", targets, ranges, engine)
    assert (ran.code, ran.json["found_by"]) == (0, finder)
    assert ran.json["parameters"] == {"unary": "1/5", "binary": "799/2000"}
    checked = cli("check c.json motzkin.pcfg --json").json
    for goal, found, proved in zip(
        [1000, 200], ran.json["targets"], [checked, *checked["claims"]], strict=True
    ):
        assert (
            goal * 0.999
            <= Fraction(found["lower"])
            <= goal
            <= Fraction(found["upper"])
            <= goal * 1.001
        )
        assert (found["lower"], found["upper"]) == (proved["lower"], proved["upper"])


@pytest.mark.parametrize(
    ("file", "parameters", "targets", "options"),
    [
        ("walk.phors", {"p": "-1..2"}, {"calls(F)": 10**6}, {"precision": "1e-6"}),
        ("walk.phors", {"p": "0..0.49"}, {"calls(F)": 7}, {"given": "terminates"}),
        ("von_neumann.phors", {"p": "0..1"}, {"calls(Flip)": 30}, {}),
        ("motzkin.pcfg", {"unary": "0..1", "binary": "0..1"}, {"length": 37}, {}),
        ("motzkin.pcfg", {"unary": "0..1", "binary": "0.3"}, {"calls(Unary)": "1/100"}, {}),
        ("double.phors", {"p": "0.01..1"}, {"calls(F)": "1.2"}, {"given": "terminates"}),
        ("channel.py", {"MESSAGE": "0..1"}, {"result": "0.5"}, {}),
    ],
)
def test_tuned_values_meet_their_targets_when_they_are_set(file, parameters, targets, options):
    result = phors_smt.tune(file, targets, parameters, engine="numeric", **options)
    assert result, str(result)
    model, share = phors_smt.load(file, parameters=result.parameters), result.precision
    for count, target in targets.items():
        mean = phors_smt.bounds(
            model, share / 100, relative=True, expect=count, given=options.get("given")
        )
        assert (
            mean.lower <= Fraction(target) * (1 + share)
            and Fraction(target) * (1 - share) <= mean.upper
        )
    assert all(10**14 % value.denominator == 0 for value in result.parameters.values())


def test_tune_finds_the_small_corner_that_many_weights_leave():
    sizes = range(1, 6)
    kinds = " | ".join(f"N{k} [w{k}]" for k in sizes)
    lines = [f"T -> 'leaf' | {kinds}", *(f"N{k} -> {'T ' * k}[1]" for k in sizes)]
    Path("wide.pcfg").write_text("\n".join(lines))
    targets = {"calls(T)": 1000, **{f"calls(N{k})": 50 for k in sizes[:-1]}}
    found = phors_smt.tune("wide.pcfg", targets, {f"w{k}": (0, 1) for k in sizes}).parameters
    assert found == {**{f"w{k}": Fraction(1, 20) for k in sizes[:-1]}, "w5": Fraction(499, 5000)}


def test_tune_shows_the_nearest_point_if_the_target_is_out_of_reach(cli):
    ran = cli("tune walk.phors --set p=0.6..1 --target calls(F)=100 --json")
    assert ran.code == 3 and not ran.json["found"] and ran.json["parameters"] == {"p": "3/5"}
    assert [(t["upper"], t["met"]) for t in ran.json["targets"]] == [("5", False)]
    ran = cli("tune walk.phors --set p=0..0.4 --target calls(F)=100")
    assert ran.code == 3 and "may be infinite" in ran.out and "nearest" not in ran.out


@pytest.mark.parametrize("file", ["walk.phors", "tree.py"])
def test_explain_suggests_a_tune_command_that_works(cli, file):
    source = (
        "import random\nP = 0.4\ndef main():\n  if random.random() > P:\n    main()\n    main()"
    )
    Path("tree.py").write_text(source)
    cure = cli("explain --json", file).json["cure"]
    assert cure["command"] in cli("explain", file).out
    assert cli(shlex.split(cure["command"])[1:]).code == 0
    mean = cli(
        f"bounds {file} --set {cure['parameter']}={cure['value']} --expect steps --json"
    ).json
    assert Fraction(cure["steps"]["lower"]) <= Fraction(mean["upper"]) < 100


def test_explain_suggests_nothing_that_would_not_cure(cli):
    Path("lost.phors").write_text("param p = 1/2\nS = (e +[p] S) +[1/2] Omega")
    assert cli("explain lost.phors --json").json["cure"] is None
    assert cli("explain walk.phors --set p=3/4 --json").json["cure"] is None


def solution(script):
    solver = z3.SolverFor("QF_NRA")
    solver.from_string(script)
    assert solver.check() == z3.sat
    model = solver.model()
    values = {d.name()[6:]: model[d] for d in model.decls() if d.name().startswith("param_")}
    return {name: Fraction(x.as_string()) for name, x in values.items()}


def test_an_exact_export_leaves_the_whole_range_free(cli):
    script = cli("export walk.phors --set p=0.1..0.4 --threshold 1/8").out
    assert answers(script) == {"sat"} and walk_value(solution(script)["p"]) <= Fraction(1, 8)
    script = cli("export walk.phors --set p=0.1..0.4 --threshold 0.11").out
    assert answers(script) == {"unsat"} and "for all values in the ranges" in script


@pytest.mark.parametrize(
    ("model", "claim", "how", "below_all"),
    [
        ("walk.phors --set p=0.1..0.9", "--threshold 1/5", "--plain", "1/10"),
        ("walk.phors --set p=0.4..0.9", "--expect calls(F) --threshold 2", "", "6/5"),
        ("walk.phors --set p=0.6..0.9", "--variance calls(F) --threshold 2", "", "1/2"),
        ("double.phors --set p=0.2..0.5", "--threshold 0.3", "", "0.23"),
        ("walk.phors --set p=0.2..0.5", "--threshold 0.4", "--grid 16", "0.23"),
        ("channel.py --set ANSWER=0.7..0.9", "--event result --threshold 0.6", "", "0.4"),
    ],
)
def test_sat_gives_values_for_which_the_claim_holds(cli, model, claim, how, below_all):
    values = solution(cli("export", model, claim, how).out)
    setting = ",".join(f"{name}={x}" for name, x in values.items())
    assert cli("verify", model.split()[0], "--set", setting, claim).code == 0
    impossible = cli("export", model, claim.rpartition(" ")[0], below_all, how).out
    assert first_decision(impossible) == "unsat"


def test_cells_are_spread_over_processes(cli, monkeypatch):
    from phors_smt.api.probing import Prospector

    monkeypatch.setattr(Prospector, "probe", None)  # So none is searched in this process.
    ran = cli("bounds von_neumann.phors --set p=0.3..0.9 --expect calls(Flip) -j 2 --certificate c")
    assert ran.code == 0 and "4 <= E <= 100/9" in cli("check c von_neumann.phors").out
    assert phors_smt.partition("walk.phors", "1/2", {"p": "0..2"}, jobs=2).share("proved") > 0.32


def test_cells_are_spread_over_a_cluster(cli, folder, monkeypatch):
    from phors_smt.api.probing import Prospector

    monkeypatch.setattr(Prospector, "probe", None)
    with cluster_client(folder, 1) as client:
        options = "--set p=0..1 --threshold 1/2 --coverage 0.9 --certificate c --scheduler"
        assert cli("partition walk.phors", options, client.scheduler.address).code == 0
    assert cli("check c walk.phors").code == 0


def test_a_sweep_may_have_a_range_in_each_row(cli):
    options = "--set unary=0:1/5:1/5,binary=0..1/5 --expect calls(Tree) --threshold 2"
    rows = cli("verify motzkin.pcfg --json", options).lines
    assert [(row["verdict"], row["counterexample"]) for row in rows] == [
        ("proved", None),
        ("refuted", {"binary": "1/5"}),
    ]
    assert "at binary = 0.2" in cli("verify motzkin.pcfg", options).out
    table = phors_smt.sweep("walk.phors", {"p": "0.1..0.4"})
    assert table.rows[0].result.upper == Fraction(2, 3)


LONG = "param p = 0\nS = F0 e\nF400 x = x\n" + "".join(
    f"F{i} x = F{i + 1} x +[p] (x +[1/{i + 2}] F{i} (F{i} x))\n" for i in range(400)
)


@pytest.fixture
def readings(monkeypatch):
    found, parse = [], jobs.parse_model
    for module in (jobs, sharing):
        monkeypatch.setattr(module, "parse_model", lambda *a: found.append(a[1]) or parse(*a))
    return found


@pytest.mark.parametrize(
    ("file", "options", "alone"),
    [
        ("long.phors", "--set p=1/2:1/8:1", 1),  # At p = 1 a branch vanishes.
        ("channel.py", "--set ANSWER=0.6:0.1:1 --event result", 1),  # 1 is an int.
        ("derived.phors", "--set p=1/2:1/8:1", 5),
    ],
)
def test_a_sweep_reads_its_model_once_where_the_shape_is_the_same(
    cli, readings, file, options, alone
):
    Path("long.phors").write_text(LONG)
    Path("derived.phors").write_text(LONG.replace("S =", "param q = 1 - p\nS ="))
    shared = cli("bounds --json", file, options).lines
    assert len(readings) == 1 + alone
    os.mkdir("proofs")
    own = cli("bounds --json --certificate proofs", file, options).lines
    assert len(own) == len(shared) == 5 and len(readings) == 6 + alone
    for a, b in zip(shared, own, strict=True):
        assert a["reached"] and set(a) | {"certificate"} == set(b)
        assert all(a[key] == b[key] for key in ("parameters", "start", "format", "notes", "order"))
        assert Fraction(a["lower"]) <= Fraction(b["upper"]) and Fraction(b["lower"]) <= Fraction(
            a["upper"]
        )
    assert json.loads(Path("proofs/1.json").read_text())["model"]["parameters"]


def test_a_search_that_loses_a_cell_shows_no_bound(cli, monkeypatch):
    from phors_smt.search.ranges.cover import Cover

    supports = Cover.supports
    monkeypatch.setattr(Cover, "supports", lambda self: supports(self)[1:])
    shutil.copy(BENCHMARKS / "paper" / "tree_even.phors", ".")
    ran = cli("verify tree_even.phors --set p=0..1 --threshold 0.35")
    assert (ran.code, ran.out) == (4, "") and "no cell proves the upper bound" in ran.err


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda regions: [(box, "proved") for box, _ in regions], "no cell proves the verdict"),
        (lambda regions: regions[1:], "do not divide"),
        (lambda regions: regions + regions[:1], "do not divide"),
    ],
)
def test_wrong_regions_are_not_shown(cli, monkeypatch, change, message):
    from phors_smt.search.ranges.partition import Partitioning

    regions = Partitioning.regions
    monkeypatch.setattr(Partitioning, "regions", lambda self: change(regions(self)))
    ran = cli("partition walk.phors --set p=0..1 --threshold 1/2 --coverage 0.8")
    assert (ran.code, ran.out) == (4, "") and message in ran.err


def test_compare_takes_no_range_as_a_function_either():
    with pytest.raises(phors_smt.InputError, match="take a range"):
        phors_smt.compare("walk.phors", {"p": "0..1"})


def test_a_sweep_gives_whole_numbers_to_a_program_that_is_known_by_its_text(cli):
    code = "import random\nN = 3\ndef main():\n    return random.randrange(N) == 0\n"
    Path("script").write_text(code + "# A long file shares its reading.\n" * 400)
    rows = cli("bounds script --set N=1:1:3 --event result --json").lines
    assert [(row["lower"], row["upper"]) for row in rows] == [(x, x) for x in ("1", "1/2", "1/3")]


def test_tune_takes_ranges_of_any_size(cli):
    ran = cli("tune walk.phors --set p=0..1e400 --target calls(F)=3")
    assert ran.code == 2 and "limit of 1e100" in ran.err
    narrow = Fraction(2, 3), Fraction(2, 3) + Fraction(1, 10**400)
    assert not phors_smt.tune("walk.phors", {"calls(F)": 4}, {"p": narrow}, engine="numeric")


@pytest.mark.parametrize("question", ["", "--expect result"])
def test_a_range_for_a_whole_number_gets_advice(cli, question):
    Path("n.py").write_text("N = 2\ndef main():\n    return len(range(N))")
    assert "for whole numbers, sweep" in cli("bounds n.py --set N=1..3 --timeout 5", question).err


def test_ctrl_c_keeps_the_nearest_point_of_tune(cli, monkeypatch):
    from phors_smt.search.ranges.tuning import Tuner

    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(Tuner, "_step", interrupt)
    ran = cli("tune walk.phors --set p=0.6..1 --target calls(F)=4 --engine numeric --json")
    p, (target,) = Fraction(ran.json["parameters"]["p"]), ran.json["targets"]
    assert (ran.code, ran.json["reason"], target["met"]) == (130, "interrupted", False)
    assert Fraction(target["lower"]) <= 1 / (2 * p - 1) <= Fraction(target["upper"])


@pytest.mark.parametrize("lost", [0, 1])
def test_the_progress_line_shows_only_bounds_whose_cells_cover_the_box(monkeypatch, lost):
    from phors_smt.api.probing import Prospector
    from phors_smt.questions.query import Query
    from phors_smt.search.goal import Options, Threshold
    from phors_smt.search.ranges.cover import Cover
    from phors_smt.search.ranges.extremes import Extremes
    from phors_smt.search.ranges.survey import Prober, Survey

    supports, shown = Cover.supports, []
    monkeypatch.setattr(Cover, "supports", lambda self: supports(self)[lost:] or [None])
    model = phors_smt.parse(WALK, parameters={"p": "0.1..0.4"})
    own = Prospector(model, Query(), Options("numeric"), Z3())
    survey = Survey(Prober(own.run), box_of(model.reading.ranges), time.monotonic() + 600)
    Extremes(survey, Threshold(Fraction(7, 10)), own.trivial, lambda *b: shown.append(b)).run()
    assert shown == ([] if lost else [(0, Fraction(2, 3))])
