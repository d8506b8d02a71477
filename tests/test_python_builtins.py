"""The built-ins give what CPython gives, whether their arguments are known or forgotten.

A case has lines that are joined by `; `, of which the last is its result. `x` is 0, 1 or 2.
"""

import ast
import re
import symtable

import pytest

from phors_smt.python.request import Asked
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

REFUSED = [
    "Dotted(a=1).a",
    "Calling()(x)",
    "Holder().rank(x)",
    "Hinted.__annotations__['n'] is int",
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
]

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


@pytest.mark.parametrize("case", [*IDENTITY, *KEYS, *ARGUMENTS])
def test_it_agrees_with_cpython(case):
    assert grades(case) == ["exact", "exact"]


@pytest.mark.parametrize("case", REFUSED)
def test_what_would_differ_is_refused(case):
    assert grades(case)[0] == "refused"
