"""The built-ins give what CPython gives, whether their arguments are known or forgotten.

A case has lines that are joined by `; `, of which the last is its result. `x` is 0, 1 or 2.
"""

import ast
import re
import symtable
from importlib import import_module

import pytest

from phors_smt.base.budget import Budget
from phors_smt.base.errors import InputError
from phors_smt.python.compiler import Compiler
from phors_smt.python.library.modules import Library
from phors_smt.python.request import Asked, Source
from phors_smt.python.runtime.classes import FUNCTION, class_of, is_class
from phors_smt.python.runtime.world import World
from tests.python_judge import judge
from tests.python_oracle import outcomes

SET_UP = """
import bisect, copy, enum, functools, itertools, logging, math, operator, secrets, typing
from collections import Counter, OrderedDict, defaultdict, namedtuple
from dataclasses import dataclass
from fractions import Fraction
log = []
def attempt(function, *args):
    try:
        return function(*args)
    except Exception as error:
        return type(error).__name__
def own(): pass
@functools.cache
def cached(n): return n
@dataclass(frozen=True)
class Key:
    u: int
Point = namedtuple("Point", "x y")
class Tools:
    add, clone, upper, size = operator.add, copy.copy, str.upper, len
    def method(self): pass
    method.note = 3
    class Inner: pass
class Sign(enum.Enum):
    PLUS = operator.add
class Dotted(dict):
    __getattr__ = dict.get
class Calling:
    __call__ = operator.neg
class Holder:
    rank = functools.cmp_to_key(operator.sub)
class Hinted:
    n: int
class function: pass
class Slotted:
    __slots__ = ("n",)
def noting(*items):
    for item in items:
        log.append(item)
        yield item
class Endless:
    def __iter__(self): return itertools.count()
class Sized:
    def __len__(self):
        log.append("len")
        return 2
    def __getitem__(self, i):
        log.append(i)
        return [5, 6, 7][i]
class Walked:
    def __iter__(self): return iter([1])
class Resuming:
    n = 0
    def __iter__(self): return self
    def __next__(self):
        self.n += 1
        if self.n == 2: raise StopIteration
        return self.n
class Length:
    def __init__(self, n): self.n = n
    def __len__(self): return self.n
class Ranked:
    def __init__(self, n): self.n = n
    def __lt__(self, other):
        log.append((self.n, other.n))
        return self.n < other.n
class Mapping:
    def keys(self): return "ab"
    def __getitem__(self, key): return 1
    def __ror__(self, other): return 7
    def __divmod__(self, other): return 8
class Agreeable(list):
    def __eq__(self, other): return True
class Plain(list):
    def __iter__(self): return iter([9])
class Contrary:
    def __ne__(self, other): return True
class Shown:
    def __init__(self, *parts): self.parts = [*parts]
    def __repr__(self):
        log.append(0)
        return f"Shown({self.parts})"
class Index:
    def __index__(self): return 2
class Mixin:
    def __str__(self): return "mixed"
class Late(Exception, Mixin): pass
class Failing(Exception, Length): pass
def matched(value):
    match value:
        case Plain([item]): return item
        case Point(1, x=1): return 0
        case Walked(1): return 1
def returning():
    yield 1
    return 2
def last_words(walker):
    try:
        while True: next(walker)
    except StopIteration as error:
        return error.args
def ordered(): return OrderedDict([(0, 0), (1, 1), (2, 2)])
def ends(items, keep):
    for item in items:
        log.append(item)
        keep(item)
"""

IDENTITY = [
    "[operator.add, operator.sub, len][x].__name__",
    "[max, math.sqrt, str.upper][x].__qualname__, [zip, copy.copy, bisect.insort][x].__module__",
    "[logging.info, logging.debug, logging.error][x] == logging.debug",
    "bisect.bisect is bisect.bisect_right, operator.abs is abs, list.append is list.append",
    "fs = [logging.info, logging.debug, str.upper]; dict(zip(fs, range(3)))[fs[x]]",
    "[logging.info] == [logging.debug], cached in [own, cached], {cached: 1}[cached]",
    "ValueError.__init__ is BaseException.__init__, typing.TypeVar is typing.ParamSpec",
    "typing.ParamSpec.__name__, Counter.__name__, Tools.Inner.__qualname__",
    "Tools().add(x, 2), type(Tools().clone()).__name__, Tools().size('ab')",
    "Tools().upper()",
    "Sign.PLUS.value(x, 1), len(Sign)",
    "Tools().method.note, Tools().method.__name__, [].append.__name__",
    "hasattr(Tools(), '__name__'), hasattr(len, 'calls'), callable(function())",
    "functools.wraps(operator.add)(lambda: 0).__name__",
    "list(Hinted.__annotations__)",
]

KEYS = [
    "s = {random.randrange(25)}; y = random.randrange(2); y in s",
    "d = {(random.randrange(25) + 1, 0): 1}; y = random.randrange(2); (y, 0) in d",
    "s = {Key(random.randrange(25))}; y = random.randrange(2); Key(y) in s",
    "s = {Point(random.randrange(25), 0)}; y = random.randrange(2); (y, 0) in s",
    "k = Key([x]) if x else Key(x); y = 1; len({k})",
    "{1: 2}[x:]",
    "{{1: 2}.keys()}",
]

ARGUMENTS = [
    "{1: 2}.get(x, default=5)",
    "[1, 2, 3].pop(index=x)",
    "len(value=[x])",
    "sum(items=[x])",
    "sum([x], start=1), list(enumerate(iterable='a', start=x)), int('11', base=x + 2)",
    "[x].append()",
    "{x}.add(1, 2)",
    "list(source=[x])",
    "bool(value=x)",
    "int(value=x)",
    "list.append([(), [], {}][x], 1)",
    "dict.get([], x)",
    "print(x, separator='')",
    "getattr(x, 5, None)",
    "hasattr(x, None)",
    "type(x, x)",
    "isinstance(x, [int, 5, [int]][x]), isinstance(x, (int, 5))",
    "issubclass((int,), int)",
    "int | x",
    "[1] + x",
    "[x] < (1,)",
]

LAZINESS = [
    "d = {1: 1, 2: 2}; attempt(ends, reversed(d), lambda k: k == x and d.pop(k)), log",
    "d = {1: 1, 2: 2}; ends(reversed(d.values()), lambda v: d.update({1: x})), log",
    "d = dict.fromkeys(range(x)); list(reversed(d.items())), list(reversed(d.keys()))",
    "d = {1: 1}; w = reversed(d); d[x] = 1; list(w)",
    "xs = [1]; w = xs.__iter__(); xs.append(x); list(w)",
    "d = {1: 1}; w = d.__iter__(); d[x] = 1; list(w)",
    "xs = [1, 2, 3]; w = reversed(xs); del xs[x:]; list(w)",
    "[n for n in reversed(Sized())], log, list(reversed(b'ab')), list(reversed(Point(1, x)))",
    "reversed(Walked())",
    "list(reversed(Sized())), sorted(iter(Sized())), attempt(''.join, Sized()), log",
    "a, *b = Sized(); b[:x] = Sized(); a, b, log",
    "w = reversed(Sized()); next(w), [*w], tuple(w), log",
    "d = ordered(); attempt(ends, d, lambda k: k == x and d.pop(k)), log",
    "d = ordered(); attempt(ends, d.items(), lambda p: p[0] == x and d.update({5: 5})), log",
    "d = ordered(); attempt(ends, reversed(d), lambda k: k == x and d.clear()), log",
    "d = ordered(); ends(d, lambda k: k == 1 and d.move_to_end(x, last=False)), log",
    "d = ordered(); ends(d.values(), lambda k: d.move_to_end(x)), log",
    "d = ordered(); ends(d, lambda k: k == x and d.update({k: d.pop(k)})), log",
    "d = ordered(); ends(d, lambda k: random.randrange(2) and d.move_to_end(1, False)), log",
    "d = ordered(); w = iter(d); d[x + 1] = 0; attempt(next, w), attempt(next, w)",
    "d = OrderedDict(); w = iter(d); d[x] = 0; list(w), list(copy.deepcopy(d))",
    "list(Sized()), tuple(Sized()), sorted(Sized()), [*Sized()], log",
    "w = iter(range(5)); z = zip(w, range(1)); list(z), list(z), list(w)",
    "w = iter(range(5)); z = zip(w, 'ab', range(1)); list(z), list(z), list(w)",
    "m = enumerate(filter(None, map(abs, Resuming()))); list(m), next(m)",
    "a, b = Endless(); a",
    "{1}.isdisjoint(noting(x, 1, 2)), {1}.issuperset(noting(x, 2)), log",
    "{1}.intersection(noting(x, 1, 2)), {1}.issubset(noting(1, x)), log",
    "{1}.isdisjoint([x, []])",
    "sorted({0}.union(noting(1), noting(2), noting(3), noting(x)))",
    "attempt(set, noting(x, [], 2)), attempt(dict.fromkeys, noting([], 3)), log",
    "s = {0, 1, 2}; attempt(s.difference_update, [x, [], 1]), sorted(s)",
    "s = {0, 1, 2}; s.intersection_update([0, 1], noting(x)); s.difference_update(); len(s)",
    "xs, s = [x], {x}; xs.__init__(xs); s.__init__(s); xs, s",
    "s = t = {x}; s |= {1: 2}.keys(); s is t, type(frozenset() | {1: 2}.keys()).__name__",
    "f = frozenset([x]); frozenset(f) is f, f.copy() is f, copy.copy(f) is f",
    "xs = [3, 2, x, None, 0]; attempt(xs.sort), xs",
    "xs = sorted([Ranked(n) for n in (2, 1, 1, 3, 0, 1, 5, 4)]); [each.n for each in xs], log",
    "xs = [Ranked(n) for n in (2, 1, 1, 3)]; ys = sorted(xs, reverse=True); xs.index(ys[2]), log",
    "xs = [Ranked(n) for n in (2, x, 3, None)]; attempt(xs.sort), [each.n for each in xs]",
]

EMPTINESS = [
    "dict.fromkeys([[1] for _ in range(x)])",
    "set().union([[1] for _ in range(x)])",
    "dict.fromkeys(range(x)).pop([], 5)",
    "dict.fromkeys(range(x)).popitem()",
    "sorted([None for _ in range(x)])",
    "sorted([(0, [1, None, 'a'][n]) for n in range(x)])",
    "max([None] * x)",
    "[1][x::0]",
    "len(Length(x - 1))",
    "chr(x - 1)",
    "ord('a' * x)",
    "a, *b = 'a' * x; a",
    "format([], ' ' * x)",
]

PROTOCOLS = [
    "dict(Mapping()), {**Mapping()}, {} | Mapping(), divmod(Mapping(), x)",
    "{x} <= {1: 2}.values()",
    "([x], 1) in {}.items()",
    "Agreeable([x]) != [1], Plain([x]) == Agreeable([1]), Agreeable([x]) in Plain([[5]])",
    "y = [1, 2, Contrary()][x]; z = 0; 1 // (y != 1)",
    "print(ValueError(Shown()), defaultdict(int, a=Shown())); log",
    "a = Shown(); a.parts.append(a); repr(a)",
    "int.__repr__(x), list.__repr__([Shown()])",
    "print([10**5000]); 0",
    "'%a' % [x], 'a' % range(2)",
    "'%d %d' % ([1, math.inf, math.nan][x],)",
    "'{:d} {}'.format([1, 'a', None][x])",
    "format(x, 5)",
    "matched([Plain([1]), Point(1, 2), Walked()][x])",
    "map(abs)",
    "Failing(x).args",
    "last_words(noting(x)), next(returning())",
    "(x,).__init__(1), (x,).__add__([1])",
    "sorted({0, 1} - {x: 2}.keys()), {x} < {1: 2, 2: 3}.keys(), {x}.__or__({}.keys()) is None",
    "iter(x, 1)",
    "operator.attrgetter(x)",
    "staticmethod(abs)(-x)",
    "sorted([Ranked(1), Ranked(x)], reverse='yes')",
    "[] in range(x)",
    "round(Fraction(-1), [0.0, 1.0, Fraction(1)][x])",
    "isinstance(typing.ParamSpec('P'), typing.TypeVar)",
    "T = typing.TypeVar('T'); a = typing.Dict[str, list[T]][int] | None; x",
    "a = typing.Callable[[Key, 'Later'], typing.Tuple[int, ...]], typing.Literal[x, 'a']; x",
]

NEVER_RAISING = [
    "sorted([(n, str(n)) for n in range(k)])",
    "sorted([[n, 0.5] for n in range(k)], reverse=True)",
    "[m for m in reversed([n for n in range(k)])]",
    "d = dict.fromkeys(range(k)); d.setdefault(k, 1), [m for m in reversed(d)]",
    "a, b, c = str(k).partition('1'); a",
    "(*a,) = range(k); a",
    "'abc'[random.randrange(3)], chr(97 + random.randrange(26)), k",
    "xs = [0] * 50; xs[random.randrange(50)] = k; range(0, k, random.randint(1, 10**6))",
    "sorted([Ranked(2), Ranked(1), Ranked(3)])",
    "max({(1, 'a'), (1, 'b')}), sorted({0.5, 1}), sum({0.1, 0.2}), sum({1, 2, 3})",
]

BY_THE_ORDER_OF_A_SET = [
    "sum({0.1, 0.2, 0.3})",
    "max({frozenset([1]), frozenset([2])})",
    "max({(1, 'a'), (1, 2), (3, 0)})",
    "sorted({frozenset([1]), frozenset([2])})",
]

REFUSED = [
    "last_words(returning())",
    "'a' * Index()",
    "int(Index())",
    "'%d' % Index()",
    "b'%d' % (1,)",
    "object.__repr__(x)",
    "print(x, file=1)",
    "str(Late('a'))",
    "Dotted(a=1).a",
    "Calling()(x)",
    "Holder().rank(x)",
    "Hinted.__annotations__['n'] is int",
    "hasattr(Slotted, 'n')",
    "Slotted().__annotations__",
    "isinstance(zip, type)",
    "type(Sign) is type",
    "type(typing.List) is type(typing.Any)",
    "own.__class__.__name__, len.__class__.__name__",
    "len(Fraction.__mro__)",
    "Tools().method.__self__",
    "a = logging.getLogger(); a.info == a.debug",
    "a = logging.getLogger(); [a.info] == [a.debug]",
    "a = logging.getLogger(); len({a.info, a.debug})",
    "copy.copy.note = 1; copy.copy.note",
    "g = iter([]); g.note = 1; g.note",
    "property(own).getter",
    "list.__new__(list, [1])",
    "UnicodeDecodeError('a')",
    "isinstance(itertools.chain(), itertools.chain)",
    "isinstance(Point(1, 2), typing.NamedTuple)",
    "isinstance(zip(), zip)",
    "a = typing.List[int, int]; 0",
    "a = typing.List[int][int]; 0",
    "a = typing.Optional['a b']; 0",
    "a = typing.Any[int]; 0",
    "a = int | typing.ClassVar; 0",
    "a = list[int][int]; 0",
    "a = typing.Generic[int]; 0",
]

MODULES = """
    abc bisect builtins collections copy dataclasses enum functools heapq itertools json logging
    math operator pprint random secrets statistics sys time typing
"""

STATEMENTS = [*map(ast.unparse, ast.parse(SET_UP).body)]


def program(case):
    """With only the set-up that it needs, which keeps the tests quick."""
    *lines, result = case.split("; ")
    lines = ["x = random.randrange(3)"] * bool(re.search(r"\bx\b", case)) + lines
    text = "def main():\n" + "".join(f"    {line}\n" for line in (*lines, f"return {result}"))
    for source in reversed(STATEMENTS):
        bound = symtable.symtable(source, "", "exec").get_symbols()
        if {each.get_name() for each in bound if each.is_local()} & {*re.findall(r"\w+", text)}:
            text = f"{source}\n{text}"
    return f"import random\n{text}"


def grades(case):
    """With the result known, and with all forgotten that no error needs."""
    text = program(case)
    runs = outcomes(text)
    return [judge(text, runs, each) for each in (Asked(values=True), Asked(conditions=("raises",)))]


@pytest.mark.parametrize("case", [*IDENTITY, *KEYS, *ARGUMENTS, *LAZINESS, *EMPTINESS, *PROTOCOLS])
def test_it_agrees_with_cpython(case):
    assert grades(case) == ["exact", "exact"]


@pytest.mark.parametrize("module", MODULES.split())
def test_each_member_of_a_module_has_its_own_name_and_identity(module):
    library, real = Library(World(Budget(), None, frozenset())), vars(import_module(module))
    found = {name: library.resolve(f"{module}.{name}") for name in real if callable(real[name])}
    names = [name for name, each in found.items() if is_class(each) or class_of(each) is FUNCTION]
    assert names
    members = ", ".join(f"{module}.{name}" for name in names)
    text = f"import {module}\nfs, seen = [{members}], {{}}\n"
    text += "rows = repr([(getattr(f, '__name__', 0), seen.setdefault(f, len(seen))) for f in fs])"
    text += "\ndef main(): return rows"
    [value] = compiled(text, Asked(values=True)).values
    scope = {}
    exec(text, scope)
    assert value.text == repr(scope["main"]())


@pytest.mark.parametrize("case", REFUSED)
def test_what_would_differ_is_refused(case):
    assert grades(case)[0] == "refused"


def compiled(text, asked):
    budget = Budget(2_000_000)
    return Compiler(Source(text, "program.py", "main()"), budget).compile(asked, 0, budget)


@pytest.mark.parametrize("case", NEVER_RAISING)
def test_what_cannot_raise_needs_no_assumption(case):
    """`k` has too many values to be tracked."""
    text = program(f"k = random.getrandbits(40); {case}")
    result = compiled(text, Asked(conditions=("raises",)))
    assert not result.assumptions
    assert not result.gaps


@pytest.mark.parametrize("case", BY_THE_ORDER_OF_A_SET)
def test_the_order_of_a_set_is_assumed_where_it_can_show(case):
    result = compiled(program(case), Asked(values=True))
    assert any("order" in each.text for each in result.assumptions)


NOTING = "import typing\nlog = []\ndef note(n):\n    log.append(n)\n    return int\n"


@pytest.mark.parametrize("head", ["", "from __future__ import annotations\n"])
@pytest.mark.parametrize(
    "text",
    [
        "def f(a: note(1), /, b: note(2) = note(3), *c: note(4), d: note(5)) -> note(6): pass",
        "a: typing.Dict[note(1), note(2) if log else note(3)] = note(4)",
        "class A:\n    a: note(1)\n    def f(self, b: log.append(2)): pass",
        "def f(n):\n    a: note(1) = 0\n    def g(b: note(n)): pass\nf(2)",
        "note(1).a: int",
        "a: typing.Annotated[int, typing.get_args(1)] = 0",
    ],
)
def test_the_calls_in_an_annotation_run_as_in_cpython(head, text):
    text, scope = f"{head}{NOTING}{text}\ndef main(): return log", {}
    exec(text, scope)
    [value] = compiled(text, Asked(values=True)).values
    assert value.text == repr(scope["log"])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("def f(a: (n := 1)): pass", "annotation"),
        ("a: list[(n := int)]", "annotation"),
        ("def f():\n    a: (n := 1) = 0\nf()", "annotation"),
        ("class E(enum.Enum):\n    A = 1\n    A = 2", "twice"),
        ("class E(enum.Enum):\n    A = 1\n    def A(self): pass", "twice"),
        ("class E(enum.Enum):\n    for A in (1, 2): pass", "twice"),
        ("class C(itertools.chain): pass", "subclass"),
    ],
)
def test_a_definition_that_would_differ_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        compiled(f"import enum, itertools\n{text}\ndef main(): pass", Asked())
