"""A part on recursions is rejected if runs can be endless, and proves only what follows from it."""

import random
import re
from contextlib import suppress
from fractions import Fraction as Q

import pytest

import phors_smt
from benchmarks.random_schemes import PROBABILITIES, random_scheme
from phors_smt.base.budget import Budget, Exhausted
from phors_smt.base.errors import InvalidCertificate
from phors_smt.base.reading import Reading
from phors_smt.equations.counting import counting_program
from phors_smt.exact.numbers import INF
from phors_smt.formats.load import parse_model
from phors_smt.proof.ending import Recursions, check_recursions, counted_rules
from phors_smt.proof.knowledge import Knowledge
from phors_smt.questions.quantities import TERMINATION, Quantity
from phors_smt.scheme.sampler import random_runs
from phors_smt.scheme.subject import Subject
from phors_smt.search.witness import find_recursions
from tests.formats.values import bpa
from tests.kleene import enclosure, scheme

WALK = "S = F e\nF x = x +[{}] F (F x)"
PAIR = "S = F e\nF x = x +[{}] G x\nG x = F (F x)"
EXITS = "S = F e e\nF x y = (x +[1/3] y) +[{}] F (F x y) (F y x)"
WRAPPED = "S = F Id e\nF g x = x +[{}] g (F g (F g x))\nId x = x"
HELD = "S = F e\nF x = x +[{}] Twice F x\nTwice f x = f (f x)"
"""Each terminates almost surely just if the weight is at least 1/2."""
BELOW, ABOVE = "1/2 - 1e-30", "1/2 + 1e-30"

STUCK = "S = Loop Never e\nLoop g x = g x (Loop g x)\nNever x y = y"
FREE = "S = Loop Coin e\nLoop g x = g x (Loop g x)\nCoin x y = x +[1/2] y"
FADING = FREE.replace("(Loop g x)", "(Loop (Both g) x)") + "\nBoth g x y = g (g x y) y"
"""Each round is left with the square of the last one's chance, so it may go on for ever."""

NUMBERS = [Q(1, 2), Q(1), Q(3, 2), Q(2), Q(3), Q(5), Q(100), Q(10**40)]


def calls(*names):
    return tuple((f"calls({name})", Q(1)) for name in names)


def subject_of(text, **ranges):
    return parse_model(text, Reading(ranges=ranges)).subject


def holds(subject, part):
    try:
        check_recursions(subject, part, Knowledge(subject.program), Budget(20_000))
    except (InvalidCertificate, Exhausted):
        return False
    return True


def parts(subject, count, rng, tries):
    """Parts of every kind, with random witnesses and with the search's."""
    with suppress(Exhausted):
        yield find_recursions(subject, count, Budget(20_000))[0]
    for flat, chains in [(False, False), (False, True), (True, False), (True, True)]:
        with suppress(Exhausted):
            rules = counted_rules(subject, count, flat, Budget(5000))[0].rules
            for _ in range(tries):
                yield Recursions(count, {r.name: rng.choice(NUMBERS) for r in rules}, flat, chains)


def accepted(subject, count=()):
    return [part for part in parts(subject, count, random.Random(0), 25) if holds(subject, part)]


@pytest.mark.parametrize("text", [WALK, PAIR, EXITS, WRAPPED, HELD])
def test_evidence_at_the_boundary_fails_just_below_it(text):
    below = subject_of(text.format(BELOW))
    for weight in ("1/2", ABOVE):
        found = accepted(subject_of(text.format(weight)))
        assert found and not any(holds(below, part) for part in found)
    assert not accepted(below)


@pytest.mark.parametrize("text", [WALK, PAIR, EXITS, WRAPPED, HELD])
def test_the_search_gives_1_at_the_boundary_and_never_below_it(text):
    def verdict(weight, timeout):
        model = phors_smt.parse(text.format(weight))
        return phors_smt.verify(model, 1, at_least=True, engine="numeric", timeout=timeout).verdict

    assert verdict("1/2", 300) == "proved"
    assert verdict(BELOW, 0.5) != "proved"


@pytest.mark.parametrize(
    "text",
    [
        "S = S",
        "S = F e\nF x = F x +[1/2] F x",
        "S = F e\nF x = F (F x)",
        "S = e +[1 - 1e-30] F\nF = G\nG = F",
        "S = F e\nF x = x +[0] F x",
        "S = F e\nF x = Second x (F x)\nSecond x y = y",
        "S = F e\nF x = Either (F x) (F x)\nEither x y = x +[1/2] y",
        "S = F e\nF x = x +[0.6] Thrice F x\nThrice f x = f (f (f x))",
        "S = F e\nF x = x +[0.6] Thrice (\\y -> F y) x\nThrice f x = f (f (f x))",
        "S = Run (K S)\nRun f = f e\nK x y = x",
        "S = fix (\\f x -> f x) e",
        "S = Run Twice\nRun t = t (\\x -> x) (Run t)\nTwice f x = f (f x)",
        STUCK,
        FADING,
    ],
)
def test_an_endless_recursion_does_not_die_out(text):
    assert all(part.chains for part in accepted(subject_of(text)))


@pytest.mark.parametrize("witness", [{}, {"F": Q(0)}, {"F": Q(-1)}])
def test_a_witness_is_above_zero(witness):
    assert not holds(subject_of(WALK.format("1/4")), Recursions((), witness))


@pytest.mark.parametrize(
    ("text", "low", "high", "dies"),
    [
        (WALK, Q(1, 2), Q(3, 4), True),
        (WALK, Q(1, 2) - Q(1, 10**30), Q(3, 4), False),
        ("S = F\nF = e +[{}] F", Q(1, 10**30), Q(1), True),
        ("S = F\nF = e +[{}] F", Q(0), Q(1), False),
        ("S = F\nF = F +[{}] F", Q(1, 3), Q(1, 2), False),
    ],
)
def test_a_range_dies_out_only_if_each_value_does(text, low, high, dies):
    subject = subject_of("param p = 1/2\n" + text.format("p"), p=(low, high))
    assert holds(subject, Recursions((), {"F": Q(1)})) == dies


@pytest.mark.parametrize(
    ("text", "counted", "suffices"),
    [
        (PAIR.format("1/4"), "G", True),
        (PAIR.format("1/4"), "S", False),
        ("S = F\nF = Tick F\nTick x = x", "Tick", True),
        ("S = F\nF = Tick F +[1/2] G\nG = G\nTick x = x", "Tick", False),
        ("S = Tick G\nG = G\nTick x = x", "Tick", False),
        ("S = F\nF = Second (Tick F) F\nSecond x y = y\nTick x = x", "Tick", False),
        ("S = F\nF = Drop Tick F\nDrop f x = x\nTick x = x", "Tick", False),
    ],
)
def test_each_endless_run_must_pass_the_counted_rules(text, counted, suffices):
    found = accepted(subject_of(text), calls(counted))
    assert any(not part.chains for part in found) == suffices


@pytest.mark.parametrize(
    ("text", "is_chain"),
    [
        (STUCK, True),
        (FREE, True),
        (FADING, False),
        (FADING.replace("(Both g)", "(\\x y -> g (g x y) y)"), False),
        (WALK.format("1/4"), False),
        (HELD.format("1/4"), False),
        ("S = F e\nF x = x +[1/4] F (Id (F x))\nId x = x", False),
    ],
)
def test_a_chain_waits_for_no_call_and_makes_no_closure(text, is_chain):
    subject = subject_of(text)
    assert holds(subject, Recursions((), {}, chains=True)) == is_chain
    assert not holds(subject, Recursions((), {}, flat=True, chains=True))


@pytest.mark.parametrize(
    ("subject", "runs", "value"),
    [
        (subject_of(STUCK), "failing", 0),
        (subject_of(STUCK), "failing or stuck", 1),
        (subject_of(FREE), "failing or stuck", 0),
        (
            subject_of(FREE.replace("Coin e", "(Const e) Omega") + "\nConst z x y = z"),
            "failing or stuck",
            0,
        ),
        (subject_of("S = e +[1/3] First L e\nFirst x y = x\nL = L"), "failing or stuck", Q(2, 3)),
        (
            subject_of("S = F Id (F Spin e)\nF g x = x +[1/4] g x\nId x = x\nSpin x = Spin x"),
            "failing or stuck",
            Q(3, 4),
        ),
        (subject_of(bpa("X (1/4)-> .\nX (1/4)-> Y.\nY -> Y.")), "failing", Q(1, 2)),
        (subject_of(bpa("X (1/4)-> .\nX (1/4)-> Y.\nY -> Y.")), "failing or stuck", Q(3, 4)),
        (subject_of(bpa("X (1/4)-> .\nX (1/4)-> Y.\nY -> Y.")), "ending", Q(3, 4)),
        (subject_of(bpa("X (1/4)-> .\nX (1/4)-> Y.\nY -> Y.")), "ending or stuck", 1),
    ],
)
def test_deficits_fail_and_calls_that_cannot_finish_are_stuck(subject, runs, value):
    lower, upper = enclosure(counting_program(subject, [Quantity(runs)], Budget()))
    assert lower <= value <= upper and value - lower < Q(1, 100)
    assert upper - value < Q(1, 100) or runs in ("failing", "ending")


@pytest.mark.parametrize(("low", "stuck"), [(Q(0), True), (Q(1, 10**30), False)])
def test_a_way_out_that_may_have_weight_zero_does_not_help(low, stuck):
    subject = subject_of("param p = 1/2\nS = F\nF = e +[p] F", p=(low, Q(1)))
    program = counting_program(subject, [Quantity("failing or stuck")], Budget())
    assert (len(program.rules) == 1) == stuck


def test_stuck_calls_are_not_told_above_order_two():
    subject = subject_of("S = Run Twice\nRun t = t (\\x -> x) (Run t)\nTwice f x = f (f x)")
    with pytest.raises(InvalidCertificate, match="up to order 2"):
        counting_program(subject, [Quantity("failing or stuck")], Budget())


MEAN = Quantity("all", calls("F"), 1)
NEARLY = 1 - Q(1, 10**30)


@pytest.mark.parametrize(
    ("chains", "uppers", "terminates", "mean"),
    [
        (False, {Quantity("failing"): Q(1, 4), MEAN: Q(9)}, Q(3, 4), 0),
        (False, {Quantity("failing"): Q(0)}, 0, 0),
        (False, {MEAN: Q(9)}, 0, 0),
        (False, {Quantity("failing"): Q(0), Quantity("all", calls("S"), 1): Q(1)}, 0, 0),
        (False, {Quantity("failing"): Q(0), Quantity("terminating", calls("F"), 1): Q(1)}, 0, 0),
        (True, {Quantity("failing"): Q(0), MEAN: Q(9)}, 0, 0),
        (True, {Quantity("failing or stuck"): Q(0), MEAN: Q(9)}, 1, 0),
        (False, {Quantity("ending"): NEARLY}, 0, INF),
        (False, {Quantity("ending"): Q(1)}, 0, 0),
        (False, {TERMINATION: Q(1, 2)}, 0, 0),
        (True, {Quantity("ending"): Q(1, 2)}, 0, 0),
        (True, {Quantity("ending or stuck"): NEARLY}, 0, INF),
    ],
)
def test_a_conclusion_needs_its_own_premises(chains, uppers, terminates, mean):
    subject = subject_of(WALK.format("1/2"))
    known = Knowledge(subject.program)
    for quantity, upper in uppers.items():
        known.learn(quantity, upper=upper)
    check_recursions(subject, Recursions(calls("F"), {}, chains=chains), known, Budget())
    assert (known(TERMINATION)[0], known(MEAN)[0]) == (terminates, mean)


def test_only_steps_over_all_runs_are_infinite_when_a_run_may_not_terminate():
    steps = (("steps", Q(1)),)
    known = Knowledge(scheme(WALK.format("1/2")))
    assert known(Quantity("all", steps, 1)) == (0, INF)
    known.learn(TERMINATION, upper=NEARLY)
    assert known(Quantity("all", steps, 1)) == known(Quantity("all", steps, 2)) == (INF, INF)
    assert known(MEAN) == known(Quantity("terminating", steps, 1)) == (0, INF)


def lingers(subject, part, seed):
    """Whether many runs go on for long, though not stuck and with hardly a counted call."""
    program = counting_program(subject, [part.ending], Budget())
    names = [rule.name for rule in program.rules]
    names = [name.rpartition("'")[0] for name in names] if part.chains else names
    counted = {i for i, name in enumerate(names) if f"calls({name})" in dict(part.count)}
    runs = zip(range(20), random_runs(program, seed, 600, Budget(), counted), strict=False)
    return sum(end == "cut_off" and made.total() < 3 for _, (end, made) in runs) > 4


@pytest.mark.parametrize("order", [1, 2, 3])
def test_random_parts_that_are_accepted_agree_with_random_runs(order):
    """Parts are also tried on a twin of their scheme, which has other weights."""
    passed = caught = 0
    for seed in range(40):
        rng = random.Random(seed)
        text = random_scheme(rng, order)
        twin = re.sub(r"\[.*?\]", lambda _, r=rng: f"[{r.choice([*PROBABILITIES, 0, 0, 1])}]", text)
        subjects = [Subject(scheme(each)) for each in (text, twin)]
        count = calls(*(name for name in subjects[0].callables if rng.random() < 0.15))
        made = [*parts(subjects[0], count, rng, 3)]
        for subject in subjects:
            held = {p.chains: p for p in made if (order < 3 or not p.chains) and holds(subject, p)}
            assert not any(lingers(subject, part, seed) for part in held.values()), f"seed {seed}"
            passed += bool(held)
            caught += False not in held and lingers(subject, Recursions(count, {}), seed)
    assert passed >= 20 and caught >= 3, "the cases must be of both kinds"
