"""Each rule of the checker, on systems written out in full, so that no simplification hides it."""

import itertools
import json
import re
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction as Q
from pathlib import Path

import pytest

from phors_smt.base.budget import Budget, Exhausted
from phors_smt.base.errors import InvalidCertificate
from phors_smt.equations.passes import derive
from phors_smt.exact.numbers import INF
from phors_smt.formats.load import parse_model
from phors_smt.kernel.check import check_facts
from phors_smt.kernel.codec import decode_facts, decode_system
from phors_smt.kernel.facts import (
    NO_FACT,
    ByBody,
    ByCone,
    ByInterpolation,
    BySiblings,
    Critical,
    Facts,
    Infinite,
    Kleene,
    Lower,
    Newton,
    Upper,
)
from phors_smt.kernel.system import Call, Function, Sibling, Sum, System

HALF, THIRD, QUARTER = Q(1, 2), Q(1, 3), Q(1, 4)


def total(denominator, *terms):
    return Sum(terms, denominator, max(1, *(len(factors) for _, factors in terms)))


def number(name, *steps, **more):
    return Function(name, (), steps, **more)


def unary(*steps, **more):
    return Function("f", ("x",), steps, **more)


def system(*functions):
    return System(functions)


def applied(argument, function):
    """s = f(argument)"""
    constant = total(argument.denominator, (argument.numerator, ()))
    return system(number("s", constant, Call(1, (0,))), function)


def grouped(plain):
    """Each argument is a probability."""
    return system(*(replace(f, groups=((0,),) if f.parameters else ()) for f in plain.functions))


def bounded(plain):
    """Each value is one too."""
    return system(*(replace(f, capped=True) for f in grouped(plain).functions))


S, T = Call(0, ()), Call(1, ())
LOOP = system(number("s", S))  # s = s: 0
WALK = system(number("s", S, total(4, (1, ()), (3, (0, 0)))))  # s = 1/4 + 3/4 s^2: 1/3
FAIR = system(number("s", S, total(2, (1, ()), (1, (0, 0)))))  # s = 1/2 + 1/2 s^2: 1
DOUBLING = system(number("s", S, total(1, (1, ()), (2, (0,)))))  # s = 1 + 2 s: infinite
CUT = system(number("s", T), number("t"))
ZERO_TIMES = system(  # s = s t, t = 1 + t: 0
    number("s", S, T, total(1, (1, (0, 1)))), number("t", T, total(1, (1, ()), (1, (0,))))
)
APART = system(number("s", S), number("t", T, total(2, (1, ()), (1, (0, 0)))))  # s = s beside FAIR
DEAD_SQUARE = system(number("s", S, T, total(1, (1, (0,)), (1, (0, 0, 1)))), number("t", T))
SQUARE = applied(HALF, unary(total(1, (1, (0, 0)))))  # f(x) = x^2: s = 1/4
SQUARE_OF_TWO = applied(Q(2), SQUARE.functions[1])
NESTED = applied(  # f(x) = 1/4 x + 3/4 f(f(x)): x/3
    Q(1), unary(Call(1, (0,)), Call(1, (1,)), total(4, (1, (0,)), (3, (2,))))
)
FED = system(number("s", S, Call(1, (0,))), unary(total(1, (1, (0,)))))  # s = f(s), f(x) = x: 0
OUTCOMES = system(  # s = 1/4 and t = 3/4 exclude each other
    number("s", total(4, (1, ())), siblings=(Sibling(1, ()),), capped=True),
    number("t", total(4, (3, ())), capped=True),
)
EXITS = system(  # f(x) = x/4 and g(x) = 3x/4 exclude each other
    number("s", total(1, (1, ())), Call(1, (0,)), capped=True),
    unary(total(4, (1, (0,))), groups=((0,),), siblings=(Sibling(2, (0,)),), capped=True),
    Function("g", ("x",), (total(4, (3, (0,))),), ((0,),), capped=True),
)


def low(value, *links, f=0, **more):
    return Lower(f, (), value, links, **more)


def low_at(x, value, *links, f=1, **more):
    return Lower(f, (x,), value, links, **more)


def upper(f, point, value, links, **more):
    if "corners" in more or "siblings" in more:
        return (ByInterpolation if "corners" in more else BySiblings)(f, point, value, **more)
    return (ByCone if "degree" in more else ByBody)(f, point, value, links, **more)


def up(value, *links, f=0, **more):
    return upper(f, (), value, links, **more)


def up_at(x, value, *links, f=1, **more):
    return upper(f, (x,), value, links, **more)


def cone(x, value, *links, degree=1):
    return up_at(x, value, *links, cone=(0,), degree=degree)


def check(equations, lower, upper, bits, rule=Critical):
    """The default rule accepts whatever the others do."""

    def in_units(fact):
        one = 1 << bits
        fact = replace(fact, point=tuple(x * one for x in fact.point), value=fact.value * one)
        if isinstance(fact, Upper):
            return fact
        return replace(fact, witness=fact.witness * one, slopes=tuple(s * one for s in fact.slopes))

    steps = [rule([*map(in_units, step)]) for step in lower]
    (bounds,) = check_facts(equations, Facts(bits, steps, [*map(in_units, upper)]), Budget())
    return bounds


def nested(slope):
    """f(1) >= 1/4, with the outer call placed on f(1/4) by the inner call's value."""
    outer = low_at(QUARTER, Q(1, 16), NO_FACT, NO_FACT, slopes=(slope,))
    return [[outer], [low_at(1, Q(19, 64), 1, 0, witness=1)], [low(Q(19, 64), 1)]]


def interpolated(value, *corners, x=HALF, **more):
    ends = [up_at(0, 0), up_at(1, 1), up_at(QUARTER, Q(1, 16))]
    return [up(1, 1), up_at(x, value, corners=corners, **more), *ends]


@pytest.fixture(params=[0, 7, 64])
def bits(request):
    return request.param


LOWER_ACCEPTED = {
    "kleene": (WALK, [[low(QUARTER, NO_FACT)], [low(Q(19, 64), 0)]], Q(19, 64)),
    "below the argument": (SQUARE, [[low_at(THIRD, Q(1, 9))], [low(Q(1, 9), 0)]], Q(1, 9)),
    "above 1": (DOUBLING, [[low(1, NO_FACT)], [low(3, 0)]], 3),
    "newton": (WALK, [[low(THIRD, 0, witness=1)]], THIRD),
    "critical": (FAIR, [[low(1, 0, witness=1)]], 1),
    "slopes": (NESTED, nested(QUARTER), Q(19, 64)),
}


@pytest.mark.parametrize("case", LOWER_ACCEPTED)
def test_lower_facts_are_accepted(case, bits):
    equations, steps, value = LOWER_ACCEPTED[case]
    assert check(equations, steps, [], bits) == (value, INF)


IDENTITY = low_at(1, 1, slopes=(1,))
LOWER_REJECTED = {
    "body": (WALK, [[low(HALF, NO_FACT)]], 0, "gives only 0.25"),
    "a hair too high": (WALK, [[low(THIRD + Q(1, 10**30), 0, witness=1)]], 0, "gives only"),
    "cut": (CUT, [[low(1, f=1)]], 0, "is a cut"),
    "later step": (LOOP, [[low(1, 1)], [low(1, 0)]], 0, "comes later"),
    "other function": (APART, [[low(HALF, NO_FACT, f=1)], [low(HALF, 0)]], 1, "another function"),
    "above the argument": (SQUARE, [[low_at(1, 1)], [low(1, 0)]], 1, "not below"),
    "no witness": (LOOP, [[low(1, 0)]], 0, "without witnesses"),
    "one witness": (LOOP, [[low(1, 1, witness=1), low(1, 0)]], 0, "without witnesses"),
    "greater fixpoint": (WALK, [[low(1, 0, witness=1)]], 0, "does not contract"),
    "critical, linear": (LOOP, [[low(1, 0, witness=1)]], 0, "degree 2"),
    "critical, square times 0": (DEAD_SQUARE, [[low(1, 0, NO_FACT, witness=1)]], 0, "degree 2"),
    "critical, reducible": (
        APART,
        [[low(1, 0, witness=1), low(1, 1, f=1, witness=1)]],
        1,
        "depend on each other",
    ),
    "critical, value 0": (LOOP, [[low(1, 0, witness=1), low(0, NO_FACT)]], 0, "above 0"),
    "critical, slopes": (FED, [[IDENTITY], [low(1, 1, 0, witness=1)]], 1, "without slopes"),
    "fed, no slopes": (FED, [[low_at(1, 1)], [low(1, 1, 0, witness=1)]], 1, "does not contract"),
    "slope": (FED, [[low_at(1, 1, slopes=(HALF,))]], 0, "falls faster"),
    "slope, nested": (NESTED, nested(Q(1, 5)), 0, "falls faster"),
    "no such function": (LOOP, [[low(0, NO_FACT, f=1)]], 0, "does not fit"),
    "negative function": (LOOP, [[low(0, NO_FACT, f=-1)]], 0, "does not fit"),
    "too few links": (LOOP, [[low(0)]], 0, "does not fit"),
    "negative link": (LOOP, [[low(1, -2), low(1, -2)]], 0, "does not fit"),
    "no such link": (LOOP, [[low(1, 1)]], 0, "does not fit"),
    "negative witness": (WALK, [[low(1, 0, witness=-1)]], 0, "does not fit"),
    "negative point": (SQUARE, [[low_at(-1, 1)]], 0, "does not fit"),
    "no point": (SQUARE, [[low(0, f=1)]], 0, "does not fit"),
    "negative slope": (FED, [[low_at(0, 0, slopes=(-1,))]], 0, "does not fit"),
    "too many slopes": (FED, [[low_at(1, 1, slopes=(1, 1))]], 0, "does not fit"),
}


@pytest.mark.parametrize("case", LOWER_REJECTED)
def test_lower_facts_are_rejected_by_name(case, bits):
    equations, steps, failing, cause = LOWER_REJECTED[case]
    with pytest.raises(InvalidCertificate, match=rf"^lower fact {failing}\b.*{cause}"):
        check(equations, steps, [], bits)


@pytest.mark.parametrize("rule", [Kleene, Newton])
@pytest.mark.parametrize("case", LOWER_REJECTED)
def test_the_narrower_rules_reject_them_too(case, rule):
    equations, steps, _, _ = LOWER_REJECTED[case]
    with pytest.raises(InvalidCertificate):
        check(equations, steps, [], 7, rule)


@pytest.mark.parametrize(
    ("case", "rule", "cause"),
    [
        ("kleene", Kleene, None),
        ("newton", Kleene, "comes later"),
        ("newton", Newton, None),
        ("slopes", Newton, None),
        ("critical", Newton, "does not contract"),
    ],
)
def test_a_step_is_checked_by_the_rule_that_it_names(case, rule, cause, bits):
    equations, steps, value = LOWER_ACCEPTED[case]
    if cause is None:
        assert check(equations, steps, [], bits, rule) == (value, INF)
    else:
        with pytest.raises(InvalidCertificate, match=cause):
            check(equations, steps, [], bits, rule)


def test_lower_facts_take_a_weights_low_end_and_upper_facts_its_high_end(bits):
    weighed = system(number("s", T), number("w", total(4, (1, ())), high=HALF))

    def bounds(least, most):
        lower = [[low(least, f=1), low(least, 0)]]
        return check(weighed, lower, [up(most, 1), up(most, f=1)], bits, Kleene)

    assert bounds(QUARTER, HALF) == (QUARTER, HALF)
    for wrong in [(THIRD, HALF), (QUARTER, THIRD)]:
        with pytest.raises(InvalidCertificate, match="the body gives"):
            bounds(*wrong)


def test_each_target_gets_bounds_of_its_own():
    facts = Facts(0, [Kleene([low(QUARTER)])], [up(Q(3, 4), f=1)])
    found = check_facts(replace(OUTCOMES, targets=(0, 1)), facts, Budget())
    assert found == [(QUARTER, INF), (0, Q(3, 4))]


def test_only_a_parameter_in_a_group_is_clamped(bits):
    """s = f(2, 2) with f(x, y) = x + y, where x is promised to be at most 1."""
    f = Function("f", ("x", "y"), (total(1, (1, (0,)), (1, (1,))),), ((0,),))
    mixed = system(number("s", total(1, (2, ())), Call(1, (0, 0))), f)
    assert check(mixed, [], [up(3, 1), ByBody(1, (1, 2), 3)], bits) == (0, 3)
    with pytest.raises(InvalidCertificate, match="not above"):
        check(mixed, [], [up(2, 1), ByBody(1, (1, 1), 2)], bits)


REST = [[low(Q(3, 4), f=1)]]
REST_AT_1 = [[low_at(1, Q(3, 4), f=2)]]
UPPER_ACCEPTED = {
    "body": (WALK, [], [up(THIRD, 0)], THIRD),
    "0 times infinity": (ZERO_TIMES, [], [up(0, 0, NO_FACT)], 0),
    "above the argument": (SQUARE, [], [up(1, 1), up_at(1, 1)], 1),
    "clamped cut": (bounded(CUT), [], [up(1, 1), up(1, f=1)], 1),
    "clamped call": (bounded(ZERO_TIMES), [], [up(HALF, 0, NO_FACT)], HALF),
    "valid only": (bounded(SQUARE), [], [up(1, 1), up_at(2, 1, valid_only=True)], 1),
    "siblings": (OUTCOMES, REST, [up(QUARTER, siblings=(0,))], QUARTER),
    "siblings at 1": (
        EXITS,
        REST_AT_1,
        [up(QUARTER, 1), up_at(1, QUARTER, siblings=(0,))],
        QUARTER,
    ),
    "interpolation": (SQUARE, [], [up(HALF, 1), *interpolated(HALF, 2, 3)[1:]], HALF),
    "cone": (NESTED, [], [up(THIRD, 1), cone(1, THIRD, 1, 1)], THIRD),
    "cone of degree 2": (SQUARE, [], [up(QUARTER, 1), cone(1, 1, degree=2)], QUARTER),
}


@pytest.mark.parametrize("case", UPPER_ACCEPTED)
def test_upper_facts_are_accepted(case, bits):
    equations, steps, facts, value = UPPER_ACCEPTED[case]
    assert check(equations, steps, facts, bits) == (0, value)


UNCAPPED = grouped(SQUARE_OF_TWO)
BEYOND = up_at(2, 1, valid_only=True)
UPPER_REJECTED = {
    "a hair too low": (WALK, [], [up(THIRD - Q(1, 10**30), 0)], 0, "the body gives"),
    "no link": (DOUBLING, [], [up(1, NO_FACT)], 0, "gives inf"),
    "equations are not clamped": (DOUBLING, [], [up(1, 0, valid_only=True)], 0, "gives 3"),
    "coefficients are not clamped": (grouped(DOUBLING), [], [up(1, 0)], 0, "gives 3"),
    "cut": (bounded(CUT), [], [up(HALF, f=1)], 0, "is a cut"),
    "other function": (CUT, [], [up(0, 0)], 0, "another function"),
    "below the argument": (SQUARE, [], [up(0, 1), up_at(0, 0)], 0, "not above"),
    "arguments of equations": (SQUARE_OF_TWO, [], [up(1, 1), up_at(1, 1)], 0, "not above"),
    "clamp at an invalid point": (bounded(SQUARE), [], [up_at(2, 1)], 0, "gives 4"),
    "valid only, from an invalid point": (
        bounded(NESTED),
        [],
        [up_at(2, Q(5, 4), 1, 1), up_at(2, 1, 1, 1, valid_only=True)],
        0,
        "may not be",
    ),
    "siblings leave more": (OUTCOMES, REST, [up(Q(1, 5), siblings=(0,))], 0, "leave more"),
    "sibling twice": (OUTCOMES, REST, [up(0, siblings=(0, 0))], 0, "further sibling"),
    "own sibling": (OUTCOMES, [[low(QUARTER)]], [up(1, siblings=(0,))], 0, "further sibling"),
    "sibling above": (EXITS, REST_AT_1, [up_at(HALF, HALF, siblings=(0,))], 0, "further sibling"),
    "siblings, invalid": (EXITS, REST_AT_1, [up_at(2, QUARTER, siblings=(0,))], 0, "valid point"),
    "siblings, no probability": (
        UNCAPPED,
        [[low_at(1, 1)]],
        [up_at(1, 0, siblings=(0,))],
        0,
        "needs a probability",
    ),
    "interpolation": (SQUARE, [], interpolated(Q(1, 5), 2, 3), 1, "is larger"),
    "extrapolation": (SQUARE, [], interpolated(1, 2, 4, x=1), 1, "outside the box"),
    "three corners": (SQUARE, [], interpolated(1, 2, 3, 4), 1, "form a box"),
    "corner twice": (SQUARE, [], interpolated(1, 2, 2, 3), 1, "form a box"),
    "own corner": (SQUARE, [], interpolated(0, 1), 1, "only plain"),
    "corner of another": (SQUARE, [], interpolated(1, 0), 1, "only plain"),
    "no corners": (LOOP, [], [up(0, corners=())], 0, "does not fit"),
    "invalid corner": (
        bounded(SQUARE),
        [],
        [up_at(1, HALF, corners=(1, 2)), up_at(0, 0), BEYOND],
        0,
        "not a valid point",
    ),
    "cone too steep": (SQUARE, [], [cone(1, 1, degree=3)], 0, r"only with t\^2"),
    "cone is not clamped": (bounded(SQUARE), [], [cone(1, 1, degree=3)], 0, r"only with t\^2"),
    "cone scales no further": (SQUARE, [], [up(Q(1, 5), 1), cone(1, 1, degree=2)], 0, "gives 0.25"),
    "negative value": (LOOP, [], [up(-1, 0)], 0, "does not fit"),
    "no such link": (LOOP, [], [up(0, 1)], 0, "does not fit"),
    "no such corner": (LOOP, [], [up(0, corners=(-1,))], 0, "does not fit"),
    "no such sibling": (OUTCOMES, [], [up(0, siblings=(0,))], 0, "does not fit"),
    "no such axis": (SQUARE, [], [up_at(1, 1, cone=(1,), degree=1)], 0, "does not fit"),
    "degree without cone": (SQUARE, [], [up_at(1, 1, degree=1)], 0, "does not fit"),
    "degree too high": (SQUARE, [], [cone(0, 0, degree=17)], 0, "does not fit"),
    "negative degree": (SQUARE, [], [cone(1, 1, degree=-1)], 0, "does not fit"),
}


@pytest.mark.parametrize("case", UPPER_REJECTED)
def test_upper_facts_are_rejected_by_name(case, bits):
    equations, steps, facts, failing, cause = UPPER_REJECTED[case]
    with pytest.raises(InvalidCertificate, match=rf"^upper fact {failing}\b.*{cause}"):
        check(equations, steps, facts, bits)


def test_a_cone_is_scaled_by_a_ratio_above_one_but_only_within_its_point(bits):
    """f(x) = g(c x), where c = 1/2 is only known to be at most 2, and g(y) = y^2."""
    f = unary(Call(2, ()), total(1, (1, (0, 1))), Call(3, (2,)))
    g = replace(SQUARE.functions[1], name="g")
    plain = system(*applied(Q(1), f).functions, number("c", total(2, (1, ()))), g)
    clamped = grouped(plain)

    def facts(value):
        of_g = up_at(1, 1, f=3, cone=(0,), degree=1)
        return [up(value, 1), cone(1, value, 2, 3), up(2, f=2), of_g]

    assert check(clamped, [], facts(2), bits) == (0, 2)
    with pytest.raises(InvalidCertificate, match=r"^upper fact 1\b.*gives 2"):
        check(clamped, [], facts(1), bits)
    # Without a clamp the argument may be 2, where g is 4 and its cone would give 2.
    with pytest.raises(InvalidCertificate, match=r"^upper fact 1\b.*not above"):
        check(plain, [], facts(2), bits)


def test_a_slope_says_nothing_below_zero(bits):
    """s = f(s) with f(x) = 1/2 + x/2. The slope 0 at 0 would be false of f(-1) = 0."""
    fed = system(FED.functions[0], unary(total(2, (1, ()), (1, (0,)))))
    at_zero = low_at(0, HALF, slopes=(0,))
    assert check(fed, [[at_zero], [low(HALF, 1, 0, witness=1)]], [], bits) == (HALF, INF)
    with pytest.raises(InvalidCertificate, match="falls faster"):
        check(fed, [[replace(at_zero, point=(Q(1, 10**30),))]], [], bits)


def test_long_numbers_cost_more_work():
    def facts(bits):
        return Facts(bits, (), [up(1 << bits, 0)])

    assert check_facts(WALK, facts(64), Budget(1000)) == [(0, 1)]
    with pytest.raises(Exhausted):
        check_facts(WALK, facts(60_000), Budget(1000))


def test_a_sum_of_fractions_is_charged_as_it_grows():
    """Each corner has a denominator of its own, so the sum is quadratic in their number."""
    names = ",".join(f"x{i}" for i in range(8))
    body = f"1/100*({names.replace(',', '+')}) + 1/2*f({names})"
    text = f"s = f({','.join('1' * 8)})\nf({names}) = {body}"
    system = derive(parse_model(text, name="model.eqs").program)
    points = itertools.product((0, 1), repeat=8)
    corners = [ByBody(1, p, 1 + Q(1, 2**400 + i), (255,)) for i, p in enumerate(points)]
    inside = ByInterpolation(1, (Q(1, 2),) * 8, 2, corners=tuple(range(256)))
    check_facts(system, Facts(0, [], corners), Budget(10**6))
    with pytest.raises(Exhausted):
        check_facts(system, Facts(0, [], [*corners, inside]), Budget(10**6))


def linear(slope, inflow=1):
    """s = inflow + slope s"""
    terms = [(inflow * slope.denominator, ())] * bool(inflow) + [(slope.numerator, (0,))]
    return system(number("s", S, total(slope.denominator, *terms)))


def steps_of(equations, *steps):
    return check_facts(equations, Facts(0, steps), Budget())[0]


ENDLESS = Infinite([low(0, 0, witness=1)])
SQUARED = system(number("s", S, total(1, (1, ()), (1, (0, 0)))))  # s = 1 + s^2
ONWARD = system(number("s", T, total(2, (1, (0,)))), ZERO_TIMES.functions[1])  # s = t/2, t = 1 + t
IDLE = system(number("s", S, T, total(1, (1, (0,)))), ZERO_TIMES.functions[1])  # s = s, t = 1 + t
BOTH = Infinite([low(0, 0, 1, witness=1), low(0, 1, f=1, witness=1)])


@pytest.mark.parametrize(
    ("equations", "steps"),
    [
        (linear(Q(1)), [ENDLESS]),
        (linear(Q(2)), [ENDLESS]),
        (SQUARED, [Kleene([low(1, NO_FACT)]), Infinite([low(1, 1, witness=1)])]),
        (ONWARD, [Infinite([low(0, 0, f=1, witness=1)]), Infinite([low(0, 0)])]),
    ],
)
def test_an_infinite_value_is_proved(equations, steps):
    assert steps_of(equations, *steps) == (INF, INF)


@pytest.mark.parametrize(
    ("equations", "steps", "cause"),
    [
        (linear(1 - Q(1, 10**40)), [ENDLESS], "does not expand"),
        (linear(Q(2), inflow=0), [ENDLESS], "leads to no fact"),
        (linear(HALF), [Infinite([low(0, NO_FACT)])], "witness above 0"),
        (SQUARED, [ENDLESS], "does not expand"),
        (FAIR, [Critical([low(1, 0, witness=1)]), Infinite([low(1, 1, witness=1)])], "leads to no"),
        (WALK, [Infinite([low(2, 0, witness=1)])], "no earlier fact"),
        (IDLE, [BOTH], "leads to no fact"),
        (ZERO_TIMES, [BOTH], "does not expand"),
        (ZERO_TIMES, [Infinite([low(0, 0, f=1, witness=1)]), Infinite([low(0, -1, 0)])], "witness"),
        (FED, [Infinite([low_at(0, 0, witness=1, slopes=(0,))])], "no slopes"),
    ],
)
def test_a_false_infinity_is_rejected(equations, steps, cause):
    with pytest.raises(InvalidCertificate, match=cause):
        steps_of(equations, *steps)


def test_the_kernel_imports_no_reader_and_no_pass():
    code = "import sys, phors_smt.kernel.check, phors_smt.kernel.codec; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    packages = {name.split(".")[1] for name in loaded.split() if name.startswith("phors_smt.")}
    assert packages == {"base", "exact", "kernel"}


def test_the_example_on_the_kernels_page_proves_a_third():
    page = (Path(__file__).parents[2] / "docs" / "kernel.md").read_text("utf-8")
    examples = [*map(json.loads, re.findall(r"```json\n(.*?)```", page, re.DOTALL))]
    (equations,), (facts,) = ([e for e in examples if key in e] for key in ("equations", "bits"))
    stated = decode_system(equations)
    assert check_facts(stated, decode_facts(facts, stated), Budget()) == [(THIRD, THIRD)]
