"""The library of Python programs gives what CPython gives, or refuses."""

import ast
import re
import symtable
import sys
import types
from fractions import Fraction
from textwrap import dedent

import pytest

import phors_smt
from phors_smt.base.budget import Budget
from phors_smt.python.compiler import Compiler
from phors_smt.python.request import Asked, Source

IMPORTS = """
import abc, bisect, copy, dataclasses, enum, functools, heapq, itertools as it, json
import logging, math, operator, pprint, random, secrets, statistics, sys, typing
import numpy as np
from collections import Counter
from collections import OrderedDict, defaultdict
from collections import deque
from collections import namedtuple
from dataclasses import KW_ONLY, InitVar, dataclass, field, replace
from fractions import Fraction
from typing import ClassVar as Shared
"""

RECORDS = """
@dataclass
class Base:
    a: int
    b: list = field(default_factory=list)
    total: Shared[int] = 7
@dataclass(order=True)
class Child(Base):
    scale: InitVar[int] = 2
    _: KW_ONLY
    c: str = field(default="c", repr=False, compare=False)
    d: int = field(init=False)
    def __post_init__(self, scale):
        self.d = self.a * scale
@dataclass(frozen=True)
class Key:
    u: int
    note: str = field(default="", compare=False)
@dataclass(slots=True)
class Slotted:
    s: int = 1
def matched(value):
    match value:
        case Base(1, rest): return rest
        case Key(u): return u
def tree(n):
    return Base(n, [tree(n - 1)] if n else [])
"""

HELPERS = """
def after(value, change):
    change(value)
    return value
def head(value):
    match value:
        case [first, *_]: return first
"""

ENUMS = """
class Colour(enum.Enum):
    RED = enum.auto()
    GREEN = 5
    BLUE = enum.auto()
    CRIMSON = 1
    def shout(self): return self.name + "!"
class Planet(enum.Enum):
    NEAR = (1, 2)
    def __init__(self, mass, radius): self.density = mass / radius
Side = enum.Enum("Side", "LEFT RIGHT")
"""

TUPLES = """
Point = namedtuple("Point", "x, y", defaults=[9])
class Row(typing.NamedTuple):
    n: int
    tag: str = "t"
    def twice(self): return 2 * self.n
T = typing.TypeVar("T")
Table = typing.Dict[str, list[int]] | None
class Box(typing.Generic[T]):
    def __init__(self, item: T): self.item = item
class Shape(abc.ABC):
    @property
    @abc.abstractmethod
    def sides(self): ...
class Square(Shape):
    sides = 4
"""

CALLS = """
calls = []
def noted(*args):
    calls.append(args)
    return len(calls)
cached, recent = functools.cache(noted), functools.lru_cache(maxsize=2)(noted)
@functools.lru_cache
def fib(n): return n if n < 2 else fib(n - 1) + fib(n - 2)
class Lazy:
    @functools.cached_property
    def value(self): return noted()
log = logging.getLogger(__name__)
"""

CASES = {
    "dataclasses": [
        "Base(x), Base(b=[x], a=1), Base.total, Child(x, [], 3, c='k'), Child(x).c",
        "Base(x) == Base(1), Base(x) != Child(x), Child(x) < Child(2), Child(1, c='z') == Child(x)",
        "Base(*[1] * x)",
        "Base(x) < Base(1) if x else {Base(x)}",
        "{Key(1, 'a'): 'one'}.get(Key(x, 'b')), len({Key(x), Key(2)})",
        "setattr([Key(1), Slotted(), Base(1)][x], 'u', 2)",
        "replace(Key(x), note='n'), replace(Child(x), a=5), Slotted(x)",
        "matched(Base(x, [2])), matched(Key(x)), [f.name for f in dataclasses.fields(Child)]",
        "tree(x)",
    ],
    "enum": [
        "list(Colour), len(Colour), Colour.CRIMSON, list(Colour)[x].shout(), Side(2)",
        "Colour(x + 4)",
        "Colour[['RED', 'CRIMSON', 'red'][x]]",
        "f'{list(Colour)[x]:>14}', {Colour.RED: 1}.get(list(Colour)[x]), Side.LEFT in Colour",
        "Planet.NEAR.density, list(reversed(Side)), copy.deepcopy(list(Colour)[x]) is Colour.RED",
        "setattr(Colour if x else Colour.RED, 'RED' if x else 'value', 2)",
    ],
    "typing and abc": [
        "Point(x), Point(y=1, x=x)._replace(y=x), Point(x)._asdict(), Point(x) == (1, 9)",
        "Row(x), Row(x, 'u').twice(), Row._fields, {Row(1): 2}.get((x, 't')), head(Row(x))",
        "Point._make(range(x))",
        "Box[int](x).item, typing.cast(Table, x), typing.TYPE_CHECKING",
        "(Square if x else Shape)().sides",
    ],
    "collections": [
        "Counter([x, 1, 1, 2]), Counter('abca').most_common(x), Counter([1])[x]",
        "Counter(a=x) + Counter(b=1), Counter(a=x) - Counter(a=1), Counter(a=x) == Counter()",
        "Counter(a=x) & Counter(a=1), Counter(a=x) <= Counter(a=1), list(Counter(a=x).elements())",
        "deque(range(4), x), after(deque('abc'), lambda d: d.rotate(x)), head(deque([x]))",
        "deque(range(x)).popleft(), deque([x]) == [x]",
        "after(deque([1], 2), lambda d: d.extendleft([x, 5]))",
        "after(deque([0, 1]), lambda d: [d.pop() for item in d if item == x])",
        "after(OrderedDict(a=1, b=2), lambda d: d.move_to_end('abc'[x], last=False))",
        "OrderedDict([(x, 0), (1, 0)]) == OrderedDict([(1, 0), (x, 0)]), OrderedDict()",
        "(defaultdict(list) | {1: 2})[x]",
    ],
    "functools": [
        "[cached(each) for each in (1, x, 1.0, True)], cached(1, x), cached(1.0, x)",
        "[recent(each) for each in (0, 1, x, 2, 0, 1)], fib(20 + x), fib.__name__",
        "functools.reduce(operator.mul, range(2, 2 + x)), functools.partial(max, 1, key=abs)(-x)",
        "[each.value for each in [Lazy()] * x]",
        "sorted([1, x, 2], key=functools.cmp_to_key(lambda a, b: b - a))",
    ],
    "itertools": [
        "list(it.islice(it.count(x, 2), 1, 6, 2)), list(it.islice(it.cycle(range(x)), 3))",
        "list(after(iter(range(7)), lambda w: list(it.islice(w, x, 4, 3))))",
        "list(it.chain([x], 'a')), list(it.chain.from_iterable(it.repeat('ab', x)))",
        "list(it.product('ab', repeat=x)), list(it.permutations('abc', x))",
        "list(it.combinations('abc', x)), list(it.combinations_with_replacement('ab', x))",
        "list(it.accumulate(range(x), initial=5))",
        "list(it.zip_longest(range(x), 'a'))",
        "list(it.pairwise(range(x + 1)))",
        "list(it.takewhile(lambda n: n < x, [0, 1, 0]))",
        "list(it.dropwhile(lambda n: n < x, [0, 1, 0]))",
    ],
    "copy": [
        "after([[x]], lambda a: copy.copy(a)[0].append(1))",
        "after([[x]], lambda a: copy.deepcopy(a)[0].append(1))",
        "after(copy.deepcopy([[x]] * 2), lambda a: a[0].append(1))",
        "copy.deepcopy({Key(x): Base(x)})",
        "after(deque([x]), lambda d: copy.copy(d).pop())",
    ],
    "heapq and bisect": [
        "after([5, x, 1.0, 4, 1, 0, True], heapq.heapify), heapq.nlargest(x, [1, 3, 2])",
        "after([0, 1, 1.0, 2, 2.0, 3], lambda h: (heapq.heappush(h, x), heapq.heappop(h)))",
        "heapq.heappop([0] * x), heapq.heappushpop([1], x)",
        "bisect.bisect([0, 1, 1], x), bisect.bisect_left([0, 1, 1], x)",
        "after([1.0], lambda a: bisect.insort(a, x))",
    ],
    "numbers": [
        "statistics.mean([1, 2, 4][:x]), statistics.mean([0.1, 0.2, x]), statistics.median([x, 1])",
        "math.pow(x - 1, [0.5, -1, 3][x])",
        "math.pow(x, 2), math.fabs(-x), math.prod([x, 3]), math.fsum([0.1] * 10 + [x])",
        "Fraction(355, 113).limit_denominator(x + 5), (x / 4).as_integer_ratio()",
        "float(np.sqrt(x)), float(np.mean([x, 2])), int(np.abs(-x)), np.pi",
    ],
    "the rest": [
        "dict.fromkeys([x, 1], 0), {x}.pop()",
        "sorted(after({0, 1}, lambda s: s.difference_update([x])))",
        "operator.itemgetter(x, 0)('abc'), operator.attrgetter('a')(Base(x)), operator.abs(-x)",
        "json.loads('{\"a\": [1, 0.5, null]}')['a'][x], 'é'.encode(), '{a}'.format_map({'a': x})",
        "sys.stdout.write('a' * x), log.info('%s', x), pprint.pprint([x]), sys.exit(3) if x else 0",
    ],
}

SET_UP = [*map(ast.unparse, ast.parse(IMPORTS + HELPERS + RECORDS + ENUMS + TUPLES + CALLS).body)]
EXPRESSIONS = [
    pytest.param(text, id=f"{topic} {i}")
    for topic, texts in CASES.items()
    for i, text in enumerate(texts)
]


def set_up(text):
    """Only the statements that the text needs, which keeps the tests quick."""
    needed = ""
    for source in reversed(SET_UP):
        bound = symtable.symtable(source, "", "exec").get_symbols()
        names = {each.get_name() for each in bound if each.is_local()}
        if names & {*re.findall(r"\w+", needed + text)}:
            needed = f"{source}\n{needed}"
    return needed


def program(expression):
    return set_up(f"random {expression}") + dedent(f"""
        def f(x):
            return {expression}
        def outcome(x):
            try:
                return x, repr(f(x))
            except BaseException as error:
                return x, type(error).__name__
    """)


def in_cpython(text, name, x, monkeypatch):
    module = types.ModuleType("program")
    monkeypatch.setitem(sys.modules, "program", module)
    exec(text, vars(module))
    return getattr(module, name)(x)


def compiled(text, start, asked):
    budget = Budget()
    return Compiler(Source(text, "program.py", start), budget).compile(asked, 0, budget)


def model(start):
    return phors_smt.parse(set_up(start), format="py", start=start)


@pytest.mark.parametrize("expression", EXPRESSIONS)
def test_results_are_those_of_cpython(expression, monkeypatch):
    text = program(expression)
    expected = [in_cpython(text, "outcome", x, monkeypatch) for x in range(3)]
    result = compiled(text, "outcome(random.randrange(3))", Asked(values=True))
    assert sorted(value.text for value in result.values) == [*map(repr, expected)]
    assert not result.gaps


@pytest.mark.parametrize(
    "expression",
    [
        "tree(x), Key(x)",
        "Base(*[1] * x)",
        "Colour(x + 4)",
        "Point._make(range(x))",
        "Counter([x, 1]), deque(range(x)).pop()",
        "statistics.mean(range(x))",
        "math.pow(x - 1, 0.5)",
        "heapq.heappop([0] * x)",
    ],
)
def test_a_result_that_is_only_printed_raises_as_in_cpython(expression, monkeypatch):
    text = program(expression) + dedent("""
        def raises(x):
            try:
                print(f(x))
            except BaseException:
                return x, True
            return x, False
    """)
    expected = [in_cpython(text, "raises", x, monkeypatch) for x in range(3)]
    result = compiled(text, "raises(random.randrange(3))", Asked(values=True))
    assert sorted(value.text for value in result.values) == [*map(repr, expected)]


@pytest.mark.parametrize(
    ("start", "expected"),
    [
        ("np.random.rand() < 0.3", {"True": "3/10", "False": "7/10"}),
        ("np.random.uniform(2, 6) < 3", {"True": "1/4", "False": "3/4"}),
        ("np.random.randint(1, 3)", {"1": "1/2", "2": "1/2"}),
        ("np.random.choice(3, p=[0.1, 0, 0.9])", {"0": "1/10", "2": "9/10"}),
        ("np.random.choice([1, 0.5])", {"1.0": "1/2", "0.5": "1/2"}),
        ("np.random.choice(list(Side)).name", {"'LEFT'": "1/2", "'RIGHT'": "1/2"}),
        ("np.random.binomial(2, 0.1)", {"0": "81/100", "1": "18/100", "2": "1/100"}),
        ("np.random.default_rng(1).integers(1, endpoint=True)", {"0": "1/2", "1": "1/2"}),
        ("np.random.default_rng().choice(['a', 'b', 'a'])", {"'a'": "2/3", "'b'": "1/3"}),
        ("np.random.binomial(random.randrange(2), 0.5)", {"0": "3/4", "1": "1/4"}),
        ("secrets.randbelow(2)", {"0": "1/2", "1": "1/2"}),
        ("random.choice(deque([1, 1, 2]))", {"1": "2/3", "2": "1/3"}),
    ],
)
def test_draws_have_their_distribution(start, expected):
    rows = phors_smt.distribution(model(start), precision=0).rows
    found = {row.value: (row.lower, row.upper) for row in rows}
    assert found == {value: (Fraction(share),) * 2 for value, share in expected.items()}


@pytest.mark.parametrize(
    ("start", "chance"),
    [
        ("np.random.choice(2, p=[0.5, 0.4])", 1),
        ("np.random.randint(random.randrange(4))", Fraction(1, 4)),
        ("random.betavariate(0, 1)", 1),
        ("print(np.random.normal(), random.gammavariate(1, 2), secrets.token_hex())", 0),
    ],
)
def test_draws_check_their_arguments(start, chance):
    result = phors_smt.bounds(model(start), 0, event="raises")
    assert (result.lower, result.upper) == (chance, chance)


@pytest.mark.parametrize(
    ("start", "cause"),
    [
        ("np.random.rand(3)", "arrays"),
        ("np.random.default_rng().integers(5, size=2)", "arrays"),
        ("np.random.choice([1, 'a'])", "one type"),
        ("np.sqrt([1, 2])", "arrays"),
        ("np.random.seed(1), np.random.default_rng(1)", "second seed"),
        ("copy.deepcopy(random.Random())", "copy"),
        ("copy.copy(np.random.default_rng())", "copy"),
        ("enum.IntEnum('Level', 'LOW')", "IntEnum"),
        ("1 in Colour", "version"),
        ("logging.getLogger().isEnabledFor(10)", "isEnabledFor"),
        ("functools.cache(lambda: 0).cache_info()", "statistics"),
        ("OrderedDict.fromkeys('a')", "fromkeys"),
    ],
)
def test_what_would_differ_is_refused(start, cause):
    with pytest.raises(phors_smt.InputError, match=cause):
        phors_smt.bounds(model(start))


@pytest.mark.parametrize(
    ("start", "words"),
    [
        ("len(sys.argv)", "no arguments"),
        ("logging.basicConfig(level=logging.INFO, filename='run.log')", "configuring the log"),
        ("sys.setrecursionlimit(50)", "never reached"),
        ("1 / np.random.default_rng().integers(3)", "NumPy's scalars"),
    ],
)
def test_what_is_assumed_is_listed(start, words):
    assert any(words in each.text for each in phors_smt.bounds(model(start)).assumptions)


def test_a_function_of_numpy_gives_an_infinity_in_place_of_an_error():
    assert phors_smt.bounds(model("np.log(0) == -math.inf"), event="result").lower == 1


def test_a_dataclass_that_contains_itself_can_be_printed():
    start = "print(after(Base(1), lambda node: node.b.append(node)))"
    assert phors_smt.bounds(model(start)).lower == 1


def test_an_endless_iterator_takes_endless_steps():
    assert phors_smt.bounds(model("all(it.repeat(1))"), expect="steps").lower == float("inf")
