import re
from fractions import Fraction
from pathlib import Path

import pytest

import phors_smt
from phors_smt.constructions.machine import parse_machine
from phors_smt.constructions.simulation import audited_scheme, gap_scheme
from phors_smt.scheme.semantics import partial_bounds
from tests.sampling import sample

INSTANCES = Path(__file__).parents[2] / "benchmarks" / "constructions"

ENDS = "\nyes: halt\nno: halt"
IF_ZERO = "a: if c1 = 0 goto yes else dec c1 goto no" + ENDS


def diverging_at_no(text):
    return phors_smt.parse(re.sub(r"(?m)^(Q_no .*=).*", r"\1 Omega", text))


def assert_value(model, value):
    result = phors_smt.bounds(model, "1e-12", engine="numeric")
    assert result.reached and result.lower <= value <= result.upper
    lower, upper = partial_bounds(model.program, 12)
    assert lower <= value <= upper


def says_zero(base, counter):
    """The probability that a zero test answers "zero", where the base has the odds `base`."""
    odds = Fraction(base) ** (2 * counter - 1)
    return odds / (1 + odds)


@pytest.mark.parametrize("name", ["halting", "looping"])
@pytest.mark.parametrize(("kind", "write"), [("gap", gap_scheme), ("audited", audited_scheme)])
def test_the_benchmarks_are_what_the_generator_writes(name, kind, write):
    text = write(parse_machine((INSTANCES / f"{name}.machine").read_bytes()))
    assert (INSTANCES / f"{kind}_{name}.phors").read_text("utf-8") == text
    assert phors_smt.parse(text).order == 2


@pytest.mark.parametrize(
    ("machine", "value"),
    [
        (IF_ZERO, says_zero("1/16", 0)),
        ("s: inc c1 goto a\n" + IF_ZERO, says_zero("1/256", 1)),
        ("s: inc c2 goto a\n" + IF_ZERO, says_zero("1/256", 0)),
        (
            "s: inc c2 goto t\nt: if c2 = 0 goto no else dec c2 goto a\n"
            + IF_ZERO.replace("1", "2"),
            (1 - says_zero("1/256", 1)) * says_zero("1/65536", 0),
        ),
    ],
)
def test_zero_tests_err_as_the_paper_says(machine, value):
    assert_value(diverging_at_no(gap_scheme(parse_machine(machine))), value)


def test_runs_of_the_gap_scheme_follow_the_machine():
    model = diverging_at_no(gap_scheme(parse_machine(IF_ZERO)))
    assert sample(model.program, 2000, seed=0).terminated / 2000 == pytest.approx(16 / 17, abs=0.02)


@pytest.mark.parametrize("given", [0, 1, 2, 3])
def test_the_input_is_in_the_first_counter(given):
    text = audited_scheme(parse_machine(IF_ZERO), given)
    # Better odds keep the values apart, and the check within 1e-12 meaningful.
    assert_value(diverging_at_no(text.replace("256/257", "2/3")), says_zero("1/2", given))


def test_every_input_is_tried():
    text = audited_scheme(parse_machine(IF_ZERO), None).replace("256/257", "2/3")
    value = sum(says_zero("1/2", n) / 2 ** (n + 1) for n in range(40))
    result = phors_smt.bounds(diverging_at_no(text), "1e-3", engine="numeric")
    assert result.reached and result.lower <= value <= result.upper


def test_audits_weigh_the_branch_that_was_taken():
    """A run diverges only if it passes the audits of two more steps after the test."""
    machine = "a: if c1 = 0 goto b else dec c1 goto b\nb: inc c1 goto c\nc: inc c1 goto no" + ENDS
    text = audited_scheme(parse_machine(machine)).replace("256/257", "2/3")
    zero = says_zero("1/2", 0)
    diverging = sum(p * p * (10 * p**3 - 15 * p**4 + 6 * p**5) for p in (zero, 1 - zero))
    assert_value(diverging_at_no(text), 1 - diverging)


def test_a_machine_as_people_save_it():
    text = "# é\r\n\t1 :\xa0inc c2; goto fín\r\nfín: halt"
    for data in text.encode("utf-16"), text.encode("cp1252"), text:
        machine = parse_machine(data)
        assert [*map(str, machine.instructions.values())] == ["inc c2 goto fín", "halt"]
        assert_value(phors_smt.parse(gap_scheme(machine)), 1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: inc c1 goto dnoe\ndone: halt", "(?s)m:1:16: undefined label `dnoe`.*mean `done`"),
        ("a: halt\na: halt", "m:2:1: the label `a` is defined twice"),
        ("a: inc c3 goto a", "m:1:8: expected `c1` or `c2`"),
        ("a: if c1 = 0 goto a else dec c2 goto a", "m:1:30: expected `c1`, the counter"),
        ("a: if c1 = 0 goto a", "m:1:20: expected `else`"),
        ("a: hatl", "mean `halt`"),
        ("halt", "expected `:`"),
        ("a: halt now", "expected the end of the line"),
        ("# nothing", "no instructions"),
        ("a\0", "m: the file is binary"),
    ],
)
def test_error(text, message):
    with pytest.raises(phors_smt.InputError, match=message):
        parse_machine(text, "m")


@pytest.mark.parametrize("given", [-1, 10**101])
def test_an_input_out_of_range(given):
    with pytest.raises(phors_smt.InputError, match="natural number"):
        audited_scheme(parse_machine("a: halt"), given)
