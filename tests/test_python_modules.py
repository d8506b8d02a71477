"""The modelled modules reject, consume and give what CPython's do, whatever has been forgotten.

Each expression is a function of `x`, which is 0, 1 or 2.
"""

import math
import sys
import types
import warnings
from collections import Counter
from fractions import Fraction
from textwrap import indent

import pytest

import phors_smt

HEAD = """
import bisect, dataclasses, enum, functools, heapq, itertools as it, logging, math, pprint
import random, secrets, statistics, sys, time, typing
import numpy as np
from collections import Counter, OrderedDict, defaultdict, deque, namedtuple
from fractions import Fraction
inf, nan = math.inf, math.nan
class Indexed:
    def __len__(self): return 2
    def __getitem__(self, i): return "ab"[i]
class Bare(defaultdict):
    def __init__(self): pass
def after(value, change):
    change(value)
    return value
def added(a, b):
    a += b
    return a
def kind(value):
    return type(value).__name__
def code(call):
    try:
        call()
    except SystemExit as error:
        return error.args
"""

EXPRESSIONS = """
kind(random.seed([(1,), None, Fraction(1)][x]))
random.choices([{5: 'a'}, {0: 'a'}, {1}][x], [1])
random.choices({0: 'a', 5: 'b'}, [1, 0], k=x)
random.choices([{}, set(), iter('a')][x])
random.choices([iter('a'), 5, {1}][x], k=0)
random.choices('a', [1], k=[1.0, True, 0.0][x])
random.choices('a', [deque([1]), {2: 0}, iter([1])][x])
random.choices('a', cum_weights=[deque([1]), iter([1]), (1,)][x])
random.choices([0] * x, [1] * x)
random.choices('a', [[1, 'a', None][x]])
random.choices('ab', cum_weights=[x, x])
random.choices('a', [2 ** (600 * x)])
random.sample([Indexed(), deque('a'), {1: 2}][x], 1)
random.sample('a' * x, 0, counts=[0] * x)
random.sample('a', 1, counts=[[0.5, 1, -1][x]])
random.sample([0] * x, 1, counts=[[1], [2]])
random.randrange(1, None, [True, 1, 2][x])
kind(random.randrange(x, 2)), kind(random.randrange(2, x - 1, -1))
kind(random.randint(1, x))
kind(random.getrandbits(x - 1))
kind(random.expovariate(*[1] * x))
kind(random.triangular(1, 1, [None, 1, 'a'][x]))
kind(random.vonmisesvariate('a', x))
kind(random.gauss(0, [1, 'a', None][x]))
kind(random.weibullvariate(1, x)), kind(random.paretovariate(x))
kind(random.betavariate(1, x))
kind(secrets.token_hex([1.5, -1, 1][x]))
kind(secrets.randbits([-1.5, 1.5, 1][x]))
np.random.seed([-1, 2**32, None][x])
kind(np.random.normal(0, [-0.0, 0.0, -1][x]))
math.isnan(np.mean([inf, [-inf, 1.0, inf][x]]))
math.fsum([inf, [-inf, 1.0, inf][x]])
statistics.mean([None] * x)
int([b'1', b'a', b'2'][x])
float([b'1', b'a', b'2'][x])
round(number=x / 2), Fraction(numerator=1, denominator=x)
Fraction([1.5, inf, nan][x], None)
Fraction(['1/2', '1/0', 'a'][x])
pow(2, x - 1, 4)
pow(2, 3, x)
math.log(2, x)
math.log(x, 2)
math.log(nan, x + 2), math.sqrt(x - 1)
math.exp(500 * x)
math.isclose(1, 1, rel_tol=x - 1)
math.asin(x)
math.acos(-x)
math.log1p(-x / 2)
math.isqrt(x - 1)
math.fmod([1.0, inf, 2.0][x], x)
math.fmod(nan, x)
math.tan([1.0, inf, 2.0][x])
math.sinh(-500 * x)
math.expm1(500 * x - 100)
math.gamma(100 * x)
math.lgamma(x - 1)
math.comb(1, x - 1)
math.perm(x - 1, None)
math.factorial(x - 1)
Bare()[x]
OrderedDict(a=1).pop(key='abc'[x]), OrderedDict().setdefault(key=x, default=1)
Counter('aab').most_common([1.0, 0.0, -1][x])
repr(Counter(a=1, b=[None, 2, 'c'][x]))
added(Counter(a=1), {'a': x - 1, 'b': x})
+Counter(a=x == 1), Counter(a=1) + Counter(b=x == 1), Counter(a=1) - Counter(b=x - 1)
deque([1], [1.5, True, -1][x]).maxlen
deque([1]).rotate([1.5, None, 1][x])
deque([1], 1).insert([1.5, None, 1][x], 0)
deque([1])[[0.0, 0, slice(1) if 0 else None][x]]
after(deque(range(x)), lambda d: [d.append(5) for _ in reversed(d)])
after(deque(range(x)), lambda d: [d.append(5) for _ in d])
list(it.islice('ab', [2**63, 1, 1.0][x]))
it.product(5, repeat=x - 1) and 0
it.combinations(map(lambda n: 1 // n, [0]), [1.0, 1, -1][x])
kind(functools.lru_cache([1.5, 'a', 1][x]) and 0)
functools.cache([5, abs, None][x])(-1)
functools.lru_cache(abs, [1, True, None][x])(-1)
functools.cmp_to_key(min)(1) < [1, None, functools.cmp_to_key(min)(2)][x]
heapq.nsmallest(1, [(x, 'a'), (1, None), (1, 'b')])
heapq.nlargest(x - 1, 5)
heapq.nsmallest([0.0, 1.0, -1.0][x], [2, 1])
bisect.bisect([{}, {0: 1}, [1]][x], 1)
bisect.bisect_left([], 1, [0.0, None, 0][x])
bisect.insort([], 1, 0, [0.0, None, 0][x])
typing.TypeVar('T', *[int] * x) and 0
code(lambda: sys.exit([(), (3,), (1, 2)][x]))
sys.setrecursionlimit([1500.0, 2**31, 0][x])
time.sleep([Fraction(0), inf, nan][x])
pprint.pprint(1, indent=x - 1), kind(pprint.pformat(1, width=x - 1))
pprint.pp(1, **[{'end': ''}, {'depth': nan}, {'depth': 0}][x])
logging.Logger('a').setLevel(['debug', 'DEBUG', None][x])
kind(logging.getLogger([5, 'a', 0][x]) and 0)
""".strip().splitlines()

ENDING = """
def outcome(x):
    try:
        return x, repr(f(x))
    except Exception as error:
        return x, kind(error)
def ending(x):
    try:
        f(x)
    except Exception as error:
        return kind(error)
    return "returns"
"""


def in_cpython(text, name, monkeypatch):
    module = types.ModuleType("program")
    monkeypatch.setitem(sys.modules, "program", module)
    exec(text, vars(module))
    with warnings.catch_warnings(action="ignore"):
        return [getattr(module, name)(x) for x in range(3)]


def shares(text, start):
    """The bounds on the probability of each value."""
    rows = phors_smt.distribution(phors_smt.parse(text, format="py", start=start), precision=0).rows
    return {row.value: {row.lower, row.upper} for row in rows}


@pytest.mark.parametrize("expression", EXPRESSIONS)
@pytest.mark.parametrize(
    "start", ["outcome(random.randrange(3))", "ending(random.choice([0, 1, 2]))"]
)
def test_results_and_errors_are_those_of_cpython(expression, start, monkeypatch):
    """`ending` needs no value, so it starts with `x` forgotten and tracks only what may raise."""
    text = f"{HEAD}def f(x):\n    return {expression}\n{ENDING}"
    counts = Counter(map(repr, in_cpython(text, start.partition("(")[0], monkeypatch)))
    assert shares(text, start) == {value: {Fraction(n, 3)} for value, n in counts.items()}


def program(body, **options):
    text = HEAD + (body if "def main" in body else f"def main():\n{indent(body, '    ')}")
    return phors_smt.parse(text + "\n", format="py", **options)


def raises(body, **options):
    result = phors_smt.bounds(program(body, **options), 0, event="raises", timeout=20)
    return result.lower, result.upper


GROWING = "n = 1\nwhile random.random() < 0.5: n += 1\n"
HALF = Fraction(1, 2)


@pytest.mark.parametrize(
    ("body", "chance"),
    [
        ("math.log(random.random()), math.log(random.randint(1, 10**9))", 0),
        ("math.sqrt(random.random() - 0.5)", HALF),
        ("math.asin(random.uniform(-2, 2))", HALF),
        ("math.sqrt(-2 * math.log(random.random())) * math.cos(random.uniform(0, 7))", 0),
        ("random.randrange(random.randrange(10**6))", Fraction(1, 10**6)),
        (GROWING + "random.randrange(n), math.sqrt(n - 1), round(n / 2), math.isqrt(n)", 0),
        ("int(random.gauss(0, 1)), round(np.random.normal(5, 2)), random.lognormvariate(0, 1)", 0),
        ("int(random.betavariate(2, 3)), int(random.gammavariate(2, 3))", 0),
        ("int(random.triangular(0, 5, 2)), int(random.paretovariate(2))", 0),
        ("time.sleep(random.expovariate(2)), math.log(random.expovariate(1))", 0),
        ("math.fsum([random.random() for _ in range(50)])", 0),
        ("random.choices('ab', [random.random(), random.uniform(0, 2)])", 0),
        ("random.choices({0: 'a', 5: 'b'}, [3, 1])", Fraction(1, 4)),
        ("logging.basicConfig(level='INFO', format='%(message)s', stream=sys.stdout)", 0),
        ("logging.getLogger().addHandler(logging.StreamHandler()), logging.disable(10)", 0),
        ("sys.setrecursionlimit(10_000)", 0),
    ],
)
def test_errors_are_decided_where_they_can_be(body, chance):
    assert raises(body) == (chance, chance)


@pytest.mark.parametrize(
    "body",
    [
        "random.lognormvariate(1000, 1)",
        "random.paretovariate(0.001)",
        "random.weibullvariate(1, -0.001)",
        "int(random.gauss(inf, 1))",
        "logging.basicConfig(format='%(unclosed')",
        "logging.basicConfig(stream=sys.stdout, handlers=[])",
        "logging.warning('a', extra={'name': 1})",
        "sys.setrecursionlimit(60)",
    ],
)
def test_an_error_that_is_possible_is_not_ruled_out(body):
    assert raises(body)[1] == 1


@pytest.mark.parametrize(
    "use",
    ["math.sqrt(n)", "math.isnan(n)", "math.fsum([n])", "random.choices('ab', [n, 1])"],
)
def test_a_number_that_keeps_doubling_may_outgrow_the_floats(use):
    """The chance is that of 1024 doublings, about 0.359."""
    model = program(f"n = 1\nwhile random.random() < 0.999: n *= 2\n{use}")
    result = phors_smt.bounds(model, 0.99, event="raises", timeout=20)
    assert result.lower <= Fraction(999, 1000) ** 1024 <= result.upper


@pytest.mark.parametrize(
    ("given", "words"), [(None, "unlimited"), (100, "is 100"), (2000, None), (3000, "never")]
)
def test_a_recursion_limit_that_is_set_is_compared_with_the_option(given, words):
    model = program("sys.setrecursionlimit(2000)", recursion_limit=given)
    listed = [words in each.text for each in phors_smt.bounds(model).assumptions]
    assert listed == [True] * (words is not None)


@pytest.mark.parametrize(
    ("body", "chance"),
    [
        ("x = np.random.default_rng().integers(1, 7)\nassert x != 6\nreturn x", Fraction(1, 6)),
        ("return ['a', 'b'][np.random.choice([0, 2])]", HALF),
        ("assert np.random.choice(['a', 'b'], p=[0.25, 0.75]) == 'b'", Fraction(1, 4)),
        ("print(np.log(0), f'{np.sqrt(2):.2f}')\nreturn 1 // int(np.random.choice([0, 1]))", HALF),
        ("x = 0\nfor _ in range(2): x += np.random.choice([-1, 1])\nassert x", HALF),
    ],
)
def test_nothing_about_errors_is_assumed_of_a_numpy_scalar_in_plain_use(body, chance):
    assert raises(body) == (chance, chance)


@pytest.mark.parametrize(
    "use",
    [
        "1 // x",
        "assert isinstance(x, int)",
        "2 ** -(x + 1)",
        "x + 2**70",
        "assert x != (1, 2)",
        "(x > 0) - (x > 1)",
        "x in [*[(1, 2)]]",
        "'ab'[x > 0]",
        "[x][0].bit_length()",
        "(lambda: x.bit_length())()",
        "int = random.seed\nint(x)",
        "y = 0\nfor _ in range(2):\n    y.bit_length()\n    y = x",
        "try: {}[0]\nexcept KeyError: x.bit_length()",
    ],
)
def test_a_use_in_which_numpy_differs_rests_on_the_assumption(use):
    model = program(f"x = np.random.choice([0, 1])\n{use}")
    assert any("behave as" in each.text for each in phors_smt.bounds(model).assumptions)


@pytest.mark.parametrize(
    "start", ["1 // main()", "other()", "[1 // x for x in map(np.sqrt, [0])]", "[main][0]() // 0"]
)
def test_a_numpy_scalar_is_followed_out_of_its_function(start):
    body = "def main(): return np.random.choice([0, 1])\n"
    body += "def other(): return 1 // main()" * ("other" in start)
    result = phors_smt.bounds(program(body, start=start))
    assert any("behave as" in each.text for each in result.assumptions)


FORGET = "if random.random() < 0.5: pass\n"


@pytest.mark.parametrize(
    "body",
    [
        "assert str(np.abs(True)) == '1'",
        "-np.abs(True)",
        f"n = 10**400\n{FORGET}np.sqrt(2) < n",
        f"n = 2**70\n{FORGET}np.random.choice([1]) + n",
        f"n = 2**70\n{FORGET}np.log(n)",
        "assert np.random.default_rng().integers(2**60, 2**60 + 100) != 1152921504606846976.0",
        "n = random.randrange(2**60, 2**60 + 100)\nassert np.sqrt(2.0**120) != n",
        "x = np.random.choice(range(0, 2**64, 2**63))\nassert x == 0\n'a'[x]",
    ],
)
def test_an_error_that_only_numpy_raises_is_not_ruled_out(body):
    scope = {}
    exec(f"{HEAD}def main():\n{indent(body, '    ')}", scope)
    with pytest.raises((AssertionError, OverflowError, TypeError)):
        scope["main"]()
    assert raises(body)[1] == 1


def test_a_forgotten_number_that_meets_a_numpy_scalar_is_tracked():
    assert raises(f"{GROWING}np.sqrt(n) < n") == (0, 0)


CACHED = "@functools.lru_cache(2)\ndef f(*args, **keywords): return random.randint(0, 1)\n"


@pytest.mark.parametrize(
    ("test", "chance"),
    [
        ("f((1, 2))", HALF),
        ("f(a=1) == f(a=1)", 0),
        ("f(1, (2, (3,))) + f(1, (2, (3,)))", HALF),
        ("f((1,)) - f((2,)) * 0 - f((3,)) * 0 - f((1,))", HALF),
    ],
)
def test_a_cache_takes_tuples_and_keywords(test, chance):
    assert raises(f"{CACHED}def main(): assert {test}") == (chance, chance)


def test_a_cache_that_steers_nothing_is_not_followed():
    body = GROWING.replace("n += 1", "n += f((n, 0)) * 0 + 1")
    assert raises(f"{CACHED}def main():\n{indent(body, '    ')}") == (0, 0)


def test_close_running_totals_keep_their_decimals():
    body = "assert random.choices([1, 0], cum_weights=[0.999999999999, 1])[0]"
    assert raises(body) == (Fraction(1, 10**12),) * 2


def test_a_sum_that_has_drifted_stands_for_its_float():
    share = Fraction(math.fsum([1e15 + 0.1, -1e15]))
    assert raises("assert random.random() >= math.fsum([1e15 + 0.1, -1e15])") == (share, share)


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("random.Random.uniform(random.Random(), 0, 1)", "not on the class"),
        ("random.randrange(Fraction(2))", "version"),
        ("np.random.randint(inf)", "float"),
        ("random.sample('ab', 1, counts=[2, -1])", "negative"),
        ("random.gammavariate(nan, 1)", "NaN"),
        ("heapq.nsmallest(2, [(0,), (1,), (2, None), (2, 'b')])", "cannot all be compared"),
        ("logging.warning('a', end='')", "no option"),
        ("namedtuple('a b', 'x')", "name"),
    ],
)
def test_what_would_differ_is_refused(body, cause):
    with pytest.raises(phors_smt.InputError, match=cause):
        phors_smt.bounds(program(body))


@pytest.mark.parametrize(
    "text",
    [
        "@dataclasses.dataclass(weakref_slot=True)\nclass A: pass",
        "@dataclasses.dataclass\nclass A: x: typing.ClassVar = dataclasses.field(kw_only=True)",
        "@dataclasses.dataclass\nclass A: x: dataclasses.InitVar = field(default_factory=int)",
        "@dataclasses.dataclass\nclass A:\n a: dataclasses.KW_ONLY\n b: dataclasses.KW_ONLY",
        "A = typing.NamedTuple('A', [], x=int)",
    ],
)
def test_a_class_that_cpython_rejects_is_rejected(text):
    with pytest.raises(phors_smt.InputError, match="raises `TypeError`"):
        phors_smt.bounds(program(f"field = dataclasses.field\n{text}\ndef main(): pass"))
