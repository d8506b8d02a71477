"""What is shown beside an answer must not mislead: notes, the progress line and pictures."""

import itertools
import re
from fractions import Fraction

import pytest

from phors_smt.api import plots
from phors_smt.cli.progress import Status
from phors_smt.exact.numbers import INF

FAST = "--engine numeric"


@pytest.mark.parametrize(
    ("line", "option"),
    [
        (f"verify walk.phors {FAST} --threshold", "--threshold"),
        ("export walk.phors --plain --threshold", "--threshold"),
        (f"bounds walk.phors {FAST} --precision", "--precision"),
        ("simulate walk.phors --runs 1 --timeout", "--timeout"),
    ],
)
def test_a_double_minus_gets_a_note(cli, line, option):
    note = f"note: `0.25 -- 1/2` in {option} is 0.75, since `--` subtracts a negative number\n"
    assert cli(line, ["0.25 -- 1/2"]).err == note
    assert cli(line, ["0.25 - (-1/2)"]).err == ""


@pytest.mark.parametrize("setting", ["p=0.25 -- 1/2", "p=0:0.75:0.25 -- 1/2"])
def test_a_double_minus_in_a_setting_gets_a_note(cli, setting):
    ran = cli("bounds walk.phors", FAST, ["--set", setting])
    assert ran.code == 0 and "`0.25 -- 1/2` in --set is 0.75" in ran.err


@pytest.mark.parametrize(
    ("line", "note"),
    [
        ("bounds walk.phors --precision 6", "not a number of digits; for digits, write 1e-6"),
        ("bounds three.eqs --precision 6", "not a number of digits"),
        ("bounds walk.phors --precision 1e6", "the bounds 0 and 1 already reach it"),
        ("verify walk.phors --threshold 90", "is below it; for 90%, write 0.9"),
        ("verify walk.phors --threshold 1000 --at-least", "the threshold 1000 is above 1"),
        ("bounds walk.phors --precision 0", None),
        ("bounds walk.phors --precision 0.5", None),
        ("verify walk.phors --threshold 1", None),
        ("verify three.eqs --threshold 90", None),
    ],
)
def test_a_goal_that_is_likely_a_slip_gets_a_note(cli, folder, line, note):
    (folder / "three.eqs").write_text("s = 3\n")
    ran = cli(line, FAST, "--json")
    assert ran.err == "".join(f"note: {each}\n" for each in ran.json["notes"])
    assert [note in each for each in ran.json["notes"]] == [True] * bool(note)


@pytest.mark.parametrize(("name", "rule"), [("m.phors", "S = e +[p] Omega"), ("m.eqs", "s = p")])
def test_a_double_minus_in_a_model_gets_a_note(cli, folder, name, rule):
    (folder / name).write_text(f"# a -- b\nparam p = 0.25 -- 1/2\n{rule}\n")
    assert "`--` on line 2 subtracts" in cli("bounds", name, FAST).err


def test_export_notes_its_threshold(cli):
    assert "above 1" in cli("export walk.phors --plain --threshold 90").err


def test_a_sweep_notes_its_goal_once(cli):
    assert cli("verify walk.phors --threshold 2 --set p=0:0.5:1", FAST).err.count("above 1") == 1


@pytest.mark.parametrize("total", [1, 12_345])
@pytest.mark.parametrize(
    ("lower", "upper"),
    [
        (Fraction(2, 3), Fraction(2, 3) + Fraction(1, 10**40)),
        (Fraction(1, 3 * 10**30), Fraction(1, 7 * 10**20)),
        (Fraction(10**15, 7), INF),
    ],
)
def test_the_progress_line_cuts_no_number_at_any_width(lower, upper, total):
    status = Status("working", total)
    status.enclose(lower, upper)
    for columns in range(-3, 140):
        line = status.line(columns)
        whole = re.fullmatch(r"(\d+ s(  0 of 12,345 jobs done)?)? *((\S+) <= P <= (\S+))?", line)
        assert whole and len(line) <= max(columns, 0)
        assert whole[3] or columns < 30
        if whole[3]:
            assert Fraction(whole[4]) <= lower
            assert whole[5] == "inf" if upper is INF else upper <= Fraction(whole[5])


@pytest.fixture
def comparison(cli, folder, monkeypatch):
    """The picture of four models, of which one has a long name."""
    drawn = []

    def render(figure, kind, real=plots.render):
        drawn.append(figure)
        return real(figure, kind)

    monkeypatch.setattr(plots, "render", render)
    long = folder / ("a_model_with_a_long_name_" * 4 + ".phors")
    long.write_text("S = e +[1/3] Omega")
    cli("compare treegen.phors walk.phors infinite.eqs --plot p.png --timeout 20", long.name)
    drawn[0].draw_without_rendering()
    return drawn[0]


def test_a_width_is_never_drawn_rising(comparison):
    widths = [list(line.get_ydata()) for axes in comparison.axes for line in axes.lines]
    assert any(len(set(each)) > 1 for each in widths)
    assert widths == [sorted(each, reverse=True) for each in widths]


def test_no_label_covers_another_or_a_panel(comparison):
    things = [*comparison.legends]
    for axes in comparison.axes:
        things += [axes.patch, axes.title, *filter(None, [axes.get_legend()])]
        low, high = axes.get_xlim()
        labels = axes.get_xticklabels(which="both")
        things += [x for x in labels if x.get_text() and low <= x.get_position()[0] <= high]
    pairs = itertools.combinations(things, 2)
    assert [(a, b) for a, b in pairs if a.get_window_extent().overlaps(b.get_window_extent())] == []
